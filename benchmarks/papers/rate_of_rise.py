"""R26: detecting a fault by the current's rate of rise."""

from typing import Any

import numpy as np

from ...model.design.differentiators import butterworth, ho_kalman, lanczos
from ...model.fixed import Floats
from ..rig import sines, time_to
from .findings import Study, milliseconds, panel

CITATION = (
    "Epishkin and Reznichenko 2026, on monitoring a supply network's critical parameters with a "
    "differentiating filter"
)

N = 25  # The paper samples every 0.8 ms.
RATE = 50.0 * N
ONSET = 4 * N
LANCZOS = {"design": "lanczos", "terms": 8}
HO_KALMAN = {"design": "ho-kalman", "terms": 8, "order": 8}


def impulse_response(study: Study, **parameters: Any) -> Floats:
    impulse = np.eye(512)[0]
    return study.rig.run("rate-of-rise", impulse, 1.01, samples_per_cycle=N, **parameters)["rate"]


def recursion(study: Study) -> None:
    design = butterworth(RATE, 1.6e-3, 2)
    ((a1, a2),) = design.sections
    study.check(
        "coefficients",
        "The recursion's coefficients at 0.8 ms (eq. 11)",
        "{gain:.2f}, {a1:.4f}, {a2:.4f}",
        gain=(design.gain, 160.26, 0.005),
        a1=(a1, 1.3846, 5e-5),
        a2=(a2, -0.5128, 5e-5),
        core=False,
    )
    rate = study.rig.run("rate-of-rise", np.ones(200), 2, samples_per_cycle=N)["rate"]
    printed = 2 * design.gain / (1 - a1 - a2)
    study.claim(
        "printed-sign",
        "Eq. 11 as printed, with a plus between its inputs, differentiates",
        "a constant gives 0",
        "a constant 1 gives {printed:.0f} as printed, and {built:.3g} with a minus",
        {"printed": printed, "built": abs(rate[-1])},
        printed < 1,
        note="A misprint. The core has the minus of eq. 10; the printed form is computed in float.",
    )


def detection(study: Study) -> None:
    load = sines(6, degrees=np.arange(360), n=N)
    since = (np.arange(len(load))[:, None] - ONSET) / RATE
    stepped = np.where(since < 0, load, 10 * load)
    continuous = stepped - np.where(since < 0, 0, 9 * load[ONSET] * np.exp(-since / 0.05))
    results, delays = {}, {}
    for name, current in (("stepped", stepped), ("continuous", continuous)):
        results[name] = study.rig.run("rate-of-rise", current, 20, samples_per_cycle=N)
        delays[name] = time_to(results[name]["pickup"][ONSET:], 1) / RATE * 1e3
    share = {name: 100 * np.mean(delay <= 2) for name, delay in delays.items()}
    study.claim(
        "two-milliseconds",
        "A tenfold current is detected in 2 ms",
        "2 ms, at one inception angle",
        "at {stepped:.0f}% of angles if the current steps, {continuous:.0f}% if it is continuous",
        share,
        share["stepped"] >= 90,
        in_practice=share["continuous"] >= 90,
        note="Current in an inductive network cannot step. Judged as 90% of inception angles.",
    )
    study.check(
        "stepped",
        "Detection of a stepped current, at every angle",
        "{share:.0f}% in 2 ms, worst {worst:.1f} ms",
        share=(share["stepped"], 94, 1),
        worst=(delays["stepped"].max(), 2.4, 0.05),
    )
    study.check(
        "continuous",
        "Detection of a continuous current, at every angle",
        "{share:.0f}% in 2 ms, median {median:.1f} ms, worst {worst:.1f} ms",
        share=(share["continuous"], 67, 1),
        median=(np.median(delays["continuous"]), 1.6, 0.05),
        worst=(delays["continuous"].max(), 5.6, 0.05),
    )
    time, shown = milliseconds(load, N), results["stepped"]
    study.plot(
        "Fig. 4: the current steps tenfold at 80 ms.",
        panel("current", time, {"input": stepped[:, 0]}),
        panel("per second", time, {"rate": shown["rate"][:, 0]}),
        panel("pickup", time, {"pickup": shown["pickup"][:, 0]}),
    )
    study.plot(
        "The time to detect, which the paper shows for one angle only.",
        panel("ms", np.arange(360.0), delays),
        x_label="inception angle, degrees",
    )


def other_designs(study: Study) -> None:
    responses = {
        "butterworth": impulse_response(study),
        "lanczos": impulse_response(study, **LANCZOS),
        "ho-kalman": impulse_response(study, **HO_KALMAN),
    }
    # The taps are antisymmetric about the zero between the largest and the smallest.
    centre = int(responses["lanczos"].argmax()) + 1
    fir = lanczos(RATE, 8, np.pi / 2)
    taps = -responses["lanczos"][centre + 1 :] / fir.gain
    study.check(
        "lanczos-taps",
        "The Lanczos taps for M = 8",
        "{c1:.4f}, {c2:.4f}, {c3:.4f}, {c4:.4f}",
        c1=(taps[0], 0.3102, 1e-4),
        c2=(taps[1], 0.2251, 1e-4),
        c3=(taps[2], -0.0277, 1e-4),
        c4=(taps[3], -0.0796, 1e-4),
        note=f"These read a ramp {RATE / fir.gain - 1:.1%} high. The core scales that out, and its "
        "scale is undone here.",
    )
    study.claim(
        "even-taps",
        "With the cut-off at a quarter of the sampling rate, the even taps are zero",
        "0",
        "the second is {c2:.4f}",
        {"c2": taps[1]},
        abs(taps[1]) < 1e-3,
        note="Eq. 3 has π/4 for π/2, and eq. 4 calls the taps symmetric; neither differentiates.",
    )
    spectra = {name: np.fft.rfft(response) for name, response in responses.items()}
    error = (
        100 * abs(spectra["ho-kalman"] - spectra["lanczos"]).max() / abs(spectra["lanczos"]).max()
    )
    full, reduced = fir.response(), ho_kalman(fir, 8).response()
    study.claim(
        "ho-kalman",
        "A recursion of order 8 stands in for the FIR of order 16",
        "apart by 2% of the peak response",
        "{designed:.2f}% as designed, {error:.2f}% from the core's rounded impulse response",
        {"designed": 100 * abs(reduced - full).max() / abs(full).max(), "error": error},
        error < 2.5,
        source="check",
    )
    hertz = np.fft.rfftfreq(512, 1 / RATE).astype(np.float64)
    gains = {"ideal": 2 * np.pi * hertz} | {name: abs(s) for name, s in spectra.items()}
    study.plot(
        "Figs. 1 and 2: the differentiators' frequency responses.",
        panel("gain, per second", hertz, gains, faint=["ideal"]),
        x_label="frequency, Hz",
    )


STEPS = (recursion, detection, other_designs)
