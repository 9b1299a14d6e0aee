"""F16: three filters and the two-sample amplitude, on ideal and on saturated currents."""

from typing import Any

import numpy as np

from ...hdl.catalogue import lookup
from ...model.fixed import Floats
from ..faults import from_onset, named, saturated
from ..rig import settling, sines, time_to
from .findings import Study, milliseconds, panel

CITATION = (
    "Yu. Rumiantsev, Romaniuk, V. Rumiantsev and Novash 2016, Digital filters implementation in "
    "microprocessor-based relay protection, doi:10.21122/1029-7448-2016-59-5-397-417"
)

N = 24
# fmt: off
#: The paper's Table 1, in ten-thousandths.
TABLE = {
    "cosine": (
        833, 805, 722, 589, 417, 216, 0, -216, -417, -589, -722, -805,
        -833, -805, -722, -589, -417, -216, 0, 216, 417, 589, 722, 805,
    ),
    "orthogonal": (
        0, 1638, -112, 1423, -417, 1049, -833, 618, -1250, 244, -1555, 28,
        -1667, 28, -1555, 244, -1250, 618, -833, 1049, -417, 1423, -112, 1638,
    ),
    "least-squares": (
        -1407, -690, -129, 146, 200, 229, 420, 823, 1301, 1603, 1511, 969,
        127, -727, -1315, -1505, -1363, -1085, -859, -733, -571, -123, 830, 2346,
    ),
}
# fmt: on


def quantised_taps(name: str, **parameters: Any) -> Floats:
    spec: Any = lookup(name).spec(**parameters)
    return np.asarray(np.array(spec.fir.coefficients) * 2.0**-spec.fir.shift)


def amplitudes(study: Study, signal: Floats) -> dict[str, Floats]:
    return {name: study.rig.amplitude(name, signal, 4) for name in TABLE}


def taps(study: Study) -> None:
    specs: dict[str, Any] = {name: lookup(name).spec() for name in TABLE}
    gap = max(abs(specs[name].design() - np.array(row) / 1e4).max() for name, row in TABLE.items())
    study.claim(
        "table-1",
        "The taps of cosine, orthogonal and least-squares are those of Table 1",
        "four decimals",
        "within {gap:.1e}",
        {"gap": gap},
        gap <= 5e-5,
        core=False,
    )
    total = max(abs(quantised_taps(name).sum()) for name in TABLE)
    left = max(curve[-1] for curve in amplitudes(study, np.full(2 * N, 3.9)).values())
    study.claim(
        "zero-sum",
        "Each filter's taps sum to zero",
        "0",
        "{total:g} after quantisation; a constant near full scale reads {left:.2g}",
        {"total": total, "left": left},
        total == 0 and left < 1e-9,
    )


