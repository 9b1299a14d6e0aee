"""What the commands print besides tables: JSON, and their progress."""

import dataclasses
import json
import sys


def print_json(data: object) -> None:
    """Print `data`, in which a dataclass stands for its fields."""
    print(json.dumps(data, indent=2, default=dataclasses.asdict))


def status(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
