"""What people and spreadsheets put among a table's figures: totals, comments, units, footers."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex._wording import say
from windindex.formats.tables.header import MAX_LABEL_ROWS
from windindex.notes import Note

_SUMMARY = (
    r"(?i)^((grand|park|farm|sub) ?)?(total[ts]?|sum|summa|i ?alt|samlet|average|mean|middel|medel"
    r"|gennemsnit|gjennomsnitt|genomsnitt|max|maks|min)(imum)?[\s:.]*(\d{4}.{0,8}|\(?[kmg]wh\)?)?$"
)
_UNIT = r"(?i:%|[kmg]wh?|m/s|km/h|mph|kts?|kn)"
_SPREADSHEET_ERROR = r"#(#|[NI]/[AT]|[A-ZÆØÅÄ/0]+[!?])"
_ROWS_TO_JUDGE = 50


def without_clutter(
    cells: pd.DataFrame, header: list[str], notes: list[Note]
) -> tuple[pd.DataFrame, list[list[str]]]:
    """The rows of figures, and what rows of labels or the cells say of each column."""
    is_filled = np.any([cells[column] != "" for column in cells], axis=0)
    is_comment = cells[0].str.startswith("#") & ~cells[0].str.match(_SPREADSHEET_ERROR)
    if header[0].startswith("#") and len(cells) and cells.iloc[0, 1:].ne("").any():
        is_comment.iloc[0] &= not _is_label_row(cells.iloc[0].tolist())  # NDBC's row of units
    is_header = np.all([cells[at] == header[at] for at in map(int, cells.columns[1:])], axis=0)
    # Remarks are no data, but a row of figures behind a # is.
    if count := cells.loc[is_comment, 0].str.match(r"#\s*\d").sum():
        notes.append(Note(say("left out {count:,} rows that begin with #", count=count)))
    if not (is_data := is_filled & ~is_comment & ~is_header).all():
        cells = cells[is_data]
    # Arrow's own match is eight times as fast as that of pandas, which falls back to Python here.
    first_columns = [pa.array(cells[column]) for column in cells.columns[:3]]
    is_summary = np.any([pc.match_substring_regex(one, _SUMMARY) for one in first_columns], axis=0)
    if is_summary.any():
        notes.append(Note(say("left out {count} rows of totals or means", count=is_summary.sum())))
        cells = cells[~is_summary]
    end = len(cells)
    while end and _is_footer(cells.iloc[end - 1].tolist()):
        end -= 1
    if end < len(cells):
        notes.append(
            Note(
                say(
                    "left out the footer from row {row}, {count} in all",
                    row=cells.index[end],
                    count=len(cells) - end,
                )
            )
        )
    cells = pd.DataFrame(cells.iloc[:end])
    start = 0
    while start < min(MAX_LABEL_ROWS, len(cells) - 1) and _is_label_row(cells.iloc[start].tolist()):
        start += 1
    if start:
        labels = [[cell.strip("()[]") for cell in cells[at].iloc[:start] if cell] for at in cells]
        return pd.DataFrame(cells.iloc[start:]), labels
    top = cells.head(_ROWS_TO_JUDGE).to_numpy().T
    units = [_unit_in_cells(*column) for column in zip(top.tolist(), header, strict=True)]
    for column, unit in enumerate(units):
        if unit:
            cells[column] = cells[column].str.removesuffix(unit).str.rstrip()
    return cells, [[unit] if unit else [] for unit in units]


def _unit_in_cells(cells: list[str], name: str) -> str:
    """What a spreadsheet's format writes after each number, unless the name has another unit."""
    matches = (re.fullmatch(rf"-?\d[\d.,\s]{{0,20}}({_UNIT}|m)", cell) for cell in cells)
    units = {match[1] for match in matches if match}
    named = re.findall(rf"(?<![a-z])({_UNIT})(?![a-z])", name.lower())
    return units.pop() if len(units) == 1 and {*named} <= {*map(str.lower, units)} else ""


def _is_label_row(cells: list[str]) -> bool:
    return not any(re.search(r"\d\d|^[-+.,\d]*\d$", cell) for cell in cells)


def _is_footer(cells: list[str]) -> bool:
    """A line of prose, or a rule like "-----"."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and re.fullmatch(r"\W{3,}", filled[0]):
        return True
    return bool(re.match(r"\W*[^\W\d]{2}", filled[0])) and not any(
        re.match(r"[-+−]?[.,]?\d", cell) for cell in filled[1:]
    )
