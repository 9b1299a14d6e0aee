"""A replay's summary in words and tables, for people."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

_HEADINGS = {"load_rms": "load (rms)", "fault_rms": "fault (rms)", "detected": "detected (s)"}
_LOOP = {
    "resistance": "R (ohm)",
    "reactance": "X (ohm)",
    "impedance": "|Z| (ohm)",
    "angle": "degrees",
}
_ENGINES = {
    "float": "float reference",
    "model": "integer model",
    "rtl": "simulated RTL, equal to the model bit for bit",
    "board": "board, equal to the model bit for bit",
}


class TextTable(NamedTuple):
    """The columns after the first `text_columns` are numbers."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int


def describe(summary: dict[str, Any]) -> str:
    """How the figures were come by, in a line."""
    delay, clocks = summary["resampling_delay"], summary.get("board_clocks")
    engine = "board, not checked" if summary.get("unchecked") else _ENGINES[summary["engine"]]
    apart = say_engines(summary)
    if apart and not summary["loops"] and len(apart) == len(summary["channels"][0]["methods"]):
        engine = ""
    return (
        f"{summary['line_frequency']:g} Hz, {summary['samples_per_cycle']:g} samples a cycle"
        + (f" (resampled, {delay * 1e3:.1f} ms late)" if delay else "")
        + "".join(f"; {text}" for text in (engine, *apart) if text)
        + (f"; it counted {clocks} clocks from sample to trip" if clocks else "")
    )


def say_engines(summary: dict[str, Any]) -> list[str]:
    """A clause for each of a user's methods that could not run on the engine asked for."""
    return [
        f"{name} ran {'in floating point' if engine == 'float' else 'as its integer model'}"
        for name, engine in summary.get("own_methods", {}).items()
        if engine != summary["engine"]
    ]


def tabulate(summary: dict[str, Any]) -> Iterator[TextTable]:
    """The channels' levels, their components, the loops and the trips: those that there are."""
    channels = summary["channels"]
    methods = channels[0]["methods"] if channels else {}
    if columns := [(m, figure) for m in methods for figure in methods[m] if figure in _HEADINGS]:
        rows = [
            [c["name"], c["unit"], *(cell(f, c["methods"][m][f]) for m, f in columns)]
            for c in channels
        ]
        yield TextTable(["channel", "unit", *(f"{m} {_HEADINGS[f]}" for m, f in columns)], rows, 2)
    if rows := [
        [c["name"], c["unit"], f"{method} {name}", *(cell(*pair) for pair in levels.items())]
        for c in channels
        for method, figures in c["methods"].items()
        for name, levels in figures.get("components", {}).items()
    ]:
        yield TextTable(["channel", "unit", "component", "load (rms)", "fault (rms)"], rows, 3)
    if rows := [
        [loop["name"], state, *(cell(name, (loop[state] or {}).get(name)) for name in _LOOP)]
        for loop in summary["loops"]
        for state in ("load", "fault")
    ]:
        yield TextTable(["loop", "state", *_LOOP.values()], rows, 2)
    if "trips" in summary:
        rows = [[t["element"], t["phase"], f"{t['time']:.4f}"] for t in summary["trips"]]
        yield TextTable(["element", "phase", "trip (s)"], rows or [["no trip", "-", "-"]], 2)
    if rows := [[t["element"], t["phase"], f"{t['time']:.4f}"] for t in summary.get("alarms", ())]:
        yield TextTable(["element", "phase", "alarm (s)"], rows, 2)


def say_defaults(summary: dict[str, Any]) -> Iterator[str]:
    """A sentence for the elements that are off, and one for defaults that follow the full scale."""
    if disabled := summary.get("disabled"):
        yield f"Not enabled: {', '.join(disabled)}."
    groups: dict[str, list[str]] = {}
    for x in summary.get("defaults", ()):
        groups.setdefault(f"{x['key']} is {x['value']:g} {x['unit']}".strip(), []).append(
            x["element"]
        )
    if groups:
        parts = (f"{setting} for {', '.join(names)}" for setting, names in groups.items())
        yield f"By default, {'; '.join(parts)}."


def say_holds(summary: dict[str, Any]) -> Iterator[str]:
    """A sentence for each element and each cause that held it back."""
    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for hold in summary.get("holds", ()):
        groups.setdefault((hold["element"], hold["cause"]), []).append(hold)
    for (element, cause), holds in groups.items():
        span = f"between {holds[0]['start']:.4f} and {max(x['end'] for x in holds):.4f} s"
        if element:
            phases = ", ".join(hold["phase"] for hold in holds)
            yield f"{element} picked up on {phases}, but {cause} held it back {span}."
        else:
            yield f"A voltage was lost {span}: it fell, and no current changed."


def cell(figure: str, value: float | None) -> str:
    if value is None:
        return "-"
    places = min(max(3 - math.floor(math.log10(abs(value) or 1)), 0), 6)
    places = {"detected": 4, "angle": 1}.get(figure, places)
    return f"{value:z.{places}f}"
