"""What every spec has: checked parameters, number formats, a float and an integer model."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from . import blocks
from .fixed import Floats, Ints, signed_bits
from .formulas import Formulas
from .parameters import Parameters, parameter

#: A structured array with a field for each payload field. Axis 0 is time, axis 1 the channel.
Payloads = NDArray[np.void]

Unit = Literal["counts", "counts/s", "degrees", "hertz", "hertz/s", "ratio", "flag"]


@dataclass(frozen=True)
class Field:
    """The number format of a payload field: the integer `n` stands for `n * lsb` of `unit`."""

    bits: int
    signed: bool = True
    lsb: float = 1.0
    unit: Unit = "counts"
    #: The flag among the same outputs without which this value means nothing.
    valid_if: str | None = None

    @classmethod
    def holding(
        cls, peak: float, *, signed: bool = True, lsb: float = 1.0, unit: Unit = "counts"
    ) -> Self:
        """The narrowest field for integers up to `peak` in size."""
        return cls(signed_bits(peak) - (not signed), signed, lsb, unit)

    @property
    def low(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self) -> int:
        return (1 << self.bits - self.signed) - 1


FLAG = Field(1, signed=False, unit="flag")

#: Every method gives its amplitude in half counts, so one relay setting suits them all.
AMPLITUDE_LSB = 0.5


def amplitude_field(bits: int) -> Field:
    return Field(bits, signed=False, lsb=AMPLITUDE_LSB)


@dataclass(frozen=True, kw_only=True)
class Spec(Parameters, ABC):
    """The parameters of one core, and all that follows from them.

    A core gives one result for each input. Channels are independent, and each is taken to have
    been zero before its first sample.
    """

    #: Raise it when the same parameters and input give other bits.
    revision: ClassVar[int] = 1
    #: What each input, output and setting means, with `{k}` for a number in its name. A subclass
    #: adds to those of its bases.
    meanings: ClassVar[Mapping[str, str]] = {
        "sample": "One sample of one channel, from the converter",
        "settled": "High once the channel's window has filled. Ignore results until then",
        "first": "High with channel 0. If it comes early, the input waits while the core "
        "completes the set with zeros",
        "amplitude": "The peak amplitude of the sine. Divide by √2 for rms",
        "phase": "The sine's phase, relative to a cosine of the nominal frequency that peaks at "
        "the first sample after reset. It is positive when leading",
    }

    def meaning(self, name: str) -> str:
        """What a field of `inputs`, `outputs` or `settings` means, for a data sheet."""
        number = re.match(r"[a-z]+(\d*)", name)
        digits = number[1] if number else ""
        key = name.replace(digits, "{k}", 1) if digits else name
        tables = (vars(base).get("meanings", {}) for base in type(self).__mro__)
        text: str = next((table[key] for table in tables if key in table), "")
        return text.replace("{k}", digits)

    @property
    @abstractmethod
    def inputs(self) -> dict[str, Field]:
        """The fields of the input payload, least significant first."""

    @property
    @abstractmethod
    def results(self) -> dict[str, Field]:
        """The fields that `compute` returns."""

    @abstractmethod
    def compute(self, *inputs: Any, **named: Any) -> Mapping[str, Ints]:
        """The integer model on unchecked int64 arrays, one for each input; time is axis 0."""

    @abstractmethod
    def ideal(self, *inputs: Any, **named: Any) -> Mapping[str, Floats]:
        """The mathematics in float64, unquantised, in each field's unit."""

    @property
    def warmup(self) -> int:
        """How many results of each channel come out before the first settled one."""
        return 0

    @property
    def runs_in_blocks(self) -> bool:
        """Whether the models keep all their memory as `model/blocks.py` asks."""
        return False

    @property
    def outputs(self) -> dict[str, Field]:
        """The fields of the output payload: the results, and `settled` if there is a warm-up."""
        return self.results | ({"settled": FLAG} if self.warmup else {})

    @property
    def settings(self) -> dict[str, Field]:
        """The fields of the `settings` port: what can be changed without building again."""
        return {name: field for name, field, _ in self._settings()}

    @property
    def setting_values(self) -> dict[str, int]:
        """What the `settings` port must carry for the hardware to equal this spec."""
        return {name: value for name, _, value in self._settings()}

    def _settings(self) -> Iterator[tuple[str, Field, int]]:
        """Each setting's name, format and value."""
        return iter(())

    def setting_formulas(self) -> list[Formulas]:
        """How `setting_values` are computed, for a data sheet."""
        return []

    def equations(self) -> list[str]:
        """The mathematics, for a data sheet: lines such as `y[n] = sample[n] - sample[n - 1]`."""
        return []

    def worst_case(self) -> Ints | None:
        """One channel of samples that drives the core to its bounds, where that takes design."""
        return None

    def exact(self, data: ArrayLike | Mapping[str, ArrayLike]) -> Payloads:
        """What the hardware puts out for `data`, bit for bit.

        `data` has the shape `(samples,)` or `(samples, channels)`. For a core with several
        inputs it is a mapping, or a structured array, of such arrays.
        """
        return self._pack(self.compute(*self.check(data).values()), np.int64)

    def reference(self, data: ArrayLike | Mapping[str, ArrayLike]) -> Payloads:
        """What `decode(exact(data))` would be without rounding.

        `data` is in steps of each input's `lsb`, as for `exact`, but may be fractional. To feed
        one model's results to another, use `evaluate`.
        """
        named = self._name(data)
        return self.evaluate({name: named[name] * x.lsb for name, x in self.inputs.items()})

    def evaluate(self, data: ArrayLike | Mapping[str, ArrayLike]) -> Payloads:
        """The float model with input and results both in their fields' units, so models chain."""
        values = (x.astype(np.float64, copy=False) for x in self._name(data).values())
        return self._pack(self.ideal(*values), np.float64)

    def decode(self, payloads: Payloads) -> Payloads:
        """Output integers as floats, in each field's unit."""
        scaled = {name: payloads[name] * field.lsb for name, field in self.outputs.items()}
        return _structure(scaled, np.float64)

    def check(self, data: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, Ints]:
        """`data` as an int64 array for each input, refusing what the ports cannot carry."""
        named = self._name(data)
        for name, field in self.inputs.items():
            values = named[name]
            if not values.size:
                continue
            if values.dtype.kind not in "iub":
                raise InputError(f"{name} must be integers, not {values.dtype}: round it to counts")
            if values.min() < field.low or values.max() > field.high:
                raise InputError(
                    f"{name} runs from {values.min()} to {values.max()}, but {field.bits} bits "
                    f"hold {field.low} to {field.high}"
                )
        return {name: values.astype(np.int64, copy=False) for name, values in named.items()}

    def _by_name(self, data: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        if isinstance(data, Mapping):
            return dict(data)
        array = np.asarray(data)
        fields = array.dtype.names
        return {f: array[f] for f in fields} if fields else {next(iter(self.inputs)): array}

    def _name(self, data: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, NDArray[Any]]:
        data = self._by_name(data)
        if missing := [name for name in self.inputs if name not in data]:
            raise InputError(f"the input needs {', '.join(self.inputs)}; {missing[0]} is missing")
        arrays = np.broadcast_arrays(*(np.atleast_1d(data[name]) for name in self.inputs))
        return dict(zip(self.inputs, arrays, strict=True))

    def _pack(self, results: Mapping[str, NDArray[Any]], dtype: type) -> Payloads:
        columns = {name: results[name] for name in self.results}
        if self.warmup:
            columns["settled"] = np.ones(next(iter(columns.values())).shape, bool)
            columns["settled"][blocks.first(self.warmup)] = False
        return _structure(columns, dtype)


@dataclass(frozen=True, kw_only=True)
class SampleSpec(Spec):
    """A core whose input is a stream of samples."""

    sample_bits: int = parameter(16, 12, 24, "width of a signed sample")

    @property
    def inputs(self) -> dict[str, Field]:
        return {"sample": Field(self.sample_bits)}

    @property
    def full_scale(self) -> int:
        """The largest size of a sample, in counts."""
        return 1 << self.sample_bits - 1

    def extremes(self, *responses: ArrayLike) -> Ints:
        """Samples that drive the output of each set of taps to its highest and its lowest."""
        signs = [sign * np.asarray(taps) for taps in responses for sign in (1, -1)]
        return np.where(np.concatenate(signs) > 0, self.full_scale - 1, -self.full_scale)


@dataclass(frozen=True, kw_only=True)
class CycleSpec(SampleSpec):
    """A core tuned to the power cycle."""

    samples_per_cycle: int = parameter(24, 12, 256, "samples in a nominal power cycle, N")
    frequency: float = parameter(50.0, 45, 65, "nominal line frequency, in hertz")

    @property
    def sample_rate(self) -> float:
        return self.samples_per_cycle * self.frequency

    @property
    def cycle(self) -> dict[str, Any]:
        """The parameters that a part shares with the whole."""
        return {name: getattr(self, name) for name in CycleSpec.parameters()}

    @property
    def precision(self) -> int:
        """The width of coefficients."""
        return max(self.sample_bits, 16)


def _structure(columns: Mapping[str, NDArray[Any]], dtype: type) -> Payloads:
    shape = next(iter(columns.values())).shape
    payloads = np.empty(shape, [(name, dtype) for name in columns])
    for name, values in columns.items():
        payloads[name] = values
    return payloads
