"""Waveforms of replayed RTL, as VCD files."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from ..common.errors import CheckError
from ..common.files import atomic_write, together
from . import cxxrtl

#: In `vcd_to`: a folder, and the waveform of each replay so far.
_drafts: ContextVar[tuple[Path, list[Path]] | None] = ContextVar("waveforms", default=None)


@contextmanager
def vcd_to(path: str | os.PathLike[str] | None) -> Iterator[list[Path]]:
    """Record each replay of RTL in the block, with the core's ports and named inner wires.

    The first run from reset goes to `path`, such as `run.vcd`, and later ones to `run-2.vcd` and
    so on. The files are written when the block ends, also by a failed check, and their paths are
    then in the list that it yields. With `None`, it changes nothing.
    """
    written: list[Path] = []
    if path is None:
        yield written
        return
    drafts: list[Path] = []
    with tempfile.TemporaryDirectory(prefix="tripcore-vcd-") as folder:
        token = _drafts.set((Path(folder), drafts))
        try:
            yield written
        except CheckError:
            written += publish(drafts, Path(path))
            raise
        finally:
            _drafts.reset(token)
        written += publish(drafts, Path(path))


def publish(drafts: list[Path], path: Path) -> list[Path]:
    """Copy waveforms to `path` and its numbered siblings, all or none."""
    paths = [path.with_stem(f"{path.stem}-{k + 1}") if k else path for k in range(len(drafts))]
    with together():
        for draft, target in zip(drafts, paths, strict=True):
            with draft.open("rb") as source, atomic_write(target, binary=True) as file:
                shutil.copyfileobj(source, file)
    return paths


def new_draft() -> Path | None:
    """The file for the waveform of a replay that starts now, if one is wanted."""
    if (wanted := _drafts.get()) is None:
        return None
    folder, drafts = wanted
    drafts.append(folder / f"{len(drafts)}.vcd")
    return drafts[-1]


class Probed(NamedTuple):
    """A design with one more output, `probes`, which holds all of its named wires."""

    rtlil: str
    #: For replay.cpp: the width of each wire in `probes`, from the lowest bits.
    macros: str
    #: The VCD file's declarations. The k-th wire has the code `k`, and the clock has `c`.
    header: str


def probe(design: str, name: str) -> Probed:
    """The RTLIL text `design`, whose submodule `core` is to be called `name`, with probes."""
    with tempfile.TemporaryDirectory(prefix="tripcore-probe-") as temporary:
        folder = Path(temporary)
        (folder / "design.il").write_text(design, encoding="utf-8")
        cxxrtl.yosys("write_json design.json; write_rtlil flat.il", folder, keep_names=True)
        module = json.loads((folder / "design.json").read_bytes())["modules"]["top"]
        flat = (folder / "flat.il").read_text("utf-8")

    clock = tuple(module["ports"]["clk"]["bits"])
    #: For each set of nets, its code and one of its names. Most have several names.
    probes: dict[tuple[int | str, ...], tuple[int, str]] = {}
    declared = []
    for label, wire in module["netnames"].items():
        bits = tuple(wire["bits"])
        top, *scopes, leaf = wire["attributes"].get("hdlname", "top -").split()
        if top == "core" and bits and not leaf.startswith("$"):
            code = "c" if bits == clock else probes.setdefault(bits, (len(probes), label))[0]
            declared.append((scopes, leaf, f"$var wire {len(bits)} {code} {leaf} $end"))

    lines = ["$timescale 1ns $end", f"$scope module {name} $end"]
    inside: list[str] = []
    for scopes, _, variable in sorted(declared):
        while scopes[: len(inside)] != inside:
            inside = inside[:-1]
            lines.append("$upscope $end")
        lines += [*(f"$scope module {scope} $end" for scope in scopes[len(inside) :]), variable]
        inside = scopes
    lines += ["$upscope $end"] * (len(inside) + 1) + ["$enddefinitions $end", ""]

    widths = [len(bits) for bits in probes]
    wires = " ".join(f"\\{label}" for _, label in reversed(probes.values()))
    port = f"  wire width {sum(widths)} output {len(module['ports']) + 1} \\probes\n"
    rtlil = f"{flat.rstrip().removesuffix('end')}{port}  connect \\probes {{ {wires} }}\nend\n"
    return Probed(rtlil, f"#define PROBES {', '.join(map(str, widths))}\n", "\n".join(lines))
