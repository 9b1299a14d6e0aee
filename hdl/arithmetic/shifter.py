"""Scaling by powers of two that are known only as the hardware runs."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Mux, Value

from ..flow import Flow, Step, Wire, iterate, part


@part
def normalise(flow: Flow, values: Sequence[Wire], stride: int = 1) -> tuple[list[Wire], Wire]:
    """Shift equally wide `values` left together, `stride` bits at a time, until one is full.

    Returns them, and the number of strides.
    """
    signed = values[0].shape.signed
    most = (len(values[0]) - 1) // stride
    stages = most.bit_length()
    # Folded, a stride a clock is smallest. Otherwise each step tries half as many as the last.
    serial = flow.interval > most
    named = {f"value{k}": x for k, x in enumerate(values)}

    def shift(step: Step, strides: Value, **values: Value) -> dict[str, Value]:
        bits = stride if serial else stride << stages - 1 - step.numbers[0]
        tops = (x[-bits - 1 : -1] ^ x[-bits:] if signed else x[-bits:] for x in values.values())
        spare = ~Cat(tops).any()
        shifted = {name: Mux(spare, x.shift_left(bits), x) for name, x in values.items()}
        return shifted | {"strides": strides + spare if serial else Cat(spare, strides)}

    none = flow.constant(Const(0, stages))
    state = iterate(flow, most if serial else stages, shift, not serial, strides=none, **named)
    return [state[name] for name in named], state["strides"]


@part
def denormalise(flow: Flow, x: Wire, strides: Wire | None, guard_bits: int) -> Wire:
    """`x / 2**(strides + guard_bits)`, to nearest. The last addition is not registered."""
    halves = x >> guard_bits - 1
    if strides is not None:
        halves = (halves >> (strides[2:] << 2)).register("coarse")
        halves = (halves >> strides[:2]).register("fine")
    return (halves + 1) >> 1
