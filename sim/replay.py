"""Running samples through a core's RTL."""

import ctypes
import warnings
from collections.abc import Callable, Mapping
from ctypes import c_int64, c_void_p
from importlib import resources
from typing import Any
from weakref import WeakKeyDictionary, finalize

import numpy as np
from amaranth.back import rtlil  # type: ignore[attr-defined]  # the stubs lack it
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from ..common.errors import CheckError
from ..hdl.core import Core
from ..model import blocks
from ..model.fixed import Ints
from ..model.spec import Field, Payloads, Spec
from . import cxxrtl
from .inputs import Data, checked
from .tools import Compiler, find_compiler

Progress = Callable[[int], object]

#: Clocks between returns to Python, which reports progress and hears Ctrl-C.
_CHUNK_CLOCKS = 1 << 18

_libraries: WeakKeyDictionary[Core[Any], ctypes.CDLL] = WeakKeyDictionary()


class ReplayError(CheckError):
    """A core hung, or gave a result that no sample accounts for."""


class _Simulator:
    """A compiled core from reset, with the settings of `spec`. It is freed with this object."""

    def __init__(self, library: ctypes.CDLL, spec: Spec) -> None:
        settings = np.array([*spec.setting_values.values()], np.int64)
        self.top = library.create(settings.ctypes.data)
        finalize(self, library.destroy, self.top).atexit = False


def replay(core: Core[Any], data: Data, *, progress: Progress | None = None) -> Payloads:
    """What the RTL of `core` puts out for `data`, in the form of `core.spec.exact(data)`.

    `data` has the shape `(samples, core.channels)`, or `(samples,)` for one channel. `progress`
    is called with the number of samples done since its last call, as `tqdm.update` expects.
    A design is compiled the first time it is seen, and kept in the cache.
    """
    compiler = find_compiler()
    if compiler is None:
        warnings.warn(
            "no C++ compiler was found, so the RTL runs on Amaranth's own simulator, which is "
            "far slower: install g++ or clang++, or set CXX",
            stacklevel=2,
        )
        return interpret(core, data, progress=progress)
    columns, results = _prepare(core, data)
    if not results.size:
        return results
    library = _library(core, compiler)
    step = max(1, _CHUNK_CLOCKS // (core.channels * core.clocks_per_sample))
    given = 0
    memory = blocks.memory()
    simulator = memory["simulator"] = memory.get("simulator") or _Simulator(library, core.spec)
    for start in range(0, len(results), step):
        rows = np.stack([column[start : start + step] for column in columns], axis=-1)
        rows = np.ascontiguousarray(rows)
        count = rows.size // len(columns)
        owed = start * core.channels + count - given
        least = owed if start + step >= len(results) else 0
        place = results.ctypes.data + given * results.itemsize
        more = library.advance(
            simulator.top, rows.ctypes.data, count, place, least, owed, _patience(core)
        )
        if more < 0:
            raise _hung(core) if more == -1 else _spurious(core)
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
                    raise _spurious(core)
                flat[given] = tuple(payload[name] for name in names)
                given += 1
                if progress and given % core.channels == 0:
                    progress(1)
            waited = 0 if ready or valid else waited + 1
            if waited > _patience(core):
                raise _hung(core)

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def _prepare(core: Core[Any], data: Data) -> tuple[list[Ints], Payloads]:
    """The checked input columns, and room for the results."""
    columns = list(checked(core, data).values())
    return columns, np.empty(columns[0].shape, [(name, np.int64) for name in core.spec.outputs])


def _library(core: Core[Any], compiler: Compiler) -> ctypes.CDLL:
    if core not in _libraries:
        driver = field_macro("INPUTS", core.spec.inputs) + field_macro("OUTPUTS", core.spec.outputs)
        driver += field_macro("SETTINGS", core.spec.settings)
        driver += (resources.files(__package__) / "replay.cpp").read_text()
        library = cxxrtl.load(_design(core), driver, compiler)
        library.create.argtypes = [c_void_p]
        library.create.restype = c_void_p
        library.destroy.argtypes = [c_void_p]
        library.advance.argtypes = [c_void_p, c_void_p, c_int64, c_void_p, *[c_int64] * 3]
        library.advance.restype = c_int64
        _libraries[core] = library
    return _libraries[core]


def _design(core: Core[Any]) -> str:
    """RTLIL of the core, never reset or stalled, which frees every register of two multiplexers."""
    m = Module()
    sync: Any = ClockDomain("sync")
    m.domains += sync
    m.submodules.core = core
    m.d.comb += [sync.rst.eq(0), core.o.ready.eq(1)]
    signals = {
        "clk": sync.clk,
        "i_valid": core.i.valid,
        "i_ready": core.i.ready,
        "i_payload": core.i.payload.as_value(),
        "o_valid": core.o.valid,
        "o_payload": core.o.payload.as_value(),
    }
    if core.spec.settings:
        signals["settings"] = core.settings.as_value()
    ports: Any = {name: (signal, None) for name, signal in signals.items()}
    return str(rtlil.convert(m, ports=ports, emit_src=False))


def field_macro(name: str, fields: Mapping[str, Field]) -> str:
    text, low = f"#define {name}(X)", 0
    for field in fields.values():
        text += f" X({low + field.bits - 1}, {low}, {int(field.signed)})"
        low += field.bits
    return text + "\n"


def _patience(core: Core[Any]) -> int:
    return 4 * (core.latency + core.clocks_per_sample) + 64


def _hung(core: Core[Any]) -> ReplayError:
    return ReplayError(
        f"{type(core).__name__} hung: it neither took a sample nor gave a result "
        f"for {_patience(core)} clocks"
    )


def _spurious(core: Core[Any]) -> ReplayError:
    return ReplayError(f"{type(core).__name__} gave more results than it took samples")
