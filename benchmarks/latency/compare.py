"""Running every contender, and setting their figures side by side."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ...boards.host import Link
from ...common.errors import InputError
from ...hdl.catalogue import METHODS
from ...model.fixed import Floats
from ...sim.tools import Compiler, require_compiler
from .choice import Choice
from .fpga import CannotBuildError, Counted, count_on_board, count_simulated
from .interpreted import WINDOWS, time_interpreted, time_model
from .job import ROUNDS, Job, Timed
from .machine import Machine
from .native import REAL_TIME, time_native

_SHARES = {"median_us": 0.5, "p99_us": 0.99, "p999_us": 0.999, "worst_us": 1.0}
#: A percentile of the tail needs so many readings of the clock beyond it.
_BEYOND = 5


@dataclass(frozen=True, eq=False)
class Comparison:
    """How each contender did on one path of the relay."""

    job: Job
    boards: list[Counted]
    software: list[Timed]
    #: What could not be timed, and why.
    left_out: list[str] = field(default_factory=list)
    machine: Machine = field(default_factory=Machine.now)

    @property
    def contenders(self) -> list[Timed]:
        return [board.timed for board in self.boards] + self.software

    @property
    def figures(self) -> dict[str, Any]:
        """All of it as JSON values."""
        delays = 1e3 * self.job.algorithm_delays
        return {
            "path": self.job.path,
            "element": self.job.element_name,
            "method": self.job.method_name if self.job.path == "overcurrent" else self.job.path,
            "samples_per_cycle": self.job.method.samples_per_cycle,
            "machine": asdict(self.machine),
            "left_out": self.left_out,
            "deadline_us": 1e6 * self.job.period,
            "faults": len(delays),
            "algorithm_median_ms": float(np.median(delays)),
            "algorithm_worst_ms": float(delays.max()),
            "contenders": [statistics(timed, self.job.period) for timed in self.contenders],
            "boards": [
                {
                    "board": counted.design.board.name,
                    "simulated": counted.simulated,
                    "clock_mhz": counted.design.board.clock_hz / 1e6,
                    "trips": len(counted.clocks),
                    "least_clocks": int(counted.clocks.min()),
                    "most_clocks": int(counted.clocks.max()),
                    "jitter_clocks": counted.jitter,
                    "adc_us": 1e6 * counted.adc_seconds,
                }
                for counted in self.boards
            ],
            "software_wins": [
                {"board": board.timed.name, "at": key.removesuffix("_us"), "software": names}
                for board in self.boards
                for key in ("median_us", "worst_us")
                if (names := self._faster(board.timed, _SHARES[key]))
            ],
        }

    def _faster(self, board: Timed, share: float) -> list[str]:
        limit = quantile(board.seconds, share)
        return [timed.name for timed in self.software if quantile(timed.seconds, share) < limit]


def compare(
    choice: Choice,
    boards: Sequence[str],
    port: str | os.PathLike[str] | None,
    seconds: float,
    status: Callable[[str], object],
) -> list[Comparison]:
    """Each job on `boards`, on the board at `port`, and on `seconds` of samples in software."""
    machine, compiler = Machine.now(), require_compiler("this benchmark")
    first = choice.jobs[0]
    wanted = math.ceil(round(seconds / (first.round_sets * first.period), 6))
    rounds = min(wanted, ROUNDS)
    passes = math.ceil(wanted / rounds)
    jobs, comparisons = [replace(job, rounds=rounds) for job in choice.jobs], []
    for job in jobs:
        job.check()
    with nullcontext() if port is None else Link(port) as link:
        for job in jobs:
            counted, no_board = _hardware(job, boards, link, compiler, status)
            status(f"{job.title}: timing software")
            software, no_software = _software(job, passes, compiler)
            left_out = [*no_board, *no_software, *choice.left_out]
            if not counted and not software:
                raise InputError(f"nothing can be timed. {'. '.join(left_out)}")
            comparisons.append(Comparison(job, counted, software, left_out, machine))
    return comparisons


def _hardware(
    job: Job,
    boards: Sequence[str],
    link: Link | None,
    compiler: Compiler,
    status: Callable[[str], object],
) -> tuple[list[Counted], list[str]]:
    if not any(entry.spec_type is type(job.method) for entry in METHODS.values()):
        return [], [f"FPGA: {job.method_name} has no core that a relay can hold"]
    counted, left_out = [], []
    if link:
        status(f"{job.title}: replaying on {link.port}")
        counted.append(count_on_board(job, link))
    for board in boards:
        status(f"{job.title}: simulating {board}")
        try:
            counted.append(count_simulated(job, board, compiler))
        except CannotBuildError as error:
            left_out.append(f"{board}: {error}")
    return counted, left_out


def _software(job: Job, passes: int, compiler: Compiler) -> tuple[list[Timed], list[str]]:
    if job.has_native:
        software = time_native(job, passes, compiler) + time_interpreted(job, passes)
        if any(REAL_TIME in timed.name for timed in software):
            return software, []
        return software, [f"C, {REAL_TIME}: it is not permitted here, with locked memory"]
    left_out = ["C and plain Python: they are written only for rate-of-rise and the default dft"]
    if not (software := time_model(job, passes)):
        left_out.append(f"{job.method_name} in Python: it needs over {WINDOWS[-1]} past cycles")
    return software, left_out


def quantile(seconds: Floats, share: Any) -> Any:
    """The least of `seconds` that `share` of them do not exceed: always a time that was seen."""
    return np.quantile(seconds, share, method="inverted_cdf")


def statistics(timed: Timed, deadline: float) -> dict[str, Any]:
    """A percentile of the tail is None if the count cannot support it."""

    def microseconds(share: float) -> float | None:
        if 0.5 < share < 1 and round((1 - share) * len(timed.seconds) / timed.block, 6) < _BEYOND:
            return None
        return round(1e6 * float(quantile(timed.seconds, share)), 4)

    return {
        "name": timed.name,
        "count": len(timed.seconds),
        **{key: microseconds(share) for key, share in _SHARES.items()},
        "missed": int(np.count_nonzero(timed.seconds > deadline)),
        "equal": timed.equal,
        "ties": timed.ties if timed.equal else None,
    }
