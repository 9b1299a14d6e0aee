"""A core as RTLIL, kept in the cache so that a later run need not elaborate it."""

import gzip
import json
from collections.abc import Callable, Mapping
from contextvars import Context
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.back import rtlil  # type: ignore[attr-defined]  # the stubs lack it
from amaranth.hdl import ClockDomain, Module

from ..hdl.core import Core, Hardware
from ..model.spec import Spec
from .cache import cached
from .fingerprint import fingerprint


class Elaborated(NamedTuple):
    """What a compiled replay needs to know of a core."""

    rtlil: str
    name: str
    latency: int
    clocks_per_sample: int


@dataclass(frozen=True)
class Blueprint:
    """A core that is not built yet. `replay` builds it only if the cache does not know it."""

    core_type: type[Core[Any]]
    spec: Spec
    #: The core's keywords.
    hardware: Mapping[str, Any]
    #: A spec with the same hardware, whatever its settings. All that name it share an elaboration.
    same_hardware: Spec

    @cached_property
    def channels(self) -> int:
        return Hardware(**self.hardware).channels

    def build(self) -> Core[Any]:
        return self.core_type(self.spec, **self.hardware)

    @cached_property
    def elaborated(self) -> Elaborated:
        return Elaborated(*once(_build, self.core_type, self.same_hardware, dict(self.hardware)))


def _build(core_type: type[Core[Any]], spec: Spec, hardware: Mapping[str, Any]) -> Elaborated:
    return elaborate(core_type(spec, **hardware))


def once(function: Callable[..., Any], *arguments: object) -> Any:
    """`function(*arguments)`, by way of JSON in the cache if they all have a fingerprint."""
    key = fingerprint(function, *arguments)
    # Apart from the caller's context, such as a run in blocks, which the key does not hold.
    call = partial(Context().run, function, *arguments)
    if key is None:
        return call()

    def build(folder: Path) -> None:
        text = json.dumps(call())
        (folder / "design.json.gz").write_bytes(gzip.compress(text.encode(), 1))

    path = cached("elaborated", [key], "design.json.gz", build)
    return json.loads(gzip.decompress(path.read_bytes()))


def elaborate(core: Core[Any]) -> Elaborated:
    """The core, never reset or stalled, which frees every register of two multiplexers."""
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
    text = str(rtlil.convert(m, ports=ports, emit_src=False))
    return Elaborated(text, type(core).__name__, core.latency, core.clocks_per_sample)
