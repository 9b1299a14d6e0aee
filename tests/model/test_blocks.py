from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tripcore.model import Dft, Distance, HalfCycle, Relay
from tripcore.model.blocks import Blocks
from tripcore.model.fixed import delayed
from tripcore.sim.verification.settings import setting_trials

SPECS = [
    (Relay(inrush_restraint=1, timed_reset=1), 8),
    (Relay(method=Dft(samples_per_cycle=13, window=5)), 16),
    (Relay(method=HalfCycle()), 8),
    (Distance(zone_elements=2, zone_options=1), 2),
    (Relay(undervoltage_elements=1, signalling=1, blocking=1, minimum_timer=1), 8),
    (Distance(zone_elements=0, underfrequency_elements=2, signalling=1, blocking=1), 2),
]


@cache
def drawn(spec, channels):
    return next(setting_trials(spec, channels))


@settings(max_examples=24)
@given(st.sampled_from(SPECS), st.sets(st.integers(1, 70), max_size=5), st.booleans())
def test_blocks_of_any_lengths_give_the_results_of_the_whole(trial, cuts, floats):
    spec, data = drawn(*trial)
    run = spec.reference if floats else spec.exact
    whole, blocks, parts = run(data), Blocks(), []
    assert spec.runs_in_blocks
    for start, stop in pairwise([0, *sorted(cuts), len(whole)]):
        with blocks.next(stop - start):
            parts.append(run({name: x[start:stop] for name, x in data.items()}))
    for name in whole.dtype.names:
        error = np.concatenate(parts)[name] - whole[name]
        error = (error + 180) % 360 - 180 if floats and name == "phase" else error
        np.testing.assert_allclose(error, 0, rtol=0, atol=1e-4)


def test_a_model_that_skips_a_memory_is_caught():
    blocks = Blocks()
    with blocks.next(3):
        delayed(np.arange(3), 1)
    with pytest.raises(RuntimeError, match="another path"), blocks.next(3):
        pass
