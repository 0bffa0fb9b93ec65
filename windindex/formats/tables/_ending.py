"""Where a table's data end: at a second table's header, or at a trailer of other lines."""

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from windindex.formats.tables._text import Batch, byte_at, is_digit
from windindex.formats.tables.dates import MONTH_BY_NAME
from windindex.formats.tables.header import has_figure

_ROWS_TO_JUDGE = 50
_STAMP_CHARACTERS = 6
_STARTS_AS_DATA = rf"(?i)'?[-+−]?[.,]?\d|({'|'.join(MONTH_BY_NAME)})(\W|\d|$)|\w+,? \d\d?[ ./-]\w"
_NO_NAME = r"(?i)\W*(nan?|n/[ae]|null|none|m+|w|nm|calm|vrb|missing)?"


class Ending(NamedTuple):
    position: int
    """Of the first row in the batch that is not of the table."""
    header: list[str] | None
    """That of a second table, if one follows."""
    is_as_wide: bool = False
    """The rows that follow could be the first table's own."""


class Anchor(NamedTuple):
    """The first column that has a figure or a time in nearly every row of data."""

    column: int
    least_length: int


def find_anchor(cells: pd.DataFrame) -> Anchor | None:
    top = filter(any, cells.head(_ROWS_TO_JUDGE).to_numpy().tolist())
    rows = list(itertools.takewhile(has_figure, itertools.dropwhile(_has_no_figure, top)))[:10]
    for column, texts in enumerate(zip(*rows, strict=True)):
        lengths = [len(text) for text in texts if re.match(_STARTS_AS_DATA, text)]
        if len(lengths) >= 0.7 * len(texts):
            return Anchor(column, _STAMP_CHARACTERS if min(lengths) > _STAMP_CHARACTERS else 1)
    return None


def find_ending(
    batch: Batch, header: list[str], anchor: Anchor, *, is_first: bool, is_last: bool
) -> Ending | None:
    """A break is a run of rows that are no data. A remark among the data ends nothing."""
    texts = batch.cells[anchor.column]
    first_bytes, lengths = byte_at(texts, 0)
    is_data = is_digit(first_bytes)
    if not is_data.all():
        is_data[~is_data] = texts[~is_data].str.match(_STARTS_AS_DATA)
    is_data &= lengths >= anchor.least_length
    if is_data.all():
        return None
    edges = np.flatnonzero(np.diff(is_data, prepend=True, append=True)).reshape(-1, 2)
    has_text = np.append(0, np.cumsum(lengths > 0))
    for start, stop in edges.tolist():
        is_at_end = is_last and stop == len(texts)
        if (is_first and not start) or not (is_at_end or has_text[stop] > has_text[start]):
            continue
        rows = batch.cells.iloc[start : min(stop, start + 1000)].to_numpy().tolist()
        if any(_repeats(row, header) for row in rows):
            continue
        words = [at for at, row in enumerate(rows) if _is_words(row)]
        for at in words:
            is_set_apart = not all(map(any, rows[:at])) or batch.lengths[start + at] != len(header)
            is_set_apart |= _is_name(rows[at][anchor.column], header[anchor.column])
            below = [start + one for one in range(at + 1, len(rows)) if has_figure(rows[one])]
            if not (is_set_apart and (below or stop < len(texts)) and _is_names(rows[at], anchor)):
                continue
            data_length = batch.lengths[[*below, stop][0]]
            if batch.lengths[start + at] >= data_length:
                return Ending(start + words[0], rows[at], bool(data_length == len(header)))
        if is_at_end and words:
            return Ending(start + words[0], None)
    return None


def _has_no_figure(row: list[str]) -> bool:
    return not has_figure(row)


def _repeats(row: list[str], header: list[str]) -> bool:
    """A column that was not read is empty, and we may have added to a name."""
    pairs = [(cell, name) for cell, name in zip(row, header, strict=True) if cell]
    return len(pairs) > 1 and all(_is_name(*pair) for pair in pairs)


def _is_name(cell: str, name: str) -> bool:
    return cell.lstrip("\ufeff# '\"") == name.lstrip("# ") or f"({cell})" in name


def _is_words(row: list[str]) -> bool:
    return any(row) and not has_figure(row) and not row[0].startswith("#")


def _is_names(row: list[str], anchor: Anchor) -> bool:
    """Two names or more, and no sentence that a comma happens to split."""
    names = [cell for cell in row if not re.fullmatch(_NO_NAME, cell)]
    is_prose = any(len(name.split()) > 5 or name.endswith(".") for name in names[-1:])
    return len(names) > 1 and row[anchor.column] in names and not is_prose
