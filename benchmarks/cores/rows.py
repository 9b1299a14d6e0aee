# amaranth: UnusedElaboratable=no
"""A row of the table: one core, in one form, on one device."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...boards.building.netlist import Area
from ...boards.building.synthesis import METHOD_CHANNELS, core_for
from ...boards.building.toolchain import DoesNotFit, ToolchainError
from ...constraints.devices import DEVICES
from ...hdl.catalogue import lookup
from ...hdl.core import Core
from .accuracy import Accuracy, accuracy
from .builds import ELABORATING, routed_mhz, synthesised

#: Where a core goes when a device has too few multipliers.
_LARGER = {"ecp5-25k": "ecp5-85k"}


@dataclass(frozen=True)
class Case:
    """What to measure. The `form` "pipelined" asks for the fastest, which may be folded."""

    core: str
    form: str
    device: str
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def make(self) -> Core[Any]:
        device = replace(DEVICES[self.device], folded=self.form == "folded")
        channels = {"channels": METHOD_CHANNELS} if self.core == "relay" else {}
        entry, given = lookup(self.core), {**channels, **self.parameters}
        make = partial(core_for, entry, device)
        return entry.sequenced(make, **given) if self.form == "sequenced" else make(**given)


@dataclass(frozen=True)
class Row:
    """`form` and `device` are those it got. `note` says why there is no Fmax, if one was wanted."""

    case: Case
    form: str
    device: str
    clocks_per_sample: int
    latency_clocks: int
    accuracy: Accuracy
    area: Area | None = None
    fmax_mhz: float | None = None
    fits: bool = True
    note: str | None = None

    @property
    def failed(self) -> bool:
        """A tool failed, or a DSP cannot be timed. A core too large for a device is no failure."""
        return self.fits and self.note is not None


def measure(case: Case, *, route: bool) -> Row:
    with ELABORATING:
        core = case.make()
    row = Row(
        case, core.form, case.device, core.clocks_per_sample, core.latency, accuracy(core.spec)
    )
    device = DEVICES[case.device]
    try:
        design = synthesised(case.make, device)
        if design.area.dsps > device.dsps:
            device = DEVICES[_LARGER.get(device.name, device.name)]
        row = replace(row, device=device.name, area=design.area)
        if shortage := design.shortage(device):
            raise DoesNotFit(shortage)
        if design.untimed:
            raise ToolchainError(design.untimed)
        return replace(row, fmax_mhz=routed_mhz(design, device)) if route else row
    except ToolchainError as error:
        return replace(row, fits=not isinstance(error, DoesNotFit), note=str(error))


def measure_all(cases: Sequence[Case], *, route: bool, jobs: int) -> Iterator[Row]:
    """The rows, in the order in which they finish."""
    pool = ThreadPoolExecutor(jobs)
    try:
        for done in as_completed([pool.submit(measure, case, route=route) for case in cases]):
            yield done.result()
    finally:
        pool.shutdown(cancel_futures=True)
