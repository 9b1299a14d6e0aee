# amaranth: UnusedElaboratable=no
"""Every core equals its model: with many short parameters, and with some from the whole ranges."""

import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from tripcore.hdl.catalogue import CATALOGUE, lookup
from tripcore.model.parameters import ParameterError
from tripcore.sim.replay import interpret, replay

# Amaranth's simulator is slow, so what makes a run long is drawn from the low end of its range.
SHORT = {
    "channels": st.integers(1, 4),
    "clocks_per_sample": st.sampled_from([1, 1, 2, 3, 5, 9, 20, 33]),
    "samples_per_cycle": st.integers(12, 17),
    "harmonic": st.integers(1, 3),
    "lag": st.integers(1, 4),
    "window": st.integers(0, 6),
    "lookback": st.integers(1, 8),
    "length": st.none() | st.sampled_from([12, 14, 16]),
    "highest_harmonic": st.integers(1, 8),
    "harmonics": st.lists(st.integers(1, 4), min_size=1, max_size=2),
    "zone_elements": st.integers(1, 2),
    "overcurrent_elements": st.integers(1, 4),
    "delay": st.sampled_from([0, 0.003]),
    "time_dial": st.just(0.01),
    "terms": st.integers(2, 6),
    "order": st.none() | st.integers(1, 4),
    "time_constant": st.floats(2e-4, 3e-3),
    "taps": st.lists(st.sampled_from([0, 1, -1, 0.3]) | st.floats(-2, 2), min_size=1, max_size=9),
}


def values(rule):
    if rule.name in SHORT:
        return SHORT[rule.name]
    if rule.choices:
        return st.sampled_from(rule.choices)
    one = (st.integers if rule.kind is int else st.floats)(rule.low, rule.high)
    return st.lists(one, min_size=1, max_size=3) if rule.many else one


def stimulus(spec, channels, seed):
    """Noise whose size changes in stretches, with runs of full-scale values."""
    rng = np.random.default_rng(seed)
    shape = (spec.warmup + 24, channels)
    data = {}
    for name, field in spec.inputs.items():
        noise = rng.integers(field.low, field.high, shape, endpoint=True)
        noise >>= np.repeat(rng.integers(0, field.bits, shape), 7, axis=0)[: len(noise)]
        extreme = rng.choice([field.low, field.high], shape)
        data[name] = np.where(np.arange(len(noise))[:, None] % 20 < 14, noise, extreme)
    return data


