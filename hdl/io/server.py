"""The board's end of the link: it carries out each request, and answers it."""

from types import SimpleNamespace
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.io.framing import FCS_BYTES
from ...model.io.protocol import Command, Layout, Status
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from .packets import Receiver, Replier
from .signals import flags, later

_FLAGS = ("refused", "feeding", "shifting", "restoring")
_OF_THE_RECORDER = (Command.FETCH, Command.TRIGGER, Command.RELEASE)
_SLOW_BITS = 3


class Server(Component):
    """Bytes from and to the UART on `i` and `o`; settings and samples for the relay.

    The board's own settings are `stored`, or those of the last CONFIGURE. START and TEST give it
    others while `replaying` or `testing` is high, which is until STOP, CONFIGURE, `lapse` or `adc`.
    `temporary` stays high until its own begin to load again. `settings` is sound except while
    `loading`. `kept_alive` marks each request that carries a replay on.

    Samples go out one to a `beat`, and each set waits for `set_done` of the one before. LOOK
    answers with `seen`, which `looked` then clears. FETCH answers with `record_end`. With `bus`,
    STREAM answers with a page that has `report` at each `place`.

    If `serial`, the settings go to a `Loader` in place of `settings`, at power-on too: bit by bit
    on `setting_bits`, until `settings_taken`.
    """

    def __init__(
        self,
        layout: Layout,
        stored: bytes,
        *,
        recorder: bool,
        serial: bool = False,
        bus: bool = False,
    ) -> None:
        self.layout, self._stored, self._recorder, self._serial = layout, stored, recorder, serial
        self._bus = bus
        initial = stored[: layout.settings_words * layout.word_bytes]
        sample = signed(layout.relay.method.sample_bits)
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(8)),
                "settings": Out(8 * len(initial), init=int.from_bytes(initial, "little")),  # type: ignore[call-arg]
                "setting_bits": Out(stream.Signature(1)),
                "settings_taken": In(1),
                "temporary": Out(1, init=serial),  # type: ignore[call-arg]
                "samples": Out(stream.Signature(sample, always_ready=True)),
                "results": In(stream.Signature(8, always_ready=True)),
                "trip": In(4),
                **dict.fromkeys(("clocks", "seen", "record_end", "record_word"), In(16)),
                **dict.fromkeys(("record_address", "place"), Out(16)),
                "report": In(8),
                **dict.fromkeys(("loading", "replaying", "testing", "kept_alive"), Out(1)),
                **dict.fromkeys(("looked", "trigger", "release"), Out(1)),
                **dict.fromkeys(("lapse", "adc", "live", "beat", "set_done", "healthy"), In(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, layout = Module(), self.layout
        m.submodules.receiver = receiver = Receiver(
            layout.word_bytes, self._stored, layout.page_bytes
        )
        m.submodules.replier = replier = Replier(layout.greeting, layout.reply_bytes)
        wiring.connect(m, wiring.flipped(self.i), receiver.i)
        wiring.connect(m, replier.o, wiring.flipped(self.o))
        request, reply = receiver.o.payload, replier.i.payload
        sets = request.length[(CHANNELS_PER_SET * layout.word_bytes - 1).bit_length() :]
        asked = self._decode(m, request, sets)

        latest = Signal(8)
        ahead = later(m, (request.sequence - latest)[:8], "ahead")
        again, next_in_turn = later(m, ahead == 0, "again"), later(m, ahead == 1, "next_in_turn")
        refused, feeding, shifting, restoring = (Signal(name=x) for x in _FLAGS)
        status = flags(
            Status, 8, trip=self.trip, healthy=self.healthy, adc=self.adc, refused=refused
        )
        answer = Mux(asked.fetch, self.record_end, Mux(asked.look, self.seen, self.clocks))
        m.d.comb += reply.header.eq(Cat(request.sequence, request.command, status, answer))

        # A page goes out a byte in `1 << _SLOW_BITS` clocks, so that no memory has to be quick.
        lane_bits = (layout.word_bytes - 1).bit_length()
        byte, slow, page = Signal(range(layout.page_bytes)), Signal(_SLOW_BITS), Signal(8)
        address = byte[lane_bits:]
        m.d.comb += [receiver.address.eq(address), self.record_address.eq(Cat(byte[1:], page))]
        word, fetching = Signal.like(receiver.word), Signal()
        recorded = self.record_word.replicate(layout.word_bytes // 2)
        m.d.sync += word.eq(Mux(fetching, recorded, receiver.word))
        with m.If(later(m, later(m, shifting, "setting_read"), "setting_held")):
            m.d.sync += self.settings.eq(Cat(self.settings[len(word) :], word))
        m.d.comb += self.samples.payload.eq(word)
        m.d.sync += self.samples.valid.eq(later(m, feeding, "sample_read"))
        with m.If(feeding | shifting):
            m.d.sync += address.eq(address + 1)
        last_set = later(m, address[3:] == sets, "last_set")

        m.d.sync += Cat(self.kept_alive, replier.clear, self.trigger, self.release, self.looked).eq(
            0
        )
        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += Cat(byte, refused, reply.results, fetching, receiver.recall).eq(0)
                m.d.sync += Cat(self.loading, restoring).eq(0)
                with m.If(self.temporary & ~self.replaying & ~self.testing):
                    m.d.sync += Cat(self.loading, restoring, receiver.recall).eq(-1)
                    m.d.sync += self.temporary.eq(0)
                    m.next = "load"
                with m.Elif(receiver.o.valid):
                    m.next = "read"
            with m.State("read"):
                m.next = "decode"
            with m.State("decode"):
                m.d.sync += reply.identity.eq(asked.identify)
                m.next = "obey"
            with m.State("obey"):
                m.next = "reply"
                m.d.sync += page.eq(word)
                with m.If(asked.configure | (asked.start | asked.test) & ~self.adc):
                    m.d.comb += receiver.keep.eq(asked.configure)
                    m.d.sync += receiver.recall.eq(asked.configure)
                    m.d.sync += self.temporary.eq(~asked.configure)
                    m.d.sync += [self.loading.eq(1), latest.eq(request.sequence)]
                    m.d.sync += [self.kept_alive.eq(1), replier.clear.eq(1)]
                    m.next = "load"
                with m.Elif(asked.samples & self.replaying & (again | next_in_turn)):
                    m.d.sync += [self.kept_alive.eq(1), reply.results.eq(1)]
                    with m.If(next_in_turn):
                        m.d.sync += [replier.clear.eq(1), latest.eq(request.sequence)]
                        m.next = "feed"
                with m.Elif(asked.settings | asked.fetch | asked.stream):
                    m.d.sync += [replier.clear.eq(1), reply.results.eq(1)]
                    m.d.sync += [receiver.recall.eq(1), fetching.eq(asked.fetch)]
                    m.next = "send"
                with m.Elif(asked.look):
                    m.d.sync += replier.clear.eq(1)
                    m.next = "align"
                with m.Elif(asked.stop):
                    m.d.sync += Cat(self.replaying, self.testing).eq(0)
                with m.Elif(asked.trigger & self.live | asked.release):
                    m.d.sync += [self.trigger.eq(asked.trigger), self.release.eq(asked.release)]
                with m.Elif(~asked.identify):
                    m.d.sync += refused.eq(1)
            with m.State("load"):
                if self._serial:
                    ended = self._send_bits(m, word, address, slow)
                else:
                    m.d.comb += shifting.eq(1)
                    ended = address == layout.settings_words - 1
                with m.If(ended):
                    m.next = "loaded"
            with m.State("loaded"), m.If(slow.all()):
                m.next = "idle"
                with m.If(~restoring):
                    m.d.sync += [self.replaying.eq(asked.start), self.testing.eq(asked.test)]
                    m.next = "reply"
            with m.State("feed"):
                m.d.comb += feeding.eq(self.beat)
                with m.If(self.beat & address[:3].all()):
                    m.next = "wait"
            with m.State("wait"):
                with m.If(~self.replaying):
                    m.d.sync += [refused.eq(1), reply.results.eq(0)]
                    m.next = "reply"
                with m.Elif(self.set_done & last_set):
                    m.next = "reply"
                with m.Elif(self.set_done):
                    m.next = "feed"
            with m.State("send"), m.If(slow.all()):
                m.d.sync += byte.eq(byte + 1)
                with m.If(byte.all()):
                    m.next = "reply"
            for state, then in (("align", "watch"), ("watch", "reply")):
                with m.State(state):
                    with m.If(~self.live):
                        m.next = "reply"
                    with m.Elif(self.set_done):
                        m.d.sync += reply.results.eq(state == "watch")
                        m.next = then
            with m.State("reply"):
                m.d.comb += [replier.i.valid.eq(1), receiver.o.ready.eq(replier.i.ready)]
                with m.If(replier.i.ready):
                    m.d.sync += self.looked.eq(asked.look)
                    m.next = "idle"
        with m.If(self.adc | self.lapse):
            m.d.sync += Cat(self.replaying, self.testing).eq(0)

        sending = fsm.ongoing("send")
        with m.If(sending | fsm.ongoing("loaded")):
            m.d.sync += slow.eq(slow + 1)
        passing = (fsm.ongoing("feed") | fsm.ongoing("wait")) & self.replaying | fsm.ongoing(
            "watch"
        )
        m.d.sync += replier.results.valid.eq(self.results.valid & passing | sending & slow.all())
        m.d.comb += self.place.eq(byte)
        sent = Mux(asked.stream, self.report, word.word_select(byte[:lane_bits], 8))
        m.d.sync += replier.results.payload.eq(Mux(sending, sent, self.results.payload))
        return m

    def _send_bits(self, m: Module, word: Signal, address: Value, slow: Signal) -> Value:
        """Within the state that loads. Returns whether that ends."""
        bits, place = self.setting_bits, Signal(range(len(word)))
        m.d.comb += [bits.valid.eq(slow.all()), bits.payload.eq(word.bit_select(place, 1))]
        m.d.sync += slow.eq(slow + 1)
        with m.If(bits.valid & bits.ready):
            m.d.sync += Cat(place, address).eq(Cat(place, address) + 1)
        with m.If(self.settings_taken):
            m.d.sync += place.eq(0)
        return self.settings_taken  # type: ignore[no-any-return]

    def _decode(self, m: Module, request: Any, sets: Any) -> Any:
        """For each command, a register that is high if the request is that, and of its length."""
        layout = self.layout

        def has(size: int) -> Any:
            return request.length == size + FCS_BYTES

        settings = has(layout.settings_words * layout.word_bytes)
        whole_sets = request.length[: len(request.length) - len(sets)] == FCS_BYTES
        lengths = {
            Command.CONFIGURE: has(layout.stored_bytes),
            Command.START: settings,
            Command.TEST: settings,
            Command.SAMPLES: whole_sets & sets.matches(*range(1, layout.sets + 1)),
            Command.FETCH: has(4),
        }
        asked = {}
        for command in Command:
            asks = (request.command == command) & lengths.get(command, has(0))
            absent = command in _OF_THE_RECORDER and not self._recorder
            absent |= command == Command.STREAM and not self._bus
            name = command.name.lower()
            asked[name] = Const(0) if absent else later(m, asks, name)
        return SimpleNamespace(**asked)
