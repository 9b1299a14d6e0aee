"""Data on its way into a simulated core."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..hdl.core import Core
from ..model.fixed import Ints
from .elaboration import Blueprint

Data = ArrayLike | Mapping[str, ArrayLike]


def checked(core: Core[Any] | Blueprint, data: Data) -> dict[str, Ints]:
    """`core.spec.check(data)`, refusing also a number of channels that is not the core's."""
    columns: dict[str, Ints] = core.spec.check(data)
    shape = next(iter(columns.values())).shape
    if (shape[1:] or (1,)) != (core.channels,):
        raise InputError(
            f"a core with channels={core.channels} takes data of the shape "
            f"(samples, {core.channels}), not {shape}"
        )
    return columns
