"""Taking a record from a board's fault recorder."""

import time
from dataclasses import dataclass

from ...model.fixed import Array, Ints
from ...model.io.label import Label, distinct
from ...model.io.protocol import Command, Seen
from ...model.io.record import FIXED_STATES
from ...model.protection.channels import CHANNELS
from ..host import BuildError, Link, LinkError
from .monitor import look

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Record:
    """`counts` has 16-bit sets of samples, and each of `states` a flag for each set.

    IN and VN are what the relay acts on. Where one is the sum of the phases, it may pass 16 bits.
    """

    counts: Ints
    states: dict[str, Array]
    #: The number of the first set after the trigger.
    trigger: int
    label: Label
    #: Whether the board tripped again while it held this record.
    missed: bool


def flags(link: Link) -> Seen:
    link.require("The fault recorder")
    if not link.description.ring:
        raise BuildError(
            f"{link.port}: the board has no fault recorder; build it with -p recorder=1"
        )
    return look(link)[1]


def await_record(link: Link, *, for_a_trip: bool) -> bool:
    """Wait until a record is held. Unless `for_a_trip`, only for one that has begun."""
    while Seen.TRIGGERED not in flags(link):
        if not for_a_trip:
            return False
        time.sleep(_POLL_SECONDS)
    return link.finish_record()


def read_record(link: Link) -> Record:
    """The record that is held. The board keeps it until `release`."""
    ring, layout = link.description.ring, link.layout
    assert ring
    stored = link.stored()
    label, legend = layout.unpack_settings(stored)[1], layout.legend(stored)

    def page(number: int) -> bytes:
        return link.ask(Command.FETCH, number.to_bytes(4, "little"))[1]

    counts, states = ring.read(page, link.ask(Command.FETCH, bytes(4))[0].clocks or 0)
    if Seen.HELD not in (seen := flags(link)):
        raise LinkError(f"{link.port}: the board was reset while its record was read")
    names = dict(zip(FIXED_STATES[1:], FIXED_STATES[1:], strict=True))
    names |= {name: name.replace("_", " ") for name in layout.scheme.warnings}
    taken = {*names.values(), *CHANNELS}
    own = {k: f"{x} ({k})" if x in taken else x for k, x in legend.names.items()}
    names |= distinct(own | {f"{k}_pickup": f"{x} pickup" for k, x in own.items()})
    for k in legend.summed:
        counts[:, k] = counts[:, k - 3 : k].sum(axis=1)
    slots = enumerate([*FIXED_STATES, *layout.fields.states])
    named = {names[slot]: states[:, bit] for bit, slot in slots if slot in names}
    return Record(counts, named, int((states[:, 0] == 0).sum()), label, Seen.MISSED in seen)


def release(link: Link) -> bool:
    """Let the record go, and return whether the board tripped again while it held it."""
    missed = Seen.MISSED in flags(link)
    link.ask(Command.RELEASE)
    return missed
