"""The link's two ends on the board, each with its packet in block RAM."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.io.framing import FCS_BYTES
from ...model.io.protocol import PAGE_BYTES, REPLY, REQUEST
from ..component import Component
from .framing import DeframerCore, FramerCore


class Receiver(Component):
    """Offers each intact request on `o`. Until it is taken, `word` is its body's word at the
    `address` of a clock before.

    A frame is dropped if it is damaged, too short or too long, or if any of it comes while a
    request is on offer. Whatever came before, a flag starts a new frame.

    `keep` puts the body on offer aside, in place of `kept`. While `recall` is high, `word` is
    from that one.
    """

    def __init__(self, word_bytes: int = 2, kept: bytes = b"", page: int = PAGE_BYTES) -> None:
        self.word_bytes, self._kept, self._page = word_bytes, kept, page
        # `length` counts the body and the FCS.
        heading = data.StructLayout({"sequence": 8, "command": 8, "length": range(page)})
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(heading)),
                "address": In(range(page // word_bytes)),
                "word": Out(8 * word_bytes),
                "keep": In(1),
                "recall": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.deframer = deframer = DeframerCore()
        wiring.connect(m, wiring.flipped(self.i), deframer.i)
        token, request = deframer.o.payload, self.o.payload

        size, kept_half = self.word_bytes, Signal()
        m.d.sync += kept_half.eq(kept_half ^ self.keep)
        kept = [int.from_bytes(self._kept[k:][:size], "little") for k in range(0, self._page, size)]
        # A word is never used on the clock that writes it.
        body: Any = Memory(
            shape=len(self.word), depth=2 * len(kept), init=kept, attrs={"no_rw_check": "1"}
        )
        m.submodules.body = body
        write, read = body.write_port(granularity=8), body.read_port()
        lane_bits = (self.word_bytes - 1).bit_length()
        m.d.comb += [
            write.addr.eq(Cat(request.length[lane_bits:], ~kept_half)),
            write.data.eq(token.byte.replicate(self.word_bytes)),
            read.addr.eq(Cat(self.address, kept_half ^ ~self.recall)),
            self.word.eq(read.data),
        ]

        heard = Signal(REQUEST.size)
        dropped = Signal()
        forget = [heard.eq(0), request.length.eq(0)]
        with m.If(self.o.valid):
            with m.If(deframer.o.valid):
                m.d.sync += dropped.eq(~token.end)
            with m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), *forget]
        with m.Elif(deframer.o.valid & token.end):
            m.d.sync += dropped.eq(0)
            with m.If(
                deframer.intact & ~dropped & request.length[FCS_BYTES.bit_length() - 1 :].any()
            ):
                m.d.sync += self.o.valid.eq(1)
            with m.Else():
                m.d.sync += forget
        with m.Elif(deframer.o.valid & ~heard[-1]):
            m.d.sync += [request.sequence.eq(request.command), request.command.eq(token.byte)]
            m.d.sync += heard.eq(Cat(1, heard))
        with m.Elif(deframer.o.valid):
            m.d.comb += write.en.eq(1 << request.length[:lane_bits])
            m.d.sync += request.length.eq(request.length + 1)
            with m.If(request.length.all()):
                m.d.sync += dropped.eq(1)
        return m


class Replier(Component):
    """Sends the reply on `i`, and takes it once all but its FCS has gone.

    After the `header` comes the identity, or the bytes that `results` has brought since `clear`,
    or nothing. The results stay, so that they can be sent again.
    """

    def __init__(self, identity: bytes, size: int = 2 * PAGE_BYTES) -> None:
        self.identity, self._size = identity, size
        reply = data.StructLayout({"header": 8 * REPLY.size, "identity": 1, "results": 1})
        super().__init__(
            {
                "i": In(stream.Signature(reply)),
                "results": In(stream.Signature(8, always_ready=True)),
                "clear": In(1),
                "o": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.framer = framer = FramerCore()
        wiring.connect(m, framer.o, wiring.flipped(self.o))
        token, reply = framer.i.payload, self.i.payload

        # The identity is the memory's first contents, and results go after it.
        body: Any = Memory(shape=8, depth=self._size, init=list(self.identity))
        m.submodules.body = body
        write, read = body.write_port(), body.read_port()
        start = len(self.identity)
        filled = Signal(range(self._size), init=start)
        address = Signal(range(self._size))
        m.d.comb += [write.addr.eq(filled), write.data.eq(self.results.payload)]
        m.d.comb += [write.en.eq(self.results.valid), read.en.eq(~write.en), read.addr.eq(address)]
        with m.If(self.clear):
            m.d.sync += filled.eq(start)
        with m.Elif(self.results.valid):
            m.d.sync += filled.eq(filled + 1)

        index = Signal(range(REPLY.size + 1))
        in_body, finished = Signal(), Signal()
        m.d.sync += in_body.eq(index == REPLY.size)
        with m.If(reply.identity):
            m.d.sync += finished.eq(address == start)
        with m.Else():
            m.d.sync += finished.eq(~reply.results | (address == filled))

        with m.FSM():
            with m.State("idle"):
                m.d.sync += [index.eq(0), address.eq(start)]
                with m.If(reply.identity):
                    m.d.sync += address.eq(0)
                with m.If(self.i.valid):
                    m.next = "read"
            with m.State("read"):
                m.next = "choose"
            with m.State("choose"):
                m.d.sync += token.end.eq(in_body & finished)
                with m.If(in_body):
                    m.d.sync += [token.byte.eq(read.data), address.eq(address + 1)]
                with m.Else():
                    m.d.sync += token.byte.eq(reply.header.word_select(index, 8))
                    m.d.sync += index.eq(index + 1)
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += framer.i.valid.eq(1)
                with m.If(framer.i.ready & token.end):
                    m.next = "done"
                with m.Elif(framer.i.ready):
                    m.next = "read"
            with m.State("done"):
                m.d.comb += self.i.ready.eq(1)
                m.next = "idle"
        return m
