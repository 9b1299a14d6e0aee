"""Which elements an invalid sample blocks, and for how long. See `model/bus/quality.py`."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model.bus.quality import phases_read, reads_residual
from ...model.protection.channels import CHANNELS_PER_SET, RESIDUAL
from ...model.protection.polyphase import Polyphase
from ...model.protection.scheme import Scheme
from ..component import Component


class QualityBlocks(Component):
    """Each `valid` is a sample, which may be `invalid`. `spoil` makes every channel's latest so.

    A clock later, `channels` has for each slot of the relay the channels on which it is blind, and
    `blind` has a bit for each slot of the scheme. `sighted` says that some element is not blind.
    `values` are the settings, by name.
    """

    def __init__(self, scheme: Scheme, values: Any) -> None:
        self._scheme, self._values = scheme, values
        super().__init__(
            {
                **dict.fromkeys(("valid", "invalid", "spoil"), In(1)),
                "channels": Out(data.ArrayLayout(CHANNELS_PER_SET, len(scheme.relay.slots))),
                "blind": Out(len(scheme.slots)),
                "sighted": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, scheme, values = Module(), self._scheme, self._values
        slots = [(core, slot) for core in scheme.cores for slot in core.slots]
        stale = self._stale(m, {slot.kind.warmup(core) for core, slot in slots})
        spare, in_use = Scheme.of(scheme.relay.method, scheme.room, ()).setting_values, []
        for number, (core, slot) in enumerate(slots):
            own, switch = stale[slot.kind.warmup(core)], f"{slot.name}_{slot.kind.switch}"
            in_use.append(values[switch] != spare[switch])
            if isinstance(core, Polyphase):
                needed = phases_read(slot) + [RESIDUAL] * reads_residual(core, slot)
                m.d.comb += self.blind[number].eq(Cat(own[k] for k in needed).any())
            else:
                m.d.comb += self.channels[number].eq(Cat(own) & values[f"{slot.name}_watches"])
                m.d.comb += self.blind[number].eq(self.channels[number].any())
        m.d.sync += self.sighted.eq((Cat(in_use) & ~self.blind).any() | ~self.blind.any())
        return m

    def _stale(self, m: Module, warmups: set[int]) -> dict[int, list[Value]]:
        """For each warm-up, whether each channel had an invalid sample within it."""
        longest, channel = max(warmups) + 1, Signal(range(CHANNELS_PER_SET))
        # These count down from an invalid sample, and the first is that of the next channel.
        left = [Signal(range(longest + 1), name="left") for _ in range(CHANNELS_PER_SET)]
        flags = {count: Signal(CHANNELS_PER_SET, name="stale") for count in sorted(warmups)}
        with m.If(self.valid):
            latest = Mux(self.invalid, longest, left[0] - left[0].any())
            m.d.sync += [Cat(left).eq(Cat(left[1:], latest)), channel.eq(channel + 1)]
            for count, flag in flags.items():
                recent = self.invalid | (left[0] > longest - count)
                m.d.sync += flag.bit_select(channel, 1).eq(recent)
        with m.If(self.spoil):
            m.d.sync += [x.eq(longest) for x in left]
        stale: dict[int, list[Value]] = {count: list(flag) for count, flag in flags.items()}
        for k, setting in self._scheme.relay.sums.items():
            for own in stale.values():
                own[k] = Mux(self._values[setting], Cat(own[k - 3 : k]).any(), own[k])
        return stale
