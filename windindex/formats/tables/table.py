"""Tables as people save them: delimited text or a workbook, with anything above the header."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.formats.files import decode, read_input
from windindex.formats.tables import workbook
from windindex.formats.tables.clutter import without_clutter
from windindex.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, require_at_most
from windindex.notes import Note

_SEPARATORS = ",;\t| "
_MAX_ROWS_ABOVE_HEADER = 200
_MAX_TITLE_ROWS = 20
_ROWS_PER_BATCH = 20_000

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

Batches = Iterator[tuple[Integers, pa.ListArray]]
HeaderTest = Callable[[list[str]], int]
"""0 for no header, 1 for a likely one, and 2 for a sure one, which beats a title above it."""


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
    units: list[str] = field(default_factory=list)
    """By column, from a row under the header or from the cells themselves."""
    short_rows: list[int] = field(default_factory=list)
    """Rows that end before the header does, as the last one of a truncated file would."""

    def error(self, row: Hashable, column: int, problem: str) -> InputError:
        value = str(self.cells.at[row, column])
        return InputError(
            f"{self.source}, row {row}, column {self.header[column]!r}: {value[:60]!r} {problem}"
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
    """The table under the first row that passes `is_header`. A workbook's sheets are joined."""
    others = _tables(data, source, is_header)
    first = next(others, None)
    if first is None:
        raise NoHeaderError(f"{source}: has no header row that we know.")
    if alike := [table.cells for table in others if table.header == first.header]:
        cells = pd.concat([first.cells, *alike])
        first.cells = cells.set_axis(first.cells.index[0] + np.arange(len(cells)))
        first.notes.append(Note(f"joined {len(alike) + 1} sheets, and numbered their rows through"))
    return first


def _tables(data: bytes, source: str, is_header: HeaderTest) -> Iterator[Table]:
    if workbook.is_workbook(data):
        for name, sheet in workbook.read_sheets(data, source):
            if found := _find_header(enumerate(sheet, start=1), source, is_header):
                table, rows = found
                table.sheet, table.cells = name, _collect(_in_batches(rows), table)
                yield table
        return
    require_at_most(max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS, "rows", source)
    require_at_most(sum(map(data.count, b",;\t|")), MAX_CELLS, "cells", source)
    text, code_page = decode(data, source)
    if re.search(r"(?m)^.{1000000}", text):
        raise InputError(
            f"{source}: is too large: it has a line of over 1,000,000 characters. Check the file."
        )
    for separator in _likely_separators(text):
        if found := _find_header(_split(text, separator, source), source, is_header):
            table, lines = found
            table.separator = separator
            table.notes += [Note(f"not UTF-8; read as {code_page}")] * bool(code_page)
            batches = _in_batches(lines)
            if separator != " " and '"' not in text:
                batches = _split_unquoted(text, separator, len(table.preamble) + 1)
            table.cells = _collect(batches, table)
            yield table
            return


def _find_header(
    rows: Iterator[Row], source: str, is_header: HeaderTest
) -> tuple[Table, Iterator[Row]] | None:
    """The table without its cells, and the rows under its header."""
    top = list(itertools.islice(rows, _MAX_ROWS_ABOVE_HEADER))
    named: list[list[str]] = []
    best, best_rating = 0, 0
    for position, (_, cells) in enumerate(top):
        require_at_most(len(cells), 10 * MAX_COLUMNS, "cells in a row", source)
        named.append([cell.strip().strip("\ufeff'\"") for cell in cells])
        if sum(map(bool, named[-1])) > 1 and (rating := is_header(named[-1])) > best_rating:
            best, best_rating = position, rating
        if best_rating > 1 or (best_rating and position > best + _MAX_TITLE_ROWS):
            break
    if not best_rating:
        return None
    table = Table(source, named[best], pd.DataFrame(), named[:best], None)
    return table, itertools.chain(top[best + 1 :], rows)


def _likely_separators(text: str) -> list[str]:
    """Those on most lines first. Spaces come last, since they also stand in dates and names."""
    lines = text[:100_000].split("\n")[:_MAX_ROWS_ABOVE_HEADER]
    ranked = sorted(_SEPARATORS[:-1], key=lambda mark: -sum(mark in line for line in lines))
    return [*ranked, " "]


def _split(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    row_number = 1
    try:
        for cells in reader:
            if reader.line_num > row_number + 20:
                raise csv.Error
            yield row_number, cells
            row_number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, row {row_number}: a cell has no end, perhaps for a stray quotation mark. "
            "Mend that row."
        ) from None


def _split_unquoted(text: str, separator: str, header_number: int) -> Batches:
    """The same rows as `_split` gives for a text without quotation marks, five times as fast."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    for start in range(header_number, len(lines), _ROWS_PER_BATCH):
        cells = pc.split_pattern(lines[start : start + _ROWS_PER_BATCH], separator)
        yield start + 1 + np.arange(len(cells)), cells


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
