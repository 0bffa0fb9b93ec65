"""What people and spreadsheets put among a table's figures: totals, comments, units, footers."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex._wording import say
from windindex.arrays import Flags
from windindex.formats.tables._text import byte_at
from windindex.formats.tables.header import MAX_LABEL_ROWS
from windindex.notes import Note

_SUMMARY = (
    r"(?i)^((grand|park|farm|sub) ?)?(total[ts]?|sum|summa|i ?alt|samlet|average|mean|middel|medel"
    r"|gennemsnit|gjennomsnitt|genomsnitt|max|maks|min)(imum)?[\s:.]*(\d{4}.{0,8}|\(?[kmg]wh\)?)?$"
)
_UNIT = r"(?i:%|[kmg]wh?|m/s|km/h|mph|kts?|kn)"
_SPREADSHEET_ERROR = r"#(#|[NI]/[AT]|[A-ZÆØÅÄ/0]+[!?])"
_ROW_COUNT = r"\W*\d+ (?i:rows?|records?|lines|rækker|rader|poster)\b.*"
_NUMBER = r"[-+.,\d]*\d"
_ROWS_TO_JUDGE = 50


def rows_of_figures(
    cells: pd.DataFrame, header: list[str], notes: list[Note], *, is_last: bool
) -> pd.DataFrame:
    """Without empty rows, comments, repeated headers and totals, and at the end any footer."""
    # Most rows are told by one cell, so the others are looked at only where that leaves a doubt.
    first_bytes, lengths = byte_at(cells[0], 0)
    is_clutter, is_comment = lengths == 0, first_bytes == ord("#")
    if is_clutter.any():
        is_clutter[is_clutter] = (cells[is_clutter] == "").all(axis=1)
    if (is_header := np.array(cells[1] == header[1])).any():
        # A column that was not read is empty.
        is_read = {at: (cells[at] != "").any() for at in range(1, len(header))}
        same = [cells[at][is_header] == header[at] for at in is_read if is_read[at]]
        is_header[is_header] = np.all(same, axis=0)
    if is_comment.any():
        is_comment &= ~cells[0].str.match(_SPREADSHEET_ERROR).to_numpy()
        if header[0].startswith("#") and cells.iloc[0, 1:].ne("").any():
            is_comment[0] &= not _is_label_row(cells.iloc[0].tolist())  # NDBC's row of units
        # Remarks are no data, but a row of figures behind a # is.
        if count := cells.loc[is_comment, 0].str.match(r"#\s*\d").sum():
            notes.append(Note(say("left out {count:,} rows that begin with #", count=count)))
    if (is_clutter := is_clutter | is_header | is_comment).any():
        cells = cells[~is_clutter]

    is_summary = np.any([_are_summaries(cells[column]) for column in cells.columns[:3]], axis=0)
    if is_summary.any():
        notes.append(Note(say("left out {count} rows of totals or means", count=is_summary.sum())))
        cells = cells[~is_summary]

    end = len(cells)
    while is_last and end and _is_footer(cells.iloc[end - 1].tolist()):
        end -= 1
    if count := len(cells) - end:
        row = cells.index[end]
        notes.append(
            Note(say("left out the footer from row {row}, {count} in all", row=row, count=count))
        )
    return pd.DataFrame(cells.iloc[:end])


def _are_summaries(texts: "pd.Series[str]") -> Flags:
    found = byte_at(texts, 0)[0] >= ord("A")
    if found.any():
        words = pa.array(texts if found.all() else texts[found])
        distinct = pc.unique(words)
        summaries = distinct.filter(pc.match_substring_regex(distinct, _SUMMARY))
        found[found] = pc.is_in(words, summaries) if len(summaries) else False
    return np.asarray(found)


def without_labels(
    cells: pd.DataFrame, header: list[str]
) -> tuple[pd.DataFrame, list[list[str]], list[str]]:
    """The figures, what labels or the cells say of each column, and the unit after its cells."""
    top, start = cells.head(_ROWS_TO_JUDGE).to_numpy().tolist(), 0
    below = top[min(MAX_LABEL_ROWS, len(top) - 1)] if top else []
    while start < min(MAX_LABEL_ROWS, len(top) - 1) and _is_label_row(top[start], below):
        start += 1
    if start:
        columns = zip(*top[:start], strict=True)
        labels = [[cell.strip("()[]") for cell in column if cell] for column in columns]
        return pd.DataFrame(cells.iloc[start:]), labels, []
    units = [_unit_in_cells([row[at] for row in top], name) for at, name in enumerate(header)]
    return without_units(cells, units), [[unit] if unit else [] for unit in units], units


def without_units(cells: pd.DataFrame, units: list[str]) -> pd.DataFrame:
    for column, unit in enumerate(units):
        if unit:
            cells[column] = cells[column].str.removesuffix(unit).str.rstrip()
    return cells


def _unit_in_cells(cells: list[str], name: str) -> str:
    """What a spreadsheet's format writes after each number, unless the name has another unit."""
    matches = (re.fullmatch(rf"-?\d[\d.,\s]{{0,20}}({_UNIT}|m)", cell) for cell in cells)
    units = {match[1] for match in matches if match}
    named = re.findall(rf"(?<![a-z])({_UNIT})(?![a-z])", name.lower())
    return units.pop() if len(units) == 1 and {*named} <= {*map(str.lower, units)} else ""


def _is_label_row(cells: list[str], data: Sequence[str] = ()) -> bool:
    """Over a column of plain numbers, as a row of `data` shows it, a unit may have digits."""
    return not any(
        re.fullmatch(_NUMBER, cell) or (re.search(r"\d\d", cell) and not _is_unit_of(cell, below))
        for cell, below in itertools.zip_longest(cells, data, fillvalue="?")
    )


def _is_unit_of(cell: str, below: str) -> bool:
    return bool(re.search(r"[^\W\d]", cell) and re.fullmatch(f"(?i){_NUMBER}|nan|", below))


def _is_footer(cells: list[str]) -> bool:
    """A line of prose, or a rule like "-----"."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and re.fullmatch(rf"\W{{3,}}|{_ROW_COUNT}", filled[0]):
        return True
    return bool(re.match(r"\W*[^\W\d]{2}", filled[0])) and not any(
        re.match(r"[-+−]?[.,]?\d", cell) for cell in filled[1:]
    )
