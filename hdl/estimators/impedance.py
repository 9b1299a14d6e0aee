"""The impedance of a loop."""

from ...model.arithmetic.sine import PHASE
from ...model.estimators.dft import Dft
from ...model.estimators.impedance import SIZE, Impedance
from ..arithmetic.divide import divide
from ..arithmetic.sine import components
from ..core import Core
from ..flow import Flow, Wire, choose, each
from .compensated import CompensatedCore, refined
from .dft import DftCore, dft


def impedance(
    flow: Flow, spec: Impedance, voltage: Wire, current: Wire, *others: Wire
) -> dict[str, Wire]:
    def phasor(flow: Flow, sample: Wire) -> dict[str, Wire]:
        method = spec.estimator
        return (
            dft(flow, method, sample) if isinstance(method, Dft) else refined(flow, method, sample)
        )

    if others:
        voltage = ((voltage - others[0]) >> 1).register("voltage")
        current = ((current - others[1]) >> 1).register("current")
    v, i = each(flow, phasor, [(voltage,), (current,)], clocks=_phasor_clocks(spec))
    ratio = divide(flow, spec.divider, v["amplitude"], i["amplitude"])
    size = ((ratio["quotient"] + 1) >> 1).register("size", SIZE)
    angle = (v["phase"] - i["phase"]).register("between", PHASE)
    angle = choose(ratio["saturated"], 0, angle).register("angle", PHASE)
    results = (*components(flow, size, angle), size, angle, ratio["saturated"])
    return dict(zip(spec.results, results, strict=True))


def _phasor_clocks(spec: Impedance) -> int:
    if isinstance(spec.estimator, Dft):
        return DftCore.folded_clocks(spec.estimator)
    return CompensatedCore.folded_clocks(spec.estimator)


class ImpedanceCore(Core[Impedance]):
    """Two phasors and a divider. Folded, the voltage and the current take turns on one method."""

    datapath = impedance

    @classmethod
    def folded_clocks(cls, spec: Impedance) -> int:
        return 2 * _phasor_clocks(spec)
