"""H26: the instantaneous value of each harmonic."""

import math

import numpy as np

from ...model.design.filters import instantaneous
from ...model.design.splitting import better_order, cascade, coefficients, paper_order
from ...model.fixed import Floats
from ..rig import sines
from .findings import Study, milliseconds, panel

CITATION = (
    "Grigoriev 2026, Harmonic filtering based on trigonometric laws, "
    "doi:10.17588/2072-2672.2026.3.031-041"
)

FULL_SCALE = 1000.0
COUNT = FULL_SCALE / 2**15


def spectrum(n: int) -> Floats:
    """Three cycles of the paper's first signal, a column a harmonic: the k-th is 100/k in size."""
    k = np.arange(n // 2 + 1)
    angles = math.tau / n * np.outer(np.arange(3 * n), k) + k
    return np.asarray(100 / np.maximum(k, 1) * np.cos(angles))


def error(split: Floats, parts: Floats, n: int) -> float:
    """The worst error after the first cycle, against the true `parts` half a cycle before."""
    return float(abs(split[n:] - parts[n // 2 : -n // 2]).max())


def fir_form(samples: Floats, n: int) -> Floats:
    """The form that the cores are built from, in float and at any even N."""
    taps = (instantaneous(n, k) for k in range(n // 2 + 1))
    return np.column_stack([np.convolve(samples, row)[: len(samples)] for row in taps])


def conjugate_split(study: Study) -> None:
    divisor = coefficients(12, [3, 6, 0, 5, 4, 2, 1])[-1, 1]
    study.claim(
        "divisor",
        "The fundamental's divisor at N = 12 (eq. 20)",
        "−12",
        "{divisor:.6g}",
        {"divisor": divisor},
        math.isclose(divisor, -12),
        core=False,
    )
    noise = np.random.default_rng(0).uniform(-1, 1, 480)
    gaps = {n: abs(cascade(noise, n) - fir_form(noise, n)) for n in (24, 80)}
    values = {
        "fundamental_24": gaps[24][:, 1].max(),
        "all_24": gaps[24].max(),
        "fundamental_80": gaps[80][:, 1].max(),
        "all_80": gaps[80].max(),
    }
    study.claim(
        "equality",
        "The cascade equals one FIR of N + 1 taps a harmonic, until its arithmetic fails",
        "apart by about 1e-12 at N = 24, and by about 20 at N = 80",
        "the fundamental by {fundamental_24:.0e} and {fundamental_80:.0f}; "
        "the worst harmonic by {all_24:.0e} and {all_80:.0e}",
        values,
        values["fundamental_24"] < 1e-11 and 2 < values["fundamental_80"] < 200,
        source="check",
        core=False,
        note="On noise within ±1. This is rounding error, so only its order of size is judged.",
    )


def limits(study: Study) -> None:
    sizes = np.arange(10, 162, 2)
    curves = {}
    for label, order, limit in (("paper", paper_order, 50), ("better", better_order, 150)):
        errors = np.array(
            [
                error(cascade(spectrum(n).sum(1), n, order(n)), spectrum(n), n)
                for n in sizes.tolist()
            ]
        )
        curves[f"{label} order"] = np.log10(errors)
        last = sizes[np.argmax(errors > 1) - 1]
        study.claim(
            f"{label}-order",
            f"In float64 the {'usual' if order is paper_order else label} order of stages works",
            f"up to N = {limit}",
            "within 1% of the fundamental up to N = {last:.0f}",
            {"last": last},
            last >= limit,
            core=False,
            note="The paper gives only the start of this order." if order is better_order else "",
        )
    exact = [error(fir_form(spectrum(n).sum(1), n), spectrum(n), n) for n in sizes.tolist()]
    study.plot(
        "After fig. 8: the error in float64, with a fundamental of 100.",
        panel("log₁₀ of the error", sizes.astype(float), curves | {"FIR form": np.log10(exact)}),
        x_label="samples a cycle",
    )


def the_core(study: Study) -> None:
    for n, chosen in ((12, list(range(7))), (80, [1, 3, 39])):
        parts = spectrum(n)
        results = study.rig.run(
            "harmonics", parts.sum(1), FULL_SCALE, samples_per_cycle=n, harmonics=tuple(chosen)
        )
        worst = error(np.column_stack([results[f"h{k}"] for k in chosen]), parts[:, chosen], n)
        study.claim(
            f"exact-{n}",
            f"Harmonics {', '.join(map(str, chosen))} come out half a cycle late at N = {n}",
            "exact",
            "within {counts:.2f} of an ADC count",
            {"counts": worst / COUNT},
            worst < 1.5 * COUNT,
            source="paper" if n == 12 else "check",
        )
        if n == 12:
            time = milliseconds(parts, n)
            study.plot(
                "Fig. 7a, at N = 12: every harmonic of a signal that starts at 0 ms.",
                panel("signal", time, {"input": parts.sum(1)}),
                panel("harmonics", time, results),
            )


def prime_split(study: Study) -> None:
    parts, k = spectrum(24), np.arange(13)
    results = study.rig.run("prime-split", parts.sum(1), FULL_SCALE)
    odd, triplen = k % 2 == 1, k % 6 == 3
    groups = {"odd": odd, "even": ~odd, "triplen": triplen, "non_triplen": odd & ~triplen}
    worst = max(
        abs(results[name] - np.roll(parts[:, members].sum(1), 24 // 6))[24:].max()
        for name, members in groups.items()
    )
    # The even harmonics are all the harmonics of a cycle half as long.
    again = study.rig.run("prime-split", results["even"], FULL_SCALE, samples_per_cycle=12)
    fourths = np.roll(parts[:, k % 4 == 0].sum(1), 24 // 6 + 12 // 6)
    worst = max(worst, abs(again["even"] - fourths)[24:].max())
    study.claim(
        "prime-split",
        "Sums of samples part the odd harmonics, the even, and the multiples of three and of four",
        "exact",
        "within {counts:.2f} of an ADC count",
        {"counts": worst / COUNT},
        worst < 1.5 * COUNT,
    )


def offset(study: Study) -> None:
    def decay(n: int) -> Floats:
        return 100 * np.exp(-np.arange(3 * n) / (50 * n) / 0.06)

    def wave(n: int) -> Floats:
        return 100 * sines(3, n=n)

    # Both filters are linear, so what leaks is their response to the offset alone.
    leak = cascade(decay(10), 10)[:, 1:]
    phasor = np.convolve(decay(10), 0.2 * np.exp(1j * math.tau / 10 * np.arange(10)))[:30]
    study.check(
        "leak-10",
        "What an offset of 100·exp(−t/0.06) leaks into the fundamental at N = 10",
        "{split:.2f}, against the DFT's {dft:.1f}",
        split=(abs(leak[11:, 0]).max(), 0.48, 0.005),
        dft=(abs(phasor[11:]).max(), 8.7, 0.05),
        core=False,
        note="In float, as the cores need N ≥ 12, and from a cycle and a sample after the start. "
        "The DFT's figure is the length of its phasor; like for like, as an instantaneous value, "
        f"it leaks {abs(phasor[11:].real).max():.1f}.",
    )
    results = study.rig.run(
        "harmonics",
        wave(12) + decay(12),
        FULL_SCALE,
        samples_per_cycle=12,
        harmonics=tuple(range(7)),
    )
    split = np.column_stack([results[f"h{k}"] for k in range(1, 7)])
    split[:, 0] += wave(12)  # Half a cycle late, the true fundamental is the wave inverted.
    values = {"float_10": abs(leak[10:]).max(), "core_12": abs(split[12:]).max()}
    study.claim(
        "leak",
        "Little of that offset leaks into any harmonic",
        "under 1% at N = 10",
        "{float_10:.2f}% at N = 10 in float, {core_12:.2f}% at N = 12 in the core",
        values,
        max(values.values()) < 1,
    )
    time = milliseconds(split, 12)
    study.plot(
        "Fig. 7b, at N = 12: the fundamental with a decaying offset.",
        panel("signal", time, {"input": wave(12) + decay(12), **results}),
    )


STEPS = (conjugate_split, limits, the_core, prime_split, offset)
