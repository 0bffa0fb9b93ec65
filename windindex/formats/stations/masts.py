"""Masts' long-term mean speeds."""

from pathlib import Path

import pandas as pd

from windindex.formats.tables.columns import find_column, matching, require_column
from windindex.formats.tables.numbers import parse_numbers, parse_speeds_ms
from windindex.formats.tables.table import read_file_tables

_COLUMNS = {
    "latitude": ("lat(itude)?", -90, 90),
    "longitude": ("lon(gitude)?", -180, 360),
    "height_m": ("(height|højde|høyde|höjd)m?", 1, 500),
    "mean_speed_ms": ("(mean)?(wind)?speed(ms)?|middelvind|medelvind", 0.5, 25),
}


def read_masts(path: Path) -> pd.DataFrame:
    """Labelled by name, or else by row."""
    table = read_file_tables(
        path, lambda names: bool(matching(names, "lat(itude)?")), f"mast,{','.join(_COLUMNS)}"
    )[0]
    masts = pd.DataFrame(index=table.cells.index)
    for name, (shape, low, high) in _COLUMNS.items():
        column = require_column(table, name, shape)
        parse = parse_speeds_ms if name == "mean_speed_ms" else parse_numbers
        masts[name] = parse(table, column)
        if not (is_sound := masts[name].between(low, high)).all():
            raise table.error(
                is_sound.idxmin(), column, f"is not from {low} to {high}. Correct it."
            )
    names = find_column(table, "mast|name|navn|namn|id|station")
    return masts.set_axis(masts.index.map("row {}".format) if names is None else table.cells[names])
