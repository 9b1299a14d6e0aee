"""Telling a fault from the other things that change a current."""

from itertools import islice

import numpy as np

from .episodes import Episode, stages
from .faults import DISTORTED, displaced_phase, distortion
from .phasors import TINY, Track, between, unbalance
from .signals import CURRENTS, VOLTAGES, Signals

FAULT = "fault"
# No motor can start below this share of the voltage.
_STALLED = 0.6
# Few motors' starts or inrushes take the voltage below this share.
_DEEP_DIP = 0.75
# Below this share the voltage has dipped (IEC 61000-4-30).
_DIP = 0.9
# The second harmonic at which relays commonly block for inrush.
_INRUSH = 0.15
# Protection clears a fault within this many seconds. A load stays.
_CLEARED = 1.0


def kind_of(episode: Episode, usual_load: float, line_impedance: float | None) -> str | None:
    """`fault`, the kind of a disturbance, or None for a change that is too small to tell of.

    `usual_load` is the largest load seen so far. `line_impedance` is in the record's own units.
    """
    signals, found = episode.signals, episode.during
    before, now = episode.before[CURRENTS], found.phasors[CURRENTS]
    step, load = abs(now - before).max(), episode.load
    cleared = episode.end is not None and episode.end - episode.onset < _CLEARED
    brief = episode.limit - episode.onset < episode.period
    if episode.width < episode.period / 8 and brief:
        return "transient"
    if displaced_phase(episode, found) and not displaced_phase(
        episode, found._replace(phasors=episode.before)
    ):
        return FAULT
    if (abs(now) < 0.15 * abs(before))[abs(before) > max(0.3 * load, signals.floor)].any() and (
        abs(now).max() < 1.5 * load
    ):
        return "opening"
    kept = _voltage_kept(episode)
    if step < max(0.15 * load, signals.floor) or abs(now).max() < signals.floor:
        return _voltage_only(episode)
    rise = (abs(now) - abs(before)).max()
    zero = abs((now - before).sum())
    if rise < 0.15 * load and zero < 0.5 * load and step < 1.2 * load:
        kind = _voltage_only(episode) or "switching"
        # At a weak end, a fault may show in little but the voltages.
        lopsided = episode.was_live and (
            unbalance(found.phasors[VOLTAGES]) > unbalance(episode.before[VOLTAGES]) + 0.03
        )
        return FAULT if lopsided and kind != "voltage loss" and not brief else kind
    dipped = kept is not None and kept < _DIP
    if (kept is None or kept > _DEEP_DIP) and _is_inrush(episode, dipped):
        return "inrush"
    if not is_sine(episode, rough=dipped or (cleared and not brief and step > 3 * load)):
        # A full offset through a saturated CT is no sine, but no switching dips a voltage so far.
        deep = episode.was_live and kept is not None and kept < _DEEP_DIP
        return "transient" if brief else FAULT if deep else "switching"
    closed = abs(before).min() < max(0.05 * abs(now).max(), signals.floor) and (
        abs(before).min() < 0.2 * usual_load or load < signals.floor / 3
    )
    if closed and not dipped and abs(now).max() < 1.5 * usual_load:
        return "closing"
    if _is_balanced(episode):
        return _balanced(episode, kept, closed, cleared, line_impedance)
    residual_rise = abs(now.sum()) - abs(before.sum())
    grounded = min(residual_rise, 2 * rise) > 0.3 * load
    if grounded and not (closed or brief or _is_low_voltage(episode)):
        return FAULT
    if kept is not None and kept > 0.97 and (closed or (step < load and not cleared)):
        return "closing" if closed else "switching"
    large = max(step, zero) > (1 if brief else 0.25 if cleared else 0.6) * load
    fell = abs(now).max() < 0.7 * load
    return FAULT if dipped or (large and not fell) else "switching"


def is_sine(episode: Episode, *, rough: bool = False) -> bool:
    """Whether the largest current is mostly of the line frequency, with at most a full offset."""
    found = episode.during
    phase = abs(found.phasors[CURRENTS]).argmax()
    values = episode.signals.samples(episode.window)[1][:, phase]
    offset = abs(values.mean()) / (abs(found.phasors[phase]) + TINY) if len(values) else np.inf
    return bool(offset < 2 and (rough or distortion(found) < 0.7))


def _is_low_voltage(episode: Episode) -> bool:
    """Whether these are the mains, where a large load may be on one phase."""
    signals = episode.signals
    if not signals.has_voltages or (channel := signals.group.voltages[0]).kind != "voltage":
        return False
    return channel.side != "secondary" and 90 < signals.nominal * channel.multiplier < 500


