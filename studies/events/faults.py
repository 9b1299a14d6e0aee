"""A fault's type, what it spreads to, and its direction."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from .episodes import Episode, stages
from .phasors import TINY, PhasorFit, Phasors, Window, between, sequences, unbalance
from .signals import CURRENTS, VOLTAGES

_PAIRS = ("AB", "BC", "CA")
# The sound pair of a fault to ground does not change. In any other fault, each has half or more.
_SOUND_PAIR = 0.3
# A fault of two phases has a third or more as much negative sequence as positive.
_BALANCED = 0.25
# Cycles within which a fault that begins small, as through a tree, is measured when it has grown.
_GROWTH = 50
# A current with more misfit than this, as a share of its size, may be from a saturated CT.
DISTORTED = 0.08


class Course(NamedTuple):
    type: str
    window: Window
    spread_to: str | None = None
    spread_at: float | None = None


def phases_of(change: Phasors) -> str:
    """The faulted phases, from the changes of three currents or of three voltages."""
    pairs = abs(between(change))
    if pairs.min() < _SOUND_PAIR * pairs.max():
        return "CAB"[pairs.argmin()]
    return "ABC" if unbalance(change) < _BALANCED else _PAIRS[pairs.argmax()]


def distortion(found: PhasorFit) -> float:
    return float(found.misfit[CURRENTS].max() / (abs(found.phasors[CURRENTS]).max() + TINY))


def displaced_phase(episode: Episode, found: PhasorFit) -> str | None:
    """The grounded phase of a network whose neutral is not: it falls, and the neutral moves."""
    if not episode.signals.has_voltages:
        return None
    volts = found.phasors[VOLTAGES] / episode.signals.nominal
    pairs = abs(between(volts)) / np.sqrt(3)
    if abs(volts.mean()) < 0.25 or pairs.min() < 0.85 or abs(volts).max() < 1.15:
        return None
    return "ABC"[int((volts.mean() * (volts - volts.mean()).conj()).real.argmin())]


def fault_type(episode: Episode, found: PhasorFit) -> str:
    """The type in one window: from the currents, unless the voltages tell it better."""
    if phase := displaced_phase(episode, found):
        return phase + "G"
    change = found.phasors - episode.before
    amperes, volts = change[CURRENTS], change[VOLTAGES]
    if was_open := abs(episode.before[CURRENTS]).min() < max(
        0.2 * episode.load, episode.signals.floor
    ):
        amperes = found.phasors[CURRENTS]
    size, distorted = abs(amperes).max() + TINY, distortion(found) > DISTORTED
    dip = abs(between(volts)).max() / episode.signals.nominal if episode.was_live else 0
    # A weak end feeds little but zero sequence, which is the same in every phase.
    weak = abs(between(amperes)).max() < max(0.6 * size, episode.load)
    phases = phases_of(amperes)
    # After a closing, the sound phases pick up their load along with the fault.
    if was_open and not distorted and np.median(abs(amperes)) < 0.5 * size:
        phases = "ABC"[abs(amperes).argmax()]

    # Three phases with a large residual are two faults at once, or a saturated CT.
    crossed = phases == "ABC" and abs(amperes.sum()) > 0.3 * size
    if dip > 0.1 and (distorted or weak or crossed):
        phases = phases_of(volts)
    if len(phases) != 2:
        return phases + "G" * (len(phases) == 1)
    grounded = abs(amperes.sum()) > 0.1 * size
    if dip > 0.1:
        shift = abs(volts.mean()) / abs(volts).max()
        grounded = shift > 0.1 or (grounded and (shift > 0.02 or not distorted))
    elif distorted and grounded:
        grounded = _early_residual(episode)
    return phases + "G" * bool(grounded)


def _early_residual(episode: Episode) -> bool:
    """Whether a residual flows at once, before a CT can saturate and make a false one."""
    _, values = episode.signals.samples((episode.onset, episode.onset + 0.25 * episode.period))
    currents = values[:, CURRENTS]
    return not len(values) or bool(abs(currents.sum(axis=1)).max() > 0.1 * abs(currents).max())


def course(episode: Episode) -> Course:
    """The fault's first type and the window that shows it, and any wider type that follows."""
    windows = list(stages(episode))
    fits = [episode.fit(window) for window in windows]
    types = [fault_type(episode, found) for found in fits]
    lasting, position = [], 0
    for name, run in groupby(types):
        count = len(list(run))
        if count > 1 or (position == 0 and distortion(fits[0]) < DISTORTED / 2):
            lasting.append((name, position, count))
        position += count
    grown = episode.grown(_GROWTH)
    window = episode.window_from(grown, episode.limit)
    usual = Course(fault_type(episode, episode.fit(window)), window)
    if not lasting:
        return usual
    if grown > episode.onset and lasting[0][0] != usual.type:
        # A forerunner within the load's own size is too faint to have a type.
        early = abs(fits[lasting[0][1]].phasors - episode.before)[CURRENTS].max()
        if early < episode.load or lasting[0][2] < 2:
            return usual
    name, first, count = lasting[0]
    size = abs(fits[first].phasors - episode.before)[CURRENTS]
    wider = []
    for later, start, length in lasting[1:]:
        added = ["ABC".index(phase) for phase in set(later) - set(name) - {"G"}]
        found = fits[start + length // 2]
        now = abs(found.phasors - episode.before)[CURRENTS]
        # A pole that opens changes the type too, but takes current away.
        grew = (now[added] > 1.5 * size[added]).all() and (now[added] > 0.3 * now.max()).all()
        grew = grew and (abs(found.phasors[added]) > 1.5 * episode.load).all()
        if not added:
            grew = later == name + "G" and length > 2 and distortion(found) < DISTORTED
        if grew and set(name) - {"G"} <= set(later):
            wider.append((later, start, added or [0, 1, 2]))
    if not wider:
        return usual
    clean = windows[first + count - 1][1]
    widest, start, added = max(wider, key=lambda x: (len(x[0].rstrip("G")), -x[1]))
    shown, period = windows[start][0], episode.period
    search = (max(shown - period, episode.onset + 1.05 * period), shown + period)
    moment = episode.signals.departure(episode.track, search, period, added)
    when = moment[0] if moment else clean
    return Course(name, episode.window_from(episode.onset, min(when, clean)), widest, when)


def loop(phases: Phasors, name: str) -> complex:
    """The quantity of a type's own loop: of its phase, or between its first two."""
    first, *others = ("ABC".index(phase) for phase in name.rstrip("G"))
    return complex(phases[first] - (phases[others[0]] if others else 0))


def direction(episode: Episode, name: str, found: PhasorFit) -> str | None:
    """Forward is where the positive current flows to."""
    signals = episode.signals
    if not signals.has_voltages:
        return None
    change = found.phasors - episode.before
    amperes, nominal = change[CURRENTS], signals.nominal
    zero_current, zero_voltage = amperes.mean(), change[VOLTAGES].mean()
    if displaced_phase(episode, found) and abs(amperes).max() < episode.load:
        # Behind a fault on such a network is its capacitance, or the resistance of its coil.
        if 3 * abs(zero_current) < max(signals.floor, 0.02 * episode.load):
            return None
        torque = -zero_voltage * np.conj(zero_current * np.exp(-1j * np.radians(30)))
    elif (
        name.endswith("G")
        and episode.was_live
        and abs(zero_voltage) > 0.02 * nominal
        and abs(zero_current) > 0.1 * abs(amperes).max()
        and distortion(found) < 2 * DISTORTED
    ):
        torque = -zero_voltage * np.conj(zero_current * np.exp(1j * np.radians(60)))
    else:
        # The change of current is driven by the voltage that the fault's place had before.
        volts = (episode.before if episode.was_live else found.phasors)[VOLTAGES]
        _, abc, acb = sequences(volts)
        turns = np.exp(-2j * np.pi / 3 * np.arange(3))
        healthy = abc * turns if abs(abc) > abs(acb) else acb * turns.conj()
        if signals.group.rotation == "ABC" and unbalance(volts) > 0.5:
            healthy = abc * turns
        if abs(healthy[0]) < 0.02 * nominal:
            return None
        torque = loop(healthy, name) * np.conj(loop(amperes, name) * np.exp(1j * np.radians(45)))
    return "forward" if torque.real > 0 else "reverse"
