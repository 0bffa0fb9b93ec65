"""What a user can say about a station's file."""

from dataclasses import dataclass, field

from windindex.formats.tables.times import TimeOptions
from windindex.wind.grid import Point


@dataclass(frozen=True)
class StationOptions:
    station: str | None = None
    speed_column: str | None = None
    direction_column: str | None = None
    unit: str | None = None
    time: TimeOptions = field(default_factory=TimeOptions)
    at: Point | None = None
    """The cell to take, in an ERA5 file."""
    era5_height_m: int = 10
