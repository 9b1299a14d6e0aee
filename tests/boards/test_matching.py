"""What a board refuses, and the build that it advises."""

import json
import re
import shlex
from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path

import pytest
from tripcore import read_settings
from tripcore.boards.design import Design
from tripcore.boards.link.identity import identified
from tripcore.boards.link.matching import BuildError, check_bus, settings_for
from tripcore.boards.user_board import load_board
from tripcore.cli.boards import board_options
from tripcore.model.protection.scheme import Scheme

FEEDER = (Path(__file__).parents[2] / "examples/feeder.toml").read_text() + "[bus]\n"
THIRD = '[[element]]\nname = "third"\nkind = "overcurrent"\npickup = 900\n'


@pytest.fixture
def settings(tmp_path):
    def read(text):
        (tmp_path / "a.toml").write_text(text)
        return read_settings(tmp_path / "a.toml")

    return read


def flashed(design):
    """The design and the label that a host learns from the board."""
    layout = design.layout
    return Design.of(**json.loads(layout.identity)["build"]), layout.unpack_settings(design.stored)[
        1
    ]


def advised(error):
    parser = ArgumentParser()
    board_options.add_design(parser)
    command = re.search("[Rr]un `(.*?)`", str(error.value))[1]
    return board_options.design(parser.parse_args(shlex.split(command)[2:-2]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FEEDER + "test_mode = true", r"another \[bus\]"),
        (FEEDER + "goose_app_id = 0x8002", r"another \[bus\]"),
        (FEEDER.replace("30000.0", "20000.0"), r"other \[inputs\]"),
        (FEEDER + "wait = 0.01", r"another \[bus\]"),
    ],
    ids=["test_mode", "goose_app_id", "range", "wait"],
)
def test_what_the_bitstream_fixes_is_refused(settings, text, cause):
    board = flashed(Design.set_by("ulx3s-25f", settings(FEEDER), source="bus"))
    check_bus(*board, settings(FEEDER + 'goose_address = "01:0c:cd:01:00:01"'))
    with pytest.raises(BuildError, match=cause) as error:
        check_bus(*board, settings(text))
    check_bus(*flashed(advised(error)), settings(text))
    assert advised(error).source == "bus"


def test_a_bus_that_cannot_be_checked_or_has_no_effect_is_a_warning(settings):
    file = settings(FEEDER + "vlan_id = 5")
    design, label = flashed(Design.set_by("ulx3s-25f", file, source="bus"))
    with pytest.warns(UserWarning, match="could not be checked"):
        check_bus(design, replace(label, bus=None), file)
    with pytest.warns(UserWarning, match="has no effect"):
        check_bus(*flashed(Design.set_by("ulx3s-25f", file)), file)


def test_the_advice_for_more_room_keeps_the_bus_and_the_file(settings):
    built = Design.set_by(
        "ulx3s-25f", settings(FEEDER), source="bus", clocks_per_sample=30, rise_elements=1
    )
    file = settings(FEEDER + THIRD)
    with pytest.raises(BuildError, match="room for 3 overcurrent") as error:
        settings_for(flashed(built)[0], file.scheme(), live=True, file=file)
    needed = advised(error)
    assert (needed.source, needed.clocks_per_sample) == ("bus", 30)
    assert needed.scheme.room == built.scheme.room | {"overcurrent_elements": 3}
    assert needed.settings.label == file.label


@pytest.mark.parametrize(
    "chosen",
    [{"recorder": 0}, {"clocks_per_sample": 30}, {"zone_elements": 0}, {"zone_options": 1}],
)
def test_the_advice_changes_only_what_is_lacking(chosen):
    wanted = Design.of("ulx3s-25f", overcurrent_elements=3, **chosen)
    with pytest.raises(BuildError) as error:
        built = Design.of("ulx3s-25f", overcurrent_elements=2, **chosen)
        settings_for(built, Scheme(wanted.relay), live=False)
    assert advised(error) == wanted


def own_advice(name, built, wanted, *, limits=True):
    """The error of a host that knows only the board's words, and what its advice builds."""
    reference = f"{Path(__file__).parents[2]}/examples/boards/{name}.py:BOARD"
    board = load_board(reference)
    said = Design.of(board, **built).described()
    known = identified((said if limits else replace(said, limits=None, packed=b"")).packed)[0]
    scheme = wanted if isinstance(wanted, Scheme) else Design.of("ulx3s-85f", **wanted).scheme
    with pytest.raises(BuildError) as error:
        settings_for(known, scheme, live=False)
    text = str(error.value)
    assert name + ".py" not in text
    error.value.args = (text.replace("FILE.py:NAME", shlex.quote(reference)),)
    return text, board, advised(error)


@pytest.mark.parametrize("limits", [True, False])
@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("upduino", {"zone_elements": 0}),
        ("upduino", {"zone_elements": 0, "clocks_per_sample": 1, "recorder": 0}),
        ("orangecrab", {"clocks_per_sample": 30}),
        ("ecpix5", {}),
    ],
)
def test_the_advice_for_a_users_board_changes_only_what_is_lacking(name, chosen, limits):
    wanted = chosen | {"overcurrent_elements": 3}
    built = chosen | {"overcurrent_elements": 2}
    text, board, needed = own_advice(name, built, wanted, limits=limits)
    assert needed == Design.of(board, **wanted)
    assert f"the file that describes {board.name}" in text


def test_the_advice_for_a_users_board_follows_its_limits():
    small = {"zone_elements": 0, "overcurrent_elements": 1, "rise_elements": 0}
    _, board, needed = own_advice("upduino", small, small | {"method": "adaptive"})
    assert needed == Design.of(board, "adaptive") and not needed.recorder
    _, board, needed = own_advice("upduino", {}, {})
    assert (needed.board, needed.polyphase) == (board, "sequenced")
    text, _, needed = own_advice("upduino", {}, {"samples_per_cycle": 80})
    assert "upduino-v3 is too small for it" in text and needed.board.distance


@pytest.mark.parametrize(("name", "clocks"), [("orangecrab", 20), ("ecpix5", 1)])
def test_the_advice_folds_a_users_board_that_runs_out_of_multipliers(settings, name, clocks):
    text = FEEDER + "".join(THIRD.replace("third", x) for x in "abc")
    _, board, needed = own_advice(name, {}, settings(text).scheme())
    assert (Design.of(board).clocks_per_sample, needed.clocks_per_sample) == (1, clocks)
