import pytest
from tripcore.hdl.io.recorder import Recorder
from tripcore.model.io.record import Ring

RING = Ring(sets=16, sets_after=3, state_bits=8, bank_words=128)
ALARM = 0b100


async def play(ctx, recorder, sets, *, trip=0, states=0, sample=0, release_at=None):
    for clock in list(range(12)) * sets:
        ctx.set(recorder.live, 1)
        ctx.set(recorder.trip, trip)
        ctx.set(recorder.states, states)
        ctx.set(recorder.channel, clock % 8)
        ctx.set(recorder.samples.valid, clock < 8)
        ctx.set(recorder.samples.payload, sample)
        ctx.set(recorder.set_done, clock == 9)
        ctx.set(recorder.release, clock == release_at)
        await ctx.tick()


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize(
    ("trip", "states", "new"),
    [(1, 1, False), (3, 1, True), (1, 3, True), (1, 2, True), (0, 0, False), (1, 1 | ALARM, False)],
)
def test_a_new_element_or_phase_is_a_new_trip(simulate, trip, states, new, held):
    recorder = Recorder(RING, 2)

    async def bench(ctx):
        await play(ctx, recorder, 5, trip=1, states=1)
        assert (ctx.get(recorder.held), ctx.get(recorder.missed)) == (1, 0)
        await play(ctx, recorder, 2, trip=1, states=1, release_at=None if held else 0)
        await play(ctx, recorder, 1, trip=trip, states=states)
        assert ctx.get(recorder.missed if held else recorder.triggered) == new

    simulate(recorder, bench).run()


def test_a_release_within_a_set_leaves_no_sample_of_the_old_record(simulate):
    recorder = Recorder(RING, 2)

    async def bench(ctx):
        await play(ctx, recorder, 5, trip=1, sample=111)
        await play(ctx, recorder, 1, sample=222, release_at=4)
        await play(ctx, recorder, 5, trip=1, sample=222)
        for address in range(8):
            ctx.set(recorder.address, address)
            await ctx.tick().repeat(3)
            assert ctx.get(recorder.word) == 222

    simulate(recorder, bench).run()
