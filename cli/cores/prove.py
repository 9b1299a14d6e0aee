"""Gather the evidence that the bench alone cannot give. The exit status is 1 if a check fails."""

import argparse
import math
from collections import Counter
from typing import Any

from ..options import UsageError, add_parameters, natural, parameters, positive, print_table
from .catalogue import choose

#: The share of the mutants that change behaviour which the bench must catch.
_CAUGHT = 0.95
#: It has many registers to flip, and needs hundreds of clocks for each sample.
_TAKES_HOURS = "restored"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    checks = parser.add_subparsers(title="checks", metavar="CHECK", required=True)

    def add(check: Any, option: str = "", default: int = 0, meaning: str = "") -> Any:
        text = check.__doc__
        summary = text[0].lower() + text[1:-1]
        sub = checks.add_parser(
            check.__name__[1:], help=summary, description=text, allow_abbrev=False
        )
        sub.set_defaults(check=check)
        if option:
            text = f"{meaning} (default: %(default)s)"
            sub.add_argument(option, type=positive, default=default, metavar="N", help=text)
            sub.add_argument("--seed", type=natural, default=0, help="(default: 0)")
            add_parameters(sub)
        return sub

    add(_formal)
    mutation = add(_mutation, "--mutants", 10, "faults in each netlist")
    mutation.add_argument("cores", nargs="*", metavar="CORE", help="(default: all)")
    add(_soak, "--samples", 10**9, "of each channel")
    upsets = add(_upsets, "--flips", 100, "in each running sum or delay line")
    upsets.add_argument(
        "cores", nargs="*", metavar="METHOD", help=f"(default: all but {_TAKES_HOURS})"
    )


def run(args: argparse.Namespace) -> int:
    return 0 if args.check(args) else 1


def _formal(args: argparse.Namespace) -> bool:
    """Prove the stream rules, and that the link's receivers cannot lock up."""
    from ...sim.proof.formal import stream_proofs
    from ...sim.proof.link import link_proofs

    rows, passed = [], True
    for proof in _progress([*stream_proofs(), *link_proofs()], unit="proof"):
        holds, caught = proof.holds(False), not proof.holds(True)
        passed &= holds and caught
        verdicts = "proved" if holds else "FAILS", "caught" if caught else "MISSED"
        rows.append([proof.claim, verdicts[0], proof.fault, verdicts[1]])
    print_table(["claim", "", "planted fault", ""], rows)
    return passed


def _mutation(args: argparse.Namespace) -> bool:
    """Plant faults in the cores' netlists, and count those that the bench's stimuli catch."""
    from ...hdl.catalogue import METHODS
    from ...sim.proof.mutation import mutate
    from ...sim.verification.stimulus import bench_channels

    cores: dict[tuple[str, int], Any] = {}
    for entry, given in choose(args):
        given = {"channels": bench_channels(entry.spec_type)} | given
        forms = [entry.simulated(**given)]
        # Methods and elements fold only through the arithmetic cores that they are made of.
        if entry.name not in METHODS and ".arithmetic." in entry.core_type.__module__:
            forms.append(entry.folded(**given))
        cores |= {(entry.name, core.clocks_per_sample): _unsequenced(core) for core in forms}

    fates = ("caught", "missed", "equivalent", "quiet")
    rows, missed = [], []
    total: Counter[str] = Counter()
    for (name, clocks), core in _progress(cores.items(), unit="netlist"):
        mutants = mutate(core, args.mutants, args.seed)
        counts: Counter[str] = Counter(mutant.fate for mutant in mutants)
        total += counts
        rows.append([name, clocks, *(counts[fate] for fate in fates)])
        missed += [f"missed in {name}: {x.command}" for x in mutants if x.fate == "missed"]
    rows.append(["all", "", *(total[fate] for fate in fates)])
    print_table(["core", "clocks", *fates], rows, right=range(1, 6))
    changing = total["caught"] + total["missed"]
    share = f" ({total['caught'] / changing:.1%})" if changing else ""
    print("", *missed, sep="\n")
    print(f"Caught {total['caught']} of the {changing} that change behaviour{share}.")
    return total["caught"] >= _CAUGHT * changing


