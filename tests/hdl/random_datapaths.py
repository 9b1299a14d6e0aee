# amaranth: UnusedElaboratable=no
"""Random datapaths, and what each must give, worked out in Python's integers.

A datapath is a list of steps. Each takes earlier values and adds one or more. The truth takes only
the shapes from Amaranth: a value is an array `(samples, channels)` of unbounded integers.
"""

import operator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from amaranth.hdl import Array, Const, Mux, Shape, Signal, Value
from tripcore.hdl import flow as hdl
from tripcore.hdl.core import Core
from tripcore.hdl.flow.target import TARGETS
from tripcore.model.spec import Field, Spec

#: A wider value wraps to this, so that most sums and shifts still fit the accumulator.
WIDEST = 52
WIDTHS = [1, 1, 2, 3, 5, 8, 13, 16, 17, 24, 30, 31, 32, 33, 34, 40, 48]
CONSTANTS = [0, 1, -1, 2, 3, -4, 7, -11, 255, 1000, 2**31 - 1, 2**31, -(2**31), 2**32 + 5, -(3**23)]


class Step(NamedTuple):
    name: str
    #: How far back each operand is.
    back: tuple[int, ...]
    #: What else the step needs: a shape, a constant, and two small numbers.
    shape: Shape
    constant: int
    m: int
    n: int
    body: tuple["Step", ...] = ()


class Known(NamedTuple):
    shape: Shape
    values: np.ndarray


def wrap(x, shape):
    offset = shape.signed << shape.width >> 1
    return (x + offset) % (1 << shape.width) - offset


def bits(x, shape):
    return x % (1 << shape.width)


def clip(x, shape):
    field = Field(shape.width, shape.signed)
    return min(max(x, field.low), field.high)


def cut(s, width):
    start = s.m % width
    return start, start + 1 + s.n % (width - start)


def factor(x, s):
    """So narrow that a product has room, but one factor may have two words."""
    return Shape(min(x.width, 50 - s.shape.width), x.signed)


def table(s):
    shape = Shape(min(s.shape.width, 31), s.shape.signed)
    return [wrap(s.constant * k**3 + s.m * k - s.n, shape) for k in range(8)]


def both(function):
    return lambda s, a, b, c: function(s, a, b), lambda s, t, a, b, c: function(s, a, b)


def logic(function):
    return lambda s, *wires: hdl.combine(lambda *x: function(s, *x), *wires)


def iterated(s, a, b, c):
    def body(step, x, y):
        return {"x": Mux(x < y, x + y.shift_right(1), x - step.pick(lambda k: s.constant >> k))}

    return hdl.iterate(a.flow, 1 + s.m % 4, body, x=a, y=b)["x"]


def iterated_truth(s, t, a, b, c):
    for k in range(1 + s.m % 4):
        a = wrap(a + (b >> 1) if a < b else a - (s.constant >> k), t[0])
    return a


def dotted(s, a, b, c):
    a, b = a.named("a", factor(a.shape, s)), b.named("b", s.shape)
    pairs = [(a, b), (c.named("c", Shape(min(len(c), 14), True)), s.constant)][: 1 + s.m % 2]
    return hdl.dot(a.flow, pairs, *[c][: s.n % 2]).named("dot", Shape(WIDEST, True))


def dotted_truth(s, t, a, b, c):
    more = s.m % 2 * wrap(c, Shape(min(t[2].width, 14), True)) * s.constant + s.n % 2 * c
    return wrap(wrap(a, factor(t[0], s)) * wrap(b, s.shape) + more, Shape(WIDEST, True))


