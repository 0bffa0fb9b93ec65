"""One station's wind from a table."""

import re
from pathlib import Path

import numpy as np

from windindex._options.declared import WindOptions
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.stations import layouts
from windindex.formats.stations._choice import choose_station
from windindex.formats.stations.cleaning import clean_series
from windindex.formats.tables.statements import preamble_lines
from windindex.formats.tables.table import Table, plain_name
from windindex.formats.tables.times import has_time_column, read_utc_seconds
from windindex.notes import Note
from windindex.wind._check import Origin
from windindex.wind.series import WindSeries

_REANALYSIS = r"(?i)era.?5|merra|utc_offset_seconds"


def is_header(names: list[str], options: WindOptions) -> int:
    """A sure header has both a time and a wind. Lines above it may name one of them."""
    if all(name[:1].isdigit() or not name for name in names[1:]) and not options.speed_column:
        return 0
    plain = set(map(plain_name, names)) - {""}
    has_time = has_time_column(names) or bool(plain & set(map(plain_name, options.time.columns)))
    has_wind = plain_name(options.speed_column or "") in plain or layouts.has_wind_column(names)
    if has_time and has_wind:
        return 2
    return (has_time or has_wind) and not any(name[:1].isdigit() for name in names[1:])


def read_station_table(table: Table, options: WindOptions) -> WindSeries:
    if (element := layouts.element_column(table)) is not None:
        layouts.keep_wind_elements(table, element, options)
    elif not (options.speed_column or layouts.has_wind_column(table.header)):
        layouts.read_wind(table, options)  # Lack of wind is the fault to report, before stations.
    station = choose_station(table, options.station)
    wind = layouts.read_wind(table, options)
    if table.cells.empty:
        raise InputError(f"{table.source}: has no wind speed for station {station}.")
    provider = wind.provider
    time_s, is_zone_assumed = read_utc_seconds(table, options.time, provider_zone=provider.zone)
    if provider.utc_plus_one_before and not options.time.zone:
        is_early = time_s < np.datetime64(provider.utc_plus_one_before, "s").astype(np.int64)
        if is_early.any():
            time_s = time_s - 3600 * is_early
            when = provider.utc_plus_one_before
            table.notes.append(
                Note(
                    say(
                        "times before {when} are UTC+1, as {name} has them",
                        when=when,
                        name=provider.name,
                    )
                )
            )
    series = clean_series(
        table.source,
        time_s,
        wind.speed.to_numpy(),
        wind.unit or "m/s",
        wind.direction_deg.to_numpy(),
        table.notes,
        Origin.USER if options.unit else Origin.FILE if wind.unit else Origin.NOBODY,
        should_be_whole=provider.has_whole_speeds and wind.unit == provider.unit,
        height_m=wind.height_m if wind.height_m > 10 else options.era5_height_m,
    )
    series.station = station
    series.assumed = {
        name for name, so in [("unit", not wind.unit), ("zone", is_zone_assumed)] if so
    }
    said = [Path(table.source).name, *table.header, *preamble_lines(table)]
    is_reanalysis = bool(re.search(_REANALYSIS, " ".join(said)))
    series.height_m = wind.height_m if wind.height_m > 0 else None
    series.is_modelled = is_reanalysis and bool(series.height_m)
    return series.without_flat_hours() if is_reanalysis else series
