import numpy as np
import pytest
from tripcore.model.estimators.harmonics import Harmonics, PrimeSplit
from tripcore.model.parameters import ParameterError


def parts(n):
    """Three cycles of each harmonic, a row each."""
    rng = np.random.default_rng(n)
    k = np.arange(n // 2 + 1)[:, None]
    size = rng.uniform(0.2, 1, k.shape) * 32000 / len(k)
    return size * np.cos(2 * np.pi * k * np.arange(3 * n) / n + rng.uniform(0, 6, k.shape))


@pytest.mark.parametrize("n", [12, 24, 80, 96, 256])
def test_every_harmonic_comes_out_half_a_cycle_late(n):
    spec, truth = Harmonics(samples_per_cycle=n), parts(n)
    ideal = spec.reference(truth.sum(0))
    built = spec.decode(spec.exact(np.rint(truth.sum(0)).astype(int)))
    for k, part in enumerate(truth[:, n // 2 : -n // 2]):
        assert ideal[f"h{k}"][n:] == pytest.approx(part, abs=1e-8)
        assert built[f"h{k}"][n:] == pytest.approx(part, abs=1)


def test_a_subset_has_only_its_own_outputs():
    assert list(Harmonics(harmonics="5,1,3").results) == ["h1", "h3", "h5"]
    with pytest.raises(ParameterError, match="some of 0 to 12"):
        Harmonics(harmonics=[13])


@pytest.mark.parametrize("n", [12, 24, 80, 96])
def test_the_prime_split_sorts_the_harmonics(n):
    spec, truth = PrimeSplit(samples_per_cycle=n), parts(n)
    k = np.arange(len(truth))
    groups = {"odd": k % 2 == 1, "even": k % 2 == 0}
    if n % 6 == 0:
        groups |= {"triplen": k % 6 == 3, "non_triplen": np.isin(k % 6, [1, 5])}
    assert list(spec.results) == list(groups)
    late = 0 if n % 6 else n // 6
    ideal = spec.reference(truth.sum(0))
    built = spec.decode(spec.exact(np.rint(truth.sum(0)).astype(int)))
    for name, members in groups.items():
        expected = np.roll(truth[members].sum(0), late)[spec.warmup :]
        assert ideal[name][spec.warmup :] == pytest.approx(expected, abs=1e-8)
        assert built[name][spec.warmup :] == pytest.approx(expected, abs=1)
