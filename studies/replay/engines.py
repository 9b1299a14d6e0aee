"""The interchangeable ways to compute a method's outputs from ADC counts."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...hdl.catalogue import Entry, lookup
from ...hdl.core import Core
from ...model.spec import Payloads, Spec
from ...sim.replay import replay

#: Channels run through one core. Each count is a separate compilation, so it does not vary.
BATCH = 8
# A model holds a dozen or so temporary arrays the size of its input.
_VALUES_AT_ONCE = 1 << 20
# Beyond this many samples, the memory that a core of one channel saves is worth its compilation.
_LONG = 1 << 19

Progress = Callable[[int], object]
#: Unrounded counts, of shape (samples, channels); structured, for a core with several inputs.
Counts = NDArray[Any]
#: An engine yields each channel's outputs in their fields' units. It calls `progress` with each
#: number of counts it has done.
Engine = Callable[["Method", Counts, Progress], Iterator[Payloads]]


class MismatchError(RuntimeError):
    """The RTL or a board, and the model, gave different bits."""

    def at(self, recording: str, channel: str, start: float) -> "MismatchError":
        """The same error, saying where the cores were last reset."""
        return MismatchError(f"{recording}, {channel} from {start:.4f} s: {self}")


@dataclass(frozen=True)
class Method:
    """A catalogue entry with its parameters set."""

    entry: Entry
    parameters: Mapping[str, Any]

    @cached_property
    def spec(self) -> Spec:
        return self.entry.spec(**self.parameters)

    def core(self, channels: int) -> Core[Any]:
        """The hardware, for so many channels unless a parameter says otherwise."""
        parameters = tuple(sorted({"channels": channels, **self.parameters}.items()))
        return _core(self.entry.name, parameters, threading.get_ident())


@lru_cache(maxsize=32)
def _core(name: str, parameters: tuple[tuple[str, Any], ...], thread: int) -> Core[Any]:
    """Elaborating takes longer than replaying most records, so units and records share a core.

    Threads do not, as Amaranth makes no promise of that.
    """
    return lookup(name).simulated(**dict(parameters))


def run_float(method: Method, counts: Counts, progress: Progress) -> Iterator[Payloads]:
    """The mathematics in float64, on counts that are not rounded."""
    for block in _blocks(counts, _VALUES_AT_ONCE // len(counts)):
        progress(block.size)
        yield from method.spec.reference(block).T


def run_model(method: Method, counts: Counts, progress: Progress) -> Iterator[Payloads]:
    """The integer model."""
    for block in _blocks(counts, _VALUES_AT_ONCE // len(counts)):
        yield from method.spec.decode(method.spec.exact(rounded(block))).T
        progress(block.size)


def run_rtl(method: Method, counts: Counts, progress: Progress) -> Iterator[Payloads]:
    """The simulated hardware, with every bit checked against the model."""
    core = method.core(1 if len(counts) > _LONG else BATCH)
    for block in _blocks(counts, core.channels):
        yield from _simulate(method, core, block, progress)


def _simulate(
    method: Method, core: Core[Any], block: Counts, progress: Progress
) -> Iterator[Payloads]:
    width = block.shape[1]
    # The model goes first, so that its temporary arrays are gone when the RTL's results come.
    expected = list(_exact(method.spec, block))
    whole = rounded(block)
    padded = np.zeros((len(block), core.channels), whole.dtype)
    padded[:, :width] = whole
    results = replay(core, padded, progress=partial(_advance, progress, width))
    for got in results.T[:width]:
        compare(f"the RTL of {method.entry.name}", got, expected.pop(0))
        yield method.spec.decode(got)


ENGINES: dict[str, Engine] = {"float": run_float, "model": run_model, "rtl": run_rtl}


def _advance(progress: Progress, channels: int, samples: int) -> None:
    progress(channels * samples)


def _exact(spec: Spec, counts: Counts) -> Iterator[Payloads]:
    for block in _blocks(counts, _VALUES_AT_ONCE // len(counts)):
        yield from spec.exact(rounded(block)).T


def rounded(counts: Counts) -> NDArray[Any]:
    if not (names := counts.dtype.names):
        return np.rint(counts).astype(np.int64)
    whole = np.empty(counts.shape, [(name, np.int64) for name in names])
    for name in names:
        whole[name] = np.rint(counts[name])
    return whole


def _blocks(counts: Counts, width: int) -> list[Counts]:
    width = max(width, 1)
    return [counts[:, first : first + width] for first in range(0, counts.shape[1], width)]


def compare(what: str, got: Payloads, expected: Payloads) -> None:
    """Raise `MismatchError` unless every bit is the model's."""
    if len(wrong := np.argwhere(got != expected)):
        at = tuple(wrong[0])
        name = next(k for k in expected.dtype.names or () if got[k][at] != expected[k][at])
        channel = f" of channel {at[1]}" if at[1:] else ""
        raise MismatchError(
            f"{what} differs from its model in {len(wrong)} of {got.size} results; {at[0]} samples "
            f"after reset, {name}{channel} is {got[name][at]} but should be {expected[name][at]}"
        )
