"""The rows above the header of Open-Meteo's CSV, which give each location's position."""

import numpy as np
import pandas as pd

from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.formats.era5.contents import checked_cells
from windindex.formats.tables.table import Table, plain_name
from windindex.wind.grid import describe_cell, is_node


def stated_cells(table: Table) -> Integers | None:
    """Each row's cell, or None if no position stands above the header."""
    locations = _locations(table)
    if locations is None:
        return None
    north, east = (locations[name].to_numpy(float) for name in ("latitude", "longitude"))
    cells = checked_cells(north, east, table.source)
    if "utcoffsetseconds" in locations:
        if not is_node(cells).all():
            raise InputError(
                f"{table.source}: is Open-Meteo's default model or another that is not ERA5: "
                f"{describe_cell(cells[~is_node(cells)][0])} is off ERA5's 0.25° nodes. The "
                "default lays ECMWF's IFS over ERA5 from 2017. Download it again with models=era5."
            )
        if locations["utcoffsetseconds"].nunique() > 1:
            raise InputError(
                f"{table.source}: its locations are in different time zones. Download it again "
                "with timezone=GMT."
            )
    if len(cells) == 1:
        return np.repeat(cells, len(table.cells))
    names = list(map(plain_name, table.header))
    if "locationid" not in names or "locationid" not in locations:
        raise InputError(f"{table.source}: has several positions but no location_id. Add it.")
    column = names.index("locationid")
    cell_by_id = dict(zip(locations["locationid"], cells.tolist(), strict=True))
    own = pd.to_numeric(table.cells[column], errors="coerce").map(cell_by_id)
    if own.isna().any():
        raise table.error(own.isna().idxmax(), column, "has no position above the header. Add it.")
    return own.to_numpy(np.int64)


def _locations(table: Table) -> pd.DataFrame | None:
    for position, row in enumerate(table.preamble):
        names = list(map(plain_name, row))
        if "latitude" in names and "longitude" in names:
            below = table.preamble[position + 1 :]
            text = pd.DataFrame([dict(zip(names, cells, strict=False)) for cells in below])
            text = text.reindex(columns=list(dict.fromkeys(names))).astype(str)
            numbers = text.apply(lambda one: pd.to_numeric(one.str.replace(",", "."), "coerce"))
            numbers = numbers.dropna(subset=["latitude", "longitude"])
            return numbers if len(numbers) else None
    return None