BINARY = ["add", "sub", "and_", "or_", "xor", "lt", "le", "gt", "ge", "eq", "ne"]
#: For each step with no memory: it on three wires, and on three integers of the shapes `t`.
LOGIC = {
    **{k: both(lambda s, a, b, k=k: getattr(operator, k)(a, b)) for k in BINARY},
    **{f"{k} k": both(lambda s, a, b, k=k: getattr(operator, k)(a, s.constant)) for k in BINARY},
    "k sub": both(lambda s, a, b: s.constant - a),
    "neg": both(lambda s, a, b: -a),
    "abs": both(lambda s, a, b: abs(a)),
    "left": both(lambda s, a, b: a << s.m % 11),
    "right": both(lambda s, a, b: a >> s.m),
    "invert": (lambda s, a, b, c: ~a, lambda s, t, a, b, c: wrap(~a, t[0])),
    "left by": (lambda s, a, b, c: a << b[:3], lambda s, t, a, b, c: a << bits(b, t[1]) % 8),
    "right by": (lambda s, a, b, c: a >> b[:6], lambda s, t, a, b, c: a >> bits(b, t[1]) % 64),
    "slice": (
        lambda s, a, b, c: a[slice(*cut(s, len(a)))],
        lambda s, t, a, b, c: a % (1 << cut(s, t[0].width)[1]) >> cut(s, t[0].width)[0],
    ),
    "top bit": (lambda s, a, b, c: a[-1], lambda s, t, a, b, c: a >> t[0].width - 1 & 1),
    "join": (
        lambda s, a, b, c: hdl.join(a[:40], b[:20]),
        lambda s, t, a, b, c: (
            bits(a, t[0]) % 2**40 + (bits(b, t[1]) % 2**20 << min(t[0].width, 40))
        ),
    ),
    "named": (lambda s, a, b, c: a.named("x", s.shape), lambda s, t, a, b, c: wrap(a, s.shape)),
    "register": (lambda s, a, *_: a.register("x", s.shape), lambda s, t, a, *_: wrap(a, s.shape)),
    "clipped": (lambda s, a, b, c: a.clipped(s.shape), lambda s, t, a, b, c: clip(a, s.shape)),
    "rounded": (lambda s, a, *_: a.rounded(s.m), lambda s, t, a, *_: round(Fraction(a, 2**s.m))),
    "any": (lambda s, a, b, c: a.any(), lambda s, t, a, b, c: a != 0),
    "choose": (lambda s, *x: hdl.choose(*x), lambda s, t, a, b, c: b if a else c),
    "choose k": (
        lambda s, a, b, c: hdl.choose(a[0], s.constant, s.m % 3),
        lambda s, t, a, b, c: s.constant if a & 1 else s.m % 3,
    ),
    "maximum": (lambda s, a, b, c: hdl.maximum(a, b), lambda s, t, a, b, c: max(a, b)),
    "minimum": (lambda s, a, b, c: hdl.minimum(a, b), lambda s, t, a, b, c: min(a, b)),
    "array": (
        logic(lambda s, a, b, c: Value.cast(Array([b, s.constant, c, -b])[a[:2]])),
        lambda s, t, a, b, c: [b, s.constant, c, -b][bits(a, t[0]) % 4],
    ),
    "mask": (
        logic(lambda s, a, b, c: b & a[-1].replicate(s.shape.width)),
        lambda s, t, a, b, c: bits(b, s.shape) * (a >> t[0].width - 1 & 1),
    ),
    "ones' abs": (
        logic(lambda s, a, b, c: a[:-1] ^ a[-1].replicate(len(a) - 1) if len(a) > 1 else a & 0),
        lambda s, t, a, b, c: max(x := wrap(a, Shape(t[0].width, True)), ~x),
    ),
    "all": (logic(lambda s, a, b, c: a.all()), lambda s, t, a, b, c: not bits(~a, t[0])),
    "parity": (
        logic(lambda s, a, b, c: a[:9].xor()),
        lambda s, t, a, b, c: (bits(a, t[0]) % 512).bit_count() % 2,
    ),
    "bit_select": (
        logic(lambda s, a, b, c: a[:].bit_select(b[:5], s.shape.width)),
        lambda s, t, a, b, c: bits(bits(a, t[0]) >> bits(b, t[1]) % 32, s.shape),
    ),
    "as_signed": (
        logic(lambda s, a, b, c: a.as_signed()),
        lambda s, t, a, b, c: wrap(a, Shape(t[0].width, True)),
    ),
    "add_or_subtract": (
        logic(lambda s, a, b, c: hdl.add_or_subtract(a - 0, b, c[0])),
        lambda s, t, a, b, c: a - b if c & 1 else a + b,
    ),
    "times": (
        logic(lambda s, a, b, c: a[:20].as_signed() * b[:9]),
        lambda s, t, a, b, c: wrap(a, Shape(min(t[0].width, 20), True)) * (bits(b, t[1]) % 512),
    ),
    "look_up": (
        lambda s, a, b, c: hdl.look_up(a.flow, table(s), a[:3]),
        lambda s, t, a, b, c: table(s)[bits(a, t[0]) % 8],
    ),
    "dot": (dotted, dotted_truth),
    "iterate": (iterated, iterated_truth),
}


