import numpy as np
import pytest
from tripcore.model.protection.sequence import by_phase, components


@pytest.mark.parametrize("acb", [False, True])
def test_three_phasors_are_split_into_what_they_were_made_of(acb):
    made = np.random.default_rng(1).normal(0, 9000, (3, 50, 2)) @ [1, 1j]
    turns = np.exp(2j * np.pi / 3 * np.arange(3) * (1 if acb else -1))
    phases = [made[0] + made[1] * turn + made[2] / turn for turn in turns]
    found = components([np.rint([x.real, x.imag]).astype(int) for x in phases], acb=acb)
    assert np.abs([1, 1j] @ np.array(found) - 0.75 * made).max() < 2
    spread = [1, 1j] @ np.array(by_phase(found.positive, acb=acb))
    assert np.abs(spread - 0.75 * np.outer(turns, made[1])).max() < 4
