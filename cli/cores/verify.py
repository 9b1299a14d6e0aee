"""Run the cocotb bench on each core's Verilog, pipelined and folded, and compare every result with
the model's. A core has 3 channels, and the relay 8, unless -p channels says otherwise. With
--sequenced it runs on that form instead, with shorter input."""

import argparse
import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.files import write_text
from ...common.user_code import blamed
from ..options import add_jobs, add_parameters, check_outputs, jobs, natural
from .catalogue import add_sequenced, choose

if TYPE_CHECKING:
    from ...hdl.entry import Entry
    from ...sim.verification.verify import BenchVerdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cores",
        nargs="*",
        metavar="CORE",
        help="a name, or your own as FILE.py:NAME (default: all)",
    )
    add_parameters(parser)
    add_sequenced(parser)
    parser.add_argument(
        "--simulator", choices=["verilator", "icarus"], help="(default: the first that is there)"
    )
    parser.add_argument(
        "--junit",
        type=Path,
        default=Path("build/verify/results.xml"),
        metavar="FILE",
        help="JUnit XML; the waveform of a failure goes beside it (default: %(default)s)",
    )
    parser.add_argument(
        "--vcd",
        type=Path,
        metavar="FILE",
        help="write the waveform of every scenario; further forms and cores go to numbered files",
    )
    parser.add_argument("--seed", type=natural, default=0, help="of the input (default: 0)")
    add_jobs(parser, "cores")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from ...common.pool import Pool
    from ...sim.verification import simulators
    from ...sim.verification.stimulus import bench_channels
    from ...sim.verification.verify import junit

    check_outputs(args.junit, names=args.cores)
    if args.vcd:
        from ...studies.replay.waves import check_vcd_name

        check_vcd_name(args.vcd)
    workers = jobs(args) or os.cpu_count() or 1
    forms = {}
    names: Counter[str] = Counter()
    for entry, given in choose(args):
        given = {"channels": bench_channels(entry.spec_type), **entry.hardware, **given}
        names[entry.name] += 1  # Two files may use one name.
        name = entry.name + f"-{names[entry.name]}" * (names[entry.name] > 1)
        if args.sequenced and not args.cores and (why := entry.core(**given).why_not_sequenced):
            print(f"skip  {name} has no sequenced form: {why}")
            continue
        for title, clocks in _forms(entry, given, args.sequenced).items():
            forms[f"{name}-{title}"] = (entry.reference, given | {"clocks_per_sample": clocks})
    simulator = simulators.choose(args.simulator)

    verdicts = {}
    with Pool(min(workers, len(forms))) as pool:
        futures = {
            title: pool.submit(
                _verify,
                *job,
                simulator,
                args.seed,
                args.junit.parent / f"{title}.vcd",
                _numbered(args.vcd, k),
            )
            for k, (title, job) in enumerate(forms.items(), 1)
        }
        for title in tqdm(futures, desc=simulator, unit="core", leave=False, disable=None):
            verdict = verdicts[title] = futures[title].result()
            tqdm.write(f"{'FAIL' if verdict.failure else 'pass'}  {title}")
            if verdict.failure:
                tqdm.write(f"      {verdict.failure}")
            if verdict.waveform:
                tqdm.write(f"      waveform: {verdict.waveform}")
    write_text(args.junit, junit(verdicts))
    passed = sum(not verdict.failure for verdict in verdicts.values())
    print(f"\n{passed} of {len(verdicts)} passed on {simulator}. JUnit XML: {args.junit}")
    return 0 if passed == len(verdicts) else 1


def _forms(entry: "Entry", given: dict[str, Any], sequenced: bool) -> dict[str, int]:
    """The clocks of each form. If a core is folded even at its fastest, that one has its number."""
    if sequenced:
        return {"sequenced": entry.sequenced(**given).clocks_per_sample}
    fast, small = entry.core(**given), entry.folded(**given)
    twice = fast.form == small.form and fast.clocks_per_sample != small.clocks_per_sample
    title = fast.form + f"-{fast.clocks_per_sample}" * twice
    return {title: fast.clocks_per_sample, small.form: small.clocks_per_sample}


def _numbered(path: Path | None, number: int) -> Path | None:
    return path.with_stem(f"{path.stem}-{number}") if path and number > 1 else path


def _verify(
    name: str, given: dict[str, Any], simulator: str, seed: int, waveform: Path, vcd: Path | None
) -> "BenchVerdict":
    from ...hdl.catalogue import lookup
    from ...sim.verification.verify import verify

    with blamed():  # Here, since an error leaves its traceback in the worker.
        core = lookup(name).core(**given)
        return verify(core, simulator=simulator, seed=seed, waveform=waveform, vcd=vcd)
