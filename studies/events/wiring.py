"""Warnings of wiring that cannot be right."""

import numpy as np

from .episodes import Episode
from .faults import DISTORTED, distortion
from .groups import names
from .phasors import TINY, Phasors, sequences, unbalance
from .signals import CURRENTS, VOLTAGES, Signals


def load_warnings(signals: Signals) -> list[str]:
    """What the steady load shows: a reversed channel, or two that are exchanged."""
    if not signals.tracks:
        return []
    group = signals.group
    every = np.vstack([track.phasors for track in signals.tracks])
    loaded = every[_even(every[:, CURRENTS]) & (abs(every[:, CURRENTS]).min(1) > signals.floor / 2)]
    parts = [(group.currents, loaded[:, CURRENTS])]
    if signals.has_voltages:
        live = _even(every[:, VOLTAGES]) & (abs(every[:, VOLTAGES]).min(1) > signals.nominal / 2)
        parts.append((group.voltages, every[live, VOLTAGES]))
    warnings = [
        f"{channels[k].name} seems to be reversed: {names(channels)} are balanced only with its "
        "sign changed; check its polarity, or scale it by -1"
        for channels, phasors in parts
        for k in range(3)
        if _mostly(_balanced(phasors * np.where(np.arange(3) == k, -1, 1)))
    ]
    if signals.has_voltages:
        amperes, volts = loaded[:, CURRENTS], loaded[:, VOLTAGES]
        if _mostly(_balanced(amperes) & _balanced(volts) & (_is_abc(amperes) != _is_abc(volts))):
            ours, theirs = ("ABC", "ACB") if _mostly(_is_abc(amperes)) else ("ACB", "ABC")
            warnings.append(
                f"{names(group.currents)} rotate as {ours}, but {names(group.voltages)} as "
                f"{theirs}; two channels are exchanged, so correct the order of `currents` or of "
                "`voltages`"
            )
    return warnings


def _even(phases: Phasors) -> np.ndarray:
    return np.asarray(abs(phases).min(axis=1) > 0.6 * abs(phases).max(axis=1))


def _balanced(phases: Phasors) -> np.ndarray:
    return np.asarray(
        (unbalance(phases) < 0.25) & (abs(phases.mean(1)) < 0.25 * abs(phases).max(1))
    )


def _is_abc(phases: Phasors) -> np.ndarray:
    _, abc, acb = sequences(phases)
    return abs(abc) > abs(acb)


def _mostly(windows: np.ndarray) -> bool:
    return bool(windows.sum() >= 2 and windows.mean() > 0.6)


def shift_warnings(episode: Episode) -> list[str]:
    """What a fault shows: currents that are one phase on from their voltages.

    Load alone cannot show it, as it may flow at any angle. But a fault changes each voltage by its
    own current times the impedance behind or ahead, which is inductive.
    """
    signals = episode.signals
    if not episode.was_live:
        return []
    change = episode.during.phasors - episode.before
    amperes, volts = (x - x.mean() for x in (change[CURRENTS], change[VOLTAGES]))
    if abs(volts).max() < 0.04 * signals.nominal or abs(amperes).max() < episode.load:
        return []
    norm = np.linalg.norm(amperes) * np.linalg.norm(volts) + TINY
    matches = np.array([np.vdot(np.roll(amperes, -k), volts) for k in range(3)]) / norm
    if unbalance(volts) > 0.4:
        shift = int(abs(matches).argmax())
        sure = abs(matches[shift]) > 0.93 and abs(matches[0]) < 0.8
    else:
        errors = abs((np.degrees(np.angle(matches)) - 80 + 90) % 180 - 90)
        shift = int(errors.argmin())
        sure = errors[shift] < 15 and abs(matches[shift]) > 0.93
        sure = sure and distortion(episode.during) < DISTORTED
    if not shift or not sure:
        return []
    currents, voltages = signals.group.currents, signals.group.voltages
    return [
        f"the currents are shifted by one phase against the voltages: in the fault, "
        f"{currents[shift].name} goes with {voltages[0].name}; if the voltages are right, set "
        f"`currents` to {names(currents[shift:] + currents[:shift])}"
    ]