def _voltage_kept(episode: Episode) -> float | None:
    """The lowest voltage on the phases that carry current, as a share of the normal one."""
    signals, now = episode.signals, episode.during.phasors
    if not signals.has_voltages:
        if episode.load_window is None:
            return None
        return signals.witnessed_dip(episode.load_window, episode.window, episode.frequency)
    volts = now[VOLTAGES]
    if episode.was_live:
        before = episode.before[VOLTAGES]
        pairs = abs(between(volts)) / (abs(between(before)) + TINY)
        return float(min((abs(volts) / abs(before)).min(), pairs.min()))
    if not signals.ever_normal:
        return None
    carries = abs(now[CURRENTS]) >= 0.3 * abs(now[CURRENTS]).max()
    pairs = abs(between(volts))[carries & np.roll(carries, -1)] / np.sqrt(3)
    return float(min([*abs(volts)[carries], *pairs]) / max(signals.nominal, abs(volts).max()))


def _voltage_only(episode: Episode) -> str | None:
    if not episode.signals.has_voltages:
        return None
    before, now = (
        abs(x[VOLTAGES]) / episode.signals.nominal for x in (episode.before, episode.during.phasors)
    )
    if not episode.was_live or (now / before).min() > _DIP:
        return "closing" if before.min() < 0.5 and now.min() > _DIP else None
    return "voltage loss" if now.min() < 0.1 else "voltage dip"


def _is_inrush(episode: Episode, dipped: bool) -> bool:
    """A lasting second harmonic, in pulses that are symmetric about their peaks.

    A saturated CT makes a second harmonic too. But its pulses rise slowly and collapse, and its
    fundamental grows as it recovers, while that of an inrush fades.
    """
    period, sizes, shares, skews = episode.period, [], [], []
    last = episode.track.span[1]
    for k in range(5):
        start = episode.onset + (0.1 + k) * period
        if start + 1.6 * period > last or (k and start + 2 * period > episode.limit):
            break
        window = (start, min(start + 2 * period, last))
        found = episode.signals.fit(window, episode.frequency, second=True)
        first, second = (found.phasors - episode.before)[CURRENTS], found.second[CURRENTS]
        sizes.append(np.linalg.norm(first) + TINY)
        shares.append(np.linalg.norm(second) / sizes[-1])
        turned = second * np.exp(-2j * np.angle(first))
        skews.append(np.linalg.norm(turned.imag) / (np.linalg.norm(turned) + TINY))
    if not shares or episode.limit - episode.onset < 1.9 * period:
        return False
    fades = len(sizes) > 2 and sizes[-1] < 0.97 * sizes[1] and shares[-1] > 0.6 * shares[1]
    if dipped:
        return bool(min(shares) > 1.5 * _INRUSH and (skews[0] < 0.35 or fades))
    tripped = episode.load > episode.signals.floor and len(sizes) < 3
    symmetric = min(skews[0], np.median(skews)) < 0.5
    return bool(
        np.median(shares) > _INRUSH and (symmetric or fades or (episode.was_live and not tripped))
    )


def _is_balanced(episode: Episode) -> bool:
    found = episode.during
    if distortion(found) > DISTORTED:
        # A saturated CT recovers as the offset decays.
        fits = [found, *map(episode.fit, islice(stages(episode), 0, 60, 4))]
        found = min(fits, key=lambda x: max(distortion(x), DISTORTED))
    now = found.phasors[CURRENTS]
    change = now - episode.before[CURRENTS]
    sizes = abs(episode.track.phasors[:, CURRENTS]).max(axis=0)
    if sizes.min() < 0.01 * sizes.max():
        # With CTs on two phases only, the third current is what those two leave.
        now = now - now.sum() * (sizes == sizes.min())
    # The closing of an open pole is an unbalanced change, which leaves the currents balanced.
    before = episode.before[CURRENTS]
    mended = unbalance(now) < unbalance(before) or abs(before).min() < 0.2 * abs(now).min()
    sets = (change, now) if mended else (change,)
    return any(unbalance(x) < 0.25 and abs(x.mean()) < 0.25 * abs(x).max() for x in sets)


