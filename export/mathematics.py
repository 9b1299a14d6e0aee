"""The parts of a data sheet that say what a core computes, and how its settings are computed."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Sequence

from ..common.text import printable
from ..model.formulas import Formulas, own_equations, own_formulas
from ..model.protection.channels import RESIDUAL_SHIFT
from ..model.protection.relay import Relay
from ..model.spec import Spec
from .product import Product

_WIDTH = 96


def summary(product: Product) -> str:
    """One line, with no full stop."""
    spec = product.core.spec
    first = _description(spec).partition("\n")[0].rstrip(".")
    return printable(first or f"A core that computes {', '.join(spec.results)}")


def mathematics(spec: Spec) -> list[str]:
    parts = [_description(spec).partition("\n")[2].strip()]
    if lines := own_equations(spec):
        wrapped = (
            textwrap.fill(x, _WIDTH, subsequent_indent="    ") if "_taps = " in x else x
            for x in lines
        )
        parts.append("```text\n{}\n```".format("\n".join(wrapped)))
    if any("[n]" in line for line in lines):
        parts.append(
            "The notation is Python's. `n` counts one channel's samples from 0 at reset, and all "
            "earlier values are 0. A value is in its port's unit, and is not rounded here."
            + " Taps begin with that of the oldest sample."
            * any("_taps" in x for x in lines)
        )
    return ["## What it computes", *filter(None, parts)] if any(parts) else []


def formulas(spec: Spec) -> list[str]:
    if not (groups := own_formulas(spec)):
        return []
    text = (
        "The notation is Python's, in double precision, and `round` takes a tie to the even "
        "number. A result must fit its port. A peak in counts is `rms * sqrt(2)`, over the amperes "
        "or volts in one count."
    )
    if isinstance(spec, Relay):
        text += f" On a channel that is a sum of three phases, divide it by {2**RESIDUAL_SHIFT}."
    if any("{k}" in name for group in groups for name in group.values):
        text += " `{k}` stands for the element's number."
    return ["## Computing the settings", text, *(part for x in groups for part in _group(x))]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        return re.sub(r"(?<!\\)\|", r"\|", text.replace("\n", " "))

    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in lines)


def _group(group: Formulas) -> list[str]:
    lines = "\n".join(f"s_{name} = {value}" for name, value in group.values.items())
    used = set(re.findall(r"\w+", " ".join(group.values.values())))
    symbols = [[f"`{k}`", x[:1].upper() + x[1:]] for k, x in group.symbols.items() if k in used]
    parts = [f"### {group.title}"] * bool(group.title)
    parts += [f"```text\n{lines}\n```", table(["Symbol", "Meaning"], symbols)]
    if group.table:
        parts.append(table([f"`{name}`" for name in group.table[0]], group.table[1:]))
    return parts


def _description(spec: Spec) -> str:
    """Its docstring. A dataclass that has none is given its signature, which is no description."""
    text = type(spec).__doc__ or ""
    return "" if text.startswith(f"{type(spec).__name__}(") else inspect.cleandoc(text)
