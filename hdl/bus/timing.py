"""Whether a stream's samples follow one another, and at the relay's rate."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.bus.causes import Cause
from ...model.bus.settings import SAMPLE_RATES, TICK_BITS
from ...model.bus.subscriber import BRIDGED, LATEST, Subscriber
from ..component import Component
from ..io.signals import later
from .identity import IN_LOGIC


class StreamTiming(Component):
    """Judges an ASDU as `Reception` does. Its fields must hold from `start` until `done`.

    With `done`, it is `repeated`; or else `step` is the samples since the one before, or 0 after a
    break. `timed` falls when the stream is silent. `causes` has a strobe for each `Cause`.
    """

    def __init__(self, spec: Subscriber) -> None:
        self._spec = spec
        super().__init__(
            {
                **dict.fromkeys(("start", "tick", "simulated"), In(1)),
                "counter": In(16),
                "digest": In(spec.sample_bits),
                **dict.fromkeys(("done", "repeated", "wrong_rate", "timed"), Out(1)),
                "step": Out(2),
                "causes": Out(len(Cause)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spec, rate, counter = Module(), self._spec, self._spec.sample_rate, self.counter
        last, was_beyond, was_simulated = Signal(16), Signal(), Signal()
        phase, silence = Signal(7), Signal(range(spec.silent_ticks + 1))
        m.d.sync += [phase.eq(Cat(self.start, phase)), self.causes.eq(0)]
        m.d.comb += self.done.eq(phase[6])
        silent = silence == spec.silent_ticks
        m.d.sync += silence.eq(silence + (self.tick & ~silent))
        with m.If(silent & self.timed & ~self.start & ~phase.any()):
            m.d.sync += [self.timed.eq(0), self.causes[Cause.SILENCE].eq(1)]

        # Bit k of `received` says that the sample k before the last came, so its digest is here.
        digests: Any = Memory(shape=spec.sample_bits, depth=LATEST, init=[], attrs=IN_LOGIC)
        m.submodules.digests = digests
        write, read, received = digests.write_port(), digests.read_port(), Signal(LATEST)
        m.d.comb += [write.addr.eq(counter), write.data.eq(self.digest), read.addr.eq(counter)]

        bits = rate.bit_length()
        beyond = later(m, counter >= rate, "beyond")
        change, step = Signal(signed(bits + 1)), Signal(bits)
        m.d.sync += change.eq(counter[:bits] - last[:bits])
        m.d.sync += step.eq(change + Mux(change[-1], rate, 0))
        back = later(m, (last - counter)[: len(read.addr)], "back")
        differs = later(m, received.bit_select(back, 1) & (read.data != self.digest), "differs")
        timed = later(m, self.timed & ~beyond & (self.simulated == was_simulated), "comparable")
        with m.If(phase[1]):
            recent = (step == 0) | (step > rate - LATEST)
            m.d.sync += self.repeated.eq(timed & recent & ~differs)
            m.d.sync += self.step.eq(Mux(timed & (step <= BRIDGED + 1), step, 0))

        wrong_wrap, follows = Signal(), self.step.any()
        with m.If(phase[2] & ~self.repeated):
            forward = step.any() & (step < rate // 2)
            m.d.comb += write.en.eq(1)
            m.d.sync += [
                self.causes[Cause.LOSS].eq(timed & forward & (step != 1)),
                self.causes[Cause.STEP].eq(timed & ~forward),
                received.eq(Mux(follows, received << self.step, 0) | 1),
                Cat(last, was_simulated).eq(Cat(counter, self.simulated)),
                Cat(was_beyond, self.timed).eq(Cat(beyond, ~beyond)),
                silence.eq(0),
            ]
            other_wrap = (counter == 0) & last.matches(*(x - 1 for x in SAMPLE_RATES if x != rate))
            with m.If(follows & change[-1]):
                m.d.sync += wrong_wrap.eq(0)
            with m.Elif(beyond & was_beyond | other_wrap):
                m.d.sync += wrong_wrap.eq(1)
        m.d.comb += self.wrong_rate.eq(beyond | wrong_wrap | self._off_the_clock(m, phase))
        return m

    def _off_the_clock(self, m: Module, phase: Signal) -> Any:
        """`clock` is the ticks since `samples` was 0, times the rate."""
        spec, follows = self._spec, self.step.any()
        limit, most = spec.silent_ticks * spec.sample_rate, spec.timed_samples + BRIDGED + 1
        samples, clock = Signal(range(most)), Signal(range((most << TICK_BITS) + 3 * limit))
        lead = later(m, (samples << TICK_BITS) - clock, "lead")
        lasted = later(m, clock > limit, "lasted")
        whole = later(m, samples >= spec.timed_samples, "whole")
        off, wrong_pace = Signal(), Signal()
        m.d.sync += off.eq(follows & ((lead > limit) | (lead < -limit)))
        with m.If(self.tick):
            m.d.sync += clock.eq(clock + spec.sample_rate)
        with m.If(phase[2] & ~self.repeated):
            m.d.sync += samples.eq(samples + self.step)
        with m.If(phase[5] & ~self.repeated & (off | whole | ~follows)):
            m.d.sync += Cat(samples, clock).eq(0)
            with m.If(follows):
                m.d.sync += wrong_pace.eq(off & (wrong_pace | lasted))
        return off | wrong_pace
