"""The computer on which software is timed, without which its times cannot be compared."""

import os
import platform
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class Machine:
    """A value is None where the system does not give it."""

    cpu: str
    #: Those that this process may use.
    cpus: int
    virtual: bool | None
    kernel: str
    #: The load average over the last minute. Read it before the benchmark adds its own load.
    load: float | None

    @classmethod
    def now(cls) -> Self:
        info = ""
        with suppress(OSError):
            info = Path("/proc/cpuinfo").read_text("utf-8")
        name, flags = (re.search(rf"^{x}\s*: (.+)", info, re.M) for x in ("model name", "flags"))
        preemption = re.findall(r"\bPREEMPT\w*", platform.version())
        return cls(
            cpu=name[1] if name else platform.processor() or platform.machine(),
            cpus=usable_cpus(),
            virtual="hypervisor" in flags[1].split() if flags else None,
            kernel=" ".join([platform.system(), platform.release(), *preemption]),
            load=round(os.getloadavg()[0], 2) if hasattr(os, "getloadavg") else None,
        )

    def __str__(self) -> str:
        cpus = f"{self.cpus} {'virtual ' * bool(self.virtual)}CPU{'s' * (self.cpus > 1)}"
        load = "not known" if self.load is None else f"{self.load:.2f}"
        return (
            f"Software is timed on {self.cpu} ({cpus}), under {self.kernel}.\n"
            f"The load average before the run was {load}."
        )


def usable_cpus() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
