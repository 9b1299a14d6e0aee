# amaranth: UnusedElaboratable=no
"""The job on a board's gateware: clocks counted in simulation, or by the board itself."""

import ctypes
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import resources
from typing import Any

import numpy as np
from amaranth.back import rtlil  # type: ignore[attr-defined]  # the stubs lack it

from ...boards.design import Design, changed
from ...boards.forms import method_name
from ...boards.host import Link
from ...common.errors import InputError
from ...hdl.io.ad7606 import Ad7606Reader
from ...hdl.io.protection import Protection
from ...hdl.protection.relay import RelayCore
from ...model.fixed import Ints
from ...model.io.protocol import Layout
from ...model.parameters import ParameterError
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.relay import Relay
from ...model.protection.scheme import Scheme
from ...settings.source import SettingsError
from ...sim import cxxrtl
from ...sim.replay import ReplayError
from ...sim.tools import Compiler
from .job import PINS, Job, Timed

#: Sets come up to so many clocks late, so that no counter in the design keeps step with them.
_MOST_IDLE = 23


class CannotBuildError(InputError):
    """A board cannot have the relay of a job."""


@dataclass(frozen=True, eq=False)
class Counted:
    """Clocks from a set's first sample entering the relay to a trip pin, for each trip."""

    design: Design
    simulated: bool
    channels: Ints
    clocks: Ints
    equal: bool

    @property
    def jitter(self) -> int:
        """The widest spread of clocks among the trips of any one channel."""
        return max(int(np.ptp(self.clocks[self.channels == k])) for k in set(self.channels))

    @property
    def adc_seconds(self) -> float:
        """The reader's bound on converting a set and shifting it out."""
        hertz = self.design.board.clock_hz
        return Ad7606Reader(hertz, _top(*_form(self.design)).spacing).clocks / hertz

    @property
    def timed(self) -> Timed:
        """The last channel's trips: by then, as in software, the whole set is decided."""
        board = self.design.board
        name = f"{board.name}, {'simulated' if self.simulated else 'its own counter'}"
        return Timed(
            name, self.clocks[self.channels == CHANNELS_PER_SET - 1] / board.clock_hz, self.equal
        )


def count_simulated(job: Job, board: str, compiler: Compiler) -> Counted:
    """Simulate what `board` has between its source of samples and its pins, but for distance."""
    design = _design(job, board)
    form, hertz = _form(design), design.board.clock_hz
    needed = Ad7606Reader(hertz, _top(*form).spacing).clocks + _top(*form).latency
    if needed > (period := round(job.period * hertz)):
        raise CannotBuildError(f"a set takes {needed} clocks, but one comes every {period}")
    pins, rose = _simulate(job, *form, compiler)
    trips = job.trips.astype(bool)
    expected = (trips[:, :PINS] | trips[:, PINS:]) @ (1 << np.arange(PINS))
    sets, channels = np.nonzero(trips[1:] & ~trips[:-1])
    clocks = rose[sets + 1, channels % PINS]
    # No pin may rise but for those, even for a clock.
    equal = np.array_equal(pins, expected) and np.count_nonzero(rose) == np.count_nonzero(clocks)
    return Counted(design, True, channels, clocks, bool(equal))


def _form(design: Design) -> tuple[Relay, int, str]:
    """A relay that stores its settings is timed with them on wires, at the same clocks."""
    return design.relay, design.clocks_per_sample, design.board.device.family


def _design(job: Job, board: str) -> Design:
    try:
        if job.settings:
            design = Design.set_by(board, job.settings)
        else:
            design = Design.of(board, method_name(job.relay()), **changed(job.method))
    except (ParameterError, SettingsError) as error:
        raise CannotBuildError(str(error)) from error
    # A user's spec may have fields that are not parameters.
    return replace(design, relay=replace(design.relay, method=job.method))


def count_on_board(job: Job, link: Link) -> Counted:
    """Replay each fault of the last channel from reset, as the counter stops at the first trip."""
    last, length = CHANNELS_PER_SET - 1, job.round_sets
    relay, clocks, equal = job.relay((last,)), [], True
    for start in (onset // length * length for onset, k in job.faults if k == last):
        samples = job.samples[start : start + length]
        results = link.run(relay, None, samples)
        equal &= results.clocks is not None and np.array_equal(results.relay, relay.exact(samples))
        clocks.append(results.clocks or 0)
    return Counted(link.design, False, np.full(len(clocks), last), np.array(clocks), equal)


@lru_cache(maxsize=4)  # Boards that differ only in the size of their FPGA share a run.
def _simulate(
    job: Job, built: Relay, clocks: int, family: str, compiler: Compiler
) -> tuple[Ints, Ints]:
    library, latency = _compiled(built, clocks, family, compiler)
    spacing = _top(built, clocks, family).spacing
    values = Scheme(job.relay()).with_room(built.room).setting_values
    packed = Layout(built, None, {}).pack_settings(values)
    settings = np.frombuffer(packed + bytes(-len(packed) % 4), "<u4")
    sets = len(job.samples)
    idle = np.random.default_rng(0).integers(0, _MOST_IDLE, sets, endpoint=True)
    pins, rose = np.zeros(sets, np.int64), np.zeros((sets, PINS), np.int64)
    inputs = settings.ctypes.data, sets, job.samples.ctypes.data, idle.ctypes.data
    patience = 2 * (CHANNELS_PER_SET * spacing + latency)
    if not library.run(*inputs, spacing, patience, pins.ctypes.data, rose.ctypes.data):
        raise ReplayError(f"the relay hung: a set was not done in {patience} clocks")
    return pins, rose


@lru_cache(maxsize=4)
def _top(relay: Relay, clocks: int, family: str) -> Protection:
    # Voting changes no folded core's latency, but it lengthens a program.
    hardware: dict[str, Any] = {"target": family, "voting": "off" if family == "ice40" else "on"}
    core = RelayCore(relay, channels=CHANNELS_PER_SET, clocks_per_sample=clocks, **hardware)
    return Protection(core, None)


@lru_cache(maxsize=4)
def _compiled(
    relay: Relay, clocks: int, family: str, compiler: Compiler
) -> tuple[ctypes.CDLL, int]:
    top = _top(relay, clocks, family)
    driver = (resources.files(__package__) / "pins.cpp").read_text("utf-8")
    signals = {"valid": top.i.valid, "sample": top.i.payload, "settings": top.settings}
    signals |= {"trip": top.trip, "done": top.set_done}
    ports: Any = {name: (signal, None) for name, signal in signals.items()}
    library = cxxrtl.load(rtlil.convert(top, ports=ports, emit_src=False), driver, compiler)
    pointer, long = ctypes.c_void_p, ctypes.c_int64
    library.run.argtypes = [pointer, long, pointer, pointer, long, long, pointer, pointer]
    library.run.restype = ctypes.c_bool
    return library, top.latency
