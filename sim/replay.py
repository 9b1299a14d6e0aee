"""Running samples through a core's RTL."""

import ctypes
import functools
import os
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from ctypes import c_char_p, c_int64, c_void_p
from importlib import resources
from typing import Any
from weakref import WeakKeyDictionary, finalize

import numpy as np
from amaranth.sim import Simulator

from ..common.errors import CheckError
from ..hdl.core import Core
from ..model import blocks
from ..model.fixed import Ints
from ..model.spec import Payloads, Spec
from . import cxxrtl, waveform
from .elaboration import Blueprint, Elaborated, elaborate
from .inputs import Data, checked
from .tools import Compiler, find_compiler

Progress = Callable[[int], object]

#: Clocks between returns to Python, which reports progress and hears Ctrl-C.
_CHUNK_CLOCKS = 1 << 18
#: The same for a waveform, whose text is held in memory until then.
_RECORDED_CLOCKS = 1 << 11

_designs: WeakKeyDictionary[Core[Any], Elaborated] = WeakKeyDictionary()


class ReplayError(CheckError):
    """A core hung, or gave a result that no sample accounts for."""


class _Simulator:
    """A compiled core from reset, with the settings of `spec`. It is freed with this object."""

    def __init__(self, design: Elaborated, spec: Spec, compiler: Compiler) -> None:
        self.waves = waveform.new_draft()
        rtlil, macros = design.rtlil, field_macros(spec)
        if self.waves:
            rtlil, probes, header = _probed(rtlil, design.name)
            macros += probes
            self.waves.write_text(header, encoding="utf-8")
        library = self.library = _library(rtlil, macros, compiler)
        settings = np.array([*spec.setting_values.values()], np.int64)
        self.top = library.create(settings.ctypes.data)
        finalize(self, library.destroy, self.top).atexit = False

    def advance(self, *arguments: int) -> int:
        """See replay.cpp."""
        given: int = self.library.advance(self.top, *arguments)
        if self.waves:
            self.library.waves.restype = c_char_p
            with self.waves.open("ab") as file:
                file.write(self.library.waves(c_void_p(self.top)))
        return given


def replay(
    core: Core[Any] | Blueprint,
    data: Data,
    *,
    progress: Progress | None = None,
    vcd: str | os.PathLike[str] | None = None,
) -> Payloads:
    """What the RTL of `core` puts out for `data`, in the form of `core.spec.exact(data)`.

    `data` has the shape `(samples, core.channels)`, or `(samples,)` for one channel. `progress`
    is called with the number of samples done since its last call, as `tqdm.update` expects.
    A design is compiled the first time it is seen, and kept in the cache. `vcd` names a file for
    the waveform of the core's ports and named wires.
    """
    if vcd is not None:
        with waveform.vcd_to(vcd):
            return replay(core, data, progress=progress)
    compiler = find_compiler()
    if compiler is None:
        warnings.warn(
            "no C++ compiler was found, so the RTL runs on Amaranth's own simulator, which is "
            "far slower: install g++ or clang++, or set CXX",
            stacklevel=2,
        )
        built = core.build() if isinstance(core, Blueprint) else core
        return interpret(built, data, progress=progress)
    columns, results = _prepare(core, data)
    if not results.size:
        return results
    design = _design(core)
    patience = _patience(design)
    given = 0
    memory = blocks.memory()
    simulator = memory["simulator"] = memory.get("simulator") or _Simulator(
        design, core.spec, compiler
    )
    clocks = _RECORDED_CLOCKS if simulator.waves else _CHUNK_CLOCKS
    step = max(1, clocks // (core.channels * design.clocks_per_sample))
    for start in range(0, len(results), step):
        rows = np.stack([column[start : start + step] for column in columns], axis=-1)
        rows = np.ascontiguousarray(rows)
        count = rows.size // len(columns)
        owed = start * core.channels + count - given
        least = owed if start + step >= len(results) else 0
        place = results.ctypes.data + given * results.itemsize
        more = simulator.advance(rows.ctypes.data, count, place, least, owed, patience)
        if more < 0:
            raise _hung(design.name, patience) if more == -1 else _spurious(design.name)
        given += more
        if progress:
            progress(len(rows))
    return results


def interpret(core: Core[Any], data: Data, *, progress: Progress | None = None) -> Payloads:
    """As `replay`, on Amaranth's own simulator: nothing to compile, but slow to run."""
    columns, results = _prepare(core, data)
    flat = results.reshape(-1)
    names = list(core.spec.outputs)
    inputs = zip(*(column.flat for column in columns), strict=True)
    payloads = (dict(zip(core.spec.inputs, map(int, row), strict=True)) for row in inputs)

    async def bench(ctx: Any) -> None:
        taken = given = waited = 0
        ready = True
        ctx.set(core.o.ready, 1)
        while given < flat.size:
            if ready:
                ctx.set(core.i.valid, taken < flat.size)
                if taken < flat.size:
                    ctx.set(core.i.payload, next(payloads))
            _, _, ready, valid, payload = await ctx.tick().sample(
                core.i.ready & core.i.valid, core.o.valid, core.o.payload
            )
            taken += ready
            if valid:
                if given == taken:
                    raise _spurious(type(core).__name__)
                flat[given] = tuple(payload[name] for name in names)
                given += 1
                if progress and given % core.channels == 0:
                    progress(1)
            waited = 0 if ready or valid else waited + 1
            if waited > _patience(core):
                raise _hung(type(core).__name__, _patience(core))

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    waves = waveform.new_draft()
    with simulator.write_vcd(str(waves)) if waves else nullcontext():
        simulator.run()
    return results


def _prepare(core: Core[Any] | Blueprint, data: Data) -> tuple[list[Ints], Payloads]:
    """The checked input columns, and room for the results."""
    columns = list(checked(core, data).values())
    return columns, np.empty(columns[0].shape, [(name, np.int64) for name in core.spec.outputs])


def _design(core: Core[Any] | Blueprint) -> Elaborated:
    if isinstance(core, Blueprint):
        return core.elaborated
    if core not in _designs:
        _designs[core] = elaborate(core)
    return _designs[core]


_probed = functools.lru_cache(maxsize=8)(waveform.probe)


@functools.lru_cache(maxsize=64)
def _library(design: str, macros: str, compiler: Compiler) -> ctypes.CDLL:
    driver = macros + (resources.files(__package__) / "replay.cpp").read_text()
    library = cxxrtl.load(design, driver, compiler)
    library.create.argtypes = [c_void_p]
    library.create.restype = c_void_p
    library.destroy.argtypes = [c_void_p]
    library.advance.argtypes = [c_void_p, c_void_p, c_int64, c_void_p, *[c_int64] * 3]
    library.advance.restype = c_int64
    return library


def field_macros(spec: Spec) -> str:
    """For a C++ driver: the highest bit, lowest bit and sign of each field of each port."""
    text = ""
    for side in ("inputs", "outputs", "settings"):
        text += f"#define {side.upper()}(X)"
        low = 0
        for field in getattr(spec, side).values():
            text += f" X({low + field.bits - 1}, {low}, {int(field.signed)})"
            low += field.bits
        text += "\n"
    return text


def _patience(core: Core[Any] | Elaborated) -> int:
    return 4 * (core.latency + core.clocks_per_sample) + 64


def _hung(name: str, patience: int) -> ReplayError:
    return ReplayError(
        f"{name} hung: it neither took a sample nor gave a result for {patience} clocks"
    )


def _spurious(name: str) -> ReplayError:
    return ReplayError(f"{name} gave more results than it took samples")
