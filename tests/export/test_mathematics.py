"""What a data sheet prints is evaluated, and compared with the model."""

import cmath
import functools
import math
import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from tripcore.boards.building.synthesis import core_for
from tripcore.cli.main import make_parser
from tripcore.cli.options import parameters
from tripcore.constraints.devices import DEVICES
from tripcore.export.datasheet import _synthesis, datasheet
from tripcore.export.mathematics import formulas, mathematics
from tripcore.export.product import Product
from tripcore.export.write import write
from tripcore.hdl.catalogue import CATALOGUE, lookup
from tripcore.hdl.core import Hardware
from tripcore.hdl.entry import Entry
from tripcore.model.arithmetic.sqrt import Sqrt
from tripcore.model.estimators.dft import Dft
from tripcore.model.protection.banks import Banks
from tripcore.model.protection.kinds.overcurrent import drawn
from tripcore.model.protection.trial import Trial
from tripcore.settings.reading import read_settings

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable", "ignore:blocked")
EXAMPLES = Path(__file__).parents[2] / "examples"
MATH = vars(math) | {"exp": cmath.exp, "arg": cmath.phase}
CYCLES = [{}, {"samples_per_cycle": 80, "frequency": 60, "sample_bits": 20}]


def printed_settings(spec, symbols_of):
    """Each setting by the sheet alone. `symbols_of(name)` gives what a user would know."""
    found = {}
    for section in "\n\n".join(formulas(spec)).split("```text\n")[1:]:
        code, _, tables = section.partition("\n```")
        listed = set(re.findall(r"^\| `(\w+)` \| [^`|]", tables, re.MULTILINE))
        rows = [x[2:-2].split(" | ") for x in tables.splitlines() if x.count("|") > 3]
        for pattern, formula in (line.split(" = ", 1) for line in code.splitlines()):
            for name in spec.settings:
                if re.fullmatch(pattern.replace("{k}", r"\d+"), f"s_{name}"):
                    known = {k: x for k, x in symbols_of(name).items() if k in listed}
                    for row in rows[2:]:
                        if row[0] == known[rows[0][0].strip("`")]:
                            pairs = zip(rows[0][1:], row[1:], strict=True)
                            known |= {k.strip("`"): float(x) for k, x in pairs if x}
                    found[name] = eval(formula, MATH | known)
    return found


@pytest.mark.parametrize("cycle", CYCLES)
def test_the_formulas_of_the_overcurrent_core_give_its_settings(cycle):
    whole = lookup("overcurrent").spec(**cycle, us_curves=1, timed_reset=1, minimum_timer=1)
    rng = np.random.default_rng(0)
    for turn in range(39):
        spec = drawn(whole, Trial(rng, turn, 1, whole.full_scale), turn, 30000)
        assert printed_settings(spec, lambda _, spec=spec: vars(spec)) == spec.setting_values


def known_of(core, name):
    slot = next((x for x in core.slots if name.startswith(f"{x.name}_")), None)
    if not slot:
        least = [getattr(x.spec, "minimum_current", math.inf) for x in core.slots]
        return vars(core) | {"least_current": min(least)}
    known = slot.element.values | {"alarm": slot.name in core.alarms}
    known["watches"] = sum(2**k for k in set(slot.element.watches))
    if known.get("floor"):
        known |= {"threshold": slot.spec.least_rate, "learns": slot.spec.threshold is None}
    return known


@pytest.mark.parametrize("cycle", CYCLES)
@pytest.mark.parametrize("name", ["relay", "distance"])
def test_the_formulas_of_every_kind_give_its_settings(name, cycle):
    entry, rng = lookup(name), np.random.default_rng(1)
    room = {k: min(x.high, 2) for k, x in entry.spec_type.room_rules().items()}
    whole = entry.spec(**cycle, **room)
    for number in range(4):
        trial = Trial(rng, number, 8, 30000)
        core = whole.with_elements(tuple(x.kind.draw(whole, x, trial) for x in whole.slots))
        own = {k: trial.chance(0.5) for k, x in core.own_settings.items() if isinstance(x, bool)}
        own |= {"minimum_voltage": trial.size(9, 9000)} if name == "distance" else {}
        core = replace(core, **own, alarms=frozenset([core.slots[number % 4].name]))
        assert printed_settings(core, functools.partial(known_of, core)) == core.setting_values


def test_no_other_core_has_settings():
    specs = {name: entry.spec() for name, entry in CATALOGUE.items()}
    assert {k for k, x in specs.items() if x.settings} == {"overcurrent", "relay", "distance"}


class Series:
    def __init__(self, at):
        self.at = functools.cache(at)

    def __getitem__(self, n):
        return self.at(n) if n >= 0 else 0


def printed_series(spec, data):
    code = "\n".join(mathematics(spec)).split("```text\n")[1].partition("\n```")[0]
    names = MATH | {name: Series(x.tolist().__getitem__) for name, x in data.items()}
    for line in code.replace("\n    ", " ").splitlines():
        if not line.startswith("#"):
            name, formula = line.split(" = ", 1)
            if name.endswith("[n]"):
                names[name[:-3]] = Series(eval(f"lambda n: {formula}", names))
            else:
                names[name] = eval(formula)
    return names


