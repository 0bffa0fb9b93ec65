"""Hourly wind as it passes from a file to the archive."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

from windindex.arrays import Flags, Floats, Integers

COMPONENTS_BY_HEIGHT_M = {10: ("u10", "v10"), 100: ("u100", "v100")}
WIND_VARIABLES = tuple(name for pair in COMPONENTS_BY_HEIGHT_M.values() for name in pair)
PARTNERS = {
    one: other for pair in COMPONENTS_BY_HEIGHT_M.values() for one, other in (pair, pair[::-1])
}
NO_DIRECTION_MS = 2.0**-100
"""A speed without a direction is kept as u, with this as v. The number is exact in float32, too
small to change a speed, and far below the precision of any real component."""


class Era5Status(IntEnum):
    """How far a value can be trusted, weakest first. The numbers are stored in the archive."""

    MISSING = 0
    SYNTHETIC = 1
    UNKNOWN = 2
    PRELIMINARY = 3
    FINAL = 4

    @property
    def label(self) -> str:
        return self.name.lower()

    @classmethod
    def from_expver(cls, expver: object) -> "Era5Status":
        """ECMWF's experiment version is 1 for ERA5 and 5 for ERA5T."""
        number = str(expver).strip().removesuffix(".0").lstrip("0")
        return {"1": cls.FINAL, "5": cls.PRELIMINARY}.get(number, cls.UNKNOWN)


@dataclass(frozen=True)
class WindBlock:
    """One wind component, with one status. `values_ms` is hours by cells, NaN where absent."""

    variable: str
    hours: Integers
    cells: Integers
    values_ms: Floats
    status: Era5Status
    lone_speed_ms: Floats | None = None
    """The speed where the file gave it without a direction, and NaN elsewhere."""
    is_interpolated: bool = False
    """The file's grid is not ERA5's own."""
    is_from_speed: bool = False
    """The file gave a speed, and no components."""

    def part(self, hours: Integers | slice, cells: Flags) -> "WindBlock":
        lone_ms = self.lone_speed_ms
        return replace(
            self,
            hours=self.hours[hours],
            cells=self.cells[cells],
            values_ms=self.values_ms[hours][:, cells],
            lone_speed_ms=None if lone_ms is None else lone_ms[hours][:, cells],
        )


def nearest_height_m(wanted_m: float) -> int:
    """Of ERA5's two, in logarithm."""
    return min(COMPONENTS_BY_HEIGHT_M, key=lambda one: abs(math.log(one / wanted_m)))
