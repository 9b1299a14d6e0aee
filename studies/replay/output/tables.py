"""A replay's summary in words and tables, for people."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ...events import sentence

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

_LATER = "less theirs (ms)"
_MOST_EVENTS = 8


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
    if elements := summary.get("elements"):
        columns_of = {
            k: x for k, x in ELEMENT_COLUMNS.items() if summary["recorded_trip"] or k != _LATER
        }
        rows = [[say(element) for say in columns_of.values()] for element in elements]
        yield TextTable(list(columns_of), rows, 3)
    if "trips" in summary:
        rows = [[t["element"], t["phase"], f"{t['time']:.4f}"] for t in summary["trips"]]
        yield TextTable(["element", "phase", "trip (s)"], rows or [["no trip", "-", "-"]], 2)
    if rows := [[t["element"], t["phase"], f"{t['time']:.4f}"] for t in summary.get("alarms", ())]:
        yield TextTable(["element", "phase", "alarm (s)"], rows, 2)


def say_events(summary: dict[str, Any], rest: str = "`--json`") -> Iterator[str]:
    """A sentence for each event. Of groups that see one onset, that of the largest current."""
    firsts = list({event["onset"]: event for event in reversed(summary["events"])}.values())[::-1]
    told = sorted(firsts, key=lambda event: event["type"] is None)[:_MOST_EVENTS]
    for event in sorted(told, key=lambda event: event["onset"]):
        yield sentence(event)
    if more := len(summary["events"]) - len(told):
        yield f"{rest} has {more} more, on other currents or at other times."
    if theirs := summary.get("recorded_trip"):
        yield f"The record's own trip, {theirs['channel']}, came at {theirs['time']:.4f} s."


def tabulate_events(summary: dict[str, Any]) -> TextTable:
    """Every event of every group, with the figures that its sentence leaves out."""
    header = ["currents", "type", "direction", "unit", "onset (s)", "end (s)"]
    header += ["A", "B", "C", "residual", "measured (s)"]
    rows = [
        [
            *(x["currents"][0], x["type"] or x["kind"], x["direction"] or "-", x["current_unit"]),
            *(cell("detected", x[key]) for key in ("onset", "end")),
            *(cell("current", each) for each in (*x["phase_currents"], x["residual_current"])),
            "{:.3f} to {:.3f}".format(*x["window"]),
        ]
        for x in summary["events"]
    ]
    return TextTable(header, rows, 4)


def _nearest(element: dict[str, Any]) -> str:
    if element["action"] == "none":
        return "not enabled"
    if None not in (element.get("resistance"), element.get("reactance")):
        return "{resistance:z.2f} {reactance:+z.2f}j ohm".format(**element)
    return (
        f"{cell('value', element['value'])} {element['unit']}"
        if element["value"] is not None
        else "-"
    )


#: The heading and the text of each column of the elements' table.
ELEMENT_COLUMNS: dict[str, Callable[[dict[str, Any]], str]] = {
    "element": lambda x: x["element"],
    "nearest on": lambda x: x["phase"] or "-",
    "reading": _nearest,
    "multiple": lambda x: "-" if x["multiple"] is None else f"{x['multiple']:.3f}",
    "pickup (s)": lambda x: cell("detected", x["picked_up"]),
    "dropout (s)": lambda x: cell("detected", x["dropped_out"]),
    "timer": lambda x: f"{math.floor(100 * x['timer'])}%",
    "trip (s)": lambda x: cell("detected", x["tripped"]),
    _LATER: lambda x: cell("angle", x["after_recorded_trip"] and 1e3 * x["after_recorded_trip"]),
}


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
