"""Hourly wind as it passes from a file to the archive."""

from dataclasses import dataclass
from enum import IntEnum

from windindex.arrays import Floats, Integers

COMPONENTS_BY_HEIGHT_M = {10: ("u10", "v10"), 100: ("u100", "v100")}
WIND_VARIABLES = tuple(name for pair in COMPONENTS_BY_HEIGHT_M.values() for name in pair)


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
