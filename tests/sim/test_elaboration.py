# amaranth: UnusedElaboratable=no
"""A known design is found without elaborating it, and a changed one never is."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace
from types import ModuleType
from unittest.mock import Mock

import numpy as np
import pytest
from amaranth.back import rtlil
from tripcore.hdl.arithmetic import sqrt
from tripcore.hdl.catalogue import CATALOGUE, lookup
from tripcore.hdl.flow import Wire, memory, strobes
from tripcore.model.blocks import Blocks
from tripcore.model.protection.distance import Distance, Zone
from tripcore.model.protection.overcurrent import Overcurrent
from tripcore.model.protection.relay import Element, Relay
from tripcore.sim import fingerprint as fingerprints
from tripcore.sim.elaboration import Blueprint
from tripcore.sim.fingerprint import fingerprint
from tripcore.studies.replay.engines import Engine, Method

ROOT = lookup("sqrt")


@pytest.fixture
def conversions(tmp_path, monkeypatch):
    """Counts the designs that are elaborated, from an empty cache."""
    monkeypatch.setenv("TRIPCORE_CACHE", str(tmp_path))
    monkeypatch.setattr(rtlil, "convert", convert := Mock(wraps=rtlil.convert))
    return convert


def elaborated(core_type=ROOT.core_type, spec=None, **hardware):
    spec = spec or ROOT.spec(input_bits=8)
    return Blueprint(core_type, spec, hardware, spec).elaborated


def test_a_design_is_elaborated_once_for_each_set_of_parameters(conversions):
    changes = [{}, {"clocks_per_sample": 4}, {"spec": ROOT.spec(input_bits=10)}]
    designs = [elaborated(**change) for change in changes * 2]
    assert designs[:3] == designs[3:]
    assert len(set(designs)) == conversions.call_count == 3


def test_a_patched_datapath_gives_its_own_design(conversions, monkeypatch):
    def late(flow, spec, *inputs, datapath=sqrt.SqrtCore.datapath):
        return {k: x.register(k) for k, x in datapath(flow, spec, *inputs).items()}

    before = elaborated()
    with monkeypatch.context() as patch:
        patch.setattr(sqrt.SqrtCore, "datapath", late)
        assert elaborated().latency == before.latency + 1
    assert elaborated() == before


def test_a_users_own_class_is_always_elaborated(conversions):
    class OwnCore(ROOT.core_type):
        pass

    @dataclass(frozen=True, kw_only=True)
    class OwnSpec(ROOT.spec_type):
        pass

    for _ in range(2):
        elaborated(OwnCore)
        elaborated(spec=OwnSpec(input_bits=8))
    assert conversions.call_count == 4


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (strobes, "_COUNTED", 25),
        (memory, "READ_CLOCKS", 3),
        (strobes, "hold_between", strobes.delay_strobes),
        (strobes, "hold_between", Mock(wraps=strobes.hold_between)),
        (strobes.hold_between, "__code__", strobes.delay_strobes.__code__),
        (Wire.register, "__defaults__", (8,)),
        (Wire, "rounded", Wire.__rshift__),
        (Relay, "warmup", 3),
        (fingerprints, "_version", lambda package: "99"),
    ],
)
def test_a_change_to_anything_that_a_core_uses_is_seen(monkeypatch, owner, name, value):
    core = lookup("relay").core_type, Relay()
    before = fingerprint(*core)
    monkeypatch.setattr(owner, name, value)
    assert before not in (None, fingerprint(*core))


KINDS = """
import abc, enum, functools, operator, re
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol
from amaranth.lib import data
from ..hdl.flow import memory

@dataclass(frozen=True, slots=True)
class Key:
    low: int = field(metadata={"unit": 101})

class Place(NamedTuple):
    bits: int = 102

class Needs(Protocol):
    def clocks(self): return 103

class Base(abc.ABC):
    @abc.abstractmethod
    def states(self): return 104

class State(enum.IntFlag):
    TRIP = 105

class Kind(Base, Needs):
    keys: ClassVar[dict[str, Key]] = {"pickup": Key(106)}
    places = Place(107), State.TRIP, data.StructLayout({"trip": 108}), operator.itemgetter(109)
    clocks = Key(110).__eq__

    @classmethod
    def states(cls): return table(), NAME, MODULES, CURRENT

@functools.cache
def table():
    from ..hdl.flow.strobes import hold_between
    return 111

NAME, MODULES, CURRENT = re.compile("112"), {"ram": memory}, ContextVar("current", default=113)
"""


def test_every_sort_of_declaration_is_followed(monkeypatch):
    def declared(text):
        module = ModuleType("tripcore.model.example")
        module.__package__ = "tripcore.model"
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(text, vars(module))
        return fingerprint(module.Kind)

    found = [declared(KINDS), *(declared(KINDS.replace(str(k), "99")) for k in range(101, 114))]
    assert declared(KINDS) == found[0]
    for module, name in ((memory, "READ_CLOCKS"), (strobes, "hold_between")):
        monkeypatch.setattr(module, name, 99)
        found.append(declared(KINDS))
    assert None not in found
    assert len(set(found)) == len(found)
    assert declared(f"{KINDS}\nclass Text(str): pass\nNAME = Text('a')") is None


def test_a_run_in_blocks_shares_its_design_with_any_other(conversions):
    with Blocks().next(10):
        inside = elaborated()
    assert (elaborated(), conversions.call_count) == (inside, 1)


def test_every_core_has_one_fingerprint_in_every_process():
    script = (
        "from tripcore.hdl.catalogue import CATALOGUE as C\n"
        "from tripcore.sim.fingerprint import fingerprint\n"
        "print(fingerprint([(x.core_type, x.spec()) for x in C.values()]))"
    )
    env = os.environ | {"PYTHONHASHSEED": "7"}
    other = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    here = fingerprint([(x.core_type, x.spec()) for x in CATALOGUE.values()])
    assert here == other.strip()


def test_settings_share_a_design():
    relay = Relay(elements=(Element(Overcurrent(pickup=77)),), sum_residual=False)
    distance = Distance(zones=(Zone(reach=0.3, minimum_current=50),), minimum_voltage=99)
    for name, spec in (("relay", relay), ("distance", distance)):
        assert Method(name, spec).core(1).same_hardware == type(spec)()
    wider = replace(relay, overcurrent_elements=5)
    assert Method("relay", wider).core(1).same_hardware != Relay()


def test_a_second_replay_elaborates_nothing(monkeypatch):
    method, counts = Method.of("dft", {}), np.full((30, 1), 1000.0)
    (first,) = Engine("rtl").run([method], counts)
    monkeypatch.setattr(rtlil, "convert", lambda *_, **__: pytest.fail("elaborated again"))
    (second,) = Engine("rtl").run([method], counts)
    assert np.array_equal(first, second)
