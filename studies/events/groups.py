"""Finding a recording's three-phase groups, their voltages and their rotation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...waveforms.recording import Channel, Recording, RecordingError, list_names
from .names import Triple, likeness, measured, named_triples, neighbours, quantity
from .phasors import TINY, Phasors, fit, line_frequency, sequences, unbalance

# Windows of a long record that are looked at, beside each channel's largest.
_GLIMPSES = 48


@dataclass(frozen=True)
class Group:
    """Three currents and their voltages, if any, in the order A, B, C."""

    currents: tuple[Channel, ...]
    voltages: tuple[Channel, ...] = ()
    rotation: str = "ABC"
    #: A channel that measures the sum of the currents.
    residual: Channel | None = None


def names(channels: Iterable[Channel]) -> str:
    return list_names(channel.name for channel in channels)


class Survey:
    """Phasors of every channel in a few cycles spread over the record, and in its largest."""

    def __init__(self, recording: Recording, channels: Sequence[Channel]) -> None:
        times = recording.times
        self.frequency = frequency = line_frequency(recording, channels[:6])
        period = 1 / frequency
        places = np.linspace(0, len(times) - 1, _GLIMPSES).astype(int).tolist()
        places += [_largest(channel) for channel in channels]
        last = max(times[-1] - 1.2 * period, times[0])
        starts = np.unique(np.round((times[places] - times[0]) * frequency)) * period + times[0]
        rows, shares = [], []
        for start in np.unique(np.minimum(starts, last)):
            span = slice(*np.searchsorted(times, (start, start + 1.2 * period)))
            own = times[span]
            if len(own) < 8 or own[-1] - own[0] < 0.7 * period:
                continue
            values = np.column_stack([channel.values[span] for channel in channels])
            values = np.nan_to_num(values.astype(float), posinf=0, neginf=0)
            found = fit(own, values, frequency)
            rows.append(found.phasors)
            # A trend of magnitudes is nearly all offset, and noise is nearly all misfit.
            shares.append(abs(found.phasors) > np.maximum(found.misfit, abs(values.mean(0)) / 3))
        shape = (len(rows), len(channels))
        self._phasors = dict(zip(channels, np.reshape(rows, shape).T, strict=True))
        self._clear = dict(zip(channels, np.reshape(shares, shape).T, strict=True))

    def phasors(self, channels: Sequence[Channel]) -> Phasors:
        return np.column_stack([self._phasors[channel] for channel in channels])

    def is_wave(self, channel: Channel) -> bool:
        """Whether it holds a wave of the line frequency, well above its noise."""
        sizes, clear = abs(self._phasors[channel]), self._clear[channel]
        if not clear.any() or sizes[clear].max() <= 3 * channel.resolution:
            return False
        peak = abs(channel.values[_largest(channel)])
        return bool(clear.mean() > 0.3 or sizes[clear].max() > max(5 * np.median(sizes), peak / 12))

    def balanced(self, triple: Triple) -> Phasors:
        """The phasors in those windows where the three are a three-phase set."""
        phasors = self.phasors(triple)
        zero, abc, acb = map(abs, sequences(phasors))
        clear = np.all([self._clear[channel] for channel in triple], axis=0)
        even = (unbalance(phasors) < 0.3) & (zero < 0.3 * np.maximum(abc, acb))
        return np.compress(clear & even, phasors, axis=0)

    def rotation(self, triple: Triple) -> str | None:
        if not triple or not len(phasors := self.balanced(triple)):
            return None
        _, abc, acb = map(abs, sequences(phasors))
        share = (abc > acb).mean()
        return "ABC" if share > 0.7 else "ACB" if share < 0.3 else None

    def swing(self, triple: Triple) -> float:
        """How much the size of the three changes: little for voltages."""
        sizes = abs(self.phasors(triple)).max(axis=1)
        return float(1 - np.median(sizes) / (sizes.max() + TINY))


def _largest(channel: Channel) -> int:
    values = channel.values
    top, bottom = np.fmax.reduce(values), np.fmin.reduce(values)
    return int((values == (top if top > -bottom else bottom)).argmax())


def find_groups(recording: Recording) -> list[Group]:
    """The three-phase groups of currents in a recording, in the order of its channels."""
    return choose_groups(recording)[0]


def choose_groups(
    recording: Recording,
    currents: Sequence[str] = (),
    voltages: Sequence[str] = (),
    rotation: str | None = None,
) -> tuple[list[Group], list[str]]:
    """The groups, with whatever is not named found from the record, and warnings of any doubt."""
    if rotation not in (None, "ABC", "ACB"):
        raise RecordingError(f"rotation must be 'ABC' or 'ACB', not {rotation!r}")
    named = [
        _named(recording, *given) for given in (("currents", currents), ("voltages", voltages))
    ]
    taken = [*named[0], *named[1]]
    free = [c for c in recording.channels if quantity(c) is not None and c not in taken]
    if len(free) + len(taken) < 3:
        return [], []
    survey = Survey(recording, taken + free)
    found, guessed = _triples(survey, measured(free))
    amperes, volts = (
        [given] if given else found[kind]
        for kind, given in zip(("current", "voltage"), named, strict=True)
    )
    groups, warnings = [], []
    for triple in amperes:
        partner, rivals = _partner(survey, triple, volts)
        if rivals:
            warnings.append(
                f"the voltages are taken to be {names(partner)}, but may be those of "
                f"{names(rival[0] for rival in rivals)}; set `voltages` to settle it"
            )
        seen = survey.rotation(partner) or survey.rotation(triple)
        if not seen and not rotation and all(map(survey.is_wave, triple)):
            warnings.append(
                f"{names(triple)} are never balanced, so their rotation is taken to be ABC; "
                "set `rotation` to settle it"
            )
        if seen and rotation and seen != rotation:
            warnings.append(
                f"`rotation` is {rotation}, but {names(partner or triple)} rotate as {seen}; "
                f'set rotation = "{seen}", or correct the order of the channels'
            )
        spare = [c for c in free if not any(c in other for other in amperes + volts)]
        residual = _residual(survey, triple, spare)
        groups.append(Group(triple, partner, rotation or seen or "ABC", residual))
    warnings += [
        f"{names(triple)} are taken to be the {key} of phases A, B and C, from their waveforms "
        f"alone; set `{key}` to settle it"
        for key in ("currents", "voltages")
        for triple in guessed
        if any(getattr(group, key) == triple for group in groups)
    ]
    return groups, list(dict.fromkeys(warnings))


def _named(recording: Recording, key: str, given: Sequence[str]) -> Triple:
    channels = tuple(map(recording.channel, given))
    if channels and (len(channels) != 3 or len(set(channels)) != 3):
        raise RecordingError(f"{key} must name three channels, not {names(channels)}")
    return channels


def _triples(
    survey: Survey, channels: Sequence[Channel]
) -> tuple[dict[str, list[Triple]], list[Triple]]:
    """The currents and the voltages, and those of them that no name or field vouches for."""
    triples: list[Triple] = []
    guessed: list[Triple] = []
    used: set[Channel] = set()
    candidates = [(triple, sure, False) for triple, sure in named_triples(channels)]
    unnamed = sorted(neighbours(channels), key=lambda triple: -len(survey.balanced(triple)))
    for triple, sure, guess in candidates + [(triple, False, True) for triple in unnamed]:
        if used.isdisjoint(triple) and (sure or len(survey.balanced(triple))):
            used.update(triple)
            if any(map(survey.is_wave, triple)):
                triples.append(triple)
                guessed += [triple] * (guess or not quantity(triple[0]))
    triples.sort(key=lambda triple: channels.index(triple[0]))
    found = {k: [t for t in triples if quantity(t[0]) == k] for k in ("current", "voltage")}
    unknown = [triple for triple in triples if not quantity(triple[0])]
    if unknown and not found["voltage"] and len(unknown) + len(found["current"]) > 1:
        steadiest = min(unknown, key=survey.swing)
        if survey.swing(steadiest) < 0.3:
            found["voltage"].append(steadiest)
            unknown.remove(steadiest)
    found["current"] += unknown
    return found, guessed


def _partner(survey: Survey, currents: Triple, volts: list[Triple]) -> tuple[Triple, list[Triple]]:
    """The voltages of these currents, and any different ones that are as likely."""
    if len(volts) < 2:
        return (volts[0] if volts else ()), []
    best = max(likeness(currents, triple) for triple in volts)
    likely = [triple for triple in volts if likeness(currents, triple) >= best - 1]
    likely.sort(key=lambda triple: (not len(survey.balanced(triple)), -likeness(currents, triple)))
    likely = likely[:1] + [triple for triple in likely[1:] if len(survey.balanced(triple))]
    chosen = survey.phasors(likely[0])
    differs = [abs(survey.phasors(t) - chosen).max() > 0.02 * abs(chosen).max() for t in likely]
    return likely[0], [triple for triple, other in zip(likely, differs, strict=True) if other]


def _residual(survey: Survey, currents: Triple, spare: Sequence[Channel]) -> Channel | None:
    """The channel that follows the sum of the currents, with either sign."""
    phases = survey.phasors(currents) * [channel.multiplier for channel in currents]
    total = phases.sum(axis=1)
    if not len(total) or abs(total).max() < 0.1 * abs(phases).max():
        return None
    errors = {}
    for channel in spare:
        if quantity(channel) != "voltage":
            own = survey.phasors([channel])[:, 0] * channel.multiplier
            errors[channel] = min(abs(own - total).max(), abs(own + total).max())
    best = min(errors, key=errors.__getitem__, default=None)
    return best if best and errors[best] < 0.15 * abs(total).max() else None