def two_samples(study: Study) -> None:
    clean = sines(200, degrees=10)
    noisy = clean + np.random.default_rng(0).normal(0, 0.01, len(clean))
    signals = np.column_stack([clean, noisy])
    near, far = (study.rig.amplitude("two-sample", signals, 2, lag=lag)[N:] for lag in (1, N // 4))
    worst = 100 * max(abs(curve[:, 0] - 1).max() for curve in (near, far))
    study.claim(
        "two-sample",
        "Two samples give a sine's amplitude (eq. 13), adjacent or a quarter cycle apart",
        "exact",
        "within {error:.3f}%",
        {"error": worst},
        worst < 0.05,
        note="With the angle 2πk/N. The paper prints 2πkn/N.",
    )
    study.check(
        "noise-gain",
        "Adjacent samples raise noise by 1/sin θ over the quarter-cycle variant",
        "{ratio:.2f} times",
        ratio=(near[:, 1].std() / far[:, 1].std(), 3.86, 0.15),
    )


def off_frequency(study: Study) -> None:
    hertz = np.array([48.0, 49, 51, 52])
    waves = sines(27, hertz)
    curves = study.rig.amplitude("cosine", waves, 4)
    errors = 100 * curves[2 * N :] - 100
    study.check(
        "cosine-48",
        "The error of cosine at 48 Hz",
        "{low:.1f}% to {high:.1f}%",
        low=(errors[:, 0].min(), -6.1, 0.06),
        high=(errors[:, 0].max(), -2.2, 0.06),
    )
    worst = abs(errors).max(axis=0)
    study.claim(
        "error-bound",
        "Off frequency the error is about |150 − 3f| percent at most",
        "6, 3, 3 and 6% at 48, 49, 51 and 52 Hz",
        "{at_48:.1f}, {at_49:.1f}, {at_51:.1f} and {at_52:.1f}%",
        {f"at_{f:.0f}": error for f, error in zip(hertz, worst, strict=True)},
        (worst.round() <= abs(150 - 3 * hertz)).all(),
    )
    shown = {"cosine": curves[: 5 * N, 0]}
    study.plot_amplitudes("Fig. 1: 48 Hz into the 50 Hz filter.", waves[: 5 * N, 0], shown)


def decaying_offset(study: Study) -> None:
    signal = named("offset", 5)
    curves = amplitudes(study, signal)
    errors = {name: 100 * abs(curve[N:] - 1).max() for name, curve in curves.items()}
    study.claim(
        "one-cycle",
        "Each filter settles in a cycle on exp(−t/0.05) + sin",
        "the right amplitude after a cycle",
        "within {cosine:.2f}% (cosine), {orthogonal:.2f}% (orthogonal), "
        "{least-squares:.2f}% (least-squares)",
        errors,
        max(errors.values()) <= 5,
    )
    study.plot_amplitudes("Fig. 2: a sine on a decaying offset.", signal, curves)


def current_transformer(study: Study) -> None:
    cycle = 400
    measured, true, amplitude = from_onset("saturation", 6, cycle, anti_alias=None, load=0.001)
    primary, secondary, time = true / amplitude, measured / amplitude, milliseconds(true, cycle)
    shares = abs(np.fft.rfft(secondary.reshape(6, cycle))[:, 1]) * 2 / cycle
    study.check(
        "transformer",
        "From no load: when saturation begins, and the fundamental left in cycles 1-3 and 6",
        "at {onset:.1f} ms; {first:.2f}, {second:.2f}, {third:.2f} and {sixth:.2f}",
        onset=(time[int(time_to(abs(primary - secondary), 0.1))], 7.4, 0.2),
        first=(shares[0], 0.56, 0.01),
        second=(shares[1], 0.33, 0.01),
        third=(shares[2], 0.54, 0.01),
        sixth=(shares[5], 0.91, 0.01),
        core=False,
        note="The paper gives no magnetising curve, so it is ours. Saturation is taken to begin "
        "where the error passes a tenth of the amplitude.",
    )
    study.plot(
        "Fig. 4: the transformer's currents, as multiples of the fault's amplitude.",
        panel("current", time, {"primary": primary, "secondary": secondary}, faint=["primary"]),
    )


def anti_alias_filter(study: Study) -> None:
    # 180 Hz is the third harmonic of 60 Hz, and bin 18 of a tenth of a second.
    tone, _, _ = from_onset("sine", 12, frequency_offset=10, harmonics={3: 1}, anti_alias=0.3)
    study.check(
        "anti-alias",
        "The anti-alias filter is 3 dB down at 180 Hz",
        "{gain:.3f}",
        gain=(abs(np.fft.rfft(tone[-120:])[18]) / 60 / 10, 0.707, 0.002),
        core=False,
    )


def saturation(study: Study) -> None:
    for name, filtered, words in (("unfiltered", False, "without"), ("filtered", True, "with")):
        current = saturated(filtered=filtered)
        curves = amplitudes(study, current)
        fundamental = study.rig.amplitude("dft", current, 4)
        errors = {
            method: 100 * np.sqrt(np.mean((curve - fundamental)[N : 6 * N] ** 2))
            for method, curve in curves.items()
        }
        study.claim(
            f"saturation-{name}",
            f"On a saturated current, {words} the anti-alias filter",
            "cosine is best and least-squares worst",
            "rms errors of {cosine:.1f}% (cosine), {orthogonal:.1f}% (orthogonal), "
            "{least-squares:.1f}% (least-squares)",
            errors,
            errors["cosine"] < errors["orthogonal"] < errors["least-squares"],
            note="From the distorted current's own one-cycle fundamental, in cycles 2-6, as a "
            "share of the true amplitude.",
        )
        caption = f"Fig. 7{'ab'[filtered]}: a saturated current, {words} the anti-alias filter."
        study.plot_amplitudes(caption, current, curves)


def windows(study: Study) -> None:
    current = saturated(filtered=False)
    signals = np.column_stack([current, sines(len(current) / N)])
    hertz = np.fft.rfftfreq(1200, 1 / 1200).astype(np.float64)
    values, curves, responses = {}, {}, {}
    for size in (0, 8, 24):
        parameters = {"window": size} if size else {}
        label = f"window of {size}" if size else "no window"
        result = study.rig.amplitude("orthogonal", signals, 4, **parameters)
        values[f"rough_{size}"] = 100 * np.diff(result[N:, 0]).std()
        values[f"settled_{size}"] = float(settling(result[:, 1], 1)) * 20 / N
        curves[label] = result[:, 0]
        responses[label] = abs(np.fft.rfft(quantised_taps("orthogonal", **parameters), 1200))
    study.claim(
        "window",
        "A Hamming window of 8 or 24 taps smooths orthogonal, and delays it",
        "smoother and later, the more so the longer",
        "steps of {rough_0:.1f}, {rough_8:.1f} and {rough_24:.1f}% rms under saturation; a sine "
        "settles in {settled_0:.0f}, {settled_8:.0f} and {settled_24:.0f} ms",
        values,
        values["rough_0"] > values["rough_8"] > values["rough_24"]
        and values["settled_0"] < values["settled_8"] < values["settled_24"],
    )
    study.plot(
        "Fig. 8: the response of orthogonal's quantised taps.",
        panel("gain", hertz, responses),
        x_label="frequency, Hz",
    )
    study.plot_amplitudes("Fig. 9: orthogonal on a saturated current.", current, curves)


def drift(study: Study) -> None:
    noise = np.random.default_rng(0).uniform(-3.9, 3.9, 100_000)
    left = study.rig.amplitude("dft", np.concatenate([noise, np.zeros(N)]), 4)[-1]
    study.claim(
        "drift",
        "A sliding DFT in a fixed frame does not drift",
        "0",
        "{left:.2g} is left after 100,000 random samples and a silent cycle",
        {"left": left},
        left < 1e-9,
        source="check",
    )


STEPS = (
    taps,
    two_samples,
    off_frequency,
    decaying_offset,
    current_transformer,
    anti_alias_filter,
    saturation,
    windows,
    drift,
)
