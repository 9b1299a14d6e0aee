"""The parts of the process bus, against their models and against open61850."""

import zlib
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator
from hypothesis import given
from hypothesis import strategies as st
from open61850 import goose, sv
from tripcore.boards.emulation.cable import on_the_wire
from tripcore.hdl.bus.port import ProcessBus
from tripcore.hdl.bus.publisher import PublisherCore
from tripcore.hdl.bus.subscriber import SubscriberCore
from tripcore.hdl.bus.timing import StreamTiming
from tripcore.model.bus.causes import Cause
from tripcore.model.bus.publisher import Publisher
from tripcore.model.bus.reception import Reception
from tripcore.model.bus.settings import Bus
from tripcore.model.bus.subscriber import Subscriber

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

SPEC = Subscriber(Bus(), 4000, 16, 32.768, 327.68)  # a count is one unit of the stream
ADDRESSES = {"dst_mac": "01:0c:cd:04:00:01", "src_mac": "02:00:00:00:00:02"}


def frame(*counters, values=None, quality=0, name="MU01", revision=1, vlan=None, **optional):
    header = ADDRESSES | {"app_id": 0x4000, "vlan_id": vlan, "vlan_priority": vlan and 4}
    header |= {key: optional.pop(key) for key in header.keys() & optional.keys()}

    def asdu(k):
        pairs = zip(values or [160 * k] * 8, np.broadcast_to(quality, 8).tolist(), strict=True)
        samples = sv.encode_int32_samples(list(pairs))
        return sv.SvAsdu(name, k % 4000, revision, 0, samples, **optional)

    return sv.encode_sv_frame(sv.SvPDU(list(map(asdu, counters))), **header)


def simulated(data):
    return data[:18] + b"\x80" + data[19:]


