"""Tells a station file's form from its content."""

from datetime import timedelta
from pathlib import Path

from windindex._options.declared import WindOptions
from windindex._wording import option, say
from windindex.errors import InputError
from windindex.formats.era5.point import read_era5_point
from windindex.formats.files import ZIP_MARK, decode, is_gridded, read_input
from windindex.formats.stations.json_records import read_json_records
from windindex.formats.stations.layouts import other_components
from windindex.formats.stations.tabular import is_header, read_station_table
from windindex.formats.tables.columns import matching
from windindex.formats.tables.table import NoHeaderError, read_table
from windindex.formats.tables.zones import parse_zone
from windindex.limits import MAX_JSON_VALUES, require_at_most
from windindex.wind.hourly import nearest_height_m
from windindex.wind.series import WindSeries

_ERA5_COMPONENT = r"[uv]100?m?|100?[uv]|100?m[uv]componentofwind"


def read_station(path: Path, options: WindOptions) -> WindSeries:
    """An ERA5 file serves as a station too."""
    series = None
    if not is_gridded(path):
        series = _read_text(read_input(path), str(path), options)
    elif _is_plain_netcdf(path):
        from windindex.formats._wrf import is_wrf, read_wrf_series
        from windindex.formats.stations.netcdf import read_station_netcdf

        if is_wrf(path):
            refuse_options(options, path, "WRF's output")
            return read_wrf_series([path], options.at, options.era5_height_m)
        series = read_station_netcdf(path, options)
    if series:
        return series
    series = read_era5_point(path, options.at, nearest_height_m(options.era5_height_m))
    refuse_options(options, path, "ERA5")
    return series


def refuse_options(options: WindOptions, source: object, kind: str) -> None:
    """For wind that is no station's table, and is in m/s and UTC. No option is passed over."""
    given = {
        "station": options.station,
        "speed_column": options.speed_column,
        "direction_column": options.direction_column,
        "time_columns": options.time.columns,
        "unit": options.unit not in (None, "m/s"),
        "zone": options.time.zone and parse_zone(options.time.zone).utcoffset(None) != timedelta(0),
    }
    for key in filter(given.get, given):
        raise InputError(
            say(
                "{source}: is {kind}, to which {option} does not apply. Leave it out.",
                source=source,
                kind=kind,
                option=option(key),
            )
        )


def _is_plain_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((b"CDF", b"\x89HDF"))


def _read_text(data: bytes, source: str, options: WindOptions) -> WindSeries | None:
    """None for ERA5's time series."""
    # Without the bytes of blanks, byte-order marks and UTF-16's zeros.
    start = data[:200].translate(None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith((b"{", b"[{", b"[]")):
        require_at_most(sum(map(data.count, b",{[")), MAX_JSON_VALUES, "values", source)
        return read_station_table(read_json_records(decode(data, source)[0], source), options)
    try:
        table = read_table(data, source, lambda names: is_header(names, options))
    except NoHeaderError:
        if data.startswith(ZIP_MARK) and b".nc" in data[-2000:]:
            return None
        raise InputError(
            say(
                "{source}: has no header row with a time and a wind speed, like "
                "time,wind_speed,wind_direction. Add one, or give <time_columns> and "
                "<speed_column>.",
                source=source,
            )
        ) from None
    is_other_model = other_components(table.header).keys() & {50, 100} == {50}
    has_components = len(matching(table.header, _ERA5_COMPONENT)) > 1
    if has_components and not (is_other_model or options.speed_column):
        return None
    return read_station_table(table, options)
