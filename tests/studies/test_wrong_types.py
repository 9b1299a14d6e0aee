"""An argument of the wrong type gets an InputError that names it."""

import numpy as np
import pytest
from tripcore import measure, replay_recording, replay_relay
from tripcore.common.errors import InputError
from tripcore.waveforms.recording import Channel, Recording

T = np.arange(96) / 1200
X = np.sin(2 * np.pi * 50 * T)
NOT_SERIES = ["abc", None, X + 0j, [[1, 2], [3]], {"a": 1}, X.astype(str), [1, None], 1.0]


def recording(**changes):
    given = {"name": "r", "times": T, "channels": [Channel("IA", "A", X)], "line_frequency": 50}
    return Recording(**given | changes)


def cases(**wrong):
    each = [(name, value) for name, values in wrong.items() for value in values]
    return pytest.mark.parametrize(("name", "value"), each)


@cases(
    x=NOT_SERIES,
    rate=[True, None, "fast", [1200], 1j],
    frequency=[True, None],
    method=[None, ["dft"]],
    axis=["0", 0.0, True],
    engine=[None, ["model"]],
    full_scale=["2", True, [2], 1j],
    samples_per_cycle=[None, [24], True],
)
def test_measure(name, value):
    with pytest.raises(InputError, match=name):
        measure(**{"x": X, "rate": 1200, name: value})


@cases(
    name=[None, 1],
    unit=[None],
    values=[*NOT_SERIES, X[:, None]],
    resolution=["1", None, np.nan],
    side=["P", 1],
    ratio=[600, "600/1"],
)
def test_channel(name, value):
    with pytest.raises(InputError, match="channel IA" if name == "values" else name):
        Channel(**{"name": "IA", "unit": "A", "values": X, name: value})


@cases(
    times=[*NOT_SERIES, np.arange(96).astype("m8[ms]")],
    channels=[None, {"IA": X}, [X], Channel("IA", "A", X)],
    line_frequency=["50", True],
    warnings=["odd"],
    start=["2020"],
    status=[None],
)
def test_recording(name, value):
    with pytest.raises(InputError, match=name):
        recording(**{name: value})


@cases(
    source=[None, X, 3, b"r.cfg"],
    channels=[1.0, True, [None], b"\1"],
    methods=[1, [None]],
    loops=[1, [("VA", "IA")]],
    full_scale=[{"A": "2"}, {"A": None}],
    parameters=["abc", [1], {1: 2}],
    reading=["abc", {1: 2}],
    port=[1],
)
def test_replay_recording(name, value):
    with pytest.raises(InputError, match=name):
        replay_recording(**{"source": recording(), "engine": "model", name: value})


@cases(
    source=[None, X],
    settings=[None, 3, {"currents": ["IA"]}, b"a.toml"],
    channels=[1.5, True, [None]],
    method=[0, ["dft"]],
    engine=[None, ["model"]],
    full_scale=["2", [2]],
    parameters=["abc", [1], {1: 2}],
    reading=[3],
    port=[1],
)
def test_replay_relay(name, value, tmp_path):
    path = tmp_path / "a.toml"
    path.write_text('currents = ["IA"]\n[[element]]\nname = "a"\nkind = "overcurrent"\npickup = 1')
    with pytest.raises(InputError, match=f"{name} must"):
        replay_relay(**{"source": recording(), "settings": path, "engine": "model", name: value})


@cases(rate=[True, "1200"], scale=[2], encoding=[8], sides=["primary"])
def test_reading(name, value):
    with pytest.raises(InputError, match=name):
        replay_recording("r.csv", reading={name: value})


@pytest.mark.parametrize("value", [np.inf, 1e300])
def test_a_value_that_no_converter_holds(value):
    with pytest.raises(InputError, match="IA has a value beyond"):
        replay_recording(recording(channels=[Channel("IA", "A", np.where(T > 0, X, value))]))


def test_lists_integers_and_masks_are_read_rightly():
    assert Channel("IA", "A", [1, 2]).values.tolist() == [1, 2]
    assert abs(Channel("IA", "A", np.array([-32768], np.int16)).values) == 32768
    np.testing.assert_equal(
        Channel("IA", "A", np.ma.array([1, 9], mask=[0, 1])).values, [1, np.nan]
    )
