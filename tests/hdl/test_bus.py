"""The parts of the process bus, against their models and against open61850."""

import zlib
from dataclasses import replace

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
from tripcore.model.bus.publisher import Publisher
from tripcore.model.bus.settings import Bus
from tripcore.model.bus.subscriber import Subscriber

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

SPEC = Subscriber(Bus(), 4000, 16, 32.768, 327.68)  # a count is one unit of the stream
ADDRESSES = {"dst_mac": "01:0c:cd:04:00:01", "src_mac": "02:00:00:00:00:02"}


def frame(*counters, values=None, quality=0, name="MU01", revision=1, vlan=None, **optional):
    def asdu(k):
        samples = sv.encode_int32_samples([(x, quality) for x in values or [160 * k] * 8])
        return sv.SvAsdu(name, k % 4000, revision, 0, samples, **optional)

    pdu = sv.SvPDU(list(map(asdu, counters)))
    return sv.encode_sv_frame(
        pdu, **ADDRESSES, app_id=0x4000, vlan_id=vlan, vlan_priority=vlan and 4
    )


def simulated(data):
    return data[:18] + b"\x80" + data[19:]


def firsts(runs):
    return [[counts[0] // 160 for counts in run] for run in runs]


def simulate(design, *benches, clocks=None):
    simulator = Simulator(design)
    for domain, period in (clocks or {"sync": 1e-8}).items():
        simulator.add_clock(period, domain=domain)
    for k, bench in enumerate(benches):
        simulator.add_testbench(bench, background=k > 0)
    simulator.run()


def subscribe(spec, frames, broken=()):
    core, runs = SubscriberCore(spec), [[]]

    async def mac(ctx):
        ctx.set(core.enable, 1)
        for k, data in enumerate(frames):
            ctx.set(core.i.valid, 1)
            for token in (*data, 256 + (k not in broken)):
                ctx.set(core.i.payload.as_value(), token)
                await ctx.tick().until(core.i.ready)
        ctx.set(core.i.valid, 0)
        await ctx.tick().repeat(250)

    async def relay(ctx):
        ctx.set(core.o.ready, 1)
        async for *_, good, valid, sample in ctx.tick().sample(
            core.good, core.o.valid, core.o.payload
        ):
            runs[-1] += [sample] * valid
            if runs[-1] and not good:
                runs.append([])

    simulate(core, mac, relay)
    return [[tuple(run[k : k + 8]) for k in range(0, len(run), 8)] for run in runs if run]


@given(st.integers(-(2**31), 2**31 - 1), st.floats(1, 1e6))
def test_a_value_is_scaled_to_the_nearest_count_and_never_wraps(value, peak):
    expected = np.clip(value / 1000 / peak * 32768, -32768, 32767)
    assert abs(replace(SPEC, current_range=peak).count(0, value) - expected) <= 0.56


CASES = {
    "duplicates": ([frame(1), frame(1), frame(2), frame(1), frame(3)], [[1, 2, 3]]),
    "bridged": ([frame(1), frame(3), frame(6)], [[1, 2, 3, 3, 5, 6]]),  # thirds are 5/16
    "a longer loss": ([frame(1), frame(5), frame(6)], [[1], [5, 6]]),
    "two ASDUs and a tag": ([frame(1, 2, vlan=5), frame(3, 4)], [[1, 2, 3, 4]]),
    "a trailer and optional fields": (
        [frame(1) + b"\0\1\xa0\x70\x88\xfb", frame(2, dat_set="x" * 130, smp_rate=80, smp_mod=0)],
        [[1, 2]],
    ),
    "quality": ([frame(1), frame(2, quality=2), frame(3, quality=0x2000)], [[1], [3]]),
    "confRev": ([frame(1), frame(2, revision=2), frame(3)], [[1], [3]]),
    "test data": ([frame(1), simulated(frame(2)), frame(3, quality=0x800)], [[1]]),
    "another stream": ([frame(1), frame(9, name="MU02"), frame(2)], [[1, 2]]),
    "three ASDUs": ([frame(1, 2, 3)], []),
}


@pytest.mark.parametrize("name", CASES)
def test_the_subscriber(name):
    frames, expected = CASES[name]
    assert firsts(SPEC.sets(frames)) == expected
    assert subscribe(SPEC, frames) == SPEC.sets(frames)


def test_its_settings_and_the_ends_of_its_ranges():
    spec = Subscriber(Bus(sv_id="MU02", sv_app_id=0x4000, test_mode=True), 4000, 18, 30e3, 2e5)
    values = [2**31 - 1, -(2**31), 29_999_000, -1, 0, 12345678, -19_999_999, 20_000_000]
    ours = [frame(k, values=values, name="MU02", quality=0x800) for k in (3999, 4000, 7)]
    frames = [frame(5), ours[0], ours[1], frame(1, name="MU0"), simulated(ours[2]), ours[0]]
    assert [len(run) for run in spec.sets(frames)] == [2, 1]
    assert subscribe(spec, frames) == spec.sets(frames)


def test_no_sample_is_used_from_a_frame_whose_fcs_fails():
    assert firsts(subscribe(SPEC, [frame(1), frame(2, values=[9999] * 8), frame(3)], {1})) == [
        [1, 2, 3]
    ]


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
    runs = subscribe(spec, [*frames, frame(100)])
    assert runs == spec.sets([*frames, frame(100)])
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
