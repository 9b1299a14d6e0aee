"""An element's keys in a settings file, and their values in counts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..parameters import Parameter, ParameterError, Parameters
from ..spec import CycleSpec
from .channels import RESIDUAL_SHIFT

Values = Mapping[str, Any]
LEAST_COUNTS = 8
# Below this many counts, half a count is over 1% of a setting.
_COARSE_COUNTS = 50


@dataclass(frozen=True)
class Key(Parameter):
    unit: str = ""
    required: bool = False
    #: If it is left out, its peak is this share of the full scale.
    share: float = 0
    #: Whether all elements of the kind have one value, which is the core's parameter of this name.
    shared: bool = False


def level(name: str, unit: str, meaning: str, **more: Any) -> Key:
    """A key in A, A/s, V or ohm, whose limits follow from the converter's range."""
    return Key(name, float, None, meaning, 1e-9, 1e12, unit=unit, **more)


def key_of(spec_type: type[Parameters], name: str, unit: str = "", **more: Any) -> Key:
    """A key that is the same in the file and in the spec."""
    key = Key(**vars(spec_type.parameters()[name]), unit=unit, **more)
    return replace(key, default=None) if key.required else key


MEASURES = Key("measures", str, "phase", "each phase, or their sum", choices=("phase", "residual"))


class Range(NamedTuple):
    """A converter's full scale, in the `unit` of the settings that act on it."""

    peak: float
    unit: str
    #: The key or flag with which a user changes it.
    key: str
    #: The amperes or volts in one `unit`.
    multiplier: float = 1.0
    #: What the defaults are a share of, if that is less than `peak`.
    basis: float = math.inf


@dataclass
class Scale:
    """Turns one element's levels into counts. An error has the `key` at fault."""

    keys: Mapping[str, Key]
    values: Values
    cycle: CycleSpec
    #: The ranges of the channels that it reads, by "A" or "V".
    ranges: Mapping[str, Range]
    #: The positions in a set that it acts on, and whether that is the sum of three phases.
    watches: tuple[int, ...]
    summed: bool
    warnings: dict[str, str] = field(default_factory=dict)
    #: The rms value and the unit of each key that followed the full scale.
    defaults: dict[str, tuple[float, str]] = field(default_factory=dict)

    def counts(self, key: str, to_peak: float = math.sqrt(2)) -> float:
        """A setting times `to_peak`, or else its default, as a peak in counts."""
        rule, value, full = self.keys[key], self.values[key], self.cycle.full_scale
        scale, share = self.ranges[rule.unit[0]], 2.0**-RESIDUAL_SHIFT if self.summed else 1
        step = scale.peak / full / (to_peak * share)
        if value is None:
            default = max(full * rule.share * min(scale.basis / scale.peak, 1), LEAST_COUNTS)
            self.defaults[key] = float(f"{default * step:.4g}"), scale.unit
            return default
        counts: float = value / step
        unit = scale.unit + (rule.unit[1:] or " rms")
        given, span = f"a {key} of {value:g} {unit}", f"a full scale of {scale.peak:g} {scale.unit}"
        finer = f"lower {scale.key} or the highest setting, or raise sample_bits"
        if counts > (most := full * (3 * share if self.summed else 1)):
            cause = f"{span} peak measures up to {most * step:.4g} {unit}; raise {scale.key}"
            raise ParameterError(f"{given} cannot be reached: {cause}", key=key)
        if counts < LEAST_COUNTS:
            raise ParameterError(
                f"{given} is too small: in {self.cycle.sample_bits} bits with {span} peak, "
                f"the least is {LEAST_COUNTS * step:.3g} {unit}; {finer}",
                key=key,
            )
        if counts < _COARSE_COUNTS:
            cause = f"with {span} peak, a count is {step:.3g} {unit}"
            self.warnings[key] = f"{given} is coarse: {cause}; {finer}"
        return counts

    def ratio(self, rule: Parameter) -> float:
        """A setting in ohms, as voltage counts over current counts, which `rule` limits."""
        amperes, volts = (self.ranges[x].peak * self.ranges[x].multiplier for x in "AV")
        ohms, value = volts / amperes, float(self.values[rule.name])
        if not rule.low <= value / ohms <= rule.high:
            raise ParameterError(
                f"{rule.name} must be from {rule.low * ohms:.3g} to {rule.high * ohms:.3g} ohms "
                f"with full scales of {volts:g} V and {amperes:g} A, not {value:g}; "
                f"{self.ranges['A'].key} moves the limits",
                key=rule.name,
            )
        return value / ohms
