"""`run --set` with several values: a replay and a row for each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .. import options


def print_sweep(summaries: Sequence[Mapping[str, Any]]) -> None:
    """The first trip; and for each element whose key was changed, how near it came."""
    from ...studies.replay.output.tables import ELEMENT_COLUMNS

    keys = list(summaries[0]["set"])
    owners = {key.rpartition(".")[0] for key in keys}
    shown = [k for k, x in enumerate(summaries[0].get("elements", ())) if x["element"] in owners]
    columns: dict[str, Callable[[Any], str]] = {
        name: ELEMENT_COLUMNS[name] for name in ("multiple", "timer", "trip (s)")
    }
    header, rows = [*keys, "first trip", "at (s)"], []
    header += [f"{summaries[0]['elements'][k]['element']} {x}" for k in shown for x in columns]
    for summary in summaries:
        first = next(iter(summary.get("trips", ())), None)
        row = [str(x).lower() if isinstance(x, bool) else str(x) for x in summary["set"].values()]
        row += (
            [f"{first['element']} {first['phase']}", f"{first['time']:.4f}"]
            if first
            else ["no trip", "-"]
        )
        rows.append(row + [say(summary["elements"][k]) for k in shown for say in columns.values()])
    options.print_table(header, rows, right=range(len(keys) + 1, len(header)))
