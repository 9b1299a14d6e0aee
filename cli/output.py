"""What the commands print besides tables: JSON, and their progress."""

import dataclasses
import json
import sys


def print_json(data: object) -> None:
    """Print `data`, in which a dataclass stands for its fields."""
    print(json.dumps(data, indent=2, default=dataclasses.asdict))


def status(text: str) -> None:
    # In one write, so that the lines of two threads do not mix.
    print(f"{text}\n", end="", file=sys.stderr, flush=True)
