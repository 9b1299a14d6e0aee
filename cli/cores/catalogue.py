"""List the cores. Name one to see its parameters, ports and timing."""

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any

from ..options import add_parameters, parameters, print_table
from ..output import print_json

if TYPE_CHECKING:
    from ...hdl.catalogue import Entry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cores", nargs="*", metavar="CORE", help="describe these in full; yours is FILE.py:NAME"
    )
    add_parameters(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, not tables")


def add_sequenced(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--sequenced",
        action="store_true",
        help="the form that runs a program, in a thousand clocks a sample or more",
    )


def run(args: argparse.Namespace) -> int:
    from ...hdl.catalogue import CATALOGUE, METHODS

    chosen = choose(args)
    if args.json:
        print_json([_describe(entry, given) for entry, given in chosen])
    elif args.cores or parameters(args):
        for index, facts in enumerate([_describe(entry, given) for entry, given in chosen]):
            print("\n" * bool(index), end="")
            _print(facts)
    else:
        print_table(
            ["core", "method", "summary"],
            [[name, "yes" * (name in METHODS), e.summary] for name, e in CATALOGUE.items()],
        )
        print("\n`tripcore cores CORE` describes one in full. `run -m` takes a method.")
    return 0


def choose(args: argparse.Namespace) -> list[tuple["Entry", dict[str, Any]]]:
    """The cores named, or else all, each with those of the `-p` settings that it has."""
    from ...hdl.catalogue import CATALOGUE, lookup
    from ...model.parameters import ParameterError

    entries = [lookup(name) for name in dict.fromkeys(args.cores or CATALOGUE)]
    given = parameters(args)
    known = sorted({name for entry in entries for name in entry.parameters})
    if unknown := [name for name in given if name not in known]:
        raise ParameterError(f"there is no parameter {unknown[0]!r}; there are {', '.join(known)}")
    return [(e, {name: given[name] for name in given if name in e.parameters}) for e in entries]


def _describe(entry: "Entry", given: dict[str, Any]) -> dict[str, Any]:
    from ...hdl.catalogue import is_method
    from ...hdl.core import MOST_CLOCKS

    core, folded = entry.core(**given), entry.folded(**given)
    forms = {c.clocks_per_sample: c for c in (core, folded)}
    slowest = entry.core(**given | {"clocks_per_sample": MOST_CLOCKS})
    if slowest.form == "sequenced" and slowest.sequenced_clocks:
        forms[slowest.sequenced_clocks] = slowest  # A program's latency is the same at any rate.
    sides = {
        "inputs": core.input_fields,
        "outputs": core.output_fields,
        "settings": core.spec.settings,
    }
    return {
        "name": entry.name,
        "summary": entry.summary,
        "method": is_method(entry),
        "parameters": [
            {"name": name, "default": p.default, "allowed": p.allowed, "meaning": p.meaning}
            for name, p in entry.parameters.items()
        ],
        **{
            side: [
                {"name": name, **dataclasses.asdict(field), "meaning": core.spec.meaning(name)}
                for name, field in fields.items()
            ]
            for side, fields in sides.items()
        },
        "warmup_samples": core.spec.warmup,
        "timing": [
            {"form": c.form, "clocks_per_sample": clocks, "latency_clocks": c.latency}
            for clocks, c in forms.items()
        ],
        "why_not_sequenced": slowest.why_not_sequenced,
    }


def _print(facts: dict[str, Any]) -> None:
    print(f"{facts['name']}: {facts['summary']}\n")
    print_table(
        ["parameter", "default", "allowed", "meaning"],
        [[p["name"], _text(p["default"]), p["allowed"], p["meaning"]] for p in facts["parameters"]],
    )
    print()
    print_table(
        ["port", "bits", "signed", "one LSB", "meaning"],
        [
            [
                f"{side[0]}_{field['name']}",
                field["bits"],
                "yes" if field["signed"] else "no",
                "" if field["unit"] == "flag" else f"{field['lsb']:g} {field['unit']}",
                field["meaning"].partition(". ")[0],
            ]
            for side in ("inputs", "outputs")
            for field in facts[side]
        ],
        right={1},
    )
    print()
    print_table(
        ["form", "clocks a sample", "latency, clocks"],
        [list(form.values()) for form in facts["timing"]],
        right={1, 2},
    )
    if facts["why_not_sequenced"]:
        print(f"\nIt has no sequenced form: {facts['why_not_sequenced']}.")
    if facts["settings"]:
        print(f"\nIts `settings` port has {len(facts['settings'])} fields, which --json lists.")
    if facts["warmup_samples"]:
        print(f"\nA channel is settled after its first {facts['warmup_samples']} results.")


def _text(default: Any) -> str:
    if isinstance(default, tuple):
        return ",".join(f"{value:g}" for value in default[:4]) + ",..." * (len(default) > 4)
    return "derived" if default is None else str(default)
