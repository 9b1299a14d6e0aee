import pytest
from tripcore.sim.proof.formal import stream_proofs
from tripcore.sim.proof.link import link_proofs

QUICK = "delay in RAM, folded"


@pytest.mark.parametrize(
    "proof",
    [
        pytest.param(proof, id=proof.claim, marks=[] if proof.claim == QUICK else pytest.mark.slow)
        for proof in (*stream_proofs(), *link_proofs())
    ],
)
def test_the_claim_is_proved_and_its_planted_fault_is_caught(proof):
    assert proof.holds(False)
    assert not proof.holds(True)
