"""The library's calls in 7481785."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from windindex._released.notes import as_lines
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.era5 import netcdf, timeseries
from windindex.formats.era5.contents import Contents
from windindex.formats.production.columns import Production
from windindex.formats.stations.layouts import WindColumns
from windindex.formats.stations.providers import Provider
from windindex.notes import Note
from windindex.production import correction
from windindex.production.correction import Corrected, MonthOverrides
from windindex.production.outlook import Uncertainty
from windindex.store.archive import Archive
from windindex.store.archive_update import ArchiveUpdate
from windindex.store.chunk import Chunk
from windindex.wind.grid import Point
from windindex.wind.hourly import Era5Status, WindBlock

is_utc = property(lambda columns: columns.provider.zone == "UTC")
unknown_unit = None


def correct(
    name: str,
    production: "pd.Series[float]",
    index_pct: "pd.Series[float]",
    overrule: MonthOverrides,
    uncertainty: Uncertainty,
) -> tuple[dict[str, Any], pd.DataFrame]:
    return correction.correct(name, production, index_pct, overrule, uncertainty)


def init_corrected(
    self: Corrected,
    turbines: pd.DataFrame,
    months: pd.DataFrame,
    unit: str | None,
    notes: list[str],
) -> None:
    Corrected.__init__(self, turbines, months, as_lines(notes))
    vars(self)["unit"] = unit


def read_netcdf(path: Path, source: str) -> Iterator[WindBlock]:
    return netcdf.read_netcdf(path, source, Contents(source))


def read_timeseries(
    path: Path, source: str, at: Point | None, notes: list[Note]
) -> Iterator[WindBlock]:
    contents = Contents(source)
    yield from timeseries.read_timeseries(path, source, at, contents, is_parquet=False)
    notes += as_lines(contents.notes)


def init_production(
    self: Production,
    unit: str | None,
    by_turbine: dict[str, "pd.Series[float]"] | None = None,
    errors: dict[str, InputError] | None = None,
) -> None:
    Production.__init__(
        self, unit, [], {} if by_turbine is None else by_turbine, {} if errors is None else errors
    )


def init_wind_columns(
    self: WindColumns,
    speed: "pd.Series[float]",
    direction_deg: "pd.Series[float]",
    unit: str | None,
    is_utc: bool = False,
) -> None:
    WindColumns.__init__(self, speed, direction_deg, unit, Provider(zone="UTC" if is_utc else None))


def init_archive_update(self: ArchiveUpdate, archive: Archive) -> None:
    # The thread ends when the update is collected.
    ArchiveUpdate.__init__(self, archive, ThreadPoolExecutor(1))


def merge(
    self: Chunk, variable: str, cells: Integers, hours: Integers, new_ms: Floats, status: Era5Status
) -> Counter[str]:
    return self.merge(WindBlock(variable, hours, cells, new_ms.T, status), first_hour=0)
