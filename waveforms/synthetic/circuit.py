"""A source, one or two transposed lines, and a load or second source, as a linear circuit.

Its state `x` obeys `storage @ x' + loss @ x = near.T @ emf - far.T @ remote_emf`. The state holds
the current of each branch and the voltage of each capacitor.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from ..recording import Floats
from .settings import Fault, SettingError

Complexes = NDArray[np.complex128]
#: A place in line lengths from the relay, and whether it is on the parallel line.
_Node = tuple[float, bool]

#: The speed of a wave in km/s: between the phases, and through the ground.
WAVE_SPEEDS = (295e3, 210e3)
_SECTIONS_IN_A_LINE = 8
#: A resistor in series with each capacitor gives it this time constant, in seconds. It stands for
#: the skin effect, which damps a high frequency far more than a low one.
_DAMPING = 4e-6
#: The path of a bolted fault, in ohms and henries. It must discharge a capacitor in finite time.
_BOLT = (0.02, 1e-6)
_BUS: _Node = (0, False)


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """Each of the rest has a row for each phase, which takes that quantity from the state."""

    storage: Floats
    loss: Floats
    #: The currents in the source, in the far end, at the relay, and in each fault.
    near: Floats
    far: Floats
    relay: Floats
    in_faults: list[Floats]
    #: The currents in the near and the far breaker of the faulted line.
    breakers: tuple[Floats, Floats]
    #: The sums of currents that are always zero: at each node with no capacitor and no fault.
    junctions: Floats
    #: The relay's voltage is the source's, less `drop.real @ x + drop.imag @ x' / ω`.
    drop: Complexes
    #: The voltage behind the far end, as a share of the source's.
    remote_share: complex


def circuit(fault: Fault) -> Circuit:
    """A line with a length is a ladder of π sections. Any other has no capacitors."""
    nominal, rings = math.tau * fault.frequency, bool(fault.line_length)
    source = _phases(fault.source_impedance, fault.source_angle, fault.source_zero_ratio)
    line = _phases(
        fault.line_impedance, fault.line_angle, fault.line_zero_ratio, fault.line_zero_angle
    )
    faulted = [(fault.position, fault.faulted_line == "parallel")]
    faulted += [(fault.second_position, False)] * (fault.second_type != "none")
    places = _places(fault, [place for place, _ in faulted])
    doubled = fault.parallel_coupling is not None
    end, remote_share = _far_end(fault, source + (places[-1] - places[0] - doubled / 2) * line)

    # Each branch leads from a node to a node. The first and the last have a source at one end.
    ends: list[tuple[_Node | None, _Node | None]] = [(None, (places[0], False))]
    series = [source]
    for start, stop in pairwise(places):
        ends.append(((start, False), (stop, False)))
        section = line
        if fault.parallel_coupling is not None and 0 <= start < 1:
            ends.append(((start, start > 0), (stop, stop < 1)))
            mutual = np.full((3, 3), fault.parallel_coupling * line[0].sum() / 3)
            section = np.block([[line, mutual], [mutual, line]])
        series.append((stop - start) * section)
    ends.append(((places[-1], False), None))
    series.append(end)
    last = len(ends) - 1
    if rings:
        ends += [(node, None) for node in faulted]
        series += [np.diag([complex(_BOLT[0], nominal * _BOLT[1])] * 3)] * len(faulted)

    nodes = sorted({node for pair in ends for node in pair if node})
    capacitors = _capacitors(fault, nodes, ends[1:last]) if rings else []
    if fault.bank_reactance:
        capacitors.append(np.eye(3) / (nominal * fault.bank_reactance))
    size = 3 * (len(ends) + len(capacitors))
    rows = np.eye(size).reshape(-1, 3, size)
    currents, voltages = rows[: len(ends)], rows[len(ends) :]
    into = {
        node: np.tensordot([int(to == node) - int(of == node) for of, to in ends], currents, 1)
        for node in nodes
    }
    in_faults = list(currents[last + 1 :]) if rings else [into[node] for node in faulted]
    junctions = [into[node] for node in nodes if not rings and node not in faulted]

    impedance = block_diag(*series, np.zeros((3 * len(capacitors),) * 2))
    storage = block_diag(*(z.imag / nominal for z in series), *capacitors)
    loss = impedance.real.copy()
    charging = [into[node] for node in nodes if rings] + in_faults[: bool(fault.bank_reactance)]
    across = []
    for current, voltage, capacitor in zip(charging, voltages, capacitors, strict=True):
        across.append(voltage + _DAMPING * np.linalg.inv(capacitor) @ current)
        loss += current.T @ across[-1] - voltage.T @ current

    feeding = places.index(0)  # the branch that ends at the relay's bus
    drop = currents[: 1 if rings else feeding + 1].sum(axis=0) @ impedance
    if rings:
        drop += across[0] - across[nodes.index(_BUS)]
    # Of two branches side by side, the first is the relay's line.
    relay = currents[feeding] - doubled * currents[feeding + 2]
    arriving = [k for k, (_, to) in enumerate(ends) if to == (1, False)] or [last]
    on_parallel = faulted[0][1]
    return Circuit(
        storage=storage,
        loss=loss,
        near=currents[0],
        far=currents[last],
        relay=relay,
        in_faults=in_faults,
        breakers=(currents[feeding + 2] if on_parallel else relay, currents[arriving[on_parallel]]),
        junctions=np.reshape(junctions, (-1, size)),
        drop=drop,
        remote_share=remote_share,
    )


def _places(fault: Fault, faulted: list[float]) -> list[float]:
    """Where one section ends and the next begins."""
    marks = {0.0, *faulted}
    if max(marks) < 1 or fault.parallel_coupling is not None or fault.far_clearing is not None:
        marks.add(1)
    places = [min(marks)]
    for start, stop in pairwise(sorted(marks)):
        sections = math.ceil((stop - start) * _SECTIONS_IN_A_LINE) if fault.line_length else 1
        places += np.linspace(start, stop, sections + 1)[1:].tolist()
    return places


def _capacitors(
    fault: Fault, nodes: list[_Node], sections: list[tuple[_Node | None, _Node | None]]
) -> list[Floats]:
    """Half of each section's capacitance is at each of its ends."""
    henries = fault.line_impedance * math.sin(math.radians(fault.line_angle))
    henries /= math.tau * fault.frequency
    c1, c0 = (
        ((fault.line_length or 0) / speed) ** 2 / (henries * ratio)
        for speed, ratio in zip(WAVE_SPEEDS, (1, fault.line_zero_ratio), strict=True)
    )
    shares = dict.fromkeys(nodes, 0.0)
    for start, stop in sections:
        assert start
        assert stop
        # The relay measures what charges its bus, so the parallel line has nothing there.
        for node in (stop if start == _BUS and stop[1] else start, stop):
            shares[node] += (stop[0] - start[0]) / 2
    return [share * (c1 * np.eye(3) + (c0 - c1) / 3) for share in shares.values()]


