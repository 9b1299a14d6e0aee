"""The circuit through its switchings, solved in closed form.

An open pole or a sound phase is a linear constraint on the state, and between switchings what is
left is a set of independent modes. A frequency ramp and a swing are followed quasi-statically.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.optimize import brentq

from ..recording import Floats
from .circuit import Complexes, circuit
from .settings import Fault
from .source import rotation, spectrum, swing

_PHASE_SHIFTS = -2 * np.pi / 3 * np.arange(3)
#: An arc's resistance rises in so many steps.
_ARC_STEPS = 12


@dataclass(eq=False)
class _Stage:
    """The network from `start` until the next switching.

    `shapes` has a column for each mode, and `weights` one that takes that mode from a drive.
    """

    start: float
    constraints: Floats
    #: What the faults' resistances add to the circuit's `loss`.
    arc: Floats
    decays: Any
    shapes: Any
    weights: Any
    transient: Any


class Network:
    """The currents and voltages at the relay, in the order IA, IB, IC, VA, VB, VC."""

    def __init__(self, fault: Fault) -> None:
        self._fault, self._circuit = fault, circuit(fault)
        self._nominal = math.tau * fault.frequency
        self._emf = fault.voltage * math.sqrt(2 / 3)
        at_rest, arc = self._shorts(-1)
        if fault.closes == "yes":
            at_rest = np.eye(len(arc))
        self._stages = [self._stage(-math.inf, at_rest, arc)]

        changes = {0.0, fault.second_after}
        if fault.arc_time:
            changes |= {fault.arc_time * k / _ARC_STEPS for k in range(_ARC_STEPS + 1)}
        if fault.spreads_after is not None:
            changes.add(fault.spreads_after)
        times = sorted(t for t in changes if not t or t < fault.first_clearing)
        for since in times:
            self._switch(fault.onset + since, *self._shorts(since), 1 if since else fault.offset)
        self._faulted = self._stages[-1]

        near, far = self._circuit.breakers
        if fault.cleared_by == "elsewhere":
            near = self._circuit.in_faults[0][[x in self._type(times[-1]) for x in "abc"]]
        openings = (fault.clearing, near), (fault.far_clearing, far)
        poles = [(fault.onset + t, pole) for t, rows in openings if t is not None for pole in rows]
        #: When the last pole stopped conducting, if that is within the recording.
        self.cleared = self._clear(fault.onset + fault.first_clearing, poles)

    def at(self, times: Floats) -> Floats:
        """A row for each of `times`. Before the onset the network is in its steady state."""
        values = np.empty((len(times), 6))
        which = np.searchsorted([stage.start for stage in self._stages], times, "right") - 1
        relay, drop = self._circuit.relay, self._circuit.drop
        for number, stage in enumerate(self._stages):
            rows = which == number
            emf, of_state, of_slope = self._solve(
                stage, times[rows], np.vstack([relay, drop.real]), drop.imag / self._nominal
            )
            values[rows] = np.hstack([of_state[:, :3], emf - of_state[:, 3:] - of_slope])
        if self._fault.closes == "yes":
            values[which == 0] = 0
        return values

    def phasors(self, *, faulted: bool) -> Complexes:
        """The steady fundamentals, peak, against phase A's source voltage, with no swing."""
        fault, stage = self._fault, self._faulted if faulted else self._stages[0]
        hertz = fault.frequency + fault.frequency_offset + faulted * fault.frequency_change
        speed = math.tau * hertz
        emf = self._emf * np.exp(1j * _PHASE_SHIFTS)
        modes = sum(self._drives(stage, emf)) / (stage.decays + 1j * speed)
        state, drop = stage.shapes @ modes, self._circuit.drop
        voltages = emf - (drop.real + 1j * drop.imag * speed / self._nominal) @ state
        phasors: Complexes = np.hstack([self._circuit.relay @ state, voltages])
        return phasors * (faulted or fault.closes == "no")

    def _type(self, since: float) -> str:
        """Of the first fault, so many seconds after the onset."""
        fault = self._fault
        if fault.spreads_after is not None and since >= fault.spreads_after:
            return fault.spreads_to + "g" * fault.type.endswith("g")  # earthed, it stays so
        return fault.type if since >= 0 else "none"

    def _shorts(self, since: float) -> tuple[Floats, Floats]:
        """The constraints, and the faults' share of `loss`, so many seconds after the onset."""
        fault = self._fault
        grown = min(since / fault.arc_time, 1) if fault.arc_time else 1
        second = fault.second_type if since >= fault.second_after else "none"
        faults = (self._type(since), grown * fault.resistance), (second, fault.second_resistance)
        constraints, arc = [self._circuit.junctions], np.zeros_like(self._circuit.loss)
        for currents, (kind, ohms) in zip(self._circuit.in_faults, faults, strict=False):
            constraints.append(currents[[phase not in kind for phase in "abc"]])
            if kind.endswith("g"):
                arc += ohms * currents.T @ np.ones((3, 3)) @ currents
            elif kind != "none":
                constraints.append(currents.sum(axis=0, keepdims=True))
                arc += ohms / 2 * currents.T @ currents
        return np.vstack(constraints), arc

    def _drives(self, stage: _Stage, emf: Any) -> Any:
        """What the source and the far end put into each mode."""
        remote = -self._circuit.remote_share * emf
        return emf @ self._circuit.near @ stage.weights, remote @ self._circuit.far @ stage.weights

    def _solve(
        self, stage: _Stage, times: Floats, of_state: Floats, of_slope: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The source's voltages, `of_state @ x` and `of_slope @ x'`."""
        angle, speed = rotation(self._fault, times)
        if stage.start < self._fault.onset:  # A step in frequency belongs to the next stage.
            speed[:] = math.tau * (self._fault.frequency + self._fault.frequency_offset)
        lag, slip = swing(self._fault, times)
        shapes = np.vstack([of_state, of_slope]) @ stage.shapes
        split = len(of_state)
        sums = np.zeros((len(times), len(shapes)))
        if stage.transient.any():
            starts = shapes * stage.transient
            starts[split:] *= -stage.decays
            # Of two modes that are conjugates, one gives half of the real sum.
            kept = stage.decays.imag >= 0
            starts *= np.where(stage.decays.imag > 0, 2, 1)
            modes = np.exp(-np.outer(times - stage.start, stage.decays[kept]))
            sums += (modes @ starts[:, kept].T).real
        state, slope = sums[:, :split], sums[:, split:]
        voltage = np.zeros((len(times), 3))
        for order, share in spectrum(self._fault).items():
            emf = self._emf * share * np.exp(1j * order * _PHASE_SHIFTS)
            turned = np.exp(1j * order * angle)[:, None]
            voltage += (emf * turned).imag
            behind = turned * np.exp(-1j * order * lag)[:, None] if self._fault.slip else turned
            sources = (turned, speed), (behind, speed - slip)
            for drive, (phasor, turning) in zip(self._drives(stage, emf), sources, strict=True):
                speeds, which = np.unique(order * turning, return_inverse=True)
                steady = (drive / (stage.decays + 1j * speeds[:, None]) @ shapes.T)[which] * phasor
                state += steady.imag[:, :split]
                slope += order * turning[:, None] * steady.real[:, split:]
        return voltage, state, slope

    def _take(self, stage: _Stage, times: Any, rows: Floats) -> Floats:
        return self._solve(stage, np.atleast_1d(times), rows, rows[:0])[1]

    def _stage(self, start: float, constraints: Floats, arc: Floats) -> _Stage:
        free = null_space(constraints)
        loss = free.T @ (self._circuit.loss + arc) @ free
        storage = free.T @ self._circuit.storage @ free
        if not free.size:
            decays, modes, weights = np.empty(0), storage, storage
        elif self._fault.line_length or self._fault.bank_reactance:
            decays, modes = np.linalg.eig(np.linalg.solve(storage, loss))
            weights = np.linalg.solve(modes, np.linalg.inv(storage)).T
        else:
            decays, modes = eigh(loss, storage)
            weights = modes
        at_rest = np.zeros(len(decays))
        return _Stage(start, constraints, arc, decays, free @ modes, free @ weights, at_rest)

    def _switch(self, time: float, constraints: Floats, arc: Floats, offset: float = 1.0) -> None:
        stage = self._stage(time, constraints, arc)
        before, after = (
            self._take(s, time, np.eye(len(arc)))[0] for s in (self._stages[-1], stage)
        )
        # This keeps every loop's flux and every capacitor's charge.
        stage.transient = offset * (before - after) @ self._circuit.storage @ stage.weights
        self._stages.append(stage)

    def _clear(self, time: float, poles: list[tuple[float, Floats]]) -> float | None:
        """Opens each pole at its first zero after its time. Gives the time of the last."""
        step = 1 / (self._fault.frequency * 512)
        while time < self._fault.duration:
            stage = self._stages[-1]
            # A pole in series with one that has opened carries nothing, and has no zero to find.
            free = null_space(stage.constraints)
            poles = [x for x in poles if abs(x[1] @ free).max(initial=0) > 1e-9]
            if not poles:
                return time
            dues, rows = (np.array(x) for x in zip(*poles, strict=True))
            times = max(time, dues.min()) + step * np.arange(513)
            signs = np.sign(self._take(stage, times, rows))
            steps, which = np.nonzero((signs[:-1] != signs[1:]) & (times[:-1, None] >= dues))
            if not steps.size:  # An offset can hold the current off zero for cycles.
                time = times[-1]
                continue
            pole = rows[which[:1]]
            time = brentq(self._current, *times[steps[0] : steps[0] + 2], args=(pole,))
            self._switch(time, np.vstack([stage.constraints, pole]), stage.arc)
        return None

    def _current(self, time: float, pole: Floats) -> float:
        return float(self._take(self._stages[-1], time, pole)[0, 0])
