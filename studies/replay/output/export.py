"""A replay as CSV or COMTRADE."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from ....common.files import atomic_write
from ....hdl.catalogue import METHODS
from ....waveforms.formats import capture_writer, comtrade_writer
from ....waveforms.formats.columns import check_counts
from ....waveforms.formats.table import write_columns
from ....waveforms.recording import Channel, Floats, RecordingError, distinct_names
from ....waveforms.sampling import Sampling
from ...contents import protect
from ...progress import progress_bar
from ..result import Replay
from ..storage import blank_series

_SYMBOLS = {"degrees": "deg", "hertz": "Hz"}


def write_csv(replay: Replay, path: str | os.PathLike[str], *, progress: bool = False) -> None:
    """Write `time` and every `<channel>.<method>.<quantity>`. A value not ready is empty."""
    protect([path])
    names, columns = zip(*replay.columns(), strict=True)
    with (
        atomic_write(path) as file,
        progress_bar("writing CSV", len(replay.times), show=progress) as advance,
    ):
        write_columns(file, replay.times, names, columns, digits=7, progress=advance)


def write_comtrade(replay: Replay, path: str | os.PathLike[str]) -> None:
    """Write the inputs as the cores took them, and every result, as a .cfg and its .dat.

    Pickups and trips are status channels, and the first of them is the trigger. The
    recording's own status channels that change come after them.
    """
    cfg, dat = comtrade_pair(path)
    protect([cfg, dat])
    analog, status = list(_inputs(replay)), {}
    for (name, series), like in zip(replay.columns(), _descriptions(replay), strict=True):
        if like.unit == "flag":
            status[name] = series
        else:
            analog.append(replace(like, name=name, values=cast(Floats, series), resolution=0.0))
    names = distinct_names([channel.name for channel in analog])
    record = replace(
        replay.recording,
        times=replay.times,
        channels=tuple(replace(c, name=name) for name, c in zip(names, analog, strict=True)),
        line_frequency=replay.sampling.frequency,
    )
    events = [trip.time for trip in replay.trips] or [
        replay.times[(series == 1).argmax()].item()
        for name, series in status.items()
        if name.endswith(".pickup") and (series == 1).any()
    ]
    trigger = min(events, default=replay.times[0]) - replay.times[0]
    for name, (first, turns) in replay.recording.status.items():
        own = f"{name} (recorded)" if name in status else name
        status[own] = ((turns.searchsorted(replay.times, "right") + first) % 2).astype(np.float32)
    with atomic_write(cfg) as header, atomic_write(dat) as data:
        comtrade_writer.write_comtrade(record, header, data, status=status, trigger=trigger)


def comtrade_pair(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The .cfg and .dat of a record named by either, or with no suffix."""
    path = Path(path)
    if path.is_dir() or path.suffix.lower() == ".cff":
        raise RecordingError(f"{path}: COMTRADE is written as a .cfg and a .dat; name the .cfg")
    if path.suffix.lower() not in (".cfg", ".dat"):
        path = path.with_name(f"{path.name}.cfg")
    case = str.upper if path.suffix.isupper() else str.lower
    return path.with_suffix(case(".cfg")), path.with_suffix(case(".dat"))


def _inputs(replay: Replay) -> Iterator[Channel]:
    """Each channel that was replayed, after resampling and before the converter."""
    used = [result.channel for result in replay.channels.values()]
    used += [channel for result in replay.loops.values() for channel in result.loop.channels]
    channels = list(dict.fromkeys(used))
    blanks = blank_series(len(channels), len(replay.times))
    for channel, series in zip(channels, blanks, strict=True):
        for segment in replay.sampling.segments([channel]):
            series[segment.rows] = segment.values[:, 0]
        yield replace(channel, values=cast(Floats, series), resolution=0.0)


def _descriptions(replay: Replay) -> Iterator[Channel]:
    """For each of `Replay.columns`, a channel with its unit, phase, side and ratio."""
    for result in replay.channels.values():
        for fields in replay.fields.values():
            for field in fields.values():
                base, per, time = field.unit.partition("/")
                if base == "counts":
                    yield replace(result.channel, unit=result.channel.unit + per + time)
                else:
                    unit = (_SYMBOLS | {"ratio": "pu"}).get(base, base) + per + time
                    yield replace(result.channel, unit=unit, side=None, ratio=None)
    plain = Channel("", "flag", np.empty(0))
    for loop in replay.loops.values():
        voltage, current = loop.loop.channels[:2]
        ohms = replace(plain, unit="ohm")
        if voltage.ratio and current.ratio and voltage.side == current.side:
            ratio = voltage.ratio[0] * current.ratio[1], voltage.ratio[1] * current.ratio[0]
            ohms = replace(ohms, side=voltage.side, ratio=ratio)
        for field in METHODS["impedance"].spec(loop=loop.loop.kind).results.values():
            unit = _SYMBOLS.get(field.unit, field.unit)
            yield ohms if unit == "ratio" else replace(plain, unit=unit)
    for phases in replay.elements.values():
        yield from [plain] * len(phases)


def write_sampled_values(replay: Replay, path: Path) -> None:
    """Write the first three currents and voltages that were replayed, at 80 samples a cycle."""
    protect([path])
    placed = capture_writer.three_phase([result.channel for result in replay.channels.values()])
    cycle = 96 if replay.sampling.samples_per_cycle == 96 else 80
    sampling = Sampling(replay.recording, cycle, replay.sampling.frequency)
    # A gap keeps its length, as invalid samples.
    places = np.rint((sampling.times - sampling.times[0]) * sampling.rate).astype(int)
    check_counts(path, places[-1], len(placed))
    columns: list[Floats | None] = [None] * len(placed)
    for k, channel in ((k, c) for k, c in enumerate(placed) if c):
        values = columns[k] = np.full(places[-1] + 1, np.nan)
        for segment in sampling.segments([channel]):
            values[places[segment.rows]] = segment.values[:, 0] * channel.multiplier
    capture_writer.write_capture(path, capture_writer.sampled_values(columns, sampling.rate))
