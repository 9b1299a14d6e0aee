# amaranth: UnusedElaboratable=no
"""The C++ that is written for each kind of cell, against Amaranth's own simulator."""

import operator
import re
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
from amaranth.hdl import Array, Cat, Mux, Signal, signed, unsigned
from amaranth.lib.memory import Memory
from tripcore.hdl.core import Core
from tripcore.hdl.flow import Wire
from tripcore.hdl.verilog import emit
from tripcore.model.spec import Field, Spec
from tripcore.sim import cxxrtl
from tripcore.sim.elaboration import elaborate
from tripcore.sim.replay import interpret, replay

BINARY = [
    *(operator.add, operator.sub, operator.and_, operator.or_, operator.xor, operator.eq),
    *(operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
]


def operators(m, a, b):
    """Operands on each side of a word's width, signed and not."""
    shapes = [unsigned(1), signed(7), unsigned(64), signed(64), signed(65), unsigned(120)]
    left, right = ([Signal(shape) for shape in shapes] for _ in "ab")
    m.d.comb += [x.eq(Cat(a, a)) for x in left] + [y.eq(Cat(b, b)) for y in right]
    for x, y in product(left, right[1::2]):
        yield from (function(x, y) for function in BINARY)
        yield Mux(a[3], x, y)
        if len(x) + len(y) <= 128:
            yield x * y
    for x in left:
        yield from (-x, ~x, abs(x), x.any(), x.all(), x.xor(), x == 0, x << b[:3])
        yield from (x >> b[:7], x >> b.as_unsigned(), x.bit_select(b[:2], max(len(x) - 3, 1)))
        # A slice has no sign. Past a sign bit, Amaranth's simulator and its Verilog disagree.
        yield from (x[:].bit_select(b[:7], 9), x[:].word_select(b[:4], 5))
        yield Array([x, *right])[b[:3]]
    wide = Signal(200, init=3 << 127 | 5)
    m.d.sync += wide.eq(Cat(a[:7], wide) ^ b)
    yield from (wide, wide.all(), wide.xor(), wide == Cat(a, b))


def memories(m, a, b):
    for width in (5, 70):
        m.submodules += (memory := Memory(shape=width, depth=4, init=[1, 2**width - 1, 3]))
        whole, parts = memory.write_port(), memory.write_port(granularity=width // 5)
        m.d.comb += [whole.addr.eq(a), whole.data.eq(Cat(b, a)), whole.en.eq(a[2])]
        m.d.comb += [parts.addr.eq(~a), parts.data.eq(Cat(a, b)), parts.en.eq(b)]
        for through in ((), (parts,), (whole, parts)):
            port = memory.read_port(transparent_for=through)
            m.d.comb += [port.addr.eq(b[5:]), port.en.eq(a[9])]
            yield port.data
        port = memory.read_port(domain="comb")
        m.d.comb += port.addr.eq(b[5:])
        yield port.data


def past_the_sign(m, a, b):
    yield a[:7].as_signed().bit_select(b[:4], 9)


def quotient(m, a, b):
    yield a[:9] // (b[:4] | 1)


def wide_sum(m, a, b):
    yield Cat(a, b, a) + Cat(b, a, b)


def bits_that_feed_their_own_word(m, a, b):
    chain = Signal(4)
    m.d.comb += chain.eq(Cat(a[0], chain[:3]) ^ b[:4])
    yield chain


@dataclass(frozen=True, kw_only=True)
class Logic(Spec):
    circuit: object
    inputs = {"a": Field(63), "b": Field(63)}  # noqa: RUF012
    results = {f"y{k}": Field(63) for k in range(8)}  # noqa: RUF012
    compute = ideal = None


class LogicCore(Core):
    def datapath(flow, spec, a, b):
        """Every bit of every value is added, modulo 2, to one bit of one result."""
        values = spec.circuit(flow.m, a.value, b.value)
        words = [x[k : k + 63] for x in values for k in range(0, len(x), 63)]
        results = {}
        for k, name in enumerate(spec.results):
            total = Wire(flow, Signal(63), 0)
            for place, word in enumerate(words[k::8]):
                total = total ^ Wire(flow, Cat(word, Signal(63))[:63].rotate_left(place), 0)
                total = total.named("total")
            results[name] = total.register(name, spec.results[name])
        return results


@pytest.mark.parametrize("circuit", [quotient, wide_sum])
def test_what_is_rare_is_left_to_cxxrtl(circuit, tmp_path):
    (tmp_path / "design.il").write_text(elaborate(LogicCore(Logic(circuit=circuit))).rtlil)
    assert cxxrtl._as_words(tmp_path) is None


@pytest.mark.parametrize(
    ("circuit", "needs_cxxrtl"),
    [(operators, False), (memories, False), (bits_that_feed_their_own_word, True)],
)
def test_compiled_logic_equals_amaranths_simulator(circuit, needs_cxxrtl, monkeypatch):
    if not needs_cxxrtl:
        monkeypatch.setattr(cxxrtl, "_as_cxxrtl", lambda _: pytest.fail("left to CXXRTL"))
    rng = np.random.default_rng(0)
    corners = np.array([*product([0, 1, -1, 63, 64, -(2**62), 2**62 - 1], repeat=2)]).T
    noise = rng.integers(-(2**62), 2**62, (2, 80)) >> rng.choice([0, 0, 55], (2, 80))
    data = dict(zip("ab", np.hstack([corners, noise]), strict=True))
    compiled = replay(LogicCore(Logic(circuit=circuit)), data)
    assert np.array_equal(compiled, interpret(LogicCore(Logic(circuit=circuit)), data))
    assert compiled["y0"].any()


def test_a_selection_past_the_sign_bit_is_that_of_the_verilog():
    """Amaranth's simulator repeats the sign for ever, but its Verilog does so only to 9 bits."""
    core = LogicCore(Logic(circuit=past_the_sign))
    assert re.search(r"= \$signed\(\S+\) >> ", emit(core, "dut"))
    a, b = np.array([*product([-64, -1, 63], range(16))]).T
    compiled = replay(LogicCore(core.spec), {"a": a, "b": b})
    assert np.array_equal(compiled["y0"], a % 2**9 >> b)
