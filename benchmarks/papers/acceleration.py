"""A25: a Fourier filter whose output is raised while it is still rising."""

import numpy as np

from ...model.fixed import Floats
from ...studies.report import Trace
from ..faults import named, saturated
from ..rig import settling, sines, time_to
from .field import steady_faults
from .findings import Study, milliseconds, panel

CITATION = (
    "V. Rumiantsev, Yu. Rumiantsev, Romaniuk and Dziaruhina 2025, Performance increase of the "
    "digital Fourier filter in measuring bodies of microprocessor protections, "
    "doi:10.21122/1029-7448-2025-68-3-193-208"
)

N = 24
METHODS = ("dft", "accelerated", "accelerated-rms")
ANGLES = np.arange(0, 180, 5)


def amplitudes(study: Study, signal: Floats, full_scale: float = 32) -> dict[str, Floats]:
    return {name: study.rig.amplitude(name, signal, full_scale) for name in METHODS}


def speed_up(curves: dict[str, Floats], level: float) -> Floats:
    """How many times fewer samples `accelerated` needs than `dft` to reach `level`."""
    return time_to(curves["dft"], level) / time_to(curves["accelerated"], level)


def linear_model(study: Study) -> None:
    ramp = np.minimum(np.arange(2 * N) / N, 1)
    ratio = ramp[5:] / ramp[1:-4]
    study.claim(
        "linear-model",
        "On a linear rise with z = 4, k0 peaks at z + 1 and is N/(N − z) after a cycle",
        "5 and 1.2",
        "{peak:.3g} and {after:.3g}",
        {"peak": ratio.max(), "after": ratio[N - 5]},
        np.allclose([ratio.max(), ratio[N - 5]], [5, 1.2]),
        core=False,
    )


def gains(study: Study) -> None:
    wave = 10 * sines(4)
    results = {name: study.rig.run(name, wave, 32) for name in METHODS[1:]}
    steady = {name: result["amplitude"][-1] * 10 for name, result in results.items()}
    # In a steady state k0 is 1, so eq. 20 leaves (1/l)^m.
    unclamped = 100 * (1 / (N / (N - N / 3))) ** 2
    study.claim(
        "lower-clamp",
        "Eq. 20 as printed, with no lower clamp, reads a steady sine truly",
        "100%",
        "{printed:.0f}% as printed, in float; {built:.1f}% with the clamp at 1",
        {"printed": unclamped, "built": steady["accelerated"]},
        abs(unclamped - 100) < 1,
        note="The paper's figures imply the clamp, and the core has it.",
    )
    printed = np.mean(wave[-N:] ** 2) / 10**2
    study.claim(
        "factor-two",
        "Eq. 19 as printed gives a gain of 1 on a steady sine",
        "1",
        "{printed:.2f} as printed, in float; {built:.3f} with a factor of 2",
        {"printed": printed, "built": results["accelerated-rms"]["gain"][-1]},
        abs(printed - 1) < 0.01,
        note="A misprint. The core has the factor.",
    )
    curves = {name: result["gain"] for name, result in results.items()}
    plain = results["accelerated"]
    paths = [
        Trace("dft", plain["cosine"] / plain["gain"], plain["sine"] / plain["gain"]),
        Trace("accelerated", plain["cosine"], plain["sine"]),
    ]
    study.plot("Fig. 7: the gain k on a sine from zero.", panel("k", milliseconds(wave), curves))
    study.figures.append(
        (
            "Fig. 9: the components' trajectory on that sine.",
            lambda page: page.plane(paths, x_label="amplitude", polar=True),
        )
    )


def a_sine_from_zero(study: Study) -> None:
    wave = 10 * sines(4, degrees=ANGLES)
    curves = amplitudes(study, wave)
    early, faster = speed_up(curves, 8), speed_up(curves, 9)
    least = min(early.min(), faster.min())
    over = 10 * curves["accelerated"].max(axis=0) - 100
    study.claim(
        "speed",
        "It rises faster than dft on a sine from zero",
        "1.5 to 1.7 times",
        "{to_80:.2f} times to 80% and {to_90:.2f} to 90%; as little as {least:.2f} at other angles",
        {"to_80": early[0], "to_90": faster[0], "least": least},
        max(early[0], faster[0]) >= 1.45,
        in_practice=least >= 1.45,
        note="The paper does not name its level, and starts its sine at 0°.",
    )
    study.check(
        "by-angle",
        "Speed to 90% and overshoot on a sine, over all starting angles",
        "{least:.2f} to {most:.1f} times, {low:.0f}% to {high:.0f}%",
        least=(faster.min(), 1.35, 0.02),
        most=(faster.max(), 1.9, 0.05),
        low=(over.min(), 16, 1),
        high=(over.max(), 21, 1),
        note="Every 5°. The ends of these ranges lie at angles that a coarser sweep misses.",
    )
    settled = {name: np.median(settling(curves[name], 10)) * 20 / N for name in METHODS[:2]}
    study.claim(
        "settling",
        "It settles within 5% no sooner than dft",
        "no sooner",
        "{accelerated:.1f} ms against {dft:.1f} ms, at the median angle",
        settled,
        settled["accelerated"] >= settled["dft"],
        source="check",
    )
    tuned = study.rig.amplitude("accelerated", wave[:, 0], 32, reference_ratio=1.45)
    shown = {name: curve[:, 0] for name, curve in curves.items()} | {"accelerated, l = 1.45": tuned}
    study.claim(
        "reference-ratio",
        "With l = 1.45, found by experiment, overshoot on the paper's sine is acceptable",
        "within 20%",
        "{tuned:.1f}%, against {default:.1f}% with l = 1.5",
        {"tuned": 10 * tuned.max() - 100, "default": over[0]},
        tuned.max() < 12.05,
    )
    study.plot_amplitudes("Fig. 8: a sine of 10 from zero.", wave[:, 0], shown)


