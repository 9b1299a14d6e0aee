"""The `harmonics` and `prime-split` methods (Grigoriev 2026)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arithmetic.fir import Fir
from ..design.filters import instantaneous
from ..fixed import Array, Floats, Ints, delayed, round_shift
from ..parameters import ParameterError, parameter
from ..spec import CycleSpec, Field


@dataclass(frozen=True, kw_only=True)
class _EvenCycle(CycleSpec):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples_per_cycle % 2:
            raise ParameterError(
                "samples_per_cycle must be an even number from 12 to 256 to split harmonics, "
                f"not {self.samples_per_cycle}"
            )


@dataclass(frozen=True, kw_only=True)
class Harmonics(_EvenCycle):
    """Each harmonic's instantaneous value, half a cycle late."""

    meanings: ClassVar = {
        "h{k}": "The instantaneous value of harmonic {k}, half a cycle late",
    }

    harmonics: tuple[int, ...] | None = parameter(
        None, 0, 128, "which harmonics; by default all, up to half of samples_per_cycle"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        highest = self.samples_per_cycle // 2
        if self.harmonics is not None and not 0 <= max(self.harmonics, default=-1) <= highest:
            raise ParameterError(
                f"harmonics must be some of 0 to {highest} at {self.samples_per_cycle} samples "
                f"a cycle, not {list(self.harmonics)}"
            )

    @cached_property
    def filters(self) -> dict[str, Fir]:
        n = self.samples_per_cycle
        return {
            f"h{k}": Fir.within(self, instantaneous(n, k), fraction_bits=1)
            for k in sorted(self.harmonics or range(n // 2 + 1))
        }

    @cached_property
    def results(self) -> dict[str, Field]:
        return {name: fir.results["value"] for name, fir in self.filters.items()}

    @property
    def warmup(self) -> int:
        return self.samples_per_cycle

    def equations(self) -> list[str]:
        return [line for name, fir in self.filters.items() for line in fir.equations_of(name)]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        return {name: fir.compute(sample)["value"] for name, fir in self.filters.items()}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        return {name: fir.ideal(sample)["value"] for name, fir in self.filters.items()}

    def worst_case(self) -> Ints:
        return self.extremes(*[fir.coefficients for fir in self.filters.values()][:4])


@dataclass(frozen=True, kw_only=True)
class PrimeSplit(_EvenCycle):
    """The odd harmonics, the even ones and the odd multiples of three, on adders and one constant.

    Where 6 divides the cycle, `odd` is split into `triplen` and `non_triplen`, and all the outputs
    are a sixth of a cycle late. Otherwise there are only `odd` and `even`, with no delay.
    """

    meanings: ClassVar = {
        "odd": "The instantaneous sum of the odd harmonics",
        "even": "The instantaneous sum of the offset and the even harmonics",
        "triplen": "The part of `odd` from harmonics 3, 9, 15 and so on",
        "non_triplen": "The rest of `odd`",
    }

    @property
    def sixth(self) -> int:
        """The outputs' delay in samples; 0 if the multiples of three cannot be split off."""
        return 0 if self.samples_per_cycle % 6 else self.samples_per_cycle // 6

    @property
    def third_shift(self) -> int:
        """Enough that the constant's error never moves a result: a third is never near a tie."""
        return self.sample_bits + 4

    @property
    def third(self) -> int:
        return round(2.0**self.third_shift / 3)

    @property
    def results(self) -> dict[str, Field]:
        fields = dict.fromkeys(("odd", "even"), Field(self.sample_bits + 1, lsb=0.5))
        split = dict.fromkeys(("triplen", "non_triplen"), Field(self.sample_bits + 2, lsb=0.5))
        return fields | (split if self.sixth else {})

    @property
    def warmup(self) -> int:
        return self.samples_per_cycle // 2 + 2 * self.sixth

    @cached_property
    def filters(self) -> dict[str, Fir]:
        """The FIR filter that each output amounts to."""
        responses = self.ideal(np.eye(self.warmup + 1)[0])
        return {name: Fir.within(self, responses[name][::-1]) for name in self.results}

    def equations(self) -> list[str]:
        half, k = self.samples_per_cycle // 2, self.sixth
        split = [
            f"non_triplen[n] = (d[n] + 2 * d[n - {k}] + d[n - {2 * k}]) / 3",
            "triplen[n] = odd[n] - non_triplen[n]",
        ]
        return [
            f"d[n] = (sample[n] - sample[n - {half}]) / 2",
            f"odd[n] = d[n - {k}]",
            f"even[n] = sample[n - {k}] - odd[n]",
            *(split if k else []),
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        odd, even, thrice = self._sums(sample)
        rest = round_shift(thrice * self.third, self.third_shift)
        return {"odd": odd, "even": even, "triplen": odd - rest, "non_triplen": rest}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        odd, even, thrice = self._sums(sample / 2)
        return {"odd": odd, "even": even, "triplen": odd - thrice / 3, "non_triplen": thrice / 3}

    def worst_case(self) -> Ints:
        return self.extremes(*(fir.taps for fir in self.filters.values()))

    def _sums(self, sample: Array) -> tuple[Array, Array, Array]:
        opposite = delayed(sample, self.samples_per_cycle // 2)
        ahead = sample - opposite
        odd = delayed(ahead, self.sixth)
        return (
            odd,
            delayed(sample + opposite, self.sixth),
            ahead + 2 * odd + delayed(odd, self.sixth),
        )
