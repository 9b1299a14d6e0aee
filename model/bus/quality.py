"""Which elements an invalid sample blocks, and for how long.

An element is blind until it has had as many good samples as it needs after a reset. One that acts
on each channel by itself is blind only on that channel.
"""

import numpy as np

from ..arithmetic.timing import lately
from ..fixed import Array, delayed
from ..protection.channels import CHANNELS_PER_SET, PHASES, RESIDUAL
from ..protection.kind import Slot
from ..protection.polyphase import Polyphase
from ..protection.scheme import Scheme


def phases_read(slot: Slot) -> list[int]:
    """The channels that a slot of the polyphase core needs, whatever its settings are."""
    return [k for group in slot.kind.signals for k in PHASES[group]]


def reads_residual(core: Polyphase, slot: Slot) -> bool:
    """Whether it needs IN too, unless that is the phases' sum."""
    return bool(core.residual_input) and "N" in slot.kind.places


def _any(marks: Array) -> Array:
    return np.asarray(marks.any(axis=1, keepdims=True))


def blind(scheme: Scheme, invalid: Array) -> dict[str, Array]:
    """For each slot in use, at each set and each of its core's channels.

    `invalid` has a word for each set, with a bit for each channel.
    """
    relay, found = scheme.relay, {}
    marks = invalid[:, None] >> np.arange(CHANNELS_PER_SET) & 1 > 0
    for k in (k for k, setting in relay.sums.items() if getattr(relay, setting)):
        marks[:, k] = marks[:, k - 3 : k].any(axis=1)
    for core in scheme.cores:
        for slot in core.slots:
            if not slot.element:
                continue
            own = marks & np.isin(range(CHANNELS_PER_SET), slot.element.watches)
            if isinstance(core, Polyphase):
                needed = phases_read(slot) + [RESIDUAL] * reads_residual(core, slot)
                own = _any(marks[:, needed])
            found[slot.name] = lately(own, slot.kind.warmup(core) + 1)
    return found


def inputs(scheme: Scheme, counts: Array, invalid: Array | None) -> list[dict[str, Array]]:
    """`Scheme.inputs`, with what is blind blocked. A blind element holds those that it blocks."""
    given = scheme.inputs(counts)
    if invalid is None:
        return given
    found = blind(scheme, invalid)
    for core, own in zip(scheme.cores, given, strict=True):
        word = own.get("blocked", np.zeros((len(counts), 1), np.int64))
        for name in (x for x in core.slot_numbers if x in found):
            blocked = found[name]
            for _, blocker in sorted(x for x in scheme.blockers if x[0] == name):
                blocked = blocked | delayed(_any(found[blocker]), 1)
            word = word | blocked.astype(np.int64) << core.slot_numbers[name]
        own["blocked"] = word
    return given
