"""A replay in a few figures for each channel and loop: load, fault, and when it was detected."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...waveforms.recording import Floats
from ...waveforms.stretches import runs
from .result import ChannelResult, LoopResult, Replay
from .status import recorded_trip
from .storage import Series

# An amplitude has left its load level once it has moved by all of these.
_OF_LOAD = 0.1
_OF_GREATEST_MOVE = 0.1
_OF_FULL_SCALE = 0.002
# A later disturbance is the fault if its level is this many times the load's, and the first one's.
_OVER_LOAD = 1.5
_OVER_PRECURSOR = 2.0
# A level is near its highest within this factor, which covers the overshoot from an offset.
_NEAR = 1.25


def summarise(replay: Replay) -> dict[str, Any]:
    """The figures of a replay, as plain data for JSON. One that does not exist is None."""
    extra: dict[str, Any] = {}
    if replay.elements or replay.disabled:
        extra["trips"] = [trip._asdict() for trip in replay.trips]
        extra["alarms"] = [alarm._asdict() for alarm in replay.alarms]
        extra["disabled"] = list(replay.disabled)
        extra["elements"] = replay.verdicts
        extra["recorded_trip"] = recorded_trip(replay.recording)
        extra["holds"] = list(replay.holds)
        extra["defaults"] = list(replay.defaults)
    if replay.own_methods:
        extra["own_methods"] = dict(replay.own_methods)
    if replay.engine == "board":
        extra["board_clocks"] = replay.board_clocks
    if replay.unchecked:
        extra["unchecked"] = list(replay.unchecked)
    return {
        "file": replay.recording.name,
        "station": replay.recording.station,
        "date": replay.recording.date,
        "trigger": replay.recording.trigger,
        "engine": replay.engine,
        "line_frequency": replay.sampling.frequency,
        "samples_per_cycle": replay.sampling.samples_per_cycle,
        "samples": len(replay.times),
        "resampling_delay": round(replay.sampling.delay, 9),
        "events": replay.study.events,
        "channels": [
            {
                "name": name,
                "unit": result.channel.unit,
                "full_scale": result.adc.full_scale,
                "methods": {method: _figures(replay, result, method) for method in replay.fields},
            }
            for name, result in replay.channels.items()
        ],
        "loops": [{"name": name, **_loop(replay, result)} for name, result in replay.loops.items()],
        **extra,
        "warnings": [*replay.warnings, *replay.study.warnings],
    }


def _event_spans(replay: Replay) -> tuple[slice, slice] | None:
    """The rows whose cycle lies in the event's window of load, and in that of the fault."""

    def rows(window: list[float] | None) -> slice:
        if window is None:
            return slice(0)
        first, last = window[0] + 1 / replay.sampling.frequency, window[1]
        start, stop = replay.times.searchsorted(
            np.array([first, last]) + replay.sampling.delay, "right"
        )
        return slice(max(min(start, stop) - 1, 0), stop)

    event = replay.levels_event
    return (rows(event["load_window"]), rows(event["window"])) if event else None


