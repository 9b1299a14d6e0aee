# amaranth: UnusedElaboratable=no
"""A datapath is built right, or is refused in words that name the wire and the remedy."""

import ast
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Const, signed, unsigned
from tripcore import hdl
from tripcore.common.errors import TripcoreError
from tripcore.hdl import (
    Core,
    History,
    cordic,
    delay,
    dft,
    divide,
    dot,
    each,
    fir,
    iterate,
    look_up,
    multiply,
    sliding_dft,
    sqrt,
)
from tripcore.hdl.arithmetic.timing import channel_register
from tripcore.hdl.flow import Sweep
from tripcore.model import Cordic, Dft, Divide, Field, Fir, SlidingDft, Spec, Sqrt
from tripcore.sim.replay import interpret

WORD = Field(22)
X = np.random.default_rng(0).integers(-(2**15), 2**15, (12, 8))


def build(function, result=WORD, **hardware):
    @dataclass(frozen=True, kw_only=True)
    class Own(Spec):
        inputs = property(lambda _: {"x": Field(16)})
        results = property(lambda _: {"y": result})
        compute = ideal = None

    class OwnCore(Core):
        def datapath(flow, spec, x):
            return function(flow, x.named("x"))

    return OwnCore(Own(), **hardware)


def feedback(flow, x, span=4, samples=1, extra=0):
    history = History(flow, [WORD], x.time, span=span, samples=samples)
    kept = multiply(flow, history.values[0], 29491) >> 15
    y = (kept + x).register("y", WORD)
    for _ in range(extra):
        y = y.register("y")
    history.store(y)
    return {"y": y}


def recursion(x, samples=1):
    y = x.copy()
    for n in range(samples, len(x)):
        y[n] += y[n - samples] * 29491 >> 15
    return y


@pytest.mark.parametrize(
    ("channels", "clocks", "target"),
    [(8, 1, "ecp5"), (8, 2, "ice40"), (8, 8, "ice40"), (1, 8, "ice40"), (3, 5, "ice40")],
)
def test_feedback_through_a_multiplier_is_right_in_every_form(channels, clocks, target):
    core = build(feedback, channels=channels, clocks_per_sample=clocks, target=target)
    assert (interpret(core, X[:, :channels])["y"] == recursion(X[:, :channels])).all()


@pytest.mark.parametrize("voted", [False, True])
@pytest.mark.parametrize(("channels", "samples", "clocks"), [(8, 1, 1), (3, 1, 3), (1, 3, 3)])
def test_a_loop_of_any_length_is_right_until_it_cannot_close(channels, samples, clocks, voted):
    def late(extra):
        def datapath(flow, x):
            flow.votes = voted
            return feedback(flow, x, 0, samples, extra)

        return build(datapath, channels=channels, clocks_per_sample=clocks)

    x = X[:8, :channels]
    for extra in range(4):
        assert (interpret(late(extra), x)["y"] == recursion(x, samples)).all(), extra
    with pytest.raises(TripcoreError, match=r"'y' is stored on clock.*raise clocks_per_sample"):
        late(4)


def test_a_loop_on_one_pipelined_channel_cannot_take_a_multiplier():
    with pytest.raises(TripcoreError, match=r"read on clock 0.*stored on clock 4.*by clock 0"):
        build(feedback)


def stored(*calls):
    def datapath(flow, x):
        history = History(flow, [signed(16)], 0)
        for values in calls:
            history.store(*values(x))
        return {"y": history.values[0]}

    return datapath


def stored_under_a_condition(flow, x):
    history = History(flow, [signed(16)], 0)
    with flow.m.If(x[0].value):
        history.store(x)


def closure(flow, x):
    return each(flow, lambda inner, a: {"y": multiply(inner, a, x)}, [(x,), (-x,)])[0]


def wide(x):
    return (x << 12).named("wide")


