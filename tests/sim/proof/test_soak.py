import pytest
from tripcore.cli.main import main
from tripcore.hdl.arithmetic.sliding_dft import SlidingDftCore, sliding_dft
from tripcore.model.arithmetic.sliding_dft import SlidingDft
from tripcore.sim.proof.soak import soak

pytestmark = pytest.mark.slow


class Drifting(SlidingDftCore):
    @staticmethod
    def datapath(flow, spec, sample):
        results = sliding_dft(flow, spec, sample)
        drifted = results["real"] + flow.after(100_000, results["real"].time)
        return results | {"real": drifted.named("drifted", spec.results["real"])}


def test_the_sliding_dft_does_not_drift(capsys):
    assert main(["prove", "soak", "--samples", "1000000"]) == 0
    assert "1,000,000 samples equal" in capsys.readouterr().out


def test_one_lsb_that_comes_several_blocks_after_reset_is_found():
    assert soak(Drifting(SlidingDft()), 200_000) == 100_000
