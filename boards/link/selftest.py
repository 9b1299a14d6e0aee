"""What to run first on a real board."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import CheckError, TripcoreError
from ...hdl.io.protection import trip_clocks
from ...model.io.injection import Injection
from ...model.io.protocol import Command, Seen
from ...model.protection.channels import CHANNELS, CHANNELS_PER_SET
from ...model.protection.overcurrent import Overcurrent
from ...model.protection.relay import Element, Relay
from ...model.protection.scheme import Scheme
from ..forms import SEQUENCED
from ..host import Link
from . import records
from .matching import settings_for
from .monitor import converter_health, look

_GATEWARE = (
    "the gateware computes wrongly. Build it again with another --seed and flash it; if that does "
    "not help, check the board's supply"
)
_CABLE = "try a shorter USB cable, with no hub"
_STRAPPED = "the relay is on its converter. Remove the adc_select strap to test this"
_CONVERTER = {
    "no answer": "BUSY does not move. Check the converter's supply, and CONVST, RESET and BUSY",
    "no link": "the PHY has no link at 100 Mb/s. Check its module, the cable and the switch",
    "no stream": "no usable stream comes. Check its svID, APPID, confRev, rate and quality",
    "data stuck": "BUSY works, but the data do not. Check DOUTA, SCLK and CS, and that the module "
    "is in serial mode",
}
_LINK_READS = 20


@dataclass(frozen=True)
class CheckResult:
    check: str
    #: "passed", "failed" or "skipped".
    verdict: str
    #: What was seen, or the likely cause of a failure.
    detail: str


class _Skipped(TripcoreError):
    """A check cannot be made as the board now is."""


def selftest(link: Link) -> Iterator[CheckResult]:
    """The board's own settings and any record that it holds are left as they were."""
    link.require("The self-test")
    checks: dict[str, Callable[[Link], str]] = {
        "identity": lambda link: f"built by `{link.design.command}`",
        "link": _link,
        "results": _results,
        "test fault": _test_fault,
        "latency counter": _latency,
        "converter": _converter,
    }
    for name, check in checks.items():
        try:
            yield CheckResult(name, "passed", check(link))
        except _Skipped as reason:
            yield CheckResult(name, "skipped", str(reason))
        except TripcoreError as error:
            yield CheckResult(name, "failed", str(error))


def _unstrapped(link: Link) -> None:
    if link.state().adc:
        raise _Skipped(_STRAPPED)


def _link(link: Link) -> str:
    before = link.retries
    if len({link.stored() for _ in range(_LINK_READS)}) > 1:
        raise CheckError(f"the same memory reads differently each time: {_GATEWARE}")
    if (lost := link.retries - before) > _LINK_READS // 4:
        raise CheckError(f"{lost} of {_LINK_READS} long requests had to be repeated: {_CABLE}")
    return f"{_LINK_READS} long replies came intact, with {lost} repeated"


def _results(link: Link) -> str:
    _unstrapped(link)
    scheme, relay = link.design.scheme, link.design.relay
    n, limit = relay.samples_per_cycle, relay.method.full_scale
    fault = Injection(relay.method).counts(np.arange(relay.warmup + 4 * n) >= relay.warmup + 2 * n)
    noise = np.random.default_rng(0).integers(-limit, limit, (2 * n, CHANNELS_PER_SET))
    counts, before = np.vstack([fault, noise]), link.retries
    got, unchecked, wrong = link.run(relay, scheme.polyphase, counts), link.unchecked(scheme), 0
    cores = zip(scheme.cores, scheme.inputs(counts), (got.relay, got.distance), strict=False)
    for (core, inputs, results), older in zip(cores, unchecked, strict=True):
        wrong += 0 if older else int(np.sum(results != core.exact(inputs).squeeze()))
    if wrong:
        raise CheckError(f"{wrong} results differ from the model's: {_GATEWARE}")
    detail = f"{len(counts)} sets equal the model, with {link.retries - before} requests repeated"
    older_parts = ", ".join(name for names in unchecked for name in names)
    return detail + f"; of another revision, and not checked: {older_parts}" * bool(older_parts)


def _instantaneous(link: Link, share: float) -> Relay:
    """A relay that trips on IA alone, above a share of full scale."""
    built = link.design.relay
    element = Element(Overcurrent(**built.cycle, pickup=share * built.method.full_scale), (0,))
    return replace(built, elements=(element,))


def _test_fault(link: Link) -> str:
    _unstrapped(link)
    held_before = link.finish_record()
    missed_before = Seen.MISSED in look(link)[1]
    settings = settings_for(link.design, Scheme(_instantaneous(link, 1 / 3)), live=True)
    link.ask(Command.TEST, link.layout.pack_settings(settings))
    seen_trips: set[str] = set()
    began = False
    try:
        while not seen_trips:
            state, seen, _, _ = look(link)
            seen_trips |= set(state.trips)
            if began and Seen.LIVE not in seen:
                break
            began = True
            time.sleep(0.02)
    finally:
        link.ask(Command.STOP)
        if not held_before and link.finish_record():  # Release 748ee45 records the test.
            records.release(link)
    if seen_trips != {"A"}:
        raise CheckError(
            f"it tripped {''.join(sorted(seen_trips)) or 'nothing'}, not A: {_GATEWARE}"
        )
    detail = "it tripped A, so that pin and its LED were on for a moment"
    if not missed_before and Seen.MISSED in look(link)[1]:
        detail += ". The board holds a record, and `fetch` will count this as a later trip"
    return detail


def _latency(link: Link) -> str:
    _unstrapped(link)
    relay, design = _instantaneous(link, 1 / 3), link.design
    if not link.description.trip_clocks and design.plan.relay == SEQUENCED:
        raise _Skipped(
            "its release folded a relay with so many clocks, and does not state the count"
        )
    counts = Injection(relay.method).counts(np.ones(relay.warmup + 2, bool))
    clocks = link.run(relay, None, counts).clocks
    if clocks != (expected := link.description.trip_clocks or trip_clocks(design.relay_core())):
        raise CheckError(f"it counted {clocks} clocks to a trip, not {expected}: {_GATEWARE}")
    time = 1e6 * expected / design.board.clock_hz
    return f"{expected} clocks from IA to its trip pin, or {time:.2f} µs"


def _converter(link: Link) -> str:
    look(link)  # which forgets earlier clipping
    for _ in range(20):  # a converter that was just reset takes some cycles
        time.sleep(0.05)
        state, seen, clipped, _ = look(link)
        if (health := converter_health(link, state, seen)) not in _CONVERTER:
            break
    else:
        raise CheckError(_CONVERTER[health])
    if not state.adc:
        raise _Skipped(
            "it is not selected. Once it is wired, fit the adc_select strap and test again"
        )
    if names := [name for k, name in enumerate(CHANNELS) if clipped >> k & 1]:
        raise CheckError(f"{', '.join(names)} clipped. Check the front end, and the RANGE pin")
    return "it converts, its data vary, and no channel clips"