REFUSED = [
    (stored(), r"History of test_traps.py, line \d+ is never stored.*store\(\)"),
    (stored(lambda x: [x], lambda x: [x]), "stored twice.*choose"),
    (stored(lambda x: [x, x]), "is given 2"),
    (stored(lambda x: [0]), "must be a wire, not int.*constant"),
    (stored_under_a_condition, "under a condition.*choose"),
    (lambda f, x: History(f, [WORD], 0, samples=0), "samples of 1 or more"),
    (lambda f, x: {"y": wide(x)}, "'y' of OwnCore has 22 signed bits.*'wide' of 28.*clipped"),
    (lambda f, x: {"y": wide(x)[:22]}, "22 signed bits.*22 unsigned bits"),
    (lambda f, x: {"why": x}, "returns why.*the result 'y'"),
    (lambda f, x: {"y": x, "settled": x[0]}, "'settled'.*warmup"),
    (lambda f, x: {"y": x.value}, "'y' of OwnCore must be a wire, not Signal"),
    (lambda f, x: x, "must return a dict"),
    (lambda f, x: x.register("late").at(0), "'late' is needed on clock 0"),
    (lambda f, x: f.valid(-1), "no clock -1"),
    (lambda f, x: f.position(0, 0), "modulo 0"),
    (lambda f, x: f.constant(0.5), "not float"),
    (lambda f, x: delay(f, x, -1), "'x' can be delayed by 0"),
    (lambda f, x: multiply(f, x, 0.9), "'x'.*not float.*rounded"),
    (lambda f, x: look_up(f, [1, 2, 3, 4], x), "2 unsigned bits.*'x' of 16 signed"),
    (lambda f, x: look_up(f, [0.5, 1], x[0]), "round its values"),
    (lambda f, x: Sweep(f, 9, 0), "clocks_per_sample=9"),
    (lambda f, x: channel_register(f, 1, 0, lambda a: a.register("late")), "'late'.*History"),
    (closure, "'x' of another flow.*job"),
    (lambda f, x: iterate(f, 2, lambda step, a: {"b": a}, a=x), "returns 'b'.*keyword"),
    (lambda f, x: iterate(f, 2, lambda step, a: {"a": x}, a=x), "'x' as 'a'.*Amaranth values"),
    (lambda f, x: iterate(f, 2, lambda step, a: a, a=x), "must return a dict"),
    (lambda f, x: iterate(f, 2, lambda step, a: {}, a=0), "'a' of iterate.*must be a wire"),
    (lambda f, x: dft(f, Dft(), wide(x)), r"sample of dft\(\).*'wide'"),
    (lambda f, x: fir(f, Fir(), wide(x)), r"sample of fir\(\).*'wide'"),
    (lambda f, x: sliding_dft(f, SlidingDft(), wide(x)), r"sliding_dft\(\).*'wide'"),
    (lambda f, x: cordic(f, Cordic(), x, wide(x)), r"y of cordic\(\).*'wide'"),
    (lambda f, x: sqrt(f, Sqrt(), x), "32 unsigned bits.*'x' of 16 signed"),
    (lambda f, x: divide(f, Divide(), abs(x), x), "divisor.*'x' of 16 signed"),
]


@pytest.mark.parametrize(("datapath", "words"), REFUSED)
def test_a_mistake_is_refused_with_the_wire_and_the_remedy(datapath, words):
    with pytest.raises(TripcoreError, match=words):
        build(datapath, clocks_per_sample=4)


def test_a_history_that_drops_bits_still_builds_as_in_the_releases_but_says_so():
    with pytest.warns(UserWarning, match=r"16 signed bits.*'wide' of 28 signed bits.*clipped"):
        build(stored(lambda x: [wide(x)]), clocks_per_sample=4)


def test_a_signed_wire_is_no_unsigned_result():
    with pytest.raises(TripcoreError, match=r"22 unsigned bits.*'x' of 16 signed"):
        build(lambda f, x: {"y": x}, Field(22, signed=False))


def test_no_check_is_an_assert_that_optimised_python_would_drop():
    for path in Path(hdl.__file__).parent.rglob("*.py"):
        assert not any(isinstance(x, ast.Assert) for x in ast.walk(ast.parse(path.read_bytes())))


def doubled(flow, x):
    return iterate(flow, 3, lambda step, a: {"a": a + a}, a=x)["a"]


def counted(flow, x):
    zero = flow.constant(Const(0, 8))
    return iterate(flow, 4, lambda step, n: {"n": n + step.pick(lambda k: k * k)}, n=zero)["n"]


RIGHT = [
    (lambda f, x: x.clipped(signed(15)), lambda x: x.clip(-(2**14), 2**14 - 1)),
    (lambda f, x: x.clipped(unsigned(14)), lambda x: x.clip(0, 2**14 - 1)),
    (lambda f, x: abs(x).clipped(signed(15)), lambda x: abs(x).clip(0, 2**14 - 1)),
    (lambda f, x: dot(f, [(3, x), (x, np.int64(-7))]), lambda x: -4 * x),
    (lambda f, x: delay(f, x, 0), lambda x: x),
    (lambda f, x: look_up(f, np.array([5, -6, 7, 8]), x[:2]), lambda x: np.r_[5, -6, 7, 8][x & 3]),
    (lambda f, x: fir(f, Fir(taps=(1.0,)), x[:15])["value"], lambda x: x & 2**15 - 1),
    (
        lambda f, x: sqrt(f, Sqrt(input_bits=16), abs(x))["root"],
        np.vectorize(lambda x: math.isqrt(abs(x))),
    ),
    (doubled, lambda x: (8 * x).astype(np.int16)),
    (counted, lambda x: 14),
]


@pytest.mark.parametrize("clocks", [1, 6])
@pytest.mark.parametrize(("datapath", "truth"), RIGHT)
def test_what_the_manual_allows_gives_what_it_says(datapath, truth, clocks):
    core = build(lambda f, x: {"y": datapath(f, x), "unused": x}, clocks_per_sample=clocks)
    assert (interpret(core, X[:, 0])["y"] == truth(X[:, 0])).all()
