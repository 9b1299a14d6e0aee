"""The time and memory of a whole `tripcore run`, as the recording grows."""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..sim.tools import ToolError

RATE = 4800
CHANNELS = {f"{kind}{phase}": unit for kind, unit in ("IA", "VV") for phase in "ABCN"}


@dataclass(frozen=True)
class RunSize:
    """`memory_mb` is the peak resident size, in millions of bytes."""

    seconds: int
    samples_per_cycle: int
    cpu_seconds: float
    memory_mb: float
    csv_mb: float
    report_mb: float


def run_size(
    seconds: int, samples_per_cycle: int, engine: str, settings: Path | None = None
) -> RunSize:
    """Replay so long a recording of eight channels in a process of its own, with CSV and report.

    With `settings`, the channels that they name go through that relay.
    """
    if sys.platform == "win32":
        raise ToolError("this benchmark needs wait4, which Windows lacks")
    with tempfile.TemporaryDirectory() as folder:
        record, csv, report = (Path(folder, name) for name in ("long.cfg", "out.csv", "out.html"))
        write_long_record(record, seconds)
        words = ["run", record, "-n", samples_per_cycle, "--engine", engine]
        words += ["--csv", csv, "--report", report, *(["--settings", settings] if settings else [])]
        command = [sys.executable, "-m", "tripcore.cli.main", *map(str, words)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise ToolError(f"tripcore run ended with status {child.returncode}")
        memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        sizes = (size / 1e6 for size in (memory, csv.stat().st_size, report.stat().st_size))
        return RunSize(seconds, samples_per_cycle, usage.ru_utime + usage.ru_stime, *sizes)


def write_long_record(path: Path, seconds: int) -> None:
    """Binary COMTRADE of a noisy load, with a tenth of a second of fault halfway through.

    It is written a second at a time, because a child's peak memory starts from its parent's.
    """
    count = len(CHANNELS)
    header = [
        "Benchmark,tripcore,1999",
        f"{count},{count}A,0D",
        *(
            f"{n},{name},,,{unit},0.1,0,0,-32767,32767,1,1,P"
            for n, (name, unit) in enumerate(CHANNELS.items(), 1)
        ),
        f"50\n1\n{RATE},{RATE * seconds}",
        *["01/01/2000,00:00:00.000000"] * 2,
        "BINARY\n1\n",
    ]
    path.write_text("\n".join(header), "ascii", newline="\r\n")
    rng, n = np.random.default_rng(0), np.arange(RATE)
    load = 3000 * np.cos(2 * np.pi * (50 * n[:, None] / RATE - np.arange(count) % 4 / 3))
    rows = np.empty(RATE, [("number", "<u4"), ("time", "<u4"), ("values", "<i2", count)])
    with path.with_suffix(".dat").open("wb") as file:
        for second in range(seconds):
            rows["number"] = second * RATE + n + 1
            rows["time"] = np.rint((second + n / RATE) * 1e6)
            rows["values"] = load + rng.normal(0, 3, load.shape)
            if second == seconds // 2:
                rows["values"][: RATE // 10, 0] *= 10
            file.write(rows.tobytes())
