"""Tells a station file's form from its content."""

from pathlib import Path

from windindex.errors import InputError
from windindex.formats.columns import matching
from windindex.formats.era5.point import read_era5_point
from windindex.formats.stations.json_records import read_json_records
from windindex.formats.stations.options import StationOptions
from windindex.formats.stations.tabular import is_header, read_station_table
from windindex.formats.table import NoHeaderError, read_table
from windindex.formats.text import decode
from windindex.formats.unpacking import read_input
from windindex.formats.workbook import is_workbook
from windindex.wind_series import WindSeries

_ERA5_COMPONENT = r"[uv]100?m?|100?[uv]|100?m[uv]componentofwind"


def read_station(path: Path, options: StationOptions) -> WindSeries:
    """An ERA5 file serves as a station too."""
    source, data = str(path), read_input(path)
    series = None
    if data.startswith((b"CDF", b"\x89HDF")):
        from windindex.formats.stations.netcdf import read_station_netcdf

        series = read_station_netcdf(path, options)
    elif not data.startswith(b"GRIB"):
        series = _read_text(data, source, options)
    return series or read_era5_point(path, options.at, options.era5_height_m)


def _read_text(data: bytes, source: str, options: StationOptions) -> WindSeries | None:
    """None for ERA5's time series."""
    if not is_workbook(data) and data[:200].translate(
        None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n"
    ).startswith((b"{", b"[{", b"[]")):
        return read_station_table(read_json_records(decode(data, source)[0], source), options)
    try:
        table = read_table(data, source, lambda names: is_header(names, options))
    except NoHeaderError:
        raise InputError(
            f"{source}: has no header row with a time and a wind speed, like "
            "time,wind_speed,wind_direction. Add one, or give --time-column and --speed-column."
        ) from None
    if len(matching(table.header, _ERA5_COMPONENT)) > 1 and not options.speed_column:
        return None
    return read_station_table(table, options)
