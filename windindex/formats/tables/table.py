"""Tables as people save them: delimited text or a workbook, with anything above the header."""

import contextlib
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex._wording import say
from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.formats.files import decode, read_input
from windindex.formats.tables import workbook
from windindex.formats.tables.clutter import without_clutter
from windindex.formats.tables.header import Header, HeaderTest, find_header
from windindex.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, require_at_most
from windindex.notes import Note

_SEPARATORS = ",;\t| "
_MAX_ROWS_ABOVE_HEADER = 2000
_MAX_CHARACTERS_SEARCHED = 2_000_000
_ROWS_PER_BATCH = 20_000

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

Batches = Iterator[tuple[Integers, pa.ListArray]]


@dataclass
class Table:
    """Trimmed text cells. Rows are labelled by their number in the file, columns by position."""

    source: str
    header: list[str]
    cells: pd.DataFrame
    preamble: list[list[str]]
    separator: str | None
    notes: list[Note] = field(default_factory=list)
    """What was assumed or dropped, for the user to read."""
    sheet: str = ""
    units: list[list[str]] = field(default_factory=list)
    """By column: what the rows of labels under the header say, or the cells after each figure."""
    short_rows: list[int] = field(default_factory=list)
    """Rows that end before the header does, as the last one of a truncated file would."""

    def error(self, row: Hashable, column: int, problem: str) -> InputError:
        value = str(self.cells.at[row, column])
        return InputError(
            say(
                "{source}, row {row}, column {column!r}: {cell!r} {problem}",
                source=self.source,
                row=row,
                column=self.header[column],
                cell=value[:60],
                problem=problem,
            )
        )


class NoHeaderError(InputError):
    """No row passed the header test. The caller knows best what was looked for."""


def plain_name(name: str) -> str:
    """A column's name in lower case, without spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def plain_label(label: str) -> str:
    """An id, without the differences of case, spacing and encoding that retyping brings."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def read_file_tables(path: Path, is_header: HeaderTest, example_header: str) -> list[Table]:
    """The file's one table, or that of each sheet which has one."""
    if tables := list(_tables(read_input(path), str(path), is_header)):
        return tables
    raise NoHeaderError(f"{path}: has no header row like {example_header}. Add one.")


def read_table(data: bytes, source: str, is_header: HeaderTest) -> Table:
    """The table under the best row that passes `is_header`. A workbook's sheets are joined."""
    others = _tables(data, source, is_header)
    first = next(others, None)
    if first is None:
        raise NoHeaderError(f"{source}: has no header row that we know.")
    alike = []
    for table in others:
        if table.header == first.header:
            alike.append(table.cells)
            first.notes += [
                note.about(say("sheet {sheet}", sheet=table.sheet)) for note in table.notes
            ]
        else:
            first.notes.append(
                Note(
                    say(
                        "left out the {count:,} rows of sheet {sheet!r}, which has another header",
                        count=len(table.cells),
                        sheet=table.sheet,
                    )
                )
            )
    if alike:
        cells = pd.concat([first.cells, *alike])
        first.cells = cells.set_axis(first.cells.index[0] + np.arange(len(cells)))
        first.notes.append(
            Note(
                say("joined {count} sheets, and numbered their rows through", count=len(alike) + 1)
            )
        )
    return first


def _tables(data: bytes, source: str, is_header: HeaderTest) -> Iterator[Table]:
    if workbook.is_workbook(data):
        for name, sheet in workbook.read_sheets(data, source):
            rows = enumerate(sheet, start=1)
            top = _top(rows, source)
            if header := find_header([cells for _, cells in top], is_header):
                table = _start_table(top, header, source, None)
                below = itertools.chain(top[header.position + 1 :], rows)
                table.sheet, table.cells = name, _collect(_in_batches(below), table)
                yield table
        return
    require_at_most(max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS, "rows", source)
    require_at_most(sum(map(data.count, b",;\t|")), MAX_CELLS, "cells", source)
    text, code_page = decode(data, source)
    text = text.removesuffix("\n").removesuffix("\x1a")  # DOS's end-of-file mark
    if re.search(r"(?m)^.{1000000}", text):
        raise InputError(
            f"{source}: is too large: it has a line of over 1,000,000 characters. Check the file."
        )
    if found := _choose_separator(text, source, is_header):
        separator, top, header = found
        table = _start_table(top, header, source, separator)
        if code_page:
            table.notes.append(Note(say("not UTF-8; read as {code_page}", code_page=code_page)))
        table.cells = _collect(_split_body(text, separator, source, top[header.position][0]), table)
        yield table


def _choose_separator(
    text: str, source: str, is_header: HeaderTest
) -> tuple[str, list[Row], Header] | None:
    """The separator whose header is best followed by data, and the first rows split by it."""
    lines = text[:_MAX_CHARACTERS_SEARCHED].split("\n")[:_MAX_ROWS_ABOVE_HEADER]
    marks = [mark for mark in _SEPARATORS[:-1] if any(mark in line for line in lines)]
    marks.sort(key=lambda mark: -sum(mark in line for line in lines))
    best = None
    # Spaces come last, since they also stand in dates and names.
    for mark in [*marks, " "]:
        if best and best[2].score[0] and (mark == " " or best[2].score[1] == 2):
            break
        top = _top(_split_lines(lines, mark), source)
        header = find_header([cells for _, cells in top], is_header)
        if header is None:
            continue
        own_line = lines[top[header.position][0] - 1]
        if mark == " " and any(other in own_line and other in lines[-2:][0] for other in marks):
            continue
        if best is None or header.score[:2] > best[2].score[:2]:
            best = mark, top, header
    return best


