import json
from contextlib import suppress
from dataclasses import replace

import pytest
from tripcore import ParameterError
from tripcore.boards.design import Design
from tripcore.boards.link.identity import identified
from tripcore.constraints.boards import BOARDS
from tripcore.model.io.label import Label
from tripcore.model.protection.scheme import ROOM

LARGEST = {name: int(rule.high) for name, rule in ROOM.items()}


@pytest.mark.parametrize(
    "design",
    [
        Design.of("icebreaker", "adaptive"),
        Design.of("ulx3s-25f", "cosine", samples_per_cycle=32, frequency=60, recorder=0),
        Design.of("ulx3s-85f", **LARGEST),
    ],
    ids=["smallest", "cosine", "largest"],
)
def test_a_board_is_known_by_its_own_words_whatever_the_defaults_are(design, monkeypatch):
    answer, stored = design.described(7).packed, design.stored
    monkeypatch.setattr("tripcore.boards.design.DEFAULT_ROOM", LARGEST)
    known, layout, description = identified(answer)
    assert (known, description.ring, description.trip_clocks) == (design, design.ring, 7)
    assert layout.stored(layout.pack_settings(known.scheme.setting_values), Label()) == stored
    assert layout.sets >= 1


def test_a_board_that_the_host_does_not_list_is_known():
    board = replace(BOARDS["ulx3s-25f"], name="bay-7", clock_hz=50_000_000)
    known = identified(Design.of(board).described().packed)[0]
    assert (known.board.name, known.board.clock_hz) == ("bay-7", 50_000_000)


def test_a_setting_that_a_board_lacks_must_be_zero():
    design = Design.of("icebreaker")
    fields = design.described().fields
    older = fields._replace(
        settings={k: x for k, x in fields.settings.items() if k != "rise0_alarm"}
    )
    layout = identified(replace(design.described(), fields=older, packed=b"").packed)[1]
    values = design.scheme.setting_values
    assert layout.unpack_settings(layout.pack_settings(values))[0].items() < values.items()
    with pytest.raises(ParameterError, match="no setting rise0_alarm"):
        layout.pack_settings(values | {"rise0_alarm": 1})


def test_a_kind_that_the_host_lacks_is_named():
    described = Design.of("icebreaker").described()
    with pytest.raises(ValueError, match="it has thermal_elements"):
        identified(replace(described, room={"thermal_elements": 1}, packed=b"").packed)


def test_the_smallest_build_needs_no_more_memory_for_its_link():
    for layout in (Design.of("icebreaker", method).layout for method in ("dft", "adaptive")):
        assert (layout.page_bytes, layout.reply_bytes) == (512, 1024)


def test_a_description_leaves_an_ice40_its_memory():
    own = replace(BOARDS["icebreaker"], name="upduino-v3")
    assert all(len(Design.of(x).described(100).packed) < 512 for x in ("icebreaker", own))


@pytest.mark.parametrize("key", ["board", "method"])
def test_no_reply_makes_the_host_load_code(tmp_path, key):
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\nNAME = 1")
    named, design = {key: f"{tmp_path / 'own.py'}:NAME"}, Design.of("icebreaker")
    older = json.loads(design.layout.identity) | {"protocol": 2}
    older["build"] |= named
    newer = replace(design.described(), **named, packed=b"").packed
    for answer in (json.dumps(older).encode(), newer):
        with suppress(ValueError, LookupError):
            assert "--board FILE.py:NAME " in identified(answer)[0].command
    assert not (tmp_path / "ran").exists()