def _soak(args: argparse.Namespace) -> bool:
    """Run the sliding DFT's RTL from power-on, and compare every result with the model's."""
    from ...hdl.catalogue import lookup
    from ...sim.proof.soak import soak

    core = lookup("sliding-dft").core(**parameters(args))
    with _progress(total=args.samples, unit="sample", unit_scale=True) as bar:
        wrong = soak(core, args.samples, seed=args.seed, progress=bar.update)
    if wrong is None:
        print(f"No drift: the results of {args.samples:,} samples equal the model's.")
    else:
        print(f"The result of sample {wrong:,} differs from the model's.")
    return wrong is None


def _upsets(args: argparse.Namespace) -> bool:
    """Flip bits of each method's state, and time how long its results stay wrong."""
    from ...hdl.catalogue import METHODS
    from ...sim.proof.upsets import LIMIT_CYCLES, upsets

    args.cores = args.cores or [name for name in METHODS if name != _TAKES_HOURS]
    chosen = choose(args)
    if others := [entry.name for entry, _ in chosen if entry.name not in METHODS]:
        raise UsageError(f"{others[0]} is not a method; choose from {', '.join(METHODS)}")
    rows, notes, passed = [], [], True
    for entry, given in _progress(chosen, unit="method"):
        # With two channels the running sums are in registers and the delay lines in memories.
        core = _unsequenced(entry.simulated(**{"channels": 2} | given))
        outcomes = upsets(core, args.flips, args.seed)
        passed &= not any(x.fails(core.spec) for x in outcomes)
        data = [x for x in outcomes if x.kind != "control"]
        late = [x for x in data if x.cycles > LIMIT_CYCLES]
        control = [x.cycles > LIMIT_CYCLES for x in outcomes if x.kind == "control"]
        slowest = [
            _cycles(max((x.cycles for x in data if x.kind == kind), default=0))
            for kind in ("history", "pipeline")
        ]
        counts = [len(data), sum(x.cycles > 0 for x in data), sum(x.fails(core.spec) for x in data)]
        rows.append([entry.name, *counts, *slowest, f"{sum(control)} of {len(control)}"])
        for kind, place in dict.fromkeys((x.kind, x.place) for x in late):
            here = [x for x in late if (x.kind, x.place) == (kind, place)]
            fields = dict.fromkeys(name for x in here for name in x.late)
            errors = ", ".join(f"{k} {max(x.late.get(k, 0) for x in here)}" for k in fields)
            most = _cycles(max(x.cycles for x in here))
            notes.append([entry.name, f"{kind}: {place}", len(here), most, errors])
    header = ["method", "flips", "felt", "failed", "history", "pipeline", "late in control"]
    print_table(header, rows, right=range(1, 7))
    print("\nHistory is running sums and delay lines. It and the pipeline show their most cycles.")
    if notes:
        print(f"\nStill wrong after {LIMIT_CYCLES} cycles:\n")
        header = ["method", "flipped in", "late", "most cycles", "largest errors by then, in LSBs"]
        print_table(header, notes, right=(2, 3))
    return passed


def _unsequenced(core: Any) -> Any:
    if core.form == "sequenced":
        raise UsageError(
            f"this check does not cover the sequenced form; give a clocks_per_sample below "
            f"{core.sequenced_clocks}, or run `tripcore verify --sequenced`"
        )
    return core


def _cycles(cycles: float) -> str:
    return "persists" if math.isinf(cycles) else f"{cycles:.2f}"


def _progress(*items: Any, **options: Any) -> Any:
    from tqdm import tqdm

    return tqdm(*items, leave=False, disable=None, **options)
