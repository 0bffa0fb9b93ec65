"""A table's column as numbers."""

import pandas as pd

from windindex.formats.table import Table

_MISSING_WORDS = (
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
    "m",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
)
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?"


def parse_numbers(table: Table, column: int) -> "pd.Series[float]":
    """Floats, NaN where the cell is empty or says so. A comma or a point marks the decimals."""
    text = table.cells[column].str.replace(",", ".").str.replace("−", "-").str.lstrip("'")
    is_number = text.str.fullmatch(_NUMBER)
    others = text[~is_number]
    wrong = others[~others.str.lower().isin(_MISSING_WORDS)]
    if len(wrong):
        raise table.error(wrong.index[0], column, "is not a number. Correct it or leave it empty.")
    return text.where(is_number).astype("float64[pyarrow]").astype(float)
