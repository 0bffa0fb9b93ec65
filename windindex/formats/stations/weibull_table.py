"""Weibull parameters of a station and of the sea, from a program such as WAsP."""

from pathlib import Path

import numpy as np

from windindex.downscaling.factors import SECTORS, Fits
from windindex.formats.tables.columns import find_column, matching, require_column
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import plain_name, read_file_tables
from windindex.wind.histogram import SUBSETS

_PARAMETERS = ("a_obs", "k_obs", "a_model", "k_model")
_TRUE = ("true", "1", "yes", "y", "ja", "sand", "sann", "sant")
_FALSE = ("false", "0", "no", "n", "nej", "nei", "falsk", "falskt", "usann")


def read_weibull_table(path: Path) -> Fits:
    header = f"subset,sector,{','.join(_PARAMETERS)},usable"
    table = read_file_tables(path, lambda names: bool(matching(names, "se[ck]tor")), header)[0]
    sector_column = require_column(table, "sector", "se[ck]tor")
    columns = [require_column(table, name, plain_name(name)) for name in _PARAMETERS]
    subset_column, usable_column = (find_column(table, name) for name in ("subset", "usable"))
    sectors, *numbers = (parse_numbers(table, column) for column in [sector_column, *columns])

    values = np.full((len(_PARAMETERS), len(SUBSETS), len(SECTORS), 1), np.nan)
    is_given, is_usable = np.zeros((2, len(SUBSETS), len(SECTORS)), bool)
    for row, cells in zip(table.cells.index, table.cells.to_numpy(), strict=True):
        subset = "all" if subset_column is None else plain_name(cells[subset_column])
        usable = "true" if usable_column is None else plain_name(cells[usable_column])
        if subset not in SUBSETS:
            raise table.error(row, subset_column or 0, f"is not one of {', '.join(SUBSETS)}.")
        if usable not in _TRUE + _FALSE:
            raise table.error(row, usable_column or 0, "is neither true nor false.")
        if sectors[row] not in SECTORS:
            raise table.error(row, sector_column, "is not a sector from 1 to 12.")
        at = list(SUBSETS).index(subset), int(sectors[row]) - 1
        if is_given[at]:
            raise table.error(row, sector_column, f"stands twice in the subset {subset}.")
        is_given[at], is_usable[at] = True, usable in _TRUE
        for position, column in enumerate(columns):
            if 0.3 <= (value := numbers[position][row]) <= 100:
                values[position, *at] = value
            elif is_usable[at]:
                raise table.error(row, column, "is no Weibull parameter. Correct it.")
    scale_ms, shape, model_scale_ms, model_shape = values
    return Fits(
        scale_ms, shape, model_scale_ms, model_shape, np.full(is_usable.shape, np.nan), is_usable
    )
