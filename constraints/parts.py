"""The FPGAs that hold a relay, as an Amaranth platform names them."""

import importlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..common.errors import InputError
from .devices import DEVICES, Device


class BoardError(InputError):
    """A board cannot be used as it is described."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The most that a build may use, as nextpnr counts it after packing."""

    #: Logic cells on iCE40; LUTs, with those of carry chains and distributed RAM, on ECP5.
    luts: int
    dsps: int
    rams: int


class Part(NamedTuple):
    #: Its name to nextpnr.
    name: str
    #: All that it has.
    budget: Budget


_ECP5_SIZES = {
    # nextpnr offers a 12F all of a 25F's resources. This is what Lattice sells it with.
    12: Budget(luts=12_000, dsps=28, rams=32),
    25: Budget(luts=24_288, dsps=28, rams=56),
    45: Budget(luts=43_848, dsps=72, rams=108),
    85: Budget(luts=83_640, dsps=156, rams=208),
}
PARTS = {"iCE40UP5K": Part("up5k", Budget(luts=5280, dsps=8, rams=30))} | {
    f"LFE5{series}-{size}F": Part(f"{prefix}{size}k", budget)
    for series, prefix in (("U", ""), ("UM", "um-"), ("UM5G", "um5g-"))
    for size, budget in _ECP5_SIZES.items()
    if size > 12 or series == "U"
}
_ECP5_PACKAGES = {"BG": "CABGA", "MG": "CSFBGA", "TG": "TQFP"}
_USABLE = "the relay needs an iCE40UP5K or an ECP5"


def new_platform(platform: str | type) -> Any:
    """An instance of a platform class, or of `module.Class` in `amaranth_boards`."""
    if not isinstance(platform, str):
        if not isinstance(platform, type):
            raise BoardError("the platform must be a class, or the name of one in amaranth_boards")
        return platform()
    module, _, name = platform.rpartition(".")
    try:
        found = getattr(importlib.import_module(f"amaranth_boards.{module}"), name)
    except (ImportError, AttributeError):
        raise BoardError(
            f"amaranth_boards has no platform {platform!r}: write it as module.Class, "
            "or give the class itself"
        ) from None
    return found()


def check_multipliers(platform: Any) -> None:
    if (part := str(getattr(platform, "device", ""))).startswith(("iCE40LP", "iCE40HX")):
        raise BoardError(f"the {part} has no multipliers: {_USABLE}")


def part_of(platform: Any) -> tuple[Device, Budget]:
    """The FPGA of an instance of a platform, and all that it has."""
    check_multipliers(platform)
    if (part := getattr(platform, "device", None)) not in PARTS:
        raise BoardError(f"{part or type(platform).__name__} is not supported: {_USABLE}")
    name, budget = PARTS[part]
    package = platform.package
    if name in DEVICES:
        return replace(DEVICES[name], part=(f"--{name}", "--package", package.lower())), budget
    package = _ECP5_PACKAGES.get(package[:2], package[:2]) + package[2:]
    words = (f"--{name}", "--package", package, "--speed", str(platform.speed))
    return replace(DEVICES["ecp5-25k"], name=f"ecp5-{name}", part=words, dsps=budget.dsps), budget
