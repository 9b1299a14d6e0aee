"""What can be set in a synthetic recording. Each setting takes a value, or text as after `-p`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...common.errors import InputError

FAULT_TYPES = ("abc", "ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "none")
Harmonics = Mapping[int, float] | tuple[tuple[int, float], ...]


class SettingError(InputError):
    """A setting is unknown, out of range, or at odds with another."""


def _setting(default: Any, parse: Callable[[Any], Any], allowed: str, meaning: str) -> Any:
    return field(default=default, metadata={"parse": parse, "allowed": allowed, "meaning": meaning})


def _within(given: Any, low: float, high: float, *, whole: bool = False) -> float:
    value = float(given)
    if not low <= value <= high or (whole and not value.is_integer()):
        raise ValueError
    return int(value) if whole else value


def _number(default: Any, low: float, high: float, meaning: str, *, whole: bool = False) -> Any:
    """A setting that may be None, or `none`, turns something off."""

    def parse(given: Any) -> float | None:
        off = default is None and given in (None, "none")
        return None if off else _within(given, low, high, whole=whole)

    allowed = f"a {'whole ' * whole}number from {low:g} to {high:g}"
    return _setting(default, parse, allowed + ", or none" * (default is None), meaning)


def _word(words: tuple[str, ...], meaning: str) -> Any:
    def parse(given: Any) -> str:
        return words[words.index(str(given).lower())]

    return _setting(words[0], parse, f"one of {', '.join(words)}", meaning)


def _harmonics(given: Any) -> Harmonics:
    if isinstance(given, str):
        given = () if given == "none" else [pair.split(":") for pair in given.split(",")]
    return tuple(
        (int(_within(order, 2, 128, whole=True)), _within(share, -10, 10))
        for order, share in dict(given).items()
    )


def _remanence(example: str, meaning: str) -> Any:
    def parse(given: Any) -> tuple[float, ...]:
        values = given.split(",") if isinstance(given, str) else given
        a, b, c = (_within(value, -1.5, 1.5) for value in values)
        return a, b, c

    allowed = f"three numbers from -1.5 to 1.5, as in {example}"
    return _setting((0.0, 0.0, 0.0), parse, allowed, meaning)


@dataclass(frozen=True, kw_only=True)
class CommonSettings:
    """What every synthetic recording has: its timing, and the chain that measures it."""

    frequency: float = _number(50.0, 45, 65, "nominal line frequency, Hz")
    samples_per_cycle: float = _number(24.0, 8, 1024, "samples in a nominal cycle")
    duration: float = _number(0.3, 0.001, 60, "length of the recording, s")
    onset: float = _number(0.1, 0, 60, "when the fault begins, s")
    inception_angle: float = _number(
        0.0, -360, 360, "degrees of the sine (phase A's source voltage) at the onset"
    )
    frequency_offset: float = _number(0.0, -10, 10, "departure from nominal throughout, Hz")
    frequency_change: float = _number(0.0, -10, 10, "further departure from the onset, Hz")
    change_time: float = _number(0.0, 0, 60, "how long that change takes, s; 0 is a step")
    harmonics: Harmonics = _setting(  # noqa: RUF009
        (),
        _harmonics,
        "ORDER:SHARE pairs, as in 3:0.05,5:0.02, of orders 2 to 128; or none",
        "harmonics of the sine (the source voltage), as shares of it",
    )
    anti_alias: float | None = _number(
        None, 0.05, 1, "second-order Butterworth cut-off, as a share of half the sample rate"
    )
    noise: float = _number(
        0.0, 0, 1, "rms of white noise, as a share of the largest amplitude in each unit"
    )
    seed: int = _number(0, 0, 2**32 - 1, "seed of the noise", whole=True)
    adc_bits: int | None = _number(None, 4, 24, "width of the converter", whole=True)
    current_range: float | None = _number(
        None, 1e-6, 1e9, "the converter's peak current, A; by default twice the true peak"
    )

    def __post_init__(self) -> None:
        for rule in fields(self):
            given = getattr(self, rule.name)
            try:
                object.__setattr__(self, rule.name, rule.metadata["parse"](given))
            except (ValueError, TypeError):
                allowed = rule.metadata["allowed"]
                raise SettingError(f"{rule.name} must be {allowed}, not {given!r}") from None
        if self.onset >= self.duration:
            raise SettingError(
                f"the onset, {self.onset:g} s, must come before the duration, {self.duration:g} s"
            )

    @property
    def sample_rate(self) -> float:
        return self.samples_per_cycle * self.frequency

    @property
    def samples(self) -> int:
        return max(round(self.duration * self.sample_rate), 2)


@dataclass(frozen=True, kw_only=True)
class Signal(CommonSettings):
    """One current, `I`, from a formula: a sine, harmonics and an offset that begin at the onset."""

    amplitude: float = _number(10.0, 0, 1e9, "peak of the sine from the onset, A")
    amplitude_before: float = _number(0.0, 0, 1e9, "peak of the sine before the onset, A")
    offset: float = _number(0.0, -1e9, 1e9, "the decaying offset at the onset, A")
    time_constant: float = _number(0.05, 1e-4, 100, "of the offset, s")


@dataclass(frozen=True, kw_only=True)
class Fault(CommonSettings):
    """`IA`, `IB`, `IC`, `VA`, `VB` and `VC` at a relay between a source and a loaded line."""

    type: str = _word(FAULT_TYPES, "the phases that are shorted; g is ground")
    position: float = _number(
        0.5, -1, 3, "line lengths from the relay; over 1 is beyond the line, negative is behind"
    )
    resistance: float = _number(
        0.0, 0, 1e4, "of the fault, ohms: to ground, or else between phases"
    )
    arc_time: float = _number(0.0, 0, 1, "s in which that resistance rises from nothing")
    spreads_after: float | None = _number(None, 1e-4, 60, "s after which it takes in more phases")
    spreads_to: str = _word(FAULT_TYPES[:-1], "the phases that are shorted from then on")
    second_type: str = _word(("none", *FAULT_TYPES[:-1]), "of a second fault, at another place")
    second_position: float = _number(1.0, -1, 3, "its place; 1 is the remote bus")
    second_resistance: float = _number(0.0, 0, 1e4, "its resistance, ohms")
    second_after: float = _number(0.0, 0, 60, "s from the onset until it begins")
    bank_reactance: float | None = _number(
        None, 1e-3, 1e6, "ohms of a capacitor in each phase of the fault, which makes it a bank"
    )
    closes: str = _word(("no", "yes"), "the line is dead until its breaker closes, at the onset")
    offset: float = _number(1.0, 0, 1, "share of the decaying offset kept; 1 is continuous current")
    clearing: float | None = _number(
        None, 0, 60, "s after the onset from which each phase stops at its next current zero"
    )
    cleared_by: str = _word(
        ("breaker", "elsewhere"), "the near breaker opens, or the first fault goes and load returns"
    )
    far_clearing: float | None = _number(
        None, 0, 60, "s after the onset from which the faulted line's far breaker opens"
    )
    voltage: float = _number(110e3, 1, 2e6, "of the source, V rms between phases")
    source_impedance: float = _number(6.0, 1e-4, 1e4, "positive sequence, ohms")
    source_angle: float = _number(84.0, 1, 89.9, "of that impedance, degrees")
    source_zero_ratio: float = _number(1.0, 0.1, 1000, "its zero over its positive sequence")
    line_impedance: float = _number(20.0, 1e-4, 1e4, "positive sequence, ohms")
    line_angle: float = _number(80.0, 1, 89.9, "of that impedance, degrees")
    line_zero_ratio: float = _number(3.0, 0.1, 1000, "its zero over its positive sequence")
    line_zero_angle: float | None = _number(
        None, 1, 89.9, "of its zero sequence, degrees, if not line_angle"
    )
    parallel_coupling: float | None = _number(
        None, 0, 0.9, "adds a parallel line: their mutual over their own zero sequence"
    )
    faulted_line: str = _word(("own", "parallel"), "the line that the first fault is on")
    line_length: float | None = _number(
        None, 10, 400, "km, which gives the line capacitance, so that it rings"
    )
    load: float = _number(400.0, 0.001, 1e6, "current before the fault, A rms")
    power_factor: float = _number(0.95, 0.05, 0.999, "of the load, lagging")
    remote_impedance: float | None = _number(
        None, 1e-4, 1e4, "of a second source, like the first, that takes the load's place, ohms"
    )
    remote_zero_ratio: float | None = _number(
        None, 0.1, 1000, "its zero over its positive sequence, if not the first source's"
    )
    remote_lag: float | None = _number(
        None, -90, 90, "degrees by which it lags, in place of load; negative imports power"
    )
    slip: float = _number(0.0, -10, 10, "of the second source, Hz; or the frequency of a swing")
    swing_angle: float | None = _number(
        None, 0, 170, "degrees by which it swings out and back; with none, it slips poles"
    )
    swing_start: float = _number(0.1, 0, 60, "when the swing or the slip begins, s")
    inrush: float = _number(
        0.0, 0, 1e6, "a transformer is energised at the onset: A for each rated flux past its knee"
    )
    inrush_time_constant: float = _number(0.05, 0.002, 10, "L/R of its saturated winding, s")
    inrush_winding: str = _word(("delta", "wye"), "how that winding is connected")
    inrush_remanence: tuple[float, ...] = _remanence(
        "0.6,0,-0.6", "flux left in each winding's core, as a share of the rated peak"
    )
    vt: str = _word(
        ("ideal", "capacitive", "capacitive-passive"),
        "the voltage transformers; a capacitive one has an active or a passive suppressor",
    )
    vt_burden: float = _number(
        0.1, 0, 1, "its burden's conductance times its capacitors' reactance"
    )
    blown_fuses: str = _word(
        ("none", "a", "b", "c", "ab", "bc", "ca", "abc"), "the voltages that are lost at the onset"
    )
    ct_primary: float | None = _number(
        None, 5, 1e5, "rated primary current of 5 A class 10P transformers, A; none is ideal"
    )
    ct_limit_factor: float = _number(20.0, 1, 100, "their accuracy limit factor")
    ct_rated_burden: float = _number(1.2, 0.01, 100, "their rated burden, ohms")
    ct_burden: float = _number(1.0, 0, 100, "the burden in each phase, ohms")
    ct_burden_reactance: float = _number(0.0, 0, 100, "its reactance at nominal frequency, ohms")
    ct_neutral_burden: float = _number(0.0, 0, 100, "the burden in the neutral wire, ohms")
    ct_curve: str = _word(
        ("power", "soft", "two-slope"), "their magnetising curve; the last has the sharpest knee"
    )
    ct_remanence: tuple[float, ...] = _remanence(
        "0.8,0,-0.8", "flux density left in each phase's core, T"
    )
    corrupt_channel: str = _word(
        ("none", "ia", "ib", "ic", "va", "vb", "vc"), "the channel that has one corrupt sample"
    )
    corrupt_value: float = _number(0.0, -1e9, 1e9, "what that sample reads, A or V")
    corrupt_after: float = _number(0.0, -60, 60, "s from the onset to that sample")
    voltage_range: float | None = _number(
        None, 1e-6, 1e9, "the converter's peak voltage, V; by default twice the true peak"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.slip and self.remote_impedance is None:
            raise SettingError("a slip or a swing needs a second source: set remote_impedance")
        if self.closes == "yes" and self.remote_impedance is not None:
            raise SettingError("a dead line has no second source: set remote_impedance to none")
        if self.spreads_after and not set(self.type) - {"g"} <= set(self.spreads_to):
            raise SettingError(f"a fault of type {self.type} cannot spread to {self.spreads_to}")
        if self.swing_angle is not None and not self.slip:
            raise SettingError("a swing needs a frequency: set slip")
        if self.remote_lag is not None and self.remote_impedance is None:
            raise SettingError("remote_lag needs a second source: set remote_impedance")
        if self.faulted_line == "parallel" and self.parallel_coupling is None:
            raise SettingError("there is no parallel line: set parallel_coupling")
        if self.faulted_line == "parallel" and not 0 < self.position < 1:
            raise SettingError(
                f"on the parallel line, position must be between 0 and 1, not {self.position:g}"
            )
        if self.second_type != "none":
            if self.faulted_line == "own" and abs(self.second_position - self.position) < 1e-6:
                raise SettingError("the two faults are at one place: use spreads_to for that")
            if self.second_after >= self.first_clearing:
                raise SettingError("the second fault must begin before anything is cleared")
        if self.corrupt_channel != "none" and not 0 <= self.corrupt_sample < self.samples:
            raise SettingError(
                f"the corrupt sample, at {self.onset + self.corrupt_after:g} s, is outside the "
                f"recording of {self.duration:g} s"
            )

    @property
    def first_clearing(self) -> float:
        return min(
            (t for t in (self.clearing, self.far_clearing) if t is not None), default=math.inf
        )

    @property
    def corrupt_sample(self) -> int:
        return round((self.onset + self.corrupt_after) * self.sample_rate)
