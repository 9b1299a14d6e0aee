"""A least-squares fit of a sine and an offset to chosen samples of a window."""

from amaranth.hdl import Shape, signed, unsigned

from ...model.arithmetic.sine_fit import (
    COLUMNS,
    ENTRIES,
    ENTRY_BITS,
    INVERSE_SHIFT,
    POLAR,
    QUOTIENT,
    UNIT_BITS,
    SineFit,
)
from ..flow import Flow, Sweep, Wire, choose, combine, each, look_up, multiply, part
from .cordic import cordic, size_of
from .divide import divide

_ENTRY = signed(ENTRY_BITS + 1)
Entries = dict[tuple[int, int], Wire]


def sine_fit(flow: Flow, spec: SineFit, sweep: Sweep, x: Wire, chosen: Wire) -> dict[str, Wire]:
    """The fields of a `Fit`. `sweep` has an item for each sample `x` of the window."""
    entries = _normal_equations(sweep.flow, spec, sweep, x, chosen)
    count = sweep.final(sweep.running("count", Shape.cast(range(spec.window + 1)), chosen))
    real, imag, residual = _eliminate(flow, entries)

    shift = QUOTIENT.fraction_bits - UNIT_BITS
    parts = [(x + (1 << shift - 1)).register("rounded") >> shift for x in (real, imag)]
    tops = [combine(size_of, x)[POLAR.input_bits - 1 :].any() for x in parts]
    too_large = (tops[0] | tops[1]).register("too_large")
    polar = cordic(
        flow, POLAR, *(choose(too_large, 0, x).named("part", POLAR.inputs["x"]) for x in parts)
    )

    inverse = look_up(flow, spec.inverses, count, "inverse")
    residual = choose(residual[-1], 0, residual).register("residual", unsigned(ENTRY_BITS))
    misfit = multiply(flow, residual, inverse) >> INVERSE_SHIFT
    misfit = misfit.named("misfit", unsigned(2 * UNIT_BITS + 1))
    score = multiply(flow, misfit, inverse) >> INVERSE_SHIFT + 1
    return {
        "size": polar["magnitude"],
        "phase": polar["phase"],
        "misfit": misfit,
        "score": score.named("score", unsigned(ENTRY_BITS + 1)),
        "samples": count,
        "too_large": too_large,
    }


@part
def _normal_equations(flow: Flow, spec: SineFit, sweep: Sweep, x: Wire, chosen: Wire) -> Entries:
    index = flow.count(spec.window, chosen.time).value
    basis = [look_up(flow, row.tolist(), index, "basis") for row in spec.basis[1:]]
    columns = [choose(chosen, z, 0).register("column", z.shape) for z in (*basis, x)]
    entries = {}
    for row, column in ENTRIES:
        if row:
            term, shift = multiply(flow, columns[row - 1], columns[column - 1]), 0
        else:  # the constant needs no multiplier
            term, shift = (columns[column - 1], UNIT_BITS) if column else (chosen, 2 * UNIT_BITS)
        total = sweep.running("sum", signed(_ENTRY.width + spec.sum_shift - shift), term)
        entries[row, column] = sweep.final(total) << shift >> spec.sum_shift
    for at, penalty in spec.penalties.items():
        entries[at] = (entries[at] + penalty).register("penalised", _ENTRY)
    return entries


@part
def _eliminate(flow: Flow, entries: Entries) -> tuple[Wire, Wire, Wire]:
    """The coefficients of the cosine and the sine, and the sum of the squared residuals."""
    quotients: Entries = {}
    for pivot in range(COLUMNS - 1):
        rows = range(pivot + 1, COLUMNS)
        jobs = [(entries[pivot, row], entries[pivot, pivot]) for row in rows]
        clocks = min(QUOTIENT.steps + 1, flow.interval // len(jobs))
        results = each(flow, _quotient, jobs, spacing=clocks)
        quotients |= {(pivot, row): x["value"] for row, x in zip(rows, results, strict=True)}
        below = [at for at in ENTRIES if at[0] > pivot]
        updates = [(entries[at], quotients[pivot, at[0]], entries[pivot, at[1]]) for at in below]
        if pivot == COLUMNS - 2:  # the one step of back substitution takes its turn here
            updates.append((quotients[2, 4], quotients[2, 3], quotients[3, 4]))
        updated = [x["value"] for x in each(flow, _less, updates, spacing=4)]
        entries |= dict(zip(below, updated, strict=False))
    return updated[1], quotients[3, 4], entries[4, 4]


def _quotient(flow: Flow, dividend: Wire, divisor: Wire) -> dict[str, Wire]:
    divisor = divisor.named("pivot", QUOTIENT.inputs["divisor"])
    size = divide(flow, QUOTIENT, combine(size_of, dividend), divisor)["quotient"]
    size = size.named("size", signed(len(size) + 1))
    return {"value": choose(dividend[-1], ~size, size).register("quotient")}


def _less(flow: Flow, entry: Wire, quotient: Wire, factor: Wire) -> dict[str, Wire]:
    product = multiply(flow, quotient, factor) >> QUOTIENT.fraction_bits
    return {"value": (entry - product[: _ENTRY.width]).register("entry", _ENTRY)}