LARGE = {
    "accelerated",
    "adaptive",
    "compensated",
    "distance",
    "impedance",
    "relay",
    "restored",
    "tracking",
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LARGE)) for n in CATALOGUE]
)
@settings(max_examples=4, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_hardware_equals_model_for_random_parameters(name, data):
    entry = CATALOGUE[name]
    rules = {key: values(rule) for key, rule in entry.parameters.items()}
    always = {key: rules.pop(key) for key in list(rules) if key in SHORT}
    if entry.core_type.default_clocks > 1:  # unfolded, a whole set of samples is too large
        always |= {"clocks_per_sample": st.integers(12, 50), "channels": st.just(1)}
    try:
        core = entry.core(**data.draw(st.fixed_dictionaries(always, optional=rules)))
    except ParameterError:
        assume(False)
    counts = stimulus(core.spec, core.channels, data.draw(st.integers(0, 99)))
    assert (interpret(core, counts) == core.spec.exact(counts)).all()


def anywhere(rule, rng):
    """A value from the whole of a parameter's range. A wide range is drawn by its logarithm."""
    if rule.choices:
        return str(rng.choice(rule.choices))
    size = rng.integers(1, 10 if rule.name == "taps" else 4) if rule.many else None
    drawn = rng.uniform(rule.low, rule.high, size)
    if rule.low > 0 and rule.high > 30 * rule.low:
        drawn = np.exp(rng.uniform(np.log(rule.low), np.log(rule.high), size))
    return (np.rint(drawn).astype(int) if rule.kind is int else np.asarray(drawn)).tolist()


def drawn(entry, rng, always, **fixed):
    for _ in range(1000):
        rules = [x for k, x in entry.parameters.items() if k in always or rng.random() < 0.5]
        given = {rule.name: anywhere(rule, rng) for rule in rules}
        given |= {key: x for key, x in fixed.items() if key in entry.parameters}
        with suppress(ParameterError):
            entry.spec(**given)
            return given
    pytest.fail("no valid parameters were drawn")


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOGUE)
def test_hardware_equals_model_over_the_whole_ranges(name):
    """Compiled, one draw a core. The form is the one that simulates soonest, or is folded more."""
    entry, rng = CATALOGUE[name], np.random.default_rng(zlib.crc32(name.encode()))
    given = drawn(entry, rng, {"samples_per_cycle", "sample_bits", "channels"})
    least = entry.core_type.simulated_clocks(entry.spec(**given))
    core = entry.core(
        **given | {"clocks_per_sample": max(given.get("clocks_per_sample", 1), least)}
    )
    counts = stimulus(core.spec, core.channels, 0)
    assert (replay(core, counts) == core.spec.exact(counts)).all(), given


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CATALOGUE if name != "restored"])
def test_the_sequenced_form_equals_the_model(name, monkeypatch):
    """Compiled, with no clock to spare, and with parameters from the whole ranges."""
    monkeypatch.setattr("tripcore.hdl.core.LEAST_SEQUENCED_CLOCKS", 2)
    entry, rng = CATALOGUE[name], np.random.default_rng([zlib.crc32(name.encode()), 1])
    # At its widest it outgrows the accumulator, and with many zones the clocks of a sample.
    fixed = {"sample_bits": 16, "zone_elements": 2} if name == "distance" else {}
    given = drawn(entry, rng, {"sample_bits"}, samples_per_cycle=16, channels=2, **fixed)
    given.pop("clocks_per_sample", None)
    core = entry.sequenced(**given)
    counts = stimulus(core.spec, core.channels, 0)
    assert (core.form, core.latency) == ("sequenced", core.clocks_per_sample)
    assert (replay(core, counts) == core.spec.exact(counts)).all(), given


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form", "parameters"),
    [
        ("dft", "core", {"samples_per_cycle": 256, "sample_bits": 24, "channels": 64}),
        ("dft", "folded", {"samples_per_cycle": 80, "sample_bits": 12, "channels": 3}),
        ("cosine", "folded", {"samples_per_cycle": 96, "sample_bits": 24, "channels": 2}),
        ("cosine", "folded", {"channels": 3, "multiplier_bits": 18}),
        ("accelerated-rms", "folded", {"samples_per_cycle": 256, "sample_bits": 24}),
        ("harmonics", "simulated", {"samples_per_cycle": 80, "channels": 2}),
        ("rate-of-rise", "folded", {"design": "ho-kalman", "channels": 2}),
        ("rate-of-rise", "core", {"samples_per_cycle": 256, "sample_bits": 24, "channels": 16}),
    ],
)
def test_hardware_equals_model_at_the_limits(name, form, parameters):
    core = getattr(lookup(name), form)(frequency=60, **parameters)
    worst = np.tile(core.spec.worst_case()[:, None], core.channels)
    counts = np.concatenate([worst, stimulus(core.spec, core.channels, 1)["sample"], worst])
    assert (replay(core, counts) == core.spec.exact(counts)).all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"channels": 65}, "channels must be a whole number from 1 to 64, not 65"),
        ({"samples_per_cycle": "11"}, "from 12 to 256, not '11'"),
        ({"sample_bits": 16.5}, "whole number from 12 to 24"),
        ({"frequency": "nan"}, "frequency must be a number from 45 to 65"),
        ({"harmonic": 13}, "from 0 to 12 at 24 samples a cycle"),
        ({"widow": 3}, "dft has no parameter 'widow'; it has sample_bits"),
    ],
)
def test_a_bad_parameter_gives_the_allowed_range(parameters, message):
    with pytest.raises(ParameterError, match=message):
        lookup("dft").core(**parameters)