def history(s, a, b):
    """A sum that wraps, beside a plain delay."""
    kept = hdl.History(a.flow, [s.shape, b.shape], max(a.time, b.time), samples=1 + s.m % 3)
    kept.store((kept.values[0] + a).named("sum", s.shape), b)
    return kept.values[0] - kept.values[1]


def voted_history(s, a, b):
    with a.flow.voted():
        return history(s, a, b)


def history_truth(s, a, b):
    age, sums = 1 + s.m % 3, np.zeros_like(a)
    for k in range(age, len(a)):
        sums[k] = wrap(sums[k - age] + a[k - age], s.shape)
    return sums - delayed(b, age)


def delayed(x, age):
    return np.concatenate([np.zeros_like(x[:age]), x])[: len(x)]


def sample_number(a):
    return np.indices(a.shape)[0].astype(object)


def counted(count):
    return hdl.join(count.first, count.last, count.wrapped, count.value)


def counted_truth(n, modulus):
    value = n % modulus
    return (value == 0) + 2 * (value == modulus - 1) + 4 * (n >= modulus) + 8 * value


def common(s, a, b):
    before, after = hdl.common_register(a.flow, s.shape, a.time, lambda x: x - a)
    return after if s.m % 2 else before


def common_truth(s, a, b):
    sums = wrap(np.array([*accumulate(a.flat, operator.sub, initial=0)], object), s.shape)
    return sums[s.m % 2 :][: a.size].reshape(a.shape)


#: For each step with a memory: it on two wires, and on two arrays.
MEMORY = {
    "delay": (
        lambda s, a, b: hdl.delay(a.flow, a, s.m % 6),
        lambda s, a, b: delayed(a, s.m % 6),
    ),
    "history": (history, history_truth),
    "voted history": (voted_history, history_truth),
    "periodic": (
        lambda s, a, b: hdl.periodic(a.flow, table(s)[: 1 + s.n % 8], a.time),
        lambda s, a, b: np.array(table(s), object)[sample_number(a).astype(int) % (1 + s.n % 8)],
    ),
    "position": (
        lambda s, a, b: counted(a.flow.position(1 + s.m % 5, a.time)),
        lambda s, a, b: counted_truth(sample_number(a), 1 + s.m % 5),
    ),
    "channel_register": (
        lambda s, a, b: hdl.channel_register(a.flow, s.shape.width, a.time, lambda x: x + a),
        lambda s, a, b: bits(a.cumsum(axis=0), s.shape),
    ),
}
#: These see all the channels. Inside `each` that would mean the jobs too, but only when folded.
COMMON = {
    "count": (
        lambda s, a, b: counted(a.flow.count(1 + s.m % 5, a.time)),
        lambda s, a, b: counted_truth(np.arange(a.size).reshape(a.shape), 1 + s.m % 5),
    ),
    "common_register": (common, common_truth),
}
STATE = MEMORY | COMMON