def _spans(
    level: Series,
    cycle: int,
    full_scale: float,
    late: int = 0,
    current: Series | None = None,
    *,
    voltage: bool = False,
) -> tuple[slice, slice]:
    """The rows before the first disturbance of a level, and some in it. Either may be empty.

    The second are 1 to 1.5 cycles after the first end, when a one-cycle window lies wholly in the
    fault and a fast breaker has not yet opened; or `late` samples after that, for a slower level.
    If that disturbance is only a precursor, they lie in the greater rise that follows it: of the
    level, or of `current` if that is given. A `voltage` has no precursor: its later rise is no
    fault, but an open pole or a reclosure.
    """
    ready = runs(~np.isnan(level))
    if not ready:
        return slice(0), slice(0)
    first = level[ready[0][0]]
    move = abs(level - first)
    enough = max(_OF_LOAD * first, _OF_GREATEST_MOVE * np.nanmax(move), _OF_FULL_SCALE * full_scale)
    if not (moved := move > enough).any():
        return slice(None), slice(0)
    left = int(moved.argmax())

    def after(onset: int) -> slice:
        stop = next((stop for _, stop in ready if stop > onset), 0)
        return slice(onset + late + cycle, min(onset + late + cycle * 3 // 2 + 1, stop))

    if voltage:
        return slice(left), after(left)
    size = level if current is None else current
    fault, greatest = after(left), after(_greatest_rise(size, left, cycle))
    load, early, later = (_median(size[span]) or 0 for span in (slice(left), fault, greatest))
    factor = _OVER_PRECURSOR
    if greatest.start < fault.stop + cycle:  # The first rows hold a part of the fault.
        factor = 1 if size[left] < load else _NEAR
    precursor = later > max(_OVER_LOAD * load, factor * early)
    return slice(left), greatest if precursor else fault


def _greatest_rise(level: Series, start: int, cycle: int) -> int:
    """The row, from `start` on, at which a level sets out for its highest."""
    level = np.nan_to_num(level[start:])
    near = int((level >= level.max() / _NEAR).argmax())
    first = max(near - cycle, 0)
    climb = level[first : near + 1]
    return start + first + int((climb - climb.min() >= _OF_GREATEST_MOVE * np.ptp(climb)).argmax())


def _amplitude(replay: Replay, values: Floats, cycle: int) -> Series:
    """Some of the recording's own samples as √2 times their rms, at each row of the replay."""
    when = replay.times - replay.sampling.delay
    power = _power(np.interp(when, replay.recording.times, values), cycle)
    return np.sqrt(2 * power).astype(np.float32)


def _amplitude_spans(
    replay: Replay, result: ChannelResult, amplitude: Series, cycle: int
) -> tuple[slice, slice]:
    """A method that takes cycles to settle may wake in the fault, and must not call it the load."""
    ready, voltage = int(np.isnan(amplitude).argmin()), result.channel.kind == "voltage"
    if ready > 2 * cycle:
        level = _amplitude(replay, result.channel.values, cycle)
        load, fault = _spans(level, cycle, result.adc.full_scale, voltage=voltage)
        if load.stop is not None and load.stop < ready + cycle:
            return slice(0), fault
    return _spans(amplitude, cycle, result.adc.full_scale, voltage=voltage)


def _unmarked_spans(
    replay: Replay, result: ChannelResult, amplitude: Series, cycle: int
) -> tuple[slice, slice]:
    """A user's method may not mark its warm-up, whose rise must not be taken for the fault."""
    load, fault = _amplitude_spans(replay, result, amplitude, cycle)
    if load.stop is None or load.stop > 2 * cycle:
        return load, fault
    level = _amplitude(replay, result.channel.values, cycle)
    return _spans(level, cycle, result.adc.full_scale, voltage=result.channel.kind == "voltage")


def _power(wave: Series | Floats, cycle: int) -> Floats:
    """The mean square over the last cycle."""
    power = np.convolve(np.square(wave, dtype=float), np.full(cycle, 1 / cycle))[: len(wave)]
    power[: cycle - 1] = np.nan
    return power


def _median(series: Series, scale: float = 1.0) -> float | None:
    known = series[~np.isnan(series)]
    return float(f"{np.median(known) * scale:.6g}") if known.size else None


def _rms(series: Series, spans: tuple[slice, slice], scale: float) -> dict[str, float | None]:
    load, fault = (_median(series[span], scale) for span in spans)
    return {"load_rms": load, "fault_rms": fault}


def _figures(replay: Replay, result: ChannelResult, method: str) -> dict[str, Any]:
    outputs, cycle = result.outputs[method], math.ceil(replay.sampling.samples_per_cycle)
    figures: dict[str, Any] = {}
    if name := next((x for x in ("amplitude", "magnitude") if x in outputs), None):
        amplitude, find = outputs[name], _amplitude_spans
        if method in replay.own_methods and not np.isnan(amplitude[0]):
            amplitude, find = amplitude.copy(), _unmarked_spans
            amplitude[: cycle - 1] = np.nan
        figures |= _rms(
            amplitude,
            _event_spans(replay) or find(replay, result, amplitude, cycle),
            math.sqrt(0.5),
        )
    elif waves := {q: outputs[q] for q, f in replay.fields[method].items() if f.unit == "counts"}:
        figures["components"] = _components(replay, waves, cycle, result)
    if "pickup" in outputs:
        picked = outputs["pickup"] == 1
        figures["detected"] = (
            round(replay.times[picked.argmax()].item(), 9) if picked.any() else None
        )
    return figures


def _components(
    replay: Replay, waves: Mapping[str, Series], cycle: int, result: ChannelResult
) -> dict[str, Any]:
    """The rms over a cycle of outputs that are waveforms, such as the harmonics."""
    powers = {name: _power(wave, cycle) for name, wave in waves.items()}
    level, voltage = np.sqrt(sum(powers.values())), result.channel.kind == "voltage"
    spans = _event_spans(replay) or _spans(
        level, cycle, result.adc.full_scale, late=cycle // 2, voltage=voltage
    )
    return {name: _rms(np.sqrt(power), spans, 1) for name, power in powers.items()}


def _loop(replay: Replay, result: LoopResult) -> dict[str, Any]:
    outputs, cycle = result.outputs, math.ceil(replay.sampling.samples_per_cycle)
    # Unlike the impedance, the admittance stays small and steady on a line with no load.
    # It is bounded, and its root taken, so that a bolted fault does not dwarf its own start.
    known = outputs["impedance"][~np.isnan(outputs["impedance"])]
    floor = max(1e-3 * (_median(known[:cycle]) or 0), 1e-20)
    admittance = np.where(outputs["overrange"] == 1, 0, 1 / np.maximum(outputs["impedance"], floor))
    # A dead line's admittance is noise over noise, so only the current can show a later fault.
    first, *second = (channel.values for channel in result.loop.currents)
    current = _amplitude(replay, first - sum(second), cycle)
    spans = _event_spans(replay) or _spans(np.sqrt(admittance), cycle, 0, current=current)
    figures = {}
    for state, span in zip(("load", "fault"), spans, strict=True):
        r, x = (_median(outputs[name][span]) for name in ("resistance", "reactance"))
        figures[state] = (
            None
            if r is None or x is None
            else {
                "resistance": r,
                "reactance": x,
                "impedance": float(f"{math.hypot(r, x):.6g}"),
                "angle": round(math.degrees(math.atan2(x, r)), 3),
            }
        )
    return figures