def _phases(
    size: float, degrees: float, zero_ratio: float, zero_degrees: float | None = None
) -> Complexes:
    """The phase impedance matrix of a balanced element."""
    positive = cmath.rect(size, math.radians(degrees))
    zero = cmath.rect(size * zero_ratio, math.radians(zero_degrees or degrees))
    return np.asarray(positive * np.eye(3) + (zero - positive) / 3, np.complex128)


def _far_end(fault: Fault, series: Complexes) -> tuple[Complexes, complex]:
    """The impedance that ends the line, and the voltage behind it as a share of the source's."""
    path = complex(series[0, 0] - series[0, 1])
    if fault.remote_impedance is None:
        return _phases(abs(_load(fault, path)), math.degrees(math.acos(fault.power_factor)), 1), 0
    zero_ratio = fault.remote_zero_ratio or fault.source_zero_ratio
    end = _phases(fault.remote_impedance, fault.source_angle, zero_ratio)
    if fault.remote_lag is not None:
        return end, cmath.rect(1, -math.radians(fault.remote_lag))
    load = _load(fault, path)
    return end, (load - complex(end[0, 0] - end[0, 1])) / (path + load)


def _load(fault: Fault, path: complex) -> complex:
    """The impedance that draws the load's current through `path`."""
    total = fault.voltage / math.sqrt(3) / fault.load
    if total <= abs(path):
        raise SettingError(
            f"the source and line cannot carry a load of {fault.load:g} A: a short circuit at "
            f"the far end draws {fault.load * total / abs(path):.4g} A"
        )
    lag = math.acos(fault.power_factor)
    turned = path * cmath.rect(1, -lag)
    return cmath.rect(math.sqrt(total**2 - turned.imag**2) - turned.real, lag)
