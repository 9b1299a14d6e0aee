"""Frames of Sampled Values to their ASDUs."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.bus import subscriber as sv
from ...model.bus.causes import LONGEST_NAME, NAME_AT, Cause
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from ..io.signals import later
from .identity import Identity
from .rmii import TOKEN
from .scaler import Scaler

#: What the next byte is. Every value of the state's bits is one of these.
ADDRESSES, TYPE, HEADER, TAG, LENGTH, VALUE, DONE, REFUSED = range(8)


def asdu_layout(spec: sv.Subscriber) -> data.StructLayout:
    counts = data.ArrayLayout(signed(spec.sample_bits), CHANNELS_PER_SET)
    marks = {"simulated": 1, "counter": 16, "right_revision": 1, "invalid": CHANNELS_PER_SET}
    return data.StructLayout({**marks, "counts": counts})


class Parser(Component):
    """Gives the ASDUs of the stream that `identity` follows, once a frame has ended intact.

    It takes a token in 4 clocks or more, and keeps up with one in 8. Whatever came before, the end
    of a frame leaves it ready for the next. An ASDU that is not taken at once is lost. `causes` has
    a strobe for each `Cause` for which a frame is dropped. `forget` lets go of the stream.
    """

    def __init__(self, spec: sv.Subscriber) -> None:
        self._spec = spec
        self.state, self.identity = Signal(3), Identity(spec.bus)
        super().__init__(
            {
                "i": In(stream.Signature(TOKEN)),
                "o": Out(stream.Signature(asdu_layout(spec), always_ready=True)),
                "forget": In(1),
                "causes": Out(len(Cause)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spec, state, bus = Module(), self._spec, self.state, self._spec.bus
        m.submodules.scaler = scaler = Scaler(spec)
        m.submodules.identity = identity = self.identity
        # A token is taken, acted on a clock later, and its lengths judged a clock after that.
        recent, ended, phase = Signal(32), Signal(), Signal(3)
        byte, word, acting, judging = recent[:8], recent[:16], phase[0], phase[1]
        index, tag, size, long_form = Signal(8), Signal(8), Signal(16), Signal(2)
        pdu_left, asdu_left, inside, sized = Signal(11), Signal(11), Signal(), Signal()
        asdu: Any = Signal(asdu_layout(spec))
        seen, completing, is_sv = Signal(3), Signal(), Signal()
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
                        m.d.sync += [*go(HEADER), is_sv.eq(1)]
                    with m.Elif((index == 1) & (word != sv.VLAN) | (index == 5)):
                        m.d.sync += refuse
                with m.Case(HEADER):
                    self._header(m, index, word, pdu_left, asdu)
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
                        m.d.sync += [
                            *go(TAG),
                            completing.eq(in_samples & seen.all() & identity.ours),
                        ]
                    with m.If(inside):
                        self._field(m, scaler, tag, index, recent, asdu, seen)

        with m.If(judging & sized):
            m.d.sync += [sized.eq(0), *go(VALUE)]
            holds_others = ~inside & tag.matches(sv.PDU, sv.ASDUS, sv.ASDU)
            with m.If(holds_others | ~size.any()):
                m.d.sync += state.eq(TAG)
            with m.If(~inside & (tag == sv.ASDU)):
                m.d.sync += [asdu_left.eq(size), seen.eq(0)]
            with m.If(inside & (tag == sv.SV_ID)):
                m.d.sync += seen[0].eq(1)
                m.d.comb += identity.name_begins.eq(1)
            wrong = Cat((tag == key) & (size != n) for key, n in sv.LENGTHS.items()).any()
            wrong |= (tag == sv.SV_ID) & (seen[0] | (size > LONGEST_NAME))
            too_long = size > Mux(inside, asdu_left, pdu_left)
            m.d.sync += faults.eq(Cat(too_long, inside & wrong, state == REFUSED))
        with m.If(acting & inside & (state == VALUE) & (tag == sv.CONF_REV)):
            m.d.sync += asdu.right_revision.eq(recent == bus.sv_conf_rev)
        with m.If(phase[2] & ~pdu_left.any() & state.matches(TAG, LENGTH, VALUE)):
            m.d.sync += state.eq(Mux(state == TAG, DONE, REFUSED))
        with m.If(phase[2] & ~ended & faults.any()):
            m.d.sync += refuse

        in_name = (state == VALUE) & inside & (tag == sv.SV_ID)
        in_header = (state == ADDRESSES) & (index < 6) | (state == HEADER) & (index < 2)
        first = Mux(state == ADDRESSES, 0, Mux(state == HEADER, 6, NAME_AT))
        m.d.sync += identity.place.eq(first + index)
        m.d.comb += [
            identity.valid.eq(acting & ~ended & later(m, in_name | in_header, "identifies")),
            identity.byte.eq(byte),
            identity.size.eq(size),
            identity.found.eq(completing),
            identity.forget.eq(self.forget),
        ]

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
            m.d.sync += waiting[0].eq(asdu)

        # The older ASDU goes out on the second clock of the end, and the newer on the third.
        accepted, forgotten = Signal(), Signal()
        m.d.sync += self.causes.eq(0)
        with m.If(self.forget & ((state != ADDRESSES) | index.any())):
            m.d.sync += forgotten.eq(1)
        with m.If(acting & ended):
            m.d.sync += [*go(ADDRESSES), Cat(accepted, forgotten, is_sv, asdu_left, sized).eq(0)]
            with m.If(~byte[0]):
                m.d.sync += self.causes[Cause.FRAME_CHECK].eq(1)
            with m.Elif((state != DONE) | found.all()):
                m.d.sync += self.causes[Cause.FORMAT].eq(is_sv)
            with m.Elif(~found.any()):
                m.d.sync += self.causes[Cause.OTHER_STREAM].eq(1)
            with m.Elif(Mux(asdu.simulated, not bus.test_mode, identity.simulated)):
                m.d.sync += self.causes[Cause.SIMULATION].eq(1)
            with m.Else():
                m.d.sync += accepted.eq(~forgotten & ~self.forget)
        m.d.comb += [identity.ended.eq(ended & judging), identity.accepted.eq(accepted)]
        m.d.comb += identity.flag.eq(asdu.simulated)
        with m.If(ended & judging):
            m.d.sync += [self.o.payload.eq(waiting[1]), self.o.valid.eq(accepted & found[1])]
        with m.If(ended & phase[2]):
            m.d.sync += [self.o.payload.eq(waiting[0]), self.o.valid.eq(accepted & found.any())]
            m.d.sync += found.eq(0)
        return m

    def _header(self, m: Module, index: Any, word: Any, left: Any, asdu: Any) -> None:
        """The length, and the word whose top bit says that the frame is simulated."""
        with m.If(index == 3):
            m.d.sync += left.eq(word - 8)
            with m.If((word <= 8) | word[11:].any()):
                m.d.sync += self.state.eq(REFUSED)
        with m.If(index == 5):
            m.d.sync += asdu.simulated.eq(word[15])

    def _field(
        self, m: Module, scaler: Scaler, tag: Any, index: Any, recent: Any, asdu: Any, seen: Any
    ) -> None:
        """One byte of a field of an ASDU."""
        with m.Switch(tag):
            with m.Case(sv.SAMPLE_COUNT):
                m.d.sync += [asdu.counter.eq(recent), seen[1].eq(1)]
            with m.Case(sv.CONF_REV):
                m.d.sync += seen[2].eq(1)
            with m.Case(sv.SAMPLES):
                m.d.comb += scaler.start.eq(index[:3] == 3)
                clipped = ~index[5] & (recent & (sv.OUT_OF_RANGE | sv.FAULTS) == sv.OUT_OF_RANGE)
                doubtful = (recent & sv.VALIDITY).any() & ~clipped
                invalid = doubtful | (recent & self._spec.unusable_bits).any()
                with m.If(index[:3].all()):
                    m.d.sync += asdu.invalid.eq(Cat(asdu.invalid[1:], invalid))
