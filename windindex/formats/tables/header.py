"""Finds a table's header among a file's first rows, by the data that follow it."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from windindex.formats.tables.dates import MONTH_BY_NAME
from windindex.wind.units import speed_unit

HeaderTest = Callable[[list[str]], int]
"""0 for no header, 1 for a likely one, and 2 for a sure one, which beats a title above it."""

MAX_LABEL_ROWS = 4
"""Rows of units and other labels between the header and the data."""
_SAMPLED_ROWS = 30
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_FIGURE = re.compile(r"['\"]?[-+−]?[.,]?\d")
_DATE = re.compile(
    r"'?((1[89]|2[01])\d\d[-/.]\d\d?([-/.]\d\d?\b.*|[-/.]\d\d?T.*)?"
    r"|\d\d?[-/.]\w{1,3}[-/.]\d{2,4}\b.*)"
)
_ANY_DATE = re.compile(
    rf"(?i){_DATE.pattern}|\d\d?[-/.](19|20)\d\d|(19|20)\d\d[01]\d([0-3]\d([t_ ]?[\d:]+z?)?)?(\.0)?"
    rf"|(\d\d?[-. ]+)?({'|'.join(MONTH_BY_NAME)})[-., ]+\d\d.*|1\d{{9}}(\d{{3}})?"
)
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?")
_IN_BRACKETS = re.compile(r"[(\[].*[)\]]|\W*")
_ROWS_OF_TIMES = 3
_ROWS_OF_A_TABLE = 12
_OTHER_UNIT = re.compile(r"(?i)[(\[]?([kmg]wh?|deg(rees?)?|°|%)[)\]]?")


@dataclass(frozen=True)
class Header:
    position: int
    names: list[str]
    score: tuple[bool, int, bool]
    """Whether data of its width follow, its rating, and whether no empty row comes first."""


def find_header(rows: Sequence[list[str]], is_header: HeaderTest) -> Header | None:
    """The best row that passes `is_header`, and the first of equals. Cells are trimmed."""
    best = _best_header(rows, is_header)
    if not (best and best.score[0]) or _is_under_a_header(rows, best.position):
        return _header_over_times(rows, is_header) or best
    # The one that we know may be a second table's.
    above = _header_over_times(rows[: best.position], is_header)
    is_long = above and best.position - above.position > _ROWS_OF_A_TABLE
    return above if above and is_long and above.score[1] >= best.score[1] else best


def _is_under_a_header(rows: Sequence[list[str]], position: int) -> bool:
    """A row of units can pass for a header whose times have no name."""
    cells = rows[position]
    return bool(
        position and not cells[0] and rows[position - 1][:1] != [""] and _holds_only_units(cells)
    )


def _header_over_times(rows: Sequence[list[str]], is_header: HeaderTest) -> Header | None:
    """For times under a name that we do not know. It becomes "date (NAME)"."""
    for position, cells in enumerate(rows):
        below = rows[position + 1 : position + 1 + 2 * _SAMPLED_ROWS]
        if sum(map(bool, cells)) < 2 or has_figure(cells[:1]) or _ANY_DATE.fullmatch(cells[1]):
            continue
        filled = [row for row in below if any(row)]
        data = list(itertools.dropwhile(_holds_only_units, filled))[:_ROWS_OF_TIMES]
        columns = list(zip(*data, strict=False))[: len(cells)]
        for at, texts in enumerate(columns):
            clocks = columns[at + 1] if at + 1 < len(columns) else ()
            has_clock = bool(clocks) and all(map(_CLOCK.fullmatch, clocks))
            # A date that stays the same may be that of the export, unless no other is there.
            is_best = len(set(texts)) > 1 or has_clock or not _has_other_dates(columns, at)
            if all(map(_ANY_DATE.fullmatch, texts)) and is_best:
                names = _completed(cells, (), below)
                names[at] = f"date ({cells[at]})"
                if has_clock:
                    names[at + 1] = f"time ({cells[at + 1]})"
                rating = int(is_header(names))
                if rating and (score := _score(names, rating, below))[0]:
                    return Header(position, names, score)
                break
    return None


def _holds_only_units(cells: list[str]) -> bool:
    is_unit = [bool(speed_unit(one) or _OTHER_UNIT.fullmatch(one)) for one in cells]
    return not has_figure(cells) and (any(is_unit) or all(map(_IN_BRACKETS.fullmatch, cells)))


def _has_other_dates(columns: Sequence[Sequence[str]], column: int) -> bool:
    return any(all(map(_ANY_DATE.fullmatch, texts)) for texts in columns[column + 1 :])


def _best_header(rows: Sequence[list[str]], is_header: HeaderTest) -> Header | None:
    best = None
    for position, cells in enumerate(rows):
        if len(cells) < 2 or not any(cells):
            continue
        if best and best.score[0] and has_figure(cells[:1]):
            continue
        below = rows[position + 1 : position + 1 + 2 * _SAMPLED_ROWS]
        names = _completed(cells, rows[max(0, position - 2) : position], below)
        if sum(map(bool, names)) < 2 or not (rating := int(is_header(names))):
            continue
        header = Header(position, names, _score(names, rating, below))
        # A row whose first name we had to supply yields to an equal one that has its own.
        is_fuller = best and header.score == best.score and cells[0] and not rows[best.position][0]
        if best is None or header.score > best.score or is_fuller:
            best = header
        if best.score == (True, 2, True) and rows[best.position][0]:
            break
    return best


def has_figure(cells: Sequence[str]) -> bool:
    return any(map(_FIGURE.match, cells))


def _completed(
    cells: list[str], above: Sequence[list[str]], below: Sequence[list[str]]
) -> list[str]:
    """A bare unit takes the name above it, and an unnamed first column of dates is named."""
    names = [cell.translate(_FULL_WIDTH_BRACKETS) for cell in cells]
    if above and len(above[-1]) == len(cells) and not has_figure(above[-1]):
        for column, (name, unit) in enumerate(zip(above[-1], cells, strict=True)):
            is_unit = len(unit) < 30 and (speed_unit(unit) or _OTHER_UNIT.fullmatch(unit))
            if column and name and is_unit:
                # A row higher, "Average" and "Maximum" may tell two such columns apart.
                is_doubled = above[-1].count(name) > 1 and len(above[0]) == len(cells)
                kind = above[0][column] if is_doubled and len(above) > 1 else ""
                names[column] = f"{kind} {name} ({unit.strip('()[]')})".lstrip()
    if not names[0] or re.fullmatch(r"Unnamed: 0|index", names[0]):
        first = next((row for row in below if has_figure(row)), [""])
        has_other_time = re.search(r"(?i)date|time|dato|month|måned", " ".join(names))
        if _DATE.fullmatch(first[0]) and not has_other_time:
            names[0] = "date"
    return names


def _score(names: list[str], rating: int, below: Sequence[list[str]]) -> tuple[bool, int, bool]:
    filled = [row for row in below if any(row) and not row[0].startswith("#")]
    start = next((at for at, row in enumerate(filled) if has_figure(row)), len(filled))
    width = _width(names)
    # Rows may leave out empty cells at their end, and one or two may be totals or a closing line.
    fits = [
        has_figure(row) and min(width, 2) <= len(row) and _width(row) <= len(names)
        for row in filled[start : start + _SAMPLED_ROWS]
    ]
    is_as_wide = any(len(row) >= width for row in filled[start : start + 3])
    has_data = start <= MAX_LABEL_ROWS and is_as_wide and fits[0] and 2 * sum(fits) >= len(fits)
    return has_data, rating, bool(below) and any(below[0])


def _width(cells: Sequence[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
