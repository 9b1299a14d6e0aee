"""A core's netlist, compiled once, that can be stalled, reset, mutated and upset from C++."""

import ctypes
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_int64, c_void_p
from dataclasses import dataclass
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from amaranth.hdl import Module, Signal

from ...hdl.core import Core
from ...model.fixed import Ints
from ...model.spec import Payloads, Spec
from .. import cxxrtl
from ..inputs import Data, checked
from ..replay import ReplayError, field_macros
from ..tools import require_compiler
from .yosys import convert, yosys

#: The input that switches on one mutant, where a netlist has any.
SELECT = "mutant"

_BROKEN = (
    "hung",
    "gave a result for no sample",
    "missed its latency",
    "missed its rate",
    "changed a result in a stall",
)


@dataclass(frozen=True)
class StateElement:
    """A register, or a memory that is written, by its name in the flat netlist."""

    name: str
    bits: int
    words: int | None = None

    @property
    def member(self) -> str:
        """What CXXRTL calls it."""
        name = re.sub(r"\W", lambda c: f"_{ord(c[0]):02x}_", self.name.replace("_", "__"))
        return f"memory_p_{name}" if self.words else f"p_{name}"


class Flip(NamedTuple):
    """One bit of `states[state]`, inverted `delay` clocks after the input `row` has gone in."""

    row: int = -1
    delay: int = 0
    state: int = 0
    word: int = 0
    bit: int = 0


class _Run(ctypes.Structure):
    _fields_ = (("arrays", c_void_p * 5), ("numbers", c_int64 * 11))


def netlist(core: Core[Any], *, free_running: bool = False) -> str:
    """Flat RTLIL of `core`, in word-wide cells, without the logic that reaches no output.

    `free_running` ignores reset and `o_ready`, which compiles sooner and runs faster.
    """
    m = Module()
    m.submodules.core = core
    ports: dict[str, Any] = {}
    for side, stream in (("i", core.i), ("o", core.o)):
        ports |= {f"{side}_valid": stream.valid, f"{side}_ready": stream.ready}
        ports[f"{side}_payload"] = stream.payload.as_value()
    if free_running:
        m.d.comb += core.o.ready.eq(1)
        ports |= {"rst": Signal(), "o_ready": Signal()}
    if core.spec.settings:
        ports["settings"] = core.settings.as_value()
    # Aliases go first: Yosys trips over their initial values when it finds a constant bit.
    script = "opt_expr; opt_clean -purge; opt -purge -nodffe -nosdff"
    script += "; rename -enumerate -pattern cell% c:*; write_rtlil out"
    return yosys(convert(m, ports), script)


def states(design: str) -> list[StateElement]:
    """The registers and the written memories of a `netlist`."""
    wires = re.findall(r"^ *wire (?:width (\d+) )?(?:.* )?\\(\S+)$", design, re.MULTILINE)
    widths = {name: int(width or 1) for width, name in wires}
    outputs = " ".join(re.findall(r"connect \\Q (.*)", design))
    registers = dict.fromkeys(re.findall(r"\\(\S+)", outputs))
    written = re.findall(r'cell \$memwr_v2 (?s:.*?)\\MEMID "\\\\(.*)"', design)
    memories = re.findall(r"memory (?:width (\d+) )?size (\d+) \\(\S+)", design)
    return [StateElement(name, widths[name]) for name in registers] + [
        StateElement(name, int(bits or 1), int(words))
        for bits, words, name in memories
        if name in written
    ]


class NetlistRig:
    """`design`, a netlist of `core`, compiled. Bits of `flippable` can be upset."""

    def __init__(
        self, core: Core[Any], design: str, flippable: Sequence[StateElement] = ()
    ) -> None:
        compiler = require_compiler("this")
        members = "".join(f" X({k}, {state.member})" for k, state in enumerate(flippable))
        select = f"top->p_{SELECT}.set(k);" if f" \\{SELECT}\n" in design else ""
        driver = field_macros(core.spec)
        driver += f"#define STATE(X){members}\n#define SELECT(top, k) {select}\n"
        driver += (resources.files(__package__) / "rig.cpp").read_text()
        self.core = core
        self.compiled = cxxrtl.load(design, driver, compiler, named_state=bool(flippable))
        self.compiled.create.argtypes = [c_int64]
        self.compiled.create.restype = c_void_p
        self.compiled.destroy.argtypes = [c_void_p]
        self.compiled.stream.argtypes = [c_void_p, c_void_p]
        self.compiled.stream.restype = c_int64

    @contextmanager
    def powered(self, mutant: int = 0) -> Iterator["RunningNetlist"]:
        """The core from power-on, with one mutant switched on, or with 0 none."""
        top = self.compiled.create(mutant)
        try:
            yield RunningNetlist(self, top)
        finally:
            self.compiled.destroy(top)


@dataclass(frozen=True)
class RunningNetlist:
    """A running core, which keeps its state from one stream to the next."""

    rig: NetlistRig
    top: int

    def stream(
        self,
        data: Data,
        *,
        gaps: Ints | None = None,
        stalls: Ints | None = None,
        stop_after: int | None = None,
        reset: bool = True,
        flip: Flip | None = None,
        spec: Spec | None = None,
    ) -> Payloads:
        """The results for `data`, with the channels interleaved, as `Bench.check` would get them.

        `gaps` and `stalls` hold the clocks to wait at each input and each output, which are no
        more than would drain the core. A broken stream rule raises `ReplayError`. The settings are
        those of `spec`, or else the core's own.
        """
        core = self.rig.core
        rows = np.ascontiguousarray(np.stack([*checked(core, data).values()], axis=-1))
        count = rows.size // rows.shape[-1]
        fields = [(name, np.int64) for name in core.spec.outputs]
        results = np.empty(min(stop_after or count, count), fields)
        settings = np.array([*(spec or core.spec).setting_values.values()], np.int64)
        given = (rows, gaps, stalls, settings, results)
        arrays = [None if x is None else x.ctypes.data for x in given]
        patience = 8 * (core.latency + 2 * core.clocks_per_sample) + 64
        timing = (core.latency, core.clocks_per_sample, patience)
        run = _Run(tuple(arrays), (count, len(results), reset, *timing, *(flip or Flip())))
        if broken := self.rig.compiled.stream(self.top, ctypes.byref(run)):
            raise ReplayError(f"{type(core).__name__} {_BROKEN[broken - 1]}")
        return results
