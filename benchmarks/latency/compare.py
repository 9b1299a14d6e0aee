"""Running every contender, and setting their figures side by side."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...boards.host import Link
from ...model.fixed import Floats
from ...sim.tools import require_compiler
from .fpga import Counted, count_on_board, count_simulated
from .interpreted import time_interpreted
from .job import PATHS, ROUNDS, Job, Timed
from .native import REAL_TIME, time_native

_SHARES = {"median_us": 0.5, "p99_us": 0.99, "p999_us": 0.999, "worst_us": 1.0}


@dataclass(frozen=True, eq=False)
class Comparison:
    """How each contender did on one path of the relay."""

    job: Job
    boards: list[Counted]
    software: list[Timed]

    @property
    def contenders(self) -> list[Timed]:
        return [board.timed for board in self.boards] + self.software

    @property
    def figures(self) -> dict[str, Any]:
        """All of it as JSON values."""
        delays = 1e3 * self.job.algorithm_delays
        return {
            "path": self.job.path,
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
    boards: Sequence[str],
    port: str | os.PathLike[str] | None,
    seconds: float,
    status: Callable[[str], object],
) -> list[Comparison]:
    """Both paths on `boards`, on the board at `port`, and on `seconds` of samples in software."""
    compiler = require_compiler("this benchmark")
    whole = Job(PATHS[0])
    wanted = math.ceil(ROUNDS * seconds / (len(whole.samples) * whole.period))
    rounds = min(wanted, ROUNDS)
    passes = math.ceil(wanted / rounds)
    comparisons = []
    with nullcontext() if port is None else Link(port) as link:
        for job in (Job(path, rounds=rounds) for path in PATHS):
            counted = []
            if link:
                status(f"{job.path}: replaying on {link.port}")
                counted.append(count_on_board(job, link))
            for board in boards:
                status(f"{job.path}: simulating {board}")
                counted.append(count_simulated(job, board, compiler))
            status(f"{job.path}: timing software")
            software = time_native(job, passes, compiler) + time_interpreted(job, passes)
            if not any(REAL_TIME in timed.name for timed in software):
                status(f"{REAL_TIME} with locked memory is not permitted here, and is left out")
            comparisons.append(Comparison(job, counted, software))
    return comparisons


def quantile(seconds: Floats, share: Any) -> Any:
    """The least of `seconds` that `share` of them do not exceed: always a time that was seen."""
    return np.quantile(seconds, share, method="inverted_cdf")


def statistics(timed: Timed, deadline: float) -> dict[str, Any]:
    return {
        "name": timed.name,
        "count": len(timed.seconds),
        **{key: round(1e6 * float(quantile(timed.seconds, x)), 4) for key, x in _SHARES.items()},
        "missed": int(np.count_nonzero(timed.seconds > deadline)),
        "equal": timed.equal,
    }
