from hypothesis import given, settings
from hypothesis import strategies as st
from tripcore.hdl.io.packets import Receiver, Replier
from tripcore.model.io.framing import frame

awkward = st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x20, 0, 255]), max_size=12).map(bytes)


def received(simulate, line, word_bytes=2, *, busy_until=0):
    """The packets offered, if none is taken before the byte `busy_until`."""
    receiver, found = Receiver(word_bytes), []

    async def bench(ctx):
        for k, byte in enumerate(line):
            ctx.set(receiver.i.payload, byte)
            ctx.set(receiver.i.valid, 1)
            await ctx.tick()
            ctx.set(receiver.i.valid, 0)
            await ctx.tick().repeat(11)
            if ctx.get(receiver.o.valid) and k >= busy_until:
                request, body = ctx.get(receiver.o.payload), b""
                for address in range(request.length // word_bytes):
                    ctx.set(receiver.address, address)
                    await ctx.tick()
                    body += ctx.get(receiver.word).to_bytes(word_bytes, "little")
                found.append(
                    bytes([request.sequence, request.command]) + body[: request.length - 4]
                )
                ctx.set(receiver.o.ready, 1)
                await ctx.tick()
                ctx.set(receiver.o.ready, 0)

    simulate(receiver, bench).run()
    return found


@settings(max_examples=15)
@given(awkward, awkward, st.sampled_from([2, 4]))
def test_a_request_is_received_whatever_came_before(simulate, noise, body, word_bytes):
    assert received(simulate, noise + frame(b"\x7e\x7d" + body), word_bytes) == [b"\x7e\x7d" + body]


def test_frames_too_short_too_long_or_aborted_are_dropped(simulate):
    longest = b"ab" + bytes(507)
    bad = frame(b"") + frame(b"a") + frame(longest + bytes(9)) + frame(b"ab")[:-1] + b"\x7d\x7e"
    assert received(simulate, bad + frame(longest)) == [longest]


def test_an_overrun_spares_the_request_on_offer(simulate):
    first, second, third = b"a1first", b"b2second", b"c3third"
    line = frame(first) + frame(second) + frame(third)
    assert received(simulate, line, busy_until=len(frame(first)) + 5) == [first, third]


@settings(max_examples=15)
@given(awkward, st.integers(0, 20))
def test_replies_are_framed_as_the_model_frames_them(simulate, results, stall):
    replier, line, header = Replier(b"who"), bytearray(), b"\x7e\x01\x02\x7d\x04"

    async def bench(ctx):
        for byte in results:
            ctx.set(replier.results.payload, byte)
            ctx.set(replier.results.valid, 1)
            await ctx.tick()
        ctx.set(replier.results.valid, 0)
        for body in ({"results": 1}, {"identity": 1}, {}, {"results": 1}):
            ctx.set(replier.i.payload, {"header": int.from_bytes(header, "little")} | body)
            ctx.set(replier.i.valid, 1)
            await ctx.tick().until(replier.i.ready)
            ctx.set(replier.i.valid, 0)

    async def uart(ctx):
        while line.count(0x7E) < 8:
            ctx.set(replier.o.ready, 1)
            line.extend(await ctx.tick().sample(replier.o.payload).until(replier.o.valid))
            ctx.set(replier.o.ready, 0)
            await ctx.tick().repeat(1 + stall)

    simulate(replier, bench, uart).run()
    assert line == b"".join(frame(header + body) for body in (results, b"who", b"", results))
