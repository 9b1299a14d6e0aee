"""The interchangeable ways to compute cores' outputs from ADC counts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...common.errors import CheckError
from ...common.user_code import blamed
from ...hdl.catalogue import Entry, lookup
from ...hdl.core import Hardware
from ...hdl.own import OwnEntry
from ...model import blocks
from ...model.fixed import Floats, Ints
from ...model.own import FunctionSpec, checked_exact, checked_reference
from ...model.parameters import ParameterError
from ...model.protection.banks import Banks
from ...model.protection.relay import Relay
from ...model.spec import Payloads, Spec
from ...sim.elaboration import Blueprint
from ...sim.replay import replay
from ...sim.tools import find_compiler

ENGINES = ("float", "model", "rtl")
#: Channels run through one core. Each count is a separate compilation, so it does not vary.
BATCH = 8
# A model holds a dozen or so temporary arrays the size of its input.
_VALUES_AT_ONCE = 1 << 20
# Beyond this many samples, the memory that a core of one channel saves is worth its compilation.
_LONG = 1 << 19

#: Called with each number of results done.
Progress = Callable[[int], object]


class MismatchError(CheckError):
    """The RTL or a board, and the model, gave different bits."""

    def at(self, recording: str, channel: str, start: float) -> "MismatchError":
        """The same error, saying where the cores were last reset."""
        return MismatchError(f"{recording}, {channel} from {start:.4f} s: {self}")


@dataclass(frozen=True)
class Method:
    """A core of the catalogue or a user's own method, with its parameters set."""

    name: str
    spec: Spec
    #: Those of `Hardware`'s parameters that were given. Any others are ignored.
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: For a core with several inputs, the column of counts that feeds each. It has one channel.
    columns: Sequence[int] = ()
    #: For one of a relay's cores, its input `blocked` beside the counts that it is next given.
    blocked: Ints | int = field(default=0, compare=False)
    own: OwnEntry | None = None

    @classmethod
    def of(
        cls,
        method: str | Entry,
        parameters: Mapping[str, Any],
        columns: Sequence[int] = (),
    ) -> Self:
        entry = lookup(method) if isinstance(method, str) else method
        own = entry if isinstance(entry, OwnEntry) else None
        return cls(entry.name, entry.spec(**parameters), parameters, columns, own=own)

    def counting(self, lsb: float) -> Self:
        """For counts of `lsb` in the signal's own units, in which a user's function works."""
        if isinstance(self.spec, FunctionSpec):
            return replace(self, spec=replace(self.spec, lsb=lsb))
        return self

    @property
    def runs_in_blocks(self) -> bool:
        """A user's spec may inherit that promise from one of ours, and not keep it."""
        return self.spec.runs_in_blocks and not self.own

    def engine(self, asked: str) -> str:
        return self.own.engine(asked) if self.own else asked

    def channels(self, columns: int) -> int:
        """How many channels of results come from so many columns of counts."""
        return 1 if self.columns else columns

    def core(self, channels: int) -> Blueprint:
        """The hardware, for so many channels unless a parameter says otherwise."""
        given = {k: x for k, x in self.parameters.items() if k in Hardware.parameters()}
        entry = self.own or lookup(self.name)
        core_type = entry.core_type
        given = {k: x for k, x in entry.hardware.items() if k != "channels"} | given
        usual = {"channels": channels, "clocks_per_sample": core_type.simulated_clocks(self.spec)}
        # What reaches a core only through its `settings` port needs no other compilation.
        hardware = self.spec.with_elements(None) if isinstance(self.spec, Banks) else self.spec
        return Blueprint(core_type, self.spec, usual | given, hardware)

    def inputs(self, counts: Floats | Ints) -> Any:
        signals = [counts[:, [k]] for k in self.columns] or [counts]
        return dict(zip(self.spec.inputs, [*signals, self.blocked], strict=False))

    def blocks(self, counts: Floats, width: int) -> list[Floats]:
        """`counts` in blocks of `width` channels, unless the core needs them side by side."""
        if self.columns or isinstance(self.spec, Relay):
            return [counts]
        width = max(width, 1)
        return [counts[:, first : first + width] for first in range(0, counts.shape[1], width)]

    def exact(self, counts: Floats) -> Iterator[Payloads]:
        """The integer model's results for each channel."""
        for block in self.blocks(counts, _VALUES_AT_ONCE // len(counts)):
            inputs = self.inputs(rounded(block))
            yield from (checked_exact(self.spec, inputs) if self.own else self.spec.exact(inputs)).T

    def reference(self, counts: Floats) -> Iterator[Payloads]:
        """The float model's results for each channel."""
        model = partial(checked_reference, self.spec) if self.own else self.spec.reference
        for block in self.blocks(counts, _VALUES_AT_ONCE // len(counts)):
            yield from model(self.inputs(block)).T


class Engine:
    """`float` is the mathematics on counts that are not rounded, and `model` the integer model.

    `rtl` is the simulated hardware, and raises `MismatchError` unless every bit is the model's.
    """

    #: A board's own count of clocks from a sample to a trip.
    clocks: int | None = None
    #: What a board has another revision of, so that the model could not check it.
    unchecked: tuple[str, ...] = ()

    def __init__(self, name: str, choices: Sequence[str] = ENGINES) -> None:
        if name not in choices:
            raise ParameterError(f"engine must be one of {', '.join(choices)}, not {name!r}")
        self.name = name
        # Finding a core in the cache takes longer than replaying a short stretch.
        self._cores: dict[object, Blueprint] = {}

    @property
    def runs_in_blocks(self) -> bool:
        """Whether a run can go on where the last block ended. A compiled simulator's can."""
        return self.name in ("float", "model") or (self.name == "rtl" and bool(find_compiler()))

    def gives_rate(self, relay: Relay) -> bool:
        """Whether the relay's results will have `rate` and `pickup`."""
        return True

    def run(
        self, methods: Sequence[Method], counts: Floats, progress: Progress = int
    ) -> Iterator[Payloads]:
        """Each method's results from reset, a channel at a time, in their fields' units.

        `counts` has the shape `(samples, columns)`, and is not rounded yet.
        """
        for method in methods:
            if (engine := method.engine(self.name)) == "rtl":
                yield from _simulate(method, self._core(method, len(counts)), counts, progress)
                continue
            results = map(method.spec.decode, method.exact(counts))
            for payloads in method.reference(counts) if engine == "float" else results:
                progress(len(counts))
                yield payloads

    def _core(self, method: Method, samples: int) -> Blueprint:
        alone = samples > _LONG and not isinstance(method.spec, Relay)
        core = method.core(method.channels(1 if alone else BATCH))
        # A user's spec may hold what cannot be hashed. Its entry and parameters say what it is.
        spec = (method.own, repr(method.parameters)) if method.own else method.spec
        return self._cores.setdefault((method.name, spec, *core.hardware.items()), core)


def _simulate(
    method: Method, core: Blueprint, counts: Floats, progress: Progress
) -> Iterator[Payloads]:
    whole_set = isinstance(method.spec, Relay)
    for block in method.blocks(counts, core.channels):
        # The model goes first, so that its temporary arrays are gone when the RTL's results come.
        expected = list(method.exact(block))
        width = len(expected)
        padded = np.pad(rounded(block), [(0, 0), (0, core.channels - width)])
        with blamed(method.own.datapath) if method.own else nullcontext():
            results = replay(core, method.inputs(padded), progress=partial(_times, progress, width))
        for k, got in enumerate(results.T[:width]):
            compare(f"the RTL of {method.name}", got, expected.pop(0), k if whole_set else None)
            yield method.spec.decode(got)


def _times(progress: Progress, channels: int, samples: int) -> None:
    progress(channels * samples)


def rounded(counts: Floats) -> Ints:
    return np.rint(counts).astype(np.int64)


def compare(what: str, got: Payloads, expected: Payloads, channel: int | None = None) -> None:
    """Raise `MismatchError` unless every bit of one channel's results is the model's."""
    if len(wrong := np.flatnonzero(got != expected)):
        at = wrong[0]
        name = next(k for k in expected.dtype.names or () if got[k][at] != expected[k][at])
        place = "" if channel is None else f" of channel {channel}"
        raise MismatchError(
            f"{what} differs from its model in {len(wrong)} of {got.size} results; "
            f"{blocks.elapsed() + at} samples after reset, {name}{place} is {got[name][at]} but "
            f"should be {expected[name][at]}"
        )
