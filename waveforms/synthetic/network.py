"""A source, a transposed line and a load or second source, solved in closed form.

The state is six currents: three from the source to the fault point, and three onward from it.
Their difference flows in the fault. An open pole or a sound phase is a linear constraint on the
state, and between switchings what is left is a set of independent first-order modes. The line
has no capacitance, so nothing rings. A frequency ramp is followed quasi-statically.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, eigh, null_space
from scipy.optimize import brentq

from ..recording import Floats
from .settings import Fault, SettingError
from .source import rotation, spectrum

Complexes = NDArray[np.complex128]

_NEAR, _FAR = np.eye(3, 6), np.eye(3, 6, 3)
_IN_FAULT = _NEAR - _FAR
_PHASE_SHIFTS = -2 * np.pi / 3 * np.arange(3)


@dataclass(eq=False)
class _Stage:
    """The network from `start` until the next switching. `shapes` has a column for each mode."""

    start: float
    constraints: Floats
    decays: Floats
    shapes: Floats
    transient: Floats


class Network:
    """The currents and voltages at the relay, in the order IA, IB, IC, VA, VB, VC."""

    def __init__(self, fault: Fault) -> None:
        self._fault = fault
        self._nominal = math.tau * fault.frequency
        source = _phases(fault.source_impedance, fault.source_angle, fault.source_zero_ratio)
        line = _phases(fault.line_impedance, fault.line_angle, fault.line_zero_ratio)
        ahead, behind = max(fault.position, 0), max(-fault.position, 0)
        length = max(ahead, 1) + behind
        self._emf = fault.voltage * math.sqrt(2 / 3)
        end, self._remote_share = _far_end(fault, source + length * line)
        impedance = block_diag(source + ahead * line, (length - ahead) * line + end)
        self._inductance = impedance.imag / self._nominal
        grounded = fault.type.endswith("g")
        arc = fault.resistance * (np.ones((3, 3)) if grounded else np.eye(3) / 2)
        self._resistance = impedance.real + _IN_FAULT.T @ arc @ _IN_FAULT
        self._relay = _FAR if behind else _NEAR
        self._drop = source @ _NEAR + behind * line @ _FAR

        self._stages = [self._stage(-math.inf, _IN_FAULT)]
        shorted = [phase in fault.type for phase in "abc"]
        constraints = _IN_FAULT[np.logical_not(shorted)]
        if not grounded:
            constraints = np.vstack([constraints, _IN_FAULT.sum(axis=0)])
        self._switch(fault.onset, constraints, fault.offset)
        #: When the last pole stopped conducting, if that is within the recording.
        self.cleared: float | None = None
        if fault.clearing is not None:
            poles = self._relay if fault.cleared_by == "breaker" else _IN_FAULT[shorted]
            self._clear(fault.onset + fault.clearing, list(poles))

    def at(self, times: Floats) -> Floats:
        """A row for each of `times`. Before the onset the network is in its steady state."""
        values = np.empty((len(times), 6))
        which = np.searchsorted([stage.start for stage in self._stages], times, "right") - 1
        for number, stage in enumerate(self._stages):
            rows = which == number
            values[rows] = self._measure(*self._solve(stage, times[rows]))
        return values

    def phasors(self, *, faulted: bool) -> Complexes:
        """The steady fundamentals, peak, against phase A's source voltage."""
        fault = self._fault
        hertz = fault.frequency + fault.frequency_offset + faulted * fault.frequency_change
        speed = np.array([math.tau * hertz])
        emf, state = self._steady(self._stages[faulted], 1, speed)
        phasors: Complexes = self._measure(emf, state, 1j * speed * state)[0]
        return phasors

    def _measure(self, emf: Any, state: Any, slope: Any) -> Any:
        drop = state @ self._drop.real.T + slope @ self._drop.imag.T / self._nominal
        return np.hstack([state @ self._relay.T, emf - drop])

    def _steady(self, stage: _Stage, order: int, speed: Floats) -> tuple[Complexes, Complexes]:
        emf: Any = self._emf * np.exp(1j * order * _PHASE_SHIFTS)
        drive = np.concatenate([emf, -self._remote_share * emf]) @ stage.shapes
        return emf, drive / (stage.decays + 1j * order * speed[:, None]) @ stage.shapes.T

    def _solve(self, stage: _Stage, times: Floats) -> tuple[Floats, Floats, Floats]:
        """The source's voltages, the state, and its rate of change."""
        angle, speed = rotation(self._fault, times)
        if stage.start < self._fault.onset:  # A step in frequency belongs to the next stage.
            speed[:] = math.tau * (self._fault.frequency + self._fault.frequency_offset)
        modes = stage.transient * np.exp(-np.outer(times - stage.start, stage.decays))
        state, slope = modes @ stage.shapes.T, -(modes * stage.decays) @ stage.shapes.T
        voltage = np.zeros((len(times), 3))
        for order, share in spectrum(self._fault).items():
            emf, steady = self._steady(stage, order, speed)
            turn = share * np.exp(1j * order * angle)[:, None]
            voltage += (emf * turn).imag
            state += (steady * turn).imag
            slope += order * speed[:, None] * (steady * turn).real
        return voltage, state, slope

    def _stage(self, start: float, constraints: Floats) -> _Stage:
        free = null_space(constraints)
        decays, modes = eigh(free.T @ self._resistance @ free, free.T @ self._inductance @ free)
        return _Stage(start, constraints, decays, free @ modes, np.zeros(len(decays)))

    def _switch(self, time: float, constraints: Floats, offset: float = 1.0) -> None:
        stage = self._stage(time, constraints)
        before, after = (self._solve(s, np.array([time]))[1][0] for s in (self._stages[-1], stage))
        # The shapes are orthonormal under the inductance, so this keeps every loop's flux.
        stage.transient = offset * (before - after) @ self._inductance @ stage.shapes
        self._stages.append(stage)

    def _clear(self, time: float, poles: list[Floats]) -> None:
        step = 1 / (self._fault.frequency * 512)
        while time < self._fault.duration:
            stage = self._stages[-1]
            # A pole in series with one that has opened carries nothing, and has no zero to find.
            free = null_space(stage.constraints)
            poles = [pole for pole in poles if abs(pole @ free).max(initial=0) > 1e-9]
            if not poles:
                self.cleared = time
                return
            times = time + step * np.arange(513)
            signs = np.sign(self._solve(stage, times)[1] @ np.transpose(poles))
            rows, columns = np.nonzero(signs[:-1] != signs[1:])
            if not rows.size:  # An offset can hold the current off zero for cycles.
                time = times[-1]
                continue
            pole = poles[columns[0]]
            time = brentq(self._current, *times[rows[0] : rows[0] + 2], args=(pole,))
            self._switch(time, np.vstack([stage.constraints, pole]))

    def _current(self, time: float, pole: Floats) -> float:
        return float(self._solve(self._stages[-1], np.array([time]))[1][0] @ pole)


def _phases(size: float, degrees: float, zero_ratio: float) -> Complexes:
    """The phase impedance matrix of a balanced element."""
    matrix = np.eye(3) + (zero_ratio - 1) / 3
    return np.asarray(cmath.rect(size, math.radians(degrees)) * matrix, np.complex128)


def _far_end(fault: Fault, series: Complexes) -> tuple[Complexes, complex]:
    """The impedance that ends the line, and the voltage behind it as a share of the source's."""
    path = complex(series[0, 0] - series[0, 1])
    total = fault.voltage / math.sqrt(3) / fault.load
    if total <= abs(path):
        raise SettingError(
            f"the source and line cannot carry a load of {fault.load:g} A: a short circuit at "
            f"the far end draws {fault.load * total / abs(path):.4g} A"
        )
    lag = math.acos(fault.power_factor)
    turned = path * cmath.rect(1, -lag)
    size = math.sqrt(total**2 - turned.imag**2) - turned.real
    if fault.remote_impedance is None:
        return _phases(size, math.degrees(lag), 1), 0
    end = _phases(fault.remote_impedance, fault.source_angle, fault.source_zero_ratio)
    load = cmath.rect(size, lag)
    return end, (load - complex(end[0, 0] - end[0, 1])) / (path + load)
