"""The relay: an amplitude method, and the elements that act on each channel by itself."""

from collections.abc import Mapping
from functools import cached_property, reduce
from operator import or_

from amaranth.hdl import Signal, signed
from amaranth.lib.wiring import Member, Out

from ...model.protection.channels import CHANNELS_PER_SET, RESIDUAL_SHIFT
from ...model.protection.relay import Relay
from ..arithmetic.differentiator import differentiator
from ..core import Core
from ..estimators.dft import dft
from ..estimators.methods import core_type
from ..estimators.rate_of_rise import RateOfRiseCore
from ..flow import Flow, Wire, choose, common_register, join, part
from .bank import MeasuredWires
from .inrush import free_of_restraint
from .kinds import BANKS


def relay(flow: Flow, spec: Relay, *inputs: Wire, **setting: Wire) -> dict[str, Wire]:
    measured = ChannelWires(flow, spec, inputs, setting)
    results, pickups, trips = dict(measured.method), list[Wire](), list[Wire]()
    # The first bank is built last, so that its timers can borrow the others' idle multipliers.
    for kind, slots in reversed(spec.banks.items()):
        bank = BANKS[kind.name].datapath(flow, measured, slots)
        results |= bank.results | {kind.slot: join(*bank.trips)}
        pickups[:0] = bank.pickups
        trips += map(measured.unless_alarm, slots, bank.trips)
        if bank.early:
            results[f"fast_{kind.slot}"] = join(
                *map(measured.unless_alarm, slots, bank.early)
            ).any()
    if spec.signalling:
        results |= {"trip": join(*trips).any(), "pickups": join(*pickups)}
    return results


class ChannelWires(MeasuredWires):
    @cached_property
    def sample(self) -> Wire:
        summed = {position: self.setting[name] for position, name in self.core.sums.items()}
        return _with_residuals(self.flow, self.inputs["sample"], summed)

    @cached_property
    def method(self) -> Mapping[str, Wire]:
        return core_type(self.core.method).datapath(self.flow, self.core.method, self.sample)

    @cached_property
    def fundamental(self) -> Wire:
        if self.core.method_is_dft:
            return self.method["amplitude"]
        with self.flow.own_multipliers():
            return dft(self.flow, self.core.dft, self.sample)["amplitude"]

    def armed(self, own: Mapping[str, Wire], warmup: int, time: int) -> Wire:
        """Whether the element with these settings watches this channel, and may act yet."""
        return self.flow.after(warmup, time) & (own["watches"] >> self.flow.channel(time)[:3])[0]

    @cached_property
    def rate(self) -> Wire:
        with self.flow.own_multipliers():  # It does not wait for the method.
            return differentiator(self.flow, self.core.differentiator, self.sample)["rate"]

    @cached_property
    def free_of_restraint(self) -> Wire:
        fundamental = self.fundamental if self.core.method_is_dft else None
        with self.flow.own_multipliers():
            return free_of_restraint(self.flow, self.core.restraint, self.sample, fundamental)


@part
def _with_residuals(flow: Flow, sample: Wire, wanted: dict[int, Wire]) -> Wire:
    channel = flow.channel(sample.time)[:3]
    earlier, _ = common_register(
        flow,
        signed(len(sample) + RESIDUAL_SHIFT),
        sample.time,
        lambda total: choose(channel[:2].any(), total, 0) + sample,
    )
    summed = join(*(flag & (channel == position) for position, flag in wanted.items())).any()
    return choose(summed, earlier >> RESIDUAL_SHIFT, sample).register("sample", sample.shape)


class RelayCore(Core[Relay]):
    """The relay. Its result waits for the slowest timer, so trips with no timer also come early.

    Bit `k` of `fast` is high while channel `k` of the first set is tripped by an instantaneous
    overcurrent element or by a rate-of-rise one. It changes `fast_latency[kind]` clocks after
    that channel's sample is taken, for the kinds "overcurrent" and "rise".
    """

    datapath = relay

    @classmethod
    def least_clocks(cls, spec: Relay) -> int:
        return core_type(spec.method).least_clocks(spec.method)

    @classmethod
    def folded_clocks(cls, spec: Relay) -> int:
        return max(
            core_type(spec.method).folded_clocks(spec.method),
            RateOfRiseCore.folded_clocks(spec.differentiator),
            *(BANKS[kind.name].folded_clocks(spec) for kind in spec.banks),
        )

    @classmethod
    def simulated_clocks(cls, spec: Relay) -> int:
        return core_type(spec.method).simulated_clocks(spec.method)

    def _side_ports(self) -> dict[str, Member]:
        return super()._side_ports() | {"fast": Out(CHANNELS_PER_SET)}

    def _side_wires(self, wires: Mapping[str, Wire]) -> dict[str, Wire]:
        names = (f"fast_{kind.slot}" for kind in self.spec.banks)
        return {name: wires[name] for name in names if name in wires}

    def _drive_side_ports(self, flow: Flow, wires: Mapping[str, Wire]) -> None:
        trips = {name.removeprefix("fast_"): x for name, x in self._side_wires(wires).items()}
        self.fast_latency = {slot: trip.time + 1 for slot, trip in trips.items()}
        held = [Signal(CHANNELS_PER_SET, name=f"fast_{slot}") for slot in trips]
        for register, trip in zip(held, trips.values(), strict=True):
            own_bit = register.bit_select(flow.channel(trip.time).value, 1)
            with flow.m.If(flow.valid(trip.time)):
                flow.m.d.sync += own_bit.eq(trip.value)
        flow.m.d.comb += self.fast.eq(reduce(or_, held))
