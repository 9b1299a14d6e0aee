"""From the last bit of a frame of Sampled Values to the first bit of the GOOSE that it causes."""

import ctypes
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ...boards.design import Design
from ...boards.emulation import cable
from ...boards.emulation.terminal import EmulatedBoard
from ...boards.forms import FOLDED, SEQUENCED
from ...boards.host import Link
from ...model.bus.publisher import TRIPS, Publisher
from ...model.bus.subscriber import BRIDGED
from ...model.fixed import Floats
from ...settings.relay import RelaySettings
from ...sim.tools import ToolError, find_compiler
from ...studies.relay import read_settings, replay_relay
from ...waveforms.formats.capture_writer import (
    START,
    SV_ID,
    sampled_values,
    three_phase,
    write_capture,
)
from ...waveforms.synthetic import Fault, Generated, generate
from .job import Job
from .native import compiled

SETTINGS = Path(__file__).with_name("bus.toml")
#: Faults at half the reach, at these angles of the voltage.
_ANGLES = (15, 75, 135)
_REPEATS = 20
#: Beside a folded zone, a 25F would otherwise get a sequenced relay.
_RELAY = {"clocks_per_sample": 20}


@dataclass(frozen=True)
class BusDelay:
    contender: str
    element: str
    asdus: int
    median_us: float
    worst_us: float
    #: The median from the fault's start to the first bit of GOOSE.
    fault_to_goose_ms: float | None
    #: Whether it tripped on the frame that the model does.
    equal: bool


def rows() -> Iterator[BusDelay]:
    settings = read_settings(SETTINGS).for_the_bus()
    fault = Fault(type="ag", position=0.4, samples_per_cycle=80, onset=0.07, duration=0.095)
    faults = [generate(replace(fault, inception_angle=x)) for x in _ANGLES]
    overcurrent = replace(settings, elements=tuple(settings.of_kind("overcurrent")))
    zone = replace(settings, elements=tuple(settings.of_kind("distance")))
    # A program is slow to simulate, so it gets only the worst case.
    for form, sizes, angles in ((FOLDED, (1, 2), faults), (SEQUENCED, (2,), faults[:1])):
        design = Design.set_by("ulx3s-25f", settings, source="bus", polyphase=form, **_RELAY)
        with EmulatedBoard(design) as board:
            for own, asdus in product((zone, overcurrent), sizes):
                yield _simulated(board, own, angles, asdus)
    for asdus in (1, 2):
        yield _native(settings, faults, asdus)


def _frames(fault: Generated, asdus: int) -> list[cable.Frame]:
    columns = [c.values if c else None for c in three_phase(fault.recording.channels)]
    return list(sampled_values(columns, 4000, asdus=asdus))


def _tripping_frame(settings: RelaySettings, fault: Generated, element: str, asdus: int) -> int:
    trips = replay_relay(fault.recording, settings, engine="model").trips
    return round(4000 * next(x.time for x in trips if x.element == element)) // asdus


def _crowded(frames: Sequence[cable.Frame], cause: int, lost: int) -> list[cable.Frame]:
    """With frames lost just before `cause`, and another bay's just behind each from there on."""
    name = SV_ID.encode()
    others = [(time + 1e-6, x.replace(name, name[::-1])) for time, x in frames[cause - 1 :]]
    return sorted([*frames[: cause - lost], *frames[cause:], *others])


def _simulated(
    board: EmulatedBoard, settings: RelaySettings, faults: list[Generated], asdus: int
) -> BusDelay:
    """`settings` have one element. The first fault comes with the longest loss that is bridged."""
    general, (element,) = Publisher(settings.bus).template.index((TRIPS[0], 0)), settings.elements
    delays, totals = [], []
    for fault in faults:
        frames, cause = _frames(fault, asdus), _tripping_frame(settings, fault, element.name, asdus)
        lost = BRIDGED // asdus * (fault is faults[0])
        board.gateware.power_cycle()
        with board.serving(), Link(board.path, patience=120) as link:
            link.configure(settings)
        played = _crowded(frames[: cause + 4], cause, lost)
        sent = cable.exchange(board.gateware, played)
        with TemporaryDirectory() as folder:  # Bridged samples can move the trip.
            write_capture(path := Path(folder, "played.pcap"), played)
            first = replay_relay(path, settings, engine="model").trips[0]
        cause = max(cause, round(4000 * first.time) // asdus)
        trip = next((time for time, frame in sent if frame[general]), np.inf)
        began, frame = frames[cause]
        delays.append(trip - began - len(cable.on_the_wire(frame)) * cable.BYTE_SECONDS)
        totals.append(trip - START - fault.onset)
    equal = all(0 < delay < (asdus + BRIDGED) / 4000 for delay in delays)
    name, total = f"ulx3s-25f, {board.top.design.polyphase}, simulated", float(np.median(totals))
    return _row((name, element.kind, asdus), np.array(delays), 1e3 * total, equal)


def _native(settings: RelaySettings, faults: list[Generated], asdus: int) -> BusDelay:
    if (compiler := find_compiler()) is None:
        raise ToolError("the C needs a compiler: install g++ or clang++, or set CXX")
    more = (resources.files(__package__) / "bus.c").read_text("utf-8")
    run = compiled(Job("overcurrent"), compiler, more).run_bus
    run.argtypes = [ctypes.c_char_p, ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 5]
    publisher = Publisher(settings.bus)
    places = np.array([publisher.template.index((name, 0)) for name in ("state", *TRIPS)], np.int64)
    gains = 32768 * np.array([0.001, 0.01]) / list(settings.inputs.values())
    times, equal = [], True
    for fault in faults:
        frames = [frame for _, frame in _frames(fault, asdus)]
        cause = _tripping_frame(settings, fault, "50", asdus)
        for _ in range(_REPEATS):
            goose = np.frombuffer(publisher.frame(0, True, 1, 0, 0), np.uint8).copy()
            seconds, pins = np.zeros(len(frames)), np.zeros(len(frames), np.int64)
            arrays = (x.ctypes.data for x in (gains, goose, places, seconds, pins))
            run(b"".join(frames), len(frames), len(frames[0]), *arrays)
            equal &= int(pins.argmax()) == cause and goose.tobytes() == publisher.frame(
                1, True, 2, 0, 0
            )
            times.append(seconds)
    return _row(
        ("C, hot loop, from memory", "overcurrent", asdus), np.concatenate(times), None, equal
    )


def _row(case: tuple[str, str, int], seconds: Floats, total: float | None, equal: bool) -> BusDelay:
    return BusDelay(
        *case, 1e6 * float(np.median(seconds)), 1e6 * float(seconds.max()), total, equal
    )