def _top(rows: Iterator[Row], source: str) -> list[Row]:
    top, cell_count = [], 0
    for number, cells in rows:
        require_at_most(len(cells), 10 * MAX_COLUMNS, "cells in a row", source)
        top.append((number, [cell.strip().strip("\ufeff'\"") for cell in cells]))
        cell_count += len(cells)
        if len(top) == _MAX_ROWS_ABOVE_HEADER or (len(top) > 100 and cell_count > 50_000):
            break
    return top


def _start_table(top: list[Row], header: Header, source: str, separator: str | None) -> Table:
    preamble = [cells for _, cells in top[: header.position]]
    return Table(source, header.names, pd.DataFrame(), preamble, separator)


def _split_lines(lines: list[str], separator: str) -> Iterator[Row]:
    """Line by line, so that a stray quotation mark in a title cannot swallow the header.

    A quoted name may run over a few lines, and its row then has the last one's number.
    """
    number = 0
    while number < len(lines):
        count = next(
            (n for n in (1, 2, 3, 4) if not "".join(lines[number : number + n]).count('"') % 2), 1
        )
        is_quoted_break = re.search(rf'(^|{re.escape(separator)})"[^"]*$', lines[number])
        count = count if is_quoted_break else 1
        line = " ".join(lines[number : number + count])
        number += count
        with contextlib.suppress(csv.Error):
            yield number, next(_reader([line.strip(" ")], separator), [])


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(text: str, separator: str, source: str, first_number: int) -> Iterator[Row]:
    reader, row_number = _reader(io.StringIO(text), separator), first_number
    try:
        for cells in reader:
            if first_number + reader.line_num > row_number + 21:
                raise csv.Error
            yield row_number, cells
            row_number = first_number + reader.line_num
    except csv.Error:
        raise InputError(
            f"{source}, row {row_number}: a cell has no end, perhaps for a stray quotation mark. "
            "Correct that row."
        ) from None


def _split_body(text: str, separator: str, source: str, header_number: int) -> Batches:
    """The rows under the header. Arrow splits five times as fast, but knows no quotation marks."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()[header_number:]
    if separator == " ":
        is_plain = pc.invert(pc.match_substring_regex(lines, '["\t]'))
    else:
        cell = f'("[^"{separator}]*"|[^"{separator}]*)'
        is_plain = pc.match_substring_regex(lines, f"^{cell}([{separator}]{cell})*$")
    if is_plain.false_count:
        del lines
        body = text.split("\n", header_number)[header_number]
        yield from _in_batches(_split(body, separator, source, header_number + 1))
        return
    for start in range(0, len(lines), _ROWS_PER_BATCH):
        batch = pc.replace_substring(lines[start : start + _ROWS_PER_BATCH], '"', "")
        if separator == " ":
            cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(batch))
        else:
            cells = pc.split_pattern(batch, separator)
        yield header_number + start + 1 + np.arange(len(cells)), cells


def _in_batches(rows: Iterator[Row]) -> Batches:
    while batch := list(itertools.islice(rows, _ROWS_PER_BATCH)):
        numbers, cells = zip(*batch, strict=True)
        yield np.array(numbers), pa.array(cells, pa.list_(pa.large_string()))


def _collect(batches: Batches, table: Table) -> pd.DataFrame:
    """The rows under the header, without empty rows, comments, repeated headers or a footer."""
    width = len(table.header)
    named_width = max(position for position, name in enumerate(table.header) if name) + 1
    require_at_most(width, MAX_COLUMNS, "columns", table.source)
    parts, short_rows = [], []
    for numbers, rows in batches:
        require_at_most(numbers[-1] * width, MAX_CELLS, "cells", table.source)
        offsets, cells = rows.offsets.to_numpy(), pc.utf8_trim_whitespace(rows.values)
        starts, lengths = offsets[:-1], np.diff(offsets)
        short_rows += numbers[lengths < named_width].tolist()
        for at in np.flatnonzero(lengths > width):
            row = cells[starts[at] : starts[at] + lengths[at]].to_pylist()
            if any(row[width:]) and not row[0].startswith("#"):
                raise InputError(
                    f"{table.source}, row {numbers[at]}: has {len(row)} cells under a header of "
                    f"{width}. If numbers have decimal commas, save the file with semicolons."
                )
        positions = (pa.array(starts + at, mask=lengths <= at) for at in range(width))
        columns = [cells.take(position).fill_null("") for position in positions]
        parts.append(pa.table([numbers, *columns], names=["row", *map(str, range(width))]))
    if parts:
        frame = pa.concat_tables(parts).to_pandas().set_index("row").set_axis(range(width), axis=1)
        kept, table.units = without_clutter(frame, table.header, table.notes)
        if len(kept):
            table.short_rows = kept.index.intersection(pd.Index(short_rows)).tolist()
            return kept
    raise InputError(f"{table.source}: has a header but no rows. Check the export.")
