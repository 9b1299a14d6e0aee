"""C20: cancelling the Fourier filter's ripple off the nominal frequency."""

import numpy as np

from ...model.fixed import Floats
from ...waveforms.synthetic import generate, scenario
from ..rig import sines
from .findings import Study, milliseconds, panel

CITATION = (
    "Romaniuk, V. Rumiantsev, Yu. Rumiantsev and Dziaruhina 2020, on compensating the Fourier "
    "filter's oscillation off frequency, doi:10.21122/1029-7448-2020-63-1-42-54"
)

N = 24
METHODS = ("dft", "compensated")
HERTZ = np.arange(48, 51.01, 0.25)


def phase_ripple(degrees: Floats, hertz: float) -> Floats:
    """The phase less its steady slip against the nominal frequency."""
    slip = 360 * (hertz - 50) * milliseconds(degrees) / 1e3
    left = np.unwrap(degrees, period=360) - slip
    return np.asarray(left - left.mean())


def off_frequency(study: Study) -> None:
    waves = sines(27, HERTZ)
    results = {name: study.rig.run(name, waves, 2) for name in METHODS}
    errors = {name: 100 * result["amplitude"][2 * N :] - 100 for name, result in results.items()}
    ripples = {name: np.ptp(error, axis=0) for name, error in errors.items()}
    phases = {name: phase_ripple(r["phase"][2 * N :, 0], 48) for name, r in results.items()}
    for name, ripple, mean, digit in (
        ("dft", 4.10, -0.25, 0.01),
        ("compensated", 0.09, -2.2, 0.05),
    ):
        study.check(
            f"{name}-48",
            f"Ripple and mean error of {name} at 48 Hz",
            "{ripple:.2f}% and {mean:.2f}%",
            ripple=(ripples[name][0], ripple, 0.02),
            mean=(errors[name][:, 0].mean(), mean, digit),
        )
    study.check(
        "phase-ripple",
        "Phase ripple at 48 Hz, of dft and of compensated",
        "{dft:.2f}° and {compensated:.2f}°",
        dft=(np.ptp(phases["dft"]), 2.4, 0.05),
        compensated=(np.ptp(phases["compensated"]), 0.6, 0.05),
        note="0.6° is what taps numbered from 1 give. Ours are numbered from 0, and do better.",
    )
    worst = {name: ripple.max() for name, ripple in ripples.items()}
    study.claim(
        "ripple",
        "Compensation removes the amplitude's ripple from 48 to 51 Hz",
        "almost wholly",
        "at most {compensated:.2f}% peak to peak, against {dft:.2f}%",
        worst,
        worst["compensated"] < worst["dft"] / 10,
        note="Eqs. 4-10 are lost from our copy, so the refined components are a reconstruction.",
    )
    study.check(
        "bias",
        "A bias takes the ripple's place",
        "{slope:.1f}% a hertz",
        slope=(np.polyfit(HERTZ, errors["compensated"].mean(axis=0), 1)[0], 1.1, 0.1),
    )
    time = milliseconds(waves[: 5 * N])
    study.plot(
        "Fig. 3: a sine of 1 at 48 Hz. Below is the phase's ripple, where the paper shows the "
        "angle between the components.",
        panel("amplitude", time, {name: r["amplitude"][: 5 * N, 0] for name, r in results.items()}),
        panel("degrees", time[2 * N :], {f"{k} phase": p[: 3 * N] for k, p in phases.items()}),
    )
    study.plot(
        "Fig. 4: the amplitude's error, by frequency.",
        *(
            panel(
                f"{name}, %",
                HERTZ.astype(np.float64),
                {f"{name}, mean": error.mean(0), "highest": error.max(0), "lowest": error.min(0)},
                faint=["highest", "lowest"],
            )
            for name, error in errors.items()
        ),
        x_label="frequency, Hz",
    )


def impedance(study: Study) -> None:
    made = generate(scenario("impedance", duration=0.6))
    ports = {"voltage": "VA", "current": "IA", "other_voltage": "VB", "other_current": "IB"}
    # With one full scale for volts and amperes, the core's ratio is in ohms.
    signals = {port: made.recording.channel(name).values for port, name in ports.items()}
    full_scale = 1.1 * max(abs(values).max() for values in signals.values())
    results = {
        name: study.rig.run("impedance", signals, full_scale, method=name, loop="phase-to-phase")
        for name in METHODS
    }
    sizes = {name: result["impedance"] for name, result in results.items()}
    onset = round(made.onset * 50 * N)
    load, fault = sizes["compensated"][onset - 1], sizes["compensated"][-5 * N :].mean()
    study.claim(
        "impedance",
        "The A-B loop's impedance is followed into a fault while the frequency falls to 49 Hz",
        "3.1 Ω, then 0.2 Ω",
        "{load:.2f} Ω, then {fault:.3f} Ω",
        {"load": load, "fault": fault},
        np.allclose([load, fault], [3.1, 0.2], rtol=0.03),
        note="The paper does not give its network, so ours is chosen to have those impedances.",
    )
    ripples = {name: 100 * np.ptp(size[-5 * N :]) / fault for name, size in sizes.items()}
    study.claim(
        "impedance-ripple",
        "At 49 Hz the impedance ripples over dft and is steady over compensated",
        "no ripple is left",
        "{compensated:.2f}% peak to peak, against {dft:.2f}%",
        ripples,
        ripples["compensated"] < ripples["dft"] / 10,
    )
    time = milliseconds(sizes["dft"])[2 * N :]
    study.plot(
        "Fig. 8: the loop's impedance.",
        panel("ohms", time, {name: size[2 * N :] for name, size in sizes.items()}),
        panel("degrees", time, {f"{k} angle": r["angle"][2 * N :] for k, r in results.items()}),
    )


STEPS = (off_frequency, impedance)