def distorted_signals(study: Study) -> None:
    wave = 10 * sines(6)
    decay = np.exp(-milliseconds(wave) / 30)
    signals = {
        "sine": wave,
        "offset": named("sine-offset", 6),
        "full": 10 * (sines(6, degrees=-90) + decay),
    }
    curves = {name: amplitudes(study, signal) for name, signal in signals.items()}
    over = {name: 10 * curve["accelerated"].max() - 100 for name, curve in curves.items()}
    study.claim(
        "overshoot",
        "Its overshoot is acceptable",
        "within 20%",
        "{sine:.0f}% on the sine, {offset:.0f}% with the paper's 30% offset, {full:.0f}% with a "
        "full one",
        over,
        over["sine"] < 20.5,
        in_practice=max(over.values()) < 20.5,
        note="The paper prints its offset as exp(−0.03t); we take exp(−t/0.03).",
    )
    study.plot_amplitudes(
        "Fig. 10: the sine plus 3·exp(−t/0.03).", signals["offset"], curves["offset"]
    )

    rich = named("sine-harmonics", 4)
    response = amplitudes(study, rich)
    fast = response["accelerated"]
    values = {
        "cycles": settling(fast, 10) / N,
        "over": 10 * fast.max() - 100,
    }
    study.claim(
        "harmonics",
        "It finds the fundamental under harmonics 2, 3 and 5",
        "in one cycle",
        "within 5% from {cycles:.2f} cycles, after an overshoot of {over:.0f}%",
        values,
        values["cycles"] < 1.05,
    )
    study.plot_amplitudes("Fig. 11: the sine with harmonics of 5, 3 and 2.", rich, response)


def saturation(study: Study) -> None:
    current = saturated()
    curves = amplitudes(study, current, 4)
    times = {name: time_to(curves[name], 0.5) * 20 / N for name in METHODS[:2]}
    study.claim(
        "saturation",
        "It picks up sooner than dft on a saturated transformer's current",
        "by half a cycle, at a level of the paper's choosing",
        "half the true amplitude at {accelerated:.1f} ms against {dft:.1f} ms",
        times,
        times["dft"] - times["accelerated"] >= 0.45 * 20,
        note="The paper does not give its transformer, so this is F16's. The lead depends on the "
        "level chosen.",
    )
    study.plot_amplitudes(
        "Fig. 12: a saturated transformer; the true amplitude is 1.", current, curves
    )


def field_faults(study: Study) -> None:
    name, claim = "field", "Overshoot on steady recorded faults"
    if study.records is None:
        study.skip(name, claim, "38% to 49%", "Give --records, or set TRIPCORE_RECORDS.")
        return
    faults = steady_faults(study.records)
    currents = np.column_stack([fault.samples(N) for fault in faults])
    curves = amplitudes(study, currents, max(4, 1.1 * abs(currents).max()))
    over = {method: 100 * curve[2 * N :].max(axis=0) - 100 for method, curve in curves.items()}
    study.check(
        name,
        claim,
        "{least:.0f}% to {most:.0f}%",
        least=(over["accelerated"].min(), 38, 2),
        most=(over["accelerated"].max(), 49, 2),
        note=f"Over the first two cycles of {len(faults)} faults, on which dft overshoots by "
        f"{over['dft'].min():.0f}% to {over['dft'].max():.0f}%. Judged to 2 points, "
        "since it depends on the resampling.",
    )
    worst = over["accelerated"].argmax()
    study.plot_amplitudes(
        f"Not in the paper: the recorded fault in {faults[worst].path.parent.name}; the true "
        "amplitude is 1.",
        currents[:, worst],
        {method: curve[:, worst] for method, curve in curves.items()},
    )


STEPS = (linear_model, gains, a_sine_from_zero, distorted_signals, saturation, field_faults)
