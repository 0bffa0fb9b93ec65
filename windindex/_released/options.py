"""The second and third declarations of options that 13a2271 had."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from windindex._options.declared import TableOptions, TimeOptions
from windindex._options.fields import DateOrder
from windindex.api._jobs import Model, WindFile, validated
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


@dataclass(frozen=True)
class WindSource:
    """A file and the user's options for it. With no file, `options.at` picks an archived cell."""

    file: Path | None
    options: StationOptions

    def __getattr__(self, name: str) -> Any:
        """Today's readers take the file and its options as one."""
        if name.startswith("_") or name == "options":
            raise AttributeError(name)
        return getattr(self.options, name)


def wind_source(self: WindFile, era5_height_m: int = 10) -> WindSource:
    columns = self.speed_column, self.direction_column
    options = StationOptions(self.station, *columns, self.unit, self.time, self.at, era5_height_m)
    return WindSource(self.file, options)


def as_wind_file(wind: WindSource) -> WindFile:
    given = {name: getattr(wind, name) for name in WindFile.model_fields if hasattr(wind, name)}
    return WindFile.model_construct(**given, **time_keys(wind.options.time))


def time_keys(time: TimeOptions) -> dict[str, Any]:
    order = {True: "day-first", False: "month-first", None: None}[time.day_first]
    return {"time_columns": time.columns, "zone": time.zone, "date_order": order}


def time_options(
    columns: tuple[str, ...], zone: str | None, date_order: DateOrder | None
) -> TimeOptions:
    given = TableOptions()
    given.time_columns, given.zone, given.date_order = columns, zone, date_order
    return given.time


def from_options(model: type[Model], options: dict[str, Any]) -> Model:
    given = {name: value for name, value in options.items() if value is not None}
    return validated(model, given, folder=Path.cwd())