def _balanced(
    episode: Episode, kept: float | None, closed: bool, cleared: bool, line_impedance: float | None
) -> str:
    """Three equal currents: a fault, a motor, a load, a capacitor or a swing."""
    now, load, sizes = episode.during.phasors, episode.load, episode.excess
    change = (now - episode.before)[CURRENTS]
    step = abs(change).max()
    if len(sizes) > 6 and (np.diff(sizes[:7]) > 0.15 * sizes[0]).all() and sizes[6] > 2 * sizes[0]:
        return "swing" if not closed else "closing"
    lag = None
    if episode.signals.has_voltages:
        volts = (episode.before if episode.was_live else now)[VOLTAGES]
        lag = np.degrees(np.angle(np.vdot(change, volts)))
        ohms = abs(now[VOLTAGES]).max() / (abs(now[CURRENTS]).max() + TINY)
        if line_impedance and ohms < 1.2 * line_impedance and step > load:
            return FAULT
    lasts = not cleared and episode.limit - episode.onset > _CLEARED / 2
    if kept is not None and kept < (_STALLED if closed and lasts else _DEEP_DIP):
        return FAULT
    if _runs_up(episode, closed):
        return "motor start"
    if kept is not None and kept > 0.98:
        return "closing" if closed else "switching"
    if cleared and step > (0.5 if kept and kept < _DIP else 1) * load:
        return FAULT
    if closed and kept is None and episode.signals.voltages_are_dead() and _has_offset(episode):
        return FAULT
    if closed:
        lagging = lag is None or (45 < lag < 100 and episode.was_live)
        return "motor start" if kept is not None and lagging else "closing"
    inductive = _has_offset(episode) if lag is None else 35 < lag % 180 < 110
    return (
        FAULT
        if (kept is not None and kept < 0.85) or (inductive and step > 2 * load)
        else ("switching")
    )


def _has_offset(episode: Episode) -> bool:
    """Whether the first cycle has the offset of an inductive circuit, which a load has not."""
    values = episode.signals.samples((episode.onset, episode.onset + episode.period))[1]
    return bool(
        abs(values[:, CURRENTS].mean(0)).max() > 0.4 * abs(episode.during.phasors[CURRENTS]).max()
    )


def _runs_up(episode: Episode, closed: bool) -> bool:
    """Whether the current sinks, over many cycles, to a level that is still above the load."""
    sizes = episode.excess[2:]
    if len(sizes) < 12 or not (low := sizes < 0.5 * sizes[0]).any():
        return False
    k = int(low.argmax())
    if closed and k > 8 and sizes[k : k + 20].min() > 0.04 * sizes[0] and len(sizes) > k + 10:
        return bool(sizes[k + 3] > 1.05 * sizes[k + 10])

    return bool(k > 8 and sizes[k - 4] < 0.8 * sizes[0] and sizes[k : k + 4].min() > 0.1 * sizes[0])


def opening_fault(signals: Signals, track: Track) -> Episode | None:
    """The fault that a waveform begins in, or that begins before it has a cycle of load."""
    start, frequency = track.span[0], float(track.frequencies[0])
    episode = Episode(signals, track, frequency, start, None)
    if _begins_in_fault(episode):
        return episode
    first = episode.fit((start, start + 0.9 / frequency))
    broken = signals.has_voltages and first.misfit[VOLTAGES].max() > DISTORTED * signals.nominal
    if broken or distortion(first) > 2 * DISTORTED:
        episode = Episode(signals, track, frequency, start + track.period / 2, None)
        if _begins_in_fault(episode):
            return episode
    return None


def _begins_in_fault(episode: Episode) -> bool:
    """Whether a waveform's first cycle is a fault's, with no load to compare it with."""
    signals, course = episode.signals, episode.course
    sizes = abs(course[:, CURRENTS])
    first = sizes[0].max()
    if first < 3 * signals.floor or not is_sine(episode):
        return False
    falls = len(sizes) > 3 and sizes[2:200].max(axis=1).min() < 0.5 * first
    lopsided = sizes[0].min() < 0.5 * first
    if not signals.has_voltages:
        ends = sizes[-1]
        recovers = falls and (ends.max() < 0.1 * first or ends.min() > 0.7 * ends.max())
        inrush = _is_inrush(episode, dipped=False)
        return bool(lopsided and (recovers or len(sizes) < 8) and not inrush)
    volts = course[0, VOLTAGES] / signals.nominal
    if lopsided:
        # Beside an open pole, the low voltage is on the phase with no current.
        own = abs(volts)[sizes[0] > 0.5 * first]
        return bool(own.min() < _DIP * min(abs(volts).max(), 1))
    grows = sizes[: episode.stop or None].max() > 1.3 * first
    return bool(falls and abs(volts).max() < 0.85 and not grows)
