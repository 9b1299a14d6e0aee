"""Which voltages and currents make the loops whose impedance is measured."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ...model.protection.channels import named_phases
from ...waveforms.recording import (
    Channel,
    Recording,
    RecordingError,
    check_partners,
    list_names,
    side_warning,
)

_EXAMPLE = "--loop VA,IA or --loop VA-VB,IA-IB"


@dataclass(frozen=True)
class Loop:
    """A voltage over a current. Where there are two of each, the second is subtracted."""

    voltages: tuple[Channel, ...]
    currents: tuple[Channel, ...]

    @property
    def name(self) -> str:
        sides = ("-".join(c.name for c in side) for side in (self.voltages, self.currents))
        return "/".join(f"({side})" if self.voltages[1:] else side for side in sides)

    @property
    def kind(self) -> str:
        """The core's `loop` parameter."""
        return "phase-to-phase" if self.voltages[1:] else "phase"

    @property
    def channels(self) -> list[Channel]:
        """In the order of the core's inputs."""
        return [c for pair in zip(self.voltages, self.currents, strict=True) for c in pair]


def find_loops(
    recording: Recording, texts: Sequence[str], chosen: Sequence[Channel], kind: str | None
) -> list[Loop]:
    """The loops written as `VA,IA` or `VA-VB,IA-IB`; or else those of `kind` that `chosen` make."""
    loops = [_parse(recording, text) for text in texts] or _default(recording, chosen, kind)
    for loop in loops:
        place = f"{recording.name}: --loop {loop.name}"
        if kind not in (None, loop.kind):
            raise RecordingError(f"{place} is a {loop.kind} loop, but loop={kind} was asked for")
        for side, wanted in ((loop.voltages, "voltage"), (loop.currents, "current")):
            for channel in side:
                if channel.unit and channel.kind == "other":
                    raise RecordingError(
                        f"{place}: {channel.name} is in {channel.unit!r}, so is not a {wanted} "
                        "in a known unit, and gives no ohms; state its unit as in --scale "
                        f"{channel.name}=100{'V' if wanted == 'voltage' else 'A'}"
                    )
                if channel.unit and channel.kind != wanted:
                    raise RecordingError(
                        f"{place}: {channel.name} is in {channel.unit!r}, so is not a {wanted}; "
                        f"the voltage comes first, as in {_EXAMPLE}"
                    )
            if len({channel.unit for channel in side}) > 1 or len(set(side)) < len(side):
                raise RecordingError(f"{place}: the {wanted}s must be two channels in one unit")
        try:
            check_partners(loop.channels)
        except RecordingError as error:
            raise RecordingError(f"{place}: {error}") from None
    return list(dict.fromkeys(loops))


def unit_warnings(loops: Sequence[Loop]) -> list[str]:
    """Warnings if the ohms rest on channels that state no unit, or no side."""
    bare = list_names(dict.fromkeys(c.name for loop in loops for c in loop.channels if not c.unit))
    note = (
        f"no unit is stated for {bare}, so the impedance is in ohms only if the values are volts "
        "and amperes; state a unit as in --scale VA=1kV"
    )
    sides = [warning for loop in loops for warning in side_warning(loop.channels)]
    return [note, *sides] if bare else sides


def _parse(recording: Recording, text: str) -> Loop:
    # A channel's name may itself hold a comma or a hyphen, so every cut is tried.
    for before, after in _cuts(text, ","):
        for voltages in _sides(recording, before):
            for currents in _sides(recording, after):
                if len(voltages) == len(currents):
                    return Loop(voltages, currents)
    raise RecordingError(
        f"{recording.name}: {text!r} is not a loop; write it as {_EXAMPLE}, with positions from 1 "
        f"or names from {list_names(c.name for c in recording.channels)}"
    )


def _cuts(text: str, mark: str) -> list[tuple[str, str]]:
    return [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == mark]


def _sides(recording: Recording, text: str) -> list[tuple[Channel, ...]]:
    sides = []
    for names in [(text,), *_cuts(text, "-")]:
        with suppress(RecordingError):
            sides.append(tuple(map(recording.channel, names)))
    return sides


def _default(recording: Recording, chosen: Sequence[Channel], kind: str | None) -> list[Loop]:
    voltages, currents = ([c for c in chosen if c.kind == k] for k in ("voltage", "current"))
    volts, amperes = (
        {phase: side[k] for phase, k in named_phases([c.name for c in side]).items()}
        for side in (voltages, currents)
    )
    # Order alone is no guide: three voltages may be two between phases and a residual.
    named = bool(volts) and volts.keys() == amperes.keys()
    if named:
        voltages, currents = ([side[k] for k in sorted(side)] for side in (volts, amperes))
    count, between = len(voltages), kind == "phase-to-phase"
    if not (named or count == len(currents) == 1) or (between and count < 2):
        raise RecordingError(
            f"{recording.name}: impedance cannot tell which of {count} voltages and "
            f"{len(currents)} currents make a loop; give {_EXAMPLE}"
        )
    groups: list[tuple[int, ...]] = [(phase,) for phase in range(count)]
    if between:
        groups = [(0, 1), (1, 2), (2, 0)] if count == 3 else [(0, 1)]
    return [Loop(tuple(voltages[k] for k in g), tuple(currents[k] for k in g)) for g in groups]
