"""The `[line]` table: what the place of a fault, and a zone's defaults, are worked out from."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..model.parameters import Parameter
from .source import TomlTable

_LENGTH = Parameter("length", float, None, "", 1e-3, 1e4)


@dataclass(frozen=True)
class ProtectedLine:
    #: The positive and the zero sequence of the whole line, in ohms; and its length in km.
    z1: complex
    z0: complex
    length: float | None

    @property
    def defaults(self) -> dict[str, float]:
        """For an element that has such keys."""
        k0, k0_angle = cmath.polar((self.z0 - self.z1) / (3 * self.z1))
        angle = math.degrees(cmath.phase(self.z1))
        return {
            "angle": angle,
            "k0": k0,
            "k0_angle": math.degrees(k0_angle),
            "offset": abs(self.z1) / 2,
        }


def read_line(top: TomlTable, misplaced: Mapping[str, str]) -> ProtectedLine | None:
    if "line" not in top.values:
        return None
    table = top.table("line", "line", ("length", "z1", "z0"), misplaced)
    return ProtectedLine(_impedance(table, "z1"), _impedance(table, "z0"), table.get(_LENGTH))


def _impedance(table: TomlTable, key: str) -> complex:
    parts = table.values.get(key)
    numbers = isinstance(parts, list) and [type(x) in (int, float) for x in parts] == [True, True]
    if not (parts and numbers and 0 <= parts[0] < 1e6 and 0 < parts[1] < 1e6):
        words = "R and X of the whole line in ohms, with X above 0"
        raise table.error(key, f"it needs {key}: {words}, as in {key} = [2.2, 16.1]")
    return complex(*parts)
