"""Tells a station file's form from its content."""

from pathlib import Path

from windindex._options.declared import WindOptions
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.era5.point import read_era5_point
from windindex.formats.files import decode, is_gridded, read_input
from windindex.formats.stations.json_records import read_json_records
from windindex.formats.stations.tabular import is_header, read_station_table
from windindex.formats.tables.columns import matching
from windindex.formats.tables.table import NoHeaderError, read_table
from windindex.limits import MAX_JSON_VALUES, require_at_most
from windindex.wind.series import WindSeries

_ERA5_COMPONENT = r"[uv]100?m?|100?[uv]|100?m[uv]componentofwind"


def read_station(path: Path, options: WindOptions) -> WindSeries:
    """An ERA5 file serves as a station too."""
    series = None
    if not is_gridded(path):
        series = _read_text(read_input(path), str(path), options)
    elif _is_plain_netcdf(path):
        from windindex.formats.stations.netcdf import read_station_netcdf

        series = read_station_netcdf(path, options)
    return series or read_era5_point(path, options.at, options.era5_height_m)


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
        raise InputError(
            say(
                "{source}: has no header row with a time and a wind speed, like "
                "time,wind_speed,wind_direction. Add one, or give <time_columns> and "
                "<speed_column>.",
                source=source,
            )
        ) from None
    if len(matching(table.header, _ERA5_COMPONENT)) > 1 and not options.speed_column:
        return None
    return read_station_table(table, options)