def draw(random, samples):
    """Steps and three inputs. Each draw uses few kinds of step, so that like ones meet."""
    names = random.choices([*LOGIC, *STATE], k=random.randint(2, 14))
    names += random.choices(["add", "sub", "named", "slice", "choose", "dot", "delay"], k=2)
    names += ["each"] * random.choice([0, 0, 1, len(names) // 3])
    widths, constants = random.choices(WIDTHS, k=4), random.choices(CONSTANTS, k=3)
    most = random.choice([4, 12, 40])

    def shape():
        return Shape(random.choice(widths), random.choice([False, True]))

    def step(depth):
        barred = [*COMMON] * (depth > 0) + ["each"] * (depth > 1)
        name = random.choice([x for x in names if x not in barred])
        back = tuple(random.choices([0, 0, 0, 1, 1, 2, 3, 4, 6, 9, 14], k=7))
        numbers = random.choice(constants), random.randrange(most), random.randrange(40)
        return Step(name, back, shape(), *numbers, steps(depth + 1) if name == "each" else ())

    def steps(depth):
        return tuple(step(depth) for _ in range(random.randint(1, 12 - 2 * depth)))

    rng, size = np.random.default_rng(random.randrange(99)), (samples, random.randint(1, 3))
    return steps(0), [draw_input(rng, shape(), size) for _ in range(3)]


def operands(step, values):
    return [values[-1 - k % len(values)] for k in step.back]


def jobs(step, values):
    """Two or three, whose operands are wrapped to shapes that they share. The last is common."""
    chosen = operands(step, values)
    shapes = step.shape, chosen[1].shape, chosen[-1].shape
    own = [[*chosen[2 * k : 2 * k + 2], chosen[-1]] for k in range(2 + step.m % 2)]
    return [list(zip(job, shapes, strict=True)) for job in own]


def results(steps, values):
    """The last value, and the sum of those that nothing uses, so that most are used just once."""
    unused = list(range(3))
    count = len(unused)
    for step in steps:
        taken = operands(step, range(count))[: 1 + step.n % 2]
        made = 2 * (2 + step.m % 2) if step.body else 1
        unused = [k for k in unused if k not in taken] + list(range(count, count + made))
        count += made
    return values[-1], [values[k] for k in unused[:-1][-6:] or [0]]


def build(flow, steps, wires):
    wires = list(wires)
    for step in steps:
        if step.body:
            given = [
                [x if x.shape == shape else x.named("job", shape) for x, shape in job]
                for job in jobs(step, wires)
            ]
            made = hdl.each(flow, lambda f, *x, s=step: routine(f, s.body, x), given, clocks=2)
            wires += [x for job in made for x in job.values()]
        else:
            wires.append(narrowed(built(step, operands(step, wires))))
    return wires


def routine(flow, steps, wires):
    last, others = results(steps, build(flow, steps, wires))
    return {"last": last, "rest": sum(others).named("rest", Shape(WIDEST, True))}


def built(step, wires):
    if step.name in LOGIC:
        return LOGIC[step.name][0](step, *wires[:3])
    return STATE[step.name][0](step, *wires[:2])


def narrowed(wire):
    width = min(max(len(wire), 1), WIDEST)
    return wire if width == len(wire) else wire.named("narrowed", Shape(width, wire.shape.signed))


def truth(steps, known):
    """What `routine` must give."""
    known = list(known)
    flow = hdl.Flow(Const(0), channels=1, interval=1, target=TARGETS["ecp5"], voting=False)
    for step in steps:
        if step.body:
            for job in jobs(step, known):
                known += truth(step.body, [Known(to, wrap(x.values, to)) for x, to in job])
            continue
        shapes, values = zip(*operands(step, known)[:3], strict=True)
        shape = narrowed(built(step, [hdl.Wire(flow, Signal(x), 0) for x in shapes])).shape
        if step.name in LOGIC:
            rows = zip(*(x.flat for x in values), strict=True)
            flat = [LOGIC[step.name][1](step, shapes, *row) for row in rows]
        else:
            flat = STATE[step.name][1](step, *values[:2]).flat
        whole = np.array([int(x) for x in flat], object).reshape(values[0].shape)
        known.append(Known(shape, wrap(whole, shape) if shape.width == WIDEST else whole))
    last, others = results(steps, known)
    rest = Shape(WIDEST, True)
    return [last, Known(rest, wrap(sum(x.values for x in others), rest))]


def draw_input(rng, shape, size):
    """Corners, and values of every length."""
    field = Field(shape.width, shape.signed)
    noise = rng.integers(field.low, field.high, size, endpoint=True)
    corners = np.clip([field.low, -1, 0, 1, field.high], field.low, field.high)
    kinds = [noise, noise >> rng.integers(0, shape.width, size), rng.choice(corners, size)]
    return Known(shape, np.choose(rng.integers(3, size=size), kinds).astype(object))


def case(steps, inputs):
    """A function from `Hardware`'s parameters to a core, its input, and what it must give."""
    given = dict(zip("abc", inputs, strict=True))
    wanted = dict(zip(("last", "rest"), truth(steps, inputs), strict=True))

    def fields(known):
        return property(lambda _: {k: Field(x.width, x.signed) for k, (x, _) in known.items()})

    @dataclass(frozen=True, kw_only=True)
    class Drawn(Spec):
        inputs, results = fields(given), fields(wanted)
        compute = ideal = None

    class DrawnCore(Core):
        def datapath(flow, spec, *wires):
            return routine(flow, steps, wires)

    def core(**hardware):
        return DrawnCore(Drawn(), channels=inputs[0].values.shape[1], **hardware)

    data = {name: x.values.astype(np.int64) for name, x in given.items()}
    return core, data, {name: x.values.tolist() for name, x in wanted.items()}
