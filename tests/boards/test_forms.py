"""The rule that chooses the forms, and the estimate behind it."""

from pathlib import Path

import pytest
from tripcore import read_settings
from tripcore.boards.design import Design
from tripcore.boards.link.identity import identified

EXAMPLES = Path(__file__).parents[2] / "examples"


def line(board, file="line", cycle=None, **parameters):
    return Design.set_by(
        board, read_settings(EXAMPLES / f"{file}.toml", parameters=cycle), **parameters
    )


@pytest.mark.parametrize(
    ("board", "method", "relay"),
    [
        ("icebreaker", "dft", "folded"),
        ("icebreaker", "adaptive", "folded"),
        ("ulx3s-25f", "dft", "pipelined"),
    ],
)
def test_the_builds_of_the_releases_that_still_fit_keep_their_forms(board, method, relay):
    plan = Design.of(board, method).plan
    assert (plan.relay, plan.polyphase) == (relay, "folded")


@pytest.mark.parametrize(("source", "relay"), [("adc", "pipelined"), ("bus", "folded")])
def test_overcurrent_keeps_its_form_in_the_full_line_relay(source, relay):
    plan = line("ulx3s-25f", "full_line", source=source).plan
    assert (plan.relay, plan.polyphase, plan.works) == (relay, "sequenced", True)


def test_only_as_much_is_sequenced_as_must_be():
    forms = [line(board).plan for board in ("ulx3s-85f", "ulx3s-25f")]
    assert [(x.relay, x.polyphase) for x in forms] == [
        ("pipelined", "folded"),
        ("pipelined", "sequenced"),
    ]
    told = line("ulx3s-25f", polyphase="folded").plan
    assert (told.relay, told.polyphase) == ("folded", "folded")


@pytest.mark.parametrize("frequency", [50, 60])
def test_the_line_relay_is_sequenced_on_an_icebreaker_and_says_so(frequency):
    design = line("icebreaker", cycle={"samples_per_cycle": 24, "frequency": frequency})
    plan = design.plan
    assert (plan.relay, plan.polyphase, plan.ring, plan.in_time) == ("sequenced",) * 2 + (
        None,
        True,
    )
    assert " -p " not in design.command
    known, layout, _ = identified(design.described(2000).packed)
    assert (known.polyphase, known.clocks_per_sample) == ("sequenced", design.clocks_per_sample)
    assert (layout.page_bytes, layout.reply_bytes) == (512, 1024)


def test_one_engine_leaves_the_recorder_two_sprams():
    room = {"overcurrent_elements": 2, "rise_elements": 0, "samples_per_cycle": 12}
    ring = Design.of("icebreaker", clocks_per_sample="sequenced", **room).ring
    assert (ring.sample_banks, ring.state_banks) == (1, 1)