def firsts(runs):
    return [[counts[0] // 160 for counts, _ in run] for run in runs]


#: Among frames, this stands for a silence of just over 3 ms.
SILENCE = None


def modelled(spec, frames):
    """The runs, and the count of each cause."""
    ticks = np.cumsum([25 * (x is SILENCE) for x in frames]).tolist()
    heard = Reception(spec, [(k, x or b"") for k, x in zip(ticks, frames, strict=True)])
    return [run.sets for run in heard.runs], {k: n for k, n in heard.counts.items() if n}


def simulate(design, *benches, clocks=None):
    simulator = Simulator(design)
    for domain, period in (clocks or {"sync": 1e-8}).items():
        simulator.add_clock(period, domain=domain)
    for k, bench in enumerate(benches):
        simulator.add_testbench(bench, background=k > 0)
    simulator.run()


def subscribe(spec, frames, broken=(), needed=()):
    core, runs, counts = SubscriberCore(spec, needed), [[]], Counter()

    async def mac(ctx):
        ctx.set(core.enable, 1)
        for k, data in enumerate(frames):
            if data is SILENCE:
                await ctx.tick().repeat(100)
                ctx.set(core.tick, 1)
                await ctx.tick().repeat(25)
                ctx.set(core.tick, 0)
                continue
            ctx.set(core.i.valid, 1)
            for token in (*data, 256 + (k not in broken)):
                ctx.set(core.i.payload.as_value(), token)
                await ctx.tick().until(core.i.ready)
            ctx.set(core.i.valid, 0)
        await ctx.tick().repeat(250)

    async def relay(ctx):
        ctx.set(core.o.ready, 1)
        async for *_, good, valid, sample, invalid, causes in ctx.tick().sample(
            core.good, core.o.valid, core.o.payload, core.invalid, core.causes
        ):
            runs[-1] += [(sample, invalid)] * valid
            counts.update(x for x in Cause if causes >> x & 1) if causes else None
            if runs[-1] and not good:
                runs.append([])

    simulate(core, mac, relay)
    runs = [np.reshape(run, (-1, 8, 2)) for run in runs if run]
    return [[(tuple(x[:, 0]), x[:, 1] @ 2 ** np.arange(8)) for x in run] for run in runs], counts


@given(st.integers(-(2**31), 2**31 - 1), st.floats(1, 1e6))
def test_a_value_is_scaled_to_the_nearest_count_and_never_wraps(value, peak):
    expected = np.clip(value / 1000 / peak * 32768, -32768, 32767)
    assert abs(replace(SPEC, current_range=peak).count(0, value) - expected) <= 0.56


@pytest.mark.parametrize(("needed", "lengths"), [((0, 4), [1, 1]), ((0,), [3])])
def test_a_needed_channel_that_is_invalid_ends_the_run(needed, lengths):
    frames = [frame(1), frame(2, quality=[0, 0, 0, 0, 1, 0, 0, 0]), frame(3)]
    runs, _ = subscribe(SPEC, frames, needed=needed)
    assert [len(run) for run in runs if run] == lengths


LONG = "x" * 128
OTHERS = [
    frame(2, name="MU02", app_id=0x4003),  # Their differences cancel in a checksum.
    frame(2, name="MU0"),
    frame(2, app_id=0x4100),
    frame(2, dst_mac="01:0c:cd:04:00:02"),
]
CASES = {
    "duplicates": ([frame(1), frame(1), frame(2), frame(1), frame(3)], [[1, 2, 3]], {}),
    # Thirds are 5/16.
    "bridged": ([frame(1), frame(3), frame(2), frame(6)], [[1, 2, 3, 3, 5, 6]], {"LOSS": 2}),
    "a longer loss": ([frame(1), frame(5), frame(6)], [[1], [5, 6]], {"LOSS": 1}),
    "a step back": (
        [frame(1, 2), frame(1, 2, values=[800] * 8), frame(3)],
        [[1, 2], [5, 5, 3]],
        {"STEP": 1},
    ),
    "two ASDUs and a tag": ([frame(1, 2, vlan=5), frame(3, 4)], [[1, 2, 3, 4]], {}),
    "a trailer and optional fields": (
        [frame(1) + b"\0\1\xa0\x70\x88\xfb", frame(2, dat_set="x" * 130, smp_rate=80, smp_mod=0)],
        [[1, 2]],
        {},
    ),
    "quality": (
        [frame(1), frame(2, quality=2), frame(3, quality=0x2000)],
        [[1], [3]],
        {"QUALITY": 1},
    ),
    "confRev": ([frame(1), frame(2, revision=2), frame(3)], [[1], [3]], {"CONF_REV": 1}),
    "test data": (
        [frame(1), simulated(frame(2)), frame(2, quality=0x800)],
        [[1]],
        {"SIMULATION": 1, "QUALITY": 1},
    ),
    "other streams, even after silence": (
        [frame(1), SILENCE, *OTHERS, frame(2)],
        [[1], [2]],
        {"SILENCE": 1, "OTHER_STREAM": 4},
    ),
    "the longest names": (
        [frame(k, name=LONG + x) for k, x in enumerate(["aa", "a", "b"])],
        [[1]],
        {"FORMAT": 1, "OTHER_STREAM": 1},
    ),
    "three ASDUs": ([frame(1, 2, 3), frame(1, name="MU02")], [[1]], {"FORMAT": 1}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_subscriber(name):
    frames, expected, causes = CASES[name]
    runs, counts = modelled(SPEC, frames)
    assert (firsts(runs), {k.name: n for k, n in counts.items()}) == (expected, causes)
    assert subscribe(SPEC, frames) == (runs, counts)


def test_quality_marks_its_own_channel_and_a_clipped_current_is_used():
    quality = [0x000B, 0x0009, 0x004B, 0x0003, 0x000B, 0x1000, 0x2000, 0x0002]
    frames = [frame(1), frame(2, quality=quality), frame(4), frame(5)]
    (run,), _ = expected = modelled(SPEC, frames)
    assert [invalid for _, invalid in run] == [0, 0b10111100, 0b10111100, 0, 0]
    assert run[1].counts == (320, 320, 0, 0, 0, 0, 320, 0)
    assert subscribe(SPEC, frames) == expected


def test_its_settings_and_the_ends_of_its_ranges():
    bus = Bus(sv_id="MU02", sv_app_id=0x4000, sv_address="01-0C-CD-04-00-01", test_mode=True)
    spec = Subscriber(bus, 4000, 18, 30e3, 2e5)
    values = [2**31 - 1, -(2**31), 29_999_000, -1, 0, 12345678, -19_999_999, 20_000_000]
    ours = [frame(k, values=values, name="MU02", quality=0x800) for k in (3999, 4000, 1, 2)]
    others = [frame(5), OTHERS[0], frame(1, name="MU02", dst_mac="01:0c:cd:04:01:01")]
    # Once it has the simulated stream, it stays with that.
    frames = [*others, *ours[:2], simulated(OTHERS[1]), simulated(ours[2]), SILENCE, ours[3]]
    runs, counts = modelled(spec, frames)
    assert [len(run) for run in runs] == [2, 1]
    assert subscribe(spec, frames) == (runs, counts)


def test_no_sample_and_no_identity_is_taken_from_a_frame_whose_fcs_fails():
    frames = [OTHERS[0], frame(1), frame(2, values=[9999] * 8), frame(3)]
    runs, counts = subscribe(SPEC, frames, {0, 2})
    assert (firsts(runs), counts) == ([[1, 2, 3]], {Cause.FRAME_CHECK: 2, Cause.LOSS: 1})


def paced(count, rate, *, first=0, wrap=None, burst=1):
    """Each sample's tick and smpCnt. Those of a burst come with its last."""
    return [
        ((k // burst + 1) * burst * 8192 // rate, (first + k) % (wrap or rate))
        for k in range(count)
    ]


@pytest.mark.parametrize(
    ("rate", "wait", "samples", "usable"),
    [
        (4000, 0.003, paced(400, 4800), range(60, 79)),  # under a cycle
        (4800, 0.003, paced(400, 4000), range(60, 79)),
        (4800, 0.003, paced(400, 4800, first=4600, burst=12), [400]),
        (4000, 0.02, paced(400, 4000, burst=80), [400]),
        # With so long a wait, smpCnt tells first. After its wrap, the rate is still wrong.
        (4000, 0.5, paced(900, 4800, first=3990), [10]),
        (4800, 0.5, paced(50, 4000, first=3990), [10]),
        # The stream is mended, and is timed for 16 waits.
        (4000, 0.003, paced(80, 4800) + paced(500, 4000)[80:], range(250, 350)),
    ],
)
def test_the_rate(rate, wait, samples, usable):
    spec = replace(SPEC, sample_rate=rate, bus=Bus(wait=wait))
    template = frame(0x0ABC, values=[0] * 8)
    frames = [(tick, template.replace(b"\x0a\xbc", k.to_bytes(2))) for tick, k in samples]
    heard, core, wrong = Reception(spec, frames), StreamTiming(spec), []
    assert sum(len(run.sets) for run in heard.runs) in usable

    async def subscriber(ctx):
        for (before, _), (tick, counter) in pairwise([samples[0], *samples]):
            for _ in range(tick - before):
                ctx.set(core.tick, 1)
                await ctx.tick()
                ctx.set(core.tick, 0)
            await ctx.tick()
            ctx.set(core.counter, counter)
            ctx.set(core.start, 1)
            await ctx.tick()
            ctx.set(core.start, 0)
            wrong.extend(await ctx.tick().sample(core.wrong_rate).until(core.done))

    simulate(core, subscriber)
    used = [k for run in heard.runs for k in range(run.first, run.first + len(run.sets))]
    assert [k for k, x in enumerate(wrong) if not x] == used


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_damaged_frames_give_what_the_model_does_and_never_hang(seed):
    rng, frames = np.random.default_rng(seed), []
    for k in range(1, 25):
        data = bytearray(frame(k))
        for place in rng.integers(12, 52, rng.integers(0, 3)):
            data[place] = (
                rng.choice([0, 1, 0x30, 0x80, 0x81, 0x82, 0x87, 0xFF, data[place] + 1]) % 256
            )
        frames.append(bytes(data[: rng.choice([999, 999, rng.integers(len(data))])]))
    spec = replace(SPEC, bus=Bus(sv_id="MU01", sv_app_id=0x4000))
    runs, counts = subscribe(spec, [*frames, frame(100)])
    assert (runs, counts) == modelled(spec, [*frames, frame(100)])
    assert firsts(runs)[-1] == [100]


def test_the_publisher_counts_its_states_and_doubles_its_waits():
    spec = Publisher(Bus(goose_id="x" * 64, test_mode=True))
    core, frames, now = PublisherCore(spec), [[]], [0]

    async def relay(ctx):
        for now[0] in range(1, 120):
            ctx.set(core.tick, 1)
            await ctx.tick()
            ctx.set(core.tick, 0)
            if now[0] == 60:
                ctx.set(core.trip, 0b0110)
                ctx.set(core.valid, 1)
            await ctx.tick().repeat(2)
            await ctx.tick().until(~core.busy)

    async def mac(ctx):
        ctx.set(core.o.ready, 1)
        async for *_, valid, token in ctx.tick().sample(core.o.valid, core.o.payload):
            if valid:
                frames[-1].append(now[0] if token.end else token.byte)
                frames.extend([[]] if token.end else [])

    simulate(core, relay, mac)
    ticks, sent = zip(*((x[-1], bytes(x[:-1])) for x in frames[:-1]), strict=True)
    assert ticks == (1, 17, 49, 60, 76, 108)
    states = [(0, False, 1, k, 0) for k in range(3)] + [(6, True, 2, k, 60) for k in range(3)]
    assert list(sent) == [spec.frame(*state) for state in states]
    _, pdu = goose.decode_goose_frame(sent[-1], strict=True)
    assert (pdu.st_num, pdu.sq_num, pdu.time_allowed_to_live, pdu.time_quality & 0x20) == (
        2,
        2,
        24,
        0x20,
    )
    assert [x.value for x in pdu.all_data[::2]] == [True, False, True, True, False]
    assert pdu.timestamp.timestamp() == pytest.approx(60 / 8192, abs=1e-6)


def test_the_port_on_two_clocks_with_a_carrier_that_ends_early():
    m, port, samples, sent = Module(), ProcessBus(SPEC, 10**8, 0, simulated=False), [], []
    m.domains += [ClockDomain("sync"), ClockDomain("rmii")]
    m.submodules.port = port
    damaged = bytearray(on_the_wire(frame(2)))
    damaged[-20] ^= 1

    async def phy(ctx):
        ctx.set(port.enable, 1)
        ctx.set(port.beat, 1)
        for wire in (bytes(damaged), on_the_wire(bytes(70)), on_the_wire(frame(7, vlan=1))):
            dibits = [0, 0, 0] + [byte >> k & 3 for byte in wire for k in (0, 2, 4, 6)]
            for k, dibit in enumerate(dibits, -len(dibits)):
                ctx.set(port.rxd, dibit)
                ctx.set(port.crs_dv, k < -8 or k % 2)
                await ctx.tick("rmii")
            ctx.set(port.crs_dv, 0)
            await ctx.tick("rmii").repeat(48)
        await ctx.tick().repeat(80)

    async def relay(ctx):
        async for *_, valid, sample in ctx.tick().sample(port.o.valid, port.o.payload):
            samples.extend([sample] * valid)

    async def cable(ctx):
        async for *_, enabled, dibit in ctx.tick("rmii").sample(port.tx_en, port.txd):
            sent.extend([dibit] * enabled)

    simulate(m, phy, relay, cable, clocks={"sync": 1e-8, "rmii": 1.997e-8})
    assert samples == [7 * 160] * 8
    wire = bytes((np.reshape(sent, (-1, 4)) @ [1, 4, 16, 64]).tolist())
    assert wire[:-4] == b"\x55" * 7 + b"\xd5" + Publisher(SPEC.bus).frame(0, False, 1, 0, 0)
    assert int.from_bytes(wire[-4:], "little") == zlib.crc32(wire[8:-4])
