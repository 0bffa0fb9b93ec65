"""A turbine's power curve, from a table or from WAsP's .wtg."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.files import decode, read_input
from windindex.formats.production.columns import PRODUCTION, UNITS_KILO, column_unit
from windindex.formats.tables.columns import matching, require_column
from windindex.formats.tables.numbers import parse_amounts, parse_speeds_ms
from windindex.formats.tables.table import read_file_tables
from windindex.limits import MAX_SETTINGS_BYTES, require_at_most
from windindex.turbines.curve import STANDARD_DENSITY, TurbineCurve

_SPEED = r"(wind)?speed(ms)?|ws|v|(vind)?hastighe[dt](ms)?"


def read_power_curve(path: Path) -> TurbineCurve:
    data = read_input(path)
    require_at_most(len(data), MAX_SETTINGS_BYTES, "bytes", path)
    if b"<WindTurbineGenerator" in data[:4000].replace(b"\0", b""):
        speed_ms, power_kw = _read_wtg(data, path)
    else:
        table = read_file_tables(
            path, lambda names: bool(matching(names, _SPEED)), "wind_speed,power_kw"
        )[0]
        column = require_column(table, "power_kw", PRODUCTION, "[km]w")
        speed_ms = parse_speeds_ms(table, require_column(table, "wind_speed", _SPEED)).to_numpy()
        power_kw = (
            parse_amounts(table, [column])[0].to_numpy()
            * UNITS_KILO[column_unit(table, column) or "kW"]
        )
    order = np.argsort(speed_ms)
    speed_ms, power_kw = speed_ms[order], power_kw[order]
    is_sound = len(order) > 2 and (np.diff(speed_ms) > 0).all() and (power_kw >= 0).all()
    if not (
        is_sound and 0 < power_kw.max() < 50_000 and 18 <= speed_ms[-1] <= 100 and speed_ms[0] >= 0
    ):
        raise InputError(
            f"{path}: is not a whole power curve. It needs one power in kW for each speed in m/s, "
            "up to a cut-out of 18 m/s or more, with no empty cell."
        )
    return TurbineCurve(speed_ms, power_kw)


def _read_wtg(data: bytes, path: Path) -> tuple[Floats, Floats]:
    """Of several tables, the one nearest standard density, moved to it."""
    try:
        tables = ElementTree.fromstring(decode(data, str(path))[0]).findall("PerformanceTable")
        table = min(tables, key=lambda one: abs(float(one.attrib["AirDensity"]) - STANDARD_DENSITY))
        points = [
            (point.attrib["WindSpeed"], point.attrib["PowerOutput"])
            for point in table.iter("DataPoint")
        ]
        speed_ms, power_w = np.array(points, float).T
        return speed_ms * np.cbrt(
            float(table.attrib["AirDensity"]) / STANDARD_DENSITY
        ), power_w / 1000
    except (ElementTree.ParseError, KeyError, ValueError, LookupError) as error:
        raise InputError(f"{path}: is not a whole .wtg file ({error}). Export it again.") from None
