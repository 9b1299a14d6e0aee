"""Frames of Sampled Values to their ASDUs."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.bus import subscriber as sv
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from .rmii import TOKEN
from .scaler import Scaler

#: What the next byte is. Every value of the state's bits is one of these.
ADDRESSES, TYPE, HEADER, TAG, LENGTH, VALUE, DONE, REFUSED = range(8)


def asdu_layout(spec: sv.Subscriber) -> data.StructLayout:
    counts = data.ArrayLayout(signed(spec.sample_bits), CHANNELS_PER_SET)
    return data.StructLayout(
        {"stream": 16, "simulated": 1, "counter": 16, "usable": 1, "counts": counts}
    )


class Parser(Component):
    """Gives what `Subscriber.parse` does, once a frame has ended intact.

    It takes a token in 4 clocks or more, and keeps up with one in 8. Whatever came before, the end
    of a frame leaves it ready for the next. An ASDU that is not taken at once is lost.
    """

    def __init__(self, spec: sv.Subscriber) -> None:
        self._spec = spec
        self.state = Signal(3)
        super().__init__(
            {
                "i": In(stream.Signature(TOKEN)),
                "o": Out(stream.Signature(asdu_layout(spec), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spec, state, bus = Module(), self._spec, self.state, self._spec.bus
        m.submodules.scaler = scaler = Scaler(spec)
        # A token is taken, acted on a clock later, and its lengths judged a clock after that.
        recent, ended, phase = Signal(32), Signal(), Signal(3)
        byte, word, acting, judging = recent[:8], recent[:16], phase[0], phase[1]
        index, tag, size, long_form = Signal(7), Signal(8), Signal(16), Signal(2)
        pdu_left, asdu_left, inside, sized = Signal(11), Signal(11), Signal(), Signal()
        asdu: Any = Signal(asdu_layout(spec))
        app_id, seen, ours = Signal(16), Signal(3), Signal()
        right_revision, completing = Signal(), Signal()
        found, waiting = (
            Signal(2),
            [Signal.like(asdu, name="waiting") for _ in range(sv.MOST_ASDUS)],
        )

        in_samples = (state == VALUE) & inside & (tag == sv.SAMPLES)
        blocked = scaler.busy & (self.i.payload.end | ~in_samples | (index[:3] == 3))
        m.d.comb += self.i.ready.eq(~phase.any() & ~blocked & ~completing)
        m.d.sync += [phase.eq(Cat(self.i.valid & self.i.ready, phase)), self.o.valid.eq(0)]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [recent.eq(Cat(self.i.payload.byte, recent)), ended.eq(self.i.payload.end)]

        def go(to: int) -> list[Any]:
            return [state.eq(to), index.eq(0)]

        # These comparisons take a clock of their own, which the state could not wait for.
        faults, last_of_value, last_of_asdu = Signal(3), Signal(), Signal()
        m.d.sync += [faults.eq(0), last_of_value.eq(size == 1), last_of_asdu.eq(asdu_left == 1)]
        refuse = state.eq(REFUSED)
        with m.If(acting & ~ended):
            m.d.sync += index.eq(index + (~index.all()))
            with m.If(state.matches(TAG, LENGTH, VALUE)):
                m.d.sync += [pdu_left.eq(pdu_left - 1), asdu_left.eq(asdu_left - asdu_left.any())]
            with m.Switch(state):
                with m.Case(ADDRESSES), m.If(index == 11):
                    m.d.sync += go(TYPE)
                with m.Case(TYPE):
                    with m.If(((index == 1) | (index == 5)) & (word == sv.SAMPLED_VALUES)):
                        m.d.sync += go(HEADER)
                    with m.Elif((index == 1) & (word != sv.VLAN) | (index == 5)):
                        m.d.sync += refuse
                with m.Case(HEADER):
                    self._header(m, index, word, app_id, pdu_left, asdu)
                    with m.If(index == 7):
                        m.d.sync += go(TAG)
                with m.Case(TAG):
                    m.d.sync += [tag.eq(byte), inside.eq(asdu_left.any()), *go(LENGTH)]
                    with m.If(last_of_asdu):
                        m.d.sync += refuse
                with m.Case(LENGTH):
                    with m.If((index == 0) & byte[7]):
                        m.d.sync += [long_form.eq(byte), size.eq(0)]
                        with m.If(~byte.matches(0x81, 0x82)):
                            m.d.sync += refuse
                    with m.Else():
                        m.d.sync += size.eq(Cat(byte, Mux(index == 0, 0, size[:8])))
                        m.d.sync += sized.eq((index == 0) | (index == long_form))
                    with m.If(inside & ~asdu_left.any()):
                        m.d.sync += refuse
                with m.Case(VALUE):
                    m.d.sync += size.eq(size - 1)
                    with m.If(last_of_value):
                        m.d.sync += [*go(TAG), completing.eq(in_samples & seen.all() & ours)]
                    with m.If(inside):
                        self._field(m, scaler, tag, index, recent, asdu, ours, seen)

        with m.If(judging & sized):
            m.d.sync += [sized.eq(0), *go(VALUE)]
            holds_others = ~inside & tag.matches(sv.PDU, sv.ASDUS, sv.ASDU)
            with m.If(holds_others | ~size.any()):
                m.d.sync += state.eq(TAG)
            with m.If(~inside & (tag == sv.ASDU)):
                m.d.sync += [asdu_left.eq(size), seen.eq(0), asdu.stream.eq(0)]
            with m.If(inside & (tag == sv.SV_ID)):
                m.d.sync += [seen[0].eq(1), ours.eq(size == len(bus.sv_id) if bus.sv_id else 1)]
            with m.If(inside & (tag == sv.SAMPLES)):
                m.d.sync += asdu.usable.eq(right_revision & (asdu.counter < spec.sample_rate))
            wrong = Cat((tag == key) & (size != n) for key, n in sv.LENGTHS.items()).any()
            wrong |= (tag == sv.SV_ID) & seen[0]
            too_long = size > Mux(inside, asdu_left, pdu_left)
            m.d.sync += faults.eq(Cat(too_long, inside & wrong, state == REFUSED))
        with m.If(acting & inside & (state == VALUE) & (tag == sv.CONF_REV)):
            m.d.sync += right_revision.eq(recent == bus.sv_conf_rev)
        with m.If(phase[2] & ~pdu_left.any() & state.matches(TAG, LENGTH, VALUE)):
            m.d.sync += state.eq(Mux(state == TAG, DONE, REFUSED))
        with m.If(phase[2] & ~ended & faults.any()):
            m.d.sync += refuse

        m.d.comb += [scaler.value.eq(recent), scaler.channel.eq(index[3:6])]
        with m.If(scaler.done):
            m.d.sync += asdu.counts.eq(
                Cat(asdu.counts.as_value()[spec.sample_bits :], scaler.count)
            )
        with m.If(completing & ~scaler.busy):
            m.d.sync += [
                completing.eq(0),
                found.eq(found + ~found.all()),
                waiting[1].eq(waiting[0]),
            ]
            m.d.sync += [waiting[0].eq(asdu), waiting[0].stream.eq(asdu.stream ^ app_id)]

        # The older ASDU goes out on the second clock of the end, and the newer on the third.
        accepted = Signal()
        with m.If(acting & ended):
            m.d.sync += [accepted.eq(byte[0] & (state == DONE) & ~found.all()), *go(ADDRESSES)]
            m.d.sync += [asdu_left.eq(0), sized.eq(0)]
        with m.If(ended & judging):
            m.d.sync += [self.o.payload.eq(waiting[1]), self.o.valid.eq(accepted & found[1])]
        with m.If(ended & phase[2]):
            m.d.sync += [self.o.payload.eq(waiting[0]), self.o.valid.eq(accepted & found.any())]
            m.d.sync += found.eq(0)
        return m

    def _header(self, m: Module, index: Any, word: Any, app_id: Any, left: Any, asdu: Any) -> None:
        """The APPID, the length, and the word whose top bit says that the frame is simulated."""
        bus, refuse = self._spec.bus, self.state.eq(REFUSED)
        with m.If(index == 1):
            m.d.sync += app_id.eq(word)
            if bus.sv_app_id is not None:
                with m.If(word != bus.sv_app_id):
                    m.d.sync += refuse
        with m.If(index == 3):
            m.d.sync += left.eq(word - 8)
            with m.If((word <= 8) | word[11:].any()):
                m.d.sync += refuse
        with m.If(index == 5):
            m.d.sync += asdu.simulated.eq(word[15])
            with m.If(word[15] & (not bus.test_mode)):
                m.d.sync += refuse

    def _field(
        self,
        m: Module,
        scaler: Scaler,
        tag: Any,
        index: Any,
        recent: Any,
        asdu: Any,
        ours: Any,
        seen: Any,
    ) -> None:
        """One byte of a field of an ASDU."""
        spec, byte = self._spec, recent[:8]
        with m.Switch(tag):
            with m.Case(sv.SV_ID):
                m.d.sync += asdu.stream.eq(asdu.stream.rotate_left(5) ^ byte)
                if name := spec.bus.sv_id.encode():
                    expected = Array(Const(x, 8) for x in name.ljust(64, b"\0"))[index[:6]]
                    m.d.sync += ours.eq(ours & (byte == expected))
            with m.Case(sv.SAMPLE_COUNT):
                m.d.sync += [asdu.counter.eq(recent), seen[1].eq(1)]
            with m.Case(sv.CONF_REV):
                m.d.sync += seen[2].eq(1)
            with m.Case(sv.SAMPLES):
                m.d.comb += scaler.start.eq(index[:3] == 3)
                used = Const(sum(1 << k for k in spec.used), 8).bit_select(index[3:6], 1)
                with m.If(index[:3].all() & used & (recent & spec.unusable_bits).any()):
                    m.d.sync += asdu.usable.eq(0)