IN_WORDS = {"adaptive", "restored", "tracking", "overcurrent", "distance"}
VARIANTS = [
    ("dft", {"window": 7, "harmonic": 3}),
    ("sliding-dft", {"harmonic": 0}),
    ("cosine", {"lag": 6, "window": 5}),
    ("fir", {"taps": (1, -0.25, 0.1)}),
    ("differentiator", {"design": "lanczos"}),
    ("differentiator", {"order": 4}),
    ("impedance", {"loop": "phase-to-phase"}),
    ("prime-split", {"samples_per_cycle": 16}),
]


@pytest.mark.parametrize(
    ("name", "given"), [*((x, {}) for x in CATALOGUE if x not in IN_WORDS), *VARIANTS]
)
def test_the_equations_give_the_results(name, given):
    spec, rng = lookup(name).spec(**given), np.random.default_rng(2)
    growing = np.geomspace(0.01, 1, 90)
    data = {
        k: (rng.uniform(x.low, x.high, 90) * growing).astype(int) for k, x in spec.inputs.items()
    }
    series, expected = printed_series(spec, data), spec.evaluate(data)
    given = [k for k in spec.results if isinstance(series.get(k), Series)]
    assert next(iter(spec.results)) in given
    for key in given:
        want = expected[key][50:]
        got = [series[key][n] for n in range(50, 90)]
        assert got == pytest.approx(want, abs=1e-3 * np.abs(want).max()), key


@pytest.mark.parametrize("name", ["adaptive", "restored", "tracking"])
def test_the_equations_of_a_steady_state(name):
    spec, hertz = lookup(name).spec(), 51 if name == "tracking" else 50
    data = {"sample": 9000 * np.sin(math.tau * hertz * np.arange(400) / 1200)}
    series, last = printed_series(spec, data), spec.evaluate(data)[-1]
    if name == "tracking":
        assert 50 * (1 + series["slip"][399]) == pytest.approx(last["frequency"], abs=1e-6)
    else:
        assert abs(series["X"][399]) == pytest.approx(last["amplitude"])


def products():
    yield Product.of("fir", {"taps": "1,-0.5", "channels": 2}, folded=True)
    yield Product.of("relay", {"method": "cosine", "lag": 3, "rise_elements": 0}, axi=True)
    for name in ("substation", "line"):
        whole = Product.of("relay", {}, settings=read_settings(EXAMPLES / f"{name}.toml"))
        yield from (whole, whole.companion)


@pytest.mark.slow
def test_the_command_for_area_and_clock_builds_the_same_core():
    for product in products():
        words = shlex.split(_synthesis(product))[1:]
        args = make_parser(words).parse_args(words)
        core = core_for(lookup(args.core), DEVICES[args.device], **parameters(args))
        specs = [x.spec for x in (core, product.core)]
        specs = [x.with_elements(None) if isinstance(x, Banks) else x for x in specs]
        assert specs[0] == specs[1]
        assert all(getattr(core, k) == getattr(product.core, k) for k in Hardware.parameters())


@pytest.mark.slow
@pytest.mark.parametrize("axi", [False, True])
def test_the_templates_of_two_cores_compile_in_one_module(export, verilator, tmp_path, axi):
    export("overcurrent", name="a", axi=axi)
    export("sqrt", name="b", axi=axi)
    sheets = ((tmp_path / f"{name}.md").read_text() for name in "ab")
    body = "".join(x.split("```verilog\n")[1].partition("```")[0] for x in sheets)
    ports = "input aclk, input aresetn" if axi else "input clk, input rst"
    (tmp_path / "top.v").write_text(f"module top({ports});\n{body}endmodule\n")
    lint = ["--lint-only", "-Wall", "-Wno-UNDRIVEN", "-Wno-UNUSEDSIGNAL"]
    status, log = verilator(*lint, "top.v", "a.v", "b.v")
    assert status == 0, log


def test_a_users_core_with_no_docstring_gets_a_sound_sheet(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Mine(Sqrt):
        meanings = {"root": "Either |x|\nor less"}  # noqa: RUF012

    entry = Entry("mine", Mine, lookup("sqrt").core_type)
    product = Product(entry, entry.core(), "mine", False, "tripcore export mine.py:Mine -o .")
    assert not any("Mine(" in path.read_text() for path in write(product, tmp_path))
    sheet = datasheet(product)
    assert "\nA core that computes root. " in sheet
    assert "| Either \\|x\\| or less |\n" in sheet
    assert "tripcore synth mine.py:Mine --device" in sheet


def test_a_changed_model_does_not_inherit_the_equations():
    @dataclass(frozen=True, kw_only=True)
    class Mimic(Dft):
        """A mimic filter, and the DFT."""

        def compute(self, sample):
            return super().compute(np.diff(sample, axis=0, prepend=0))

    assert mathematics(Mimic()) == []
