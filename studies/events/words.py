"""An event in one sentence."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .place import NO_FAULT, NO_LINE

_KINDS = {
    "inrush": "A transformer's inrush",
    "motor start": "A motor's start",
    "closing": "A breaker's closing",
    "opening": "A breaker's opening",
    "switching": "A switching",
    "swing": "A power swing",
    "transient": "A brief transient",
    "voltage dip": "A voltage dip",
    "voltage loss": "A loss of voltage",
}


def sentence(event: Mapping[str, Any]) -> str:
    """What happened, when, for how long, how large it was, and where."""
    name = event["type"]
    if name is None:
        parts = [f"{_KINDS[event['kind']]}, not a fault,"]
    else:
        words = [event["direction"], name, "fault"]
        text = " ".join(filter(None, words))
        text = f"{'an' if text[0] == 'A' else 'a'} {text}"
        parts = [f"A reclosure onto {text}" if event["reclosure"] else "A" + text[1:]]
    when = "from before" if event["load_window"] is None else "at"
    parts.append(f"on {', '.join(event['currents'])} {when} {event['onset']:.3f} s")
    clauses = []
    if event["spread_to"]:
        clauses.append(f"spread to {event['spread_to']} at {event['spread_at']:.3f} s")
    if event["end"] is not None and name:
        clauses.append(f"lasted {_amount(1e3 * (event['end'] - event['onset']), 'ms')}")
    elif name:
        clauses.append("outlasted the waveform")
    if event["kind"] not in ("opening", "transient"):
        clauses.append(f"drew {_amount(event['current'], event['current_unit'])} rms")
    if event["lowest_voltage"] is not None and event["kind"] != "transient":
        clauses.append(f"left {_amount(event['lowest_voltage'], event['voltage_unit'])}")
        clauses[-1] += " on the lowest phase"
    if not clauses:
        return " ".join([parts[0], "came", parts[1]]) + "."
    told = " and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
    return f"{' '.join(parts)} {told}{_place(event)}."


def _place(event: Mapping[str, Any]) -> str:
    if event["location"] is None:
        reason = event["location_reason"]
        return "" if reason in (NO_LINE, NO_FAULT) else f"; it has no place, as {reason}"
    km = "" if event["km"] is None else f" ({_amount(event['km'], 'km')})"
    share = "{location:.0%} ± {location_uncertainty:.0%}".format(**event)
    window = "{:.3f} to {:.3f} s".format(*event["location_window"])
    return f"; it was at {share} of the line{km}, measured from {window}"


def _amount(value: float, unit: str) -> str:
    number = np.format_float_positional(value, 3, fractional=False, trim="-")
    return f"{number} {unit}".strip()
