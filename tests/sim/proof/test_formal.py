import pytest
from tripcore.sim.proof.formal import stream_proofs
from tripcore.sim.proof.link import link_proofs


@pytest.mark.slow  # The first use of Yosys compiles it, which takes most of a minute.
@pytest.mark.parametrize("proof", [*stream_proofs(), *link_proofs()], ids=lambda x: x.claim)
def test_the_claim_is_proved_and_its_planted_fault_is_caught(proof):
    assert proof.holds(False)
    assert not proof.holds(True)
