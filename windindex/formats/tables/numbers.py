"""A table's column as numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex._wording import say
from windindex.formats.tables.columns import remarks
from windindex.formats.tables.table import Table
from windindex.notes import warning
from windindex.wind.units import SPEED_UNITS_MS, speed_unit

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
_MISSING_SPELLINGS = (*_MISSING_WORDS, *map(str.upper, _MISSING_WORDS), "NaN", "Null", "None")
_ROWS_AT_A_GLANCE = 2000
# Statistics offices' marks for withheld, not meaningful and not expected.
_MISSING_AMOUNTS = ("W", "NM", "n/e", "N/E", "..", "...", ":")
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?"
_SPACE = "[ '’\u00a0\u202f]"
_SPACED = rf"-?\d{{1,3}}({_SPACE}\d{{3}})+([.,]\d+)?"


def parse_numbers(table: Table, column: int) -> "pd.Series[float]":
    """Floats, NaN where the cell is empty or says so. A comma or a point marks the decimals."""
    plain = _as_plain_numbers(table.cells[column], _MISSING_SPELLINGS)
    return _parse(table, column, table.cells[column]) if plain is None else plain


def parse_speeds_ms(table: Table, column: int) -> "pd.Series[float]":
    """Converted from the unit that the column states, if any."""
    unit = next(filter(None, map(speed_unit, remarks(table, column))), "m/s")
    return parse_numbers(table, column) * SPEED_UNITS_MS[unit]


def parse_amounts(table: Table, columns: Sequence[int]) -> list["pd.Series[float]"]:
    """The same for large numbers, which may have their thousands marked."""
    texts = [table.cells[column] for column in columns]
    if _has_no_thousands(texts):
        found = [_as_plain_numbers(one, (*_MISSING_SPELLINGS, *_MISSING_AMOUNTS)) for one in texts]
        if len(plain := [one for one in found if one is not None]) == len(texts):
            return plain
    texts = [text.mask(text.isin(_MISSING_AMOUNTS), "") for text in texts]
    texts = [
        text.mask(text.str.fullmatch(_SPACED), text.str.replace(_SPACE, "", regex=True))
        for text in texts
    ]
    if mark := _thousands_mark(table, columns, texts):
        grouped = rf"-?\d{{1,3}}(\{mark}\d{{3}})+([.,]\d+)?"
        for column, text in zip(columns, texts, strict=True):
            if (
                is_odd := text.str.contains(mark, regex=False) & ~text.str.fullmatch(grouped)
            ).any():
                problem = f"has {mark!r} for decimals, but other cells for thousands. Correct it."
                if text[is_odd].iloc[0] != mark:
                    raise table.error(is_odd.idxmax(), column, problem)
        texts = [text.str.replace(mark, "") for text in texts]
    return [_parse(table, column, text) for column, text in zip(columns, texts, strict=True)]


def _as_plain_numbers(text: "pd.Series[str]", missing: Sequence[str]) -> "pd.Series[float] | None":
    """The quick way, or None unless each cell is a number as programs write it, or is missing."""
    cells = pa.array(text, pa.large_string())
    if _holds(cells, ","):
        cells = pc.replace_substring(cells, ",", ".")
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        is_missing = pc.is_in(cells, pa.array(missing, pa.large_string()))
        try:
            numbers = pc.if_else(is_missing, None, cells).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
    values = numbers.to_numpy(zero_copy_only=False)
    return None if (np.abs(values) >= 1e100).any() else pd.Series(values, text.index, float)


def _holds(cells: pa.Array | pa.ChunkedArray, mark: str) -> bool:
    """Judged by the bytes behind the cells, which may be more than theirs."""
    buffers = (one.buffers()[2] for one in getattr(cells, "chunks", [cells]))
    return any(one and mark.encode() in one.to_pybytes() for one in buffers)


def _has_no_thousands(texts: list["pd.Series[str]"]) -> bool:
    """At a glance: one mark at most is in use, and an early cell shows that it marks decimals."""
    marks = [mark for mark in ".," if any(_holds(pa.array(one), mark) for one in texts)]
    if len(marks) != 1:
        return not marks
    decimals = rf"-?(\d*\{marks[0]}(\d\d?|\d{{4,}})|(0|\d{{4,}})\{marks[0]}\d+)"
    return any(one.head(_ROWS_AT_A_GLANCE).str.fullmatch(decimals).any() for one in texts)


def _thousands_mark(
    table: Table, columns: Sequence[int], texts: list["pd.Series[str]"]
) -> str | None:
    """Some cell must prove what 1.234 means, unless the file's separator does."""
    cells = pd.concat(texts)
    for mark, other in (".,", ",."):
        marked = cells[cells.str.contains(rf"\d\{mark}\d")]
        could_group = marked.str.fullmatch(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
        if marked[could_group].str.contains(r"[.,].*[.,]").any():
            return mark
        if marked.empty or not could_group.all():
            continue
        if cells.str.contains(rf"\d\{other}\d").any():
            is_other_grouped = cells.str.fullmatch(rf"-?[1-9]\d{{0,2}}(\{other}\d{{3}})+")
            if (cells.str.contains(rf"\d\{other}\d") & ~is_other_grouped).any():
                return mark
        elif (mark, table.separator) in ((".", ","), (".", None), (",", ";")):
            if table.separator and len(marked) > 2:
                table.notes.append(
                    warning(
                        say(
                            "{figure} is read as a number with three decimals",
                            figure=marked.iloc[0],
                        )
                    )
                )
            continue
        row = marked.index[0]
        column = next(
            at for at, text in zip(columns, texts, strict=True) if text[row] == marked.iloc[0]
        )
        raise table.error(
            row,
            column,
            "could have decimals or thousands. Save it without thousands separators, or with "
            "more or fewer decimals.",
        )
    return None


def _parse(table: Table, column: int, text: "pd.Series[str]") -> "pd.Series[float]":
    text = text.str.replace(",", ".").str.replace("−", "-").str.lstrip("'")
    is_number = text.str.fullmatch(_NUMBER)
    others = text[~is_number]
    wrong = others[~others.str.lower().isin(_MISSING_WORDS)]
    if len(wrong):
        raise table.error(wrong.index[0], column, "is not a number. Correct it or leave it empty.")
    return text.where(is_number).astype("float64[pyarrow]").astype(float)
