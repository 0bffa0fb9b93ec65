"""A list of turbines: the Danish register's workbook, or a table of one's own."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import utm

from windindex.errors import InputError
from windindex.formats.production.columns import ID_SHAPES, TURBINE_ID, turbine_ids
from windindex.formats.tables.columns import find_column, matching, remarks, require_column
from windindex.formats.tables.numbers import parse_amounts, parse_numbers
from windindex.formats.tables.table import Table, read_file_tables

_NUMBERS = {
    "capacity_kw": r"(capacity|kapacitet|kapasitet|ratedpower|rated|mærkeeffekt)([km]w)?",
    "rotor_m": r"rotor(diameter)?m?",
    "hub_m": r"(hub(height)?|navhøjde|navhøyde|navhöjd)m?",
    "elevation_m": r"(elevation|altitude|terrænkote)m?",
    "latitude": r"lat(itude)?|breddegrad",
    "longitude": r"lon(gitude)?|længdegrad|lengdegrad",
    "region_id": r"regionid",
    "normal_year_mwh": r"normalyear(production)?mwh",
}
_AT_SEA = r"(?i)hav|off.?shore|sea|sjø"
_LOCATION = r"(typeof)?location|typeafplacering|placering"


@dataclass(frozen=True)
class Register:
    turbines: pd.DataFrame
    """Labelled by id. It has the columns of `_NUMBERS`, `is_offshore` and `curve`."""
    yearly_kwh: pd.DataFrame
    """Turbines by years, where the file has them."""


def read_register(path: Path) -> Register:
    tables = read_file_tables(
        path,
        lambda names: bool(matching(names, TURBINE_ID)),
        "turbine,latitude,longitude,capacity_kw",
    )
    turbines, yearly = (
        pd.concat(parts) for parts in zip(*(_read(table, path) for table in tables), strict=True)
    )
    is_first = ~turbines.reset_index().duplicated().to_numpy()
    turbines, yearly = turbines[is_first], yearly[is_first]
    for name in turbines.index[turbines.index.duplicated()][:1]:
        raise InputError(f"{path}: lists turbine {name} twice, with different figures. Keep one.")
    return Register(turbines, yearly.sort_index(axis=1))


def turbine_rows(table: Table) -> "pd.Series[str]":
    """The ids. In the register it drops the other rows: a second header, and sums."""
    ids = turbine_ids(table, require_column(table, "with the turbine's id", *ID_SHAPES))
    is_gsrn = ids.str.fullmatch(r"\d{18}")
    is_turbine = ids.str.match(r"\d{6}") if is_gsrn.mean() > 0.5 else ids != ""
    table.cells = table.cells[is_turbine]
    return ids[is_turbine]


def _read(table: Table, path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    ids = turbine_rows(table)
    rows = pd.DataFrame(np.nan, table.cells.index, list(_NUMBERS))
    for name, shape in _NUMBERS.items():
        if (column := find_column(table, shape)) is not None:
            is_mw = "mw" in " ".join([table.header[column], *remarks(table, column)]).lower()
            if name == "capacity_kw":
                rows[name] = parse_amounts(table, [column])[0] * (1000 if is_mw else 1)
            elif name == "normal_year_mwh":
                rows[name] = parse_amounts(table, [column])[0]
            else:
                rows[name] = parse_numbers(table, column)
    east, north = (find_column(table, rf"{axis}\w*utm\d+\w*|utm\d+{axis}") for axis in "xy")
    if rows["latitude"].isna().all() and east is not None and north is not None:
        zone = int(re.findall(r"(?i)utm\D?(\d+)", table.header[east])[0])
        x_m, y_m = (
            parse_numbers(table, column).where(lambda metres: metres > 1e5)
            for column in (east, north)
        )
        if 1 <= zone <= 60:
            rows["latitude"], rows["longitude"] = utm.to_latlon(
                x_m.to_numpy(), y_m.to_numpy(), zone, northern=True, strict=False
            )
    location, curve = find_column(table, _LOCATION), find_column(table, "(power)?curve")
    rows["is_offshore"] = location is not None and table.cells[location].str.contains(_AT_SEA)
    rows["curve"] = (
        ""
        if curve is None
        else table.cells[curve].map(lambda name: name and str(path.parent / name))
    )
    return rows.set_axis(ids).rename_axis(None), _yearly(table).set_axis(ids)


def _yearly(table: Table) -> pd.DataFrame:
    """The register's years stand in the row above the header."""
    labels = table.preamble[-1] if table.preamble else []
    years = {
        at: int(label) for at, label in enumerate(labels) if re.fullmatch(r"(19|20)\d\d", label)
    }
    years = {at: year for at, year in years.items() if at < len(table.header)}
    return pd.DataFrame(
        {year: parse_numbers(table, at) for at, year in years.items()}, table.cells.index
    )
