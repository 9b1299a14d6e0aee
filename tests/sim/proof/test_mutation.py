import pytest
from tripcore.cli.main import main
from tripcore.hdl.catalogue import lookup
from tripcore.sim.proof import mutation

# `y` is `a & b` a clock later, where `b` is `a` with its upper bit cleared.
MASKED = r"""
module \top
  wire input 1 \clk
  wire width 2 input 2 \a
  wire width 2 output 3 \y
  wire width 2 \d
  cell $and \gate
    parameter \A_SIGNED 0
    parameter \B_SIGNED 0
    parameter \A_WIDTH 2
    parameter \B_WIDTH 2
    parameter \Y_WIDTH 2
    connect \A \a
    connect \B { 1'0 \a [0] }
    connect \Y \d
  end
  cell $dff \register
    parameter \WIDTH 2
    parameter \CLK_POLARITY 1
    connect \CLK \clk
    connect \D \d
    connect \Q \y
  end
end
"""


@pytest.mark.parametrize(
    ("place", "harmless"),
    [
        ("gate -port A -portbit 1", True),
        ("gate -port A -portbit 0", False),
        ("register -port Q -portbit 0", False),
    ],
)
def test_only_a_fault_that_changes_nothing_is_proved_equivalent(place, harmless):
    command = f"mutate -mode inv -module top -cell {place}"
    assert mutation.proved_equivalent(MASKED, command) == harmless


@pytest.mark.slow
def test_the_stimuli_pass_where_weak_ones_fail(monkeypatch, capsys):
    command = ["prove", "mutation", "sqrt", "-p", "clocks_per_sample=17"]
    assert main(command) == 0
    assert "missed in" not in capsys.readouterr().out

    zeros = mutation.stimuli(lookup("sqrt").spec(), 3)
    for inputs in zeros.values():
        inputs["radicand"][:] = 0
    monkeypatch.setattr(mutation, "stimuli", lambda *_: zeros)
    assert main(command) == 1
    assert "missed in sqrt: mutate -mode" in capsys.readouterr().out
