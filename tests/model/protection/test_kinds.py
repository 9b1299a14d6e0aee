"""What holds for every kind of element, by its declaration."""

import re
from pathlib import Path

import pytest
from tripcore import ParameterError
from tripcore.model import Dft, Element, Relay, Zone
from tripcore.model.protection.scheme import KINDS, ROOM, Scheme

ROOT = Path(__file__).parents[3]
EVERYTHING = Scheme.of(Dft(), dict.fromkeys(ROOM, 1))


@pytest.mark.parametrize("kind", ["undervoltage", "overvoltage", "underfrequency", "overfrequency"])
def test_few_files_name_a_kind(kind):
    folders = re.search(r"PACKAGES := (.*)", (ROOT / "Makefile").read_text())[1].split()
    sources = (path for name in folders for path in (ROOT / name).rglob("*.py*"))
    naming = [x for x in sources if x.suffix != ".pyc" and kind in x.read_text("utf-8").lower()]
    assert 0 < len(naming) <= 5


def test_every_port_has_a_meaning():
    assert {slot.kind.name for slot in EVERYTHING.slots} == KINDS.keys()
    for core in EVERYTHING.cores:
        assert [
            x for x in (*core.inputs, *core.outputs, *core.settings) if not core.meaning(x)
        ] == []


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_manual_has_every_key(kind):
    manual = (ROOT / "docs/elements.md").read_text("utf-8")
    section = re.search(rf"^## [^\n]*`{kind.written}`.*?(?=^## |\Z)", manual, re.S | re.M)[0]
    if (page := ROOT / f"docs/{kind.name}.md").exists():
        section += page.read_text("utf-8")
    assert [key.name for key in kind.keys if f"`{key.name}`" not in section] == []


def test_an_element_of_an_unknown_kind_is_refused():
    with pytest.raises(ParameterError, match=r"one of Overcurrent, RateOfRise.*not Zone"):
        Relay(elements=(Element(Zone()),))
