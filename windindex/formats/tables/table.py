"""Tables as people save them: delimited text or a workbook, with anything above the header."""

import io
import itertools
import re
import unicodedata
import zipfile
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windindex import limits
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats import files
from windindex.formats.tables import _text, workbook
from windindex.formats.tables._ending import Anchor, Ending, find_anchor, find_ending
from windindex.formats.tables._text import Batch
from windindex.formats.tables._text import Row as Row
from windindex.formats.tables.clutter import rows_of_figures, without_labels, without_units
from windindex.formats.tables.header import Header, HeaderTest, find_header
from windindex.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, require_at_most
from windindex.notes import Note, merged, warning
from windindex.threads import one_ahead

_SEPARATORS = ",;\t| "
_MAX_ROWS_ABOVE_HEADER = 2000
_MAX_CHARACTERS_SEARCHED = 2_000_000

_LaterBatches = Callable[[Collection[int]], Iterator[tuple[Batch, bool]]]
"""From the columns that are needed, to each batch and whether it is the last."""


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
    more: Callable[[Collection[int]], Iterator["Table"]] | None = None
    """If `cells` are only the first batch of rows, this gives the others, once. It takes the
    columns that are needed, and may leave the rest empty."""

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
    """The file's one table, or that of each sheet or member which has one."""
    if tables := list(_whole_tables(files.read_input(path), str(path), is_header)):
        return tables
    raise NoHeaderError(f"{path}: has no header row like {example_header}. Add one.")


def read_table(data: bytes, source: str, is_header: HeaderTest) -> Table:
    """The table under the best row that passes `is_header`. Sheets or members are joined."""
    others = _whole_tables(data, source, is_header)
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
            text = say(
                "left out the {count:,} rows of sheet {sheet!r}, which has another header",
                count=len(table.cells),
                sheet=table.sheet,
            )
            first.notes.append(Note(text))
    if alike:
        cells = pd.concat([first.cells, *alike])
        first.cells = cells.set_axis(first.cells.index[0] + np.arange(len(cells)))
        text = say("joined {count} sheets, and numbered their rows through", count=len(alike) + 1)
        first.notes.append(Note(text))
    return first


def open_tables(
    path: Path, member: str | None, source: str, is_header: HeaderTest
) -> Iterator[Table]:
    """A file's or a member's tables, each with its first batch of rows and any `more`."""
    with files.unpacked(path, member) as file:
        start = file.read(8)
        file.seek(0)
        is_text = not (workbook.is_workbook(start) or start.startswith(b"PAR1"))
        is_plain_file = isinstance(file, io.BufferedReader)
        is_read_whole = not (is_text or (is_plain_file and start.startswith(b"PAR1")))
        data = files.read_whole(file, source) if is_read_whole else None
    if is_text:
        yield from _text_table(_pieces(path, member, source), source, is_header)
    elif data is None:
        yield from _parquet_table(path, source, is_header)
    else:
        yield from _tables(data, source, is_header)


def whole(table: Table) -> Table:
    """With all of its rows."""
    parts, row_count = [table], len(table.cells)
    for batch in table.more(range(len(table.header))) if table.more else ():
        parts.append(batch)
        row_count += len(batch.cells)
        require_at_most(row_count, MAX_ROWS, "rows", table.source)
        require_at_most(row_count * len(table.header), MAX_CELLS, "cells", table.source)
    if len(parts) == 1:
        return replace(table, more=None)
    return replace(
        table,
        cells=pd.concat([part.cells for part in parts]),
        notes=merged(table.notes),
        short_rows=[row for part in parts for row in part.short_rows],
        more=None,
    )


def _whole_tables(data: bytes, source: str, is_header: HeaderTest) -> Iterator[Table]:
    if not workbook.is_workbook(data) and not data.startswith(b"PAR1"):
        require_at_most(max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS, "rows", source)
        require_at_most(sum(map(data.count, b",;\t|")), MAX_CELLS, "cells", source)
    if members := _members(data, source):
        return _best_members(members, source, is_header)
    return map(whole, _tables(data, source, is_header))


def _members(data: bytes, source: str) -> dict[str, bytes]:
    """The files of a zip that is no workbook."""
    if not data.startswith(files.ZIP_MARK):
        return {}
    with files.unpacking(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = files.packed_files(archive, source)
        size = sum(member.file_size for member in members)
        require_at_most(size, limits.MAX_TABLE_BYTES, "bytes, unpacked", source)
        return {member.filename: archive.read(member) for member in members}


def _best_members(members: dict[str, bytes], source: str, is_header: HeaderTest) -> Iterator[Table]:
    """The tables of the members whose header is surest. A fault in another does not matter."""
    ratings = {name: _rating(data, is_header) for name, data in members.items()}
    best = [name for name, rating in ratings.items() if rating == max(1, *ratings.values())]
    tables = [
        replace(whole(table), sheet=table.sheet or name)
        for name in best
        for table in _tables(members[name], f"{source} ({name!r})", is_header)
    ]
    if tables and len(best) < len(members):
        others = ", ".join([name for name in members if name not in best][:12])
        tables[0].notes.append(Note(say("left out the other files: {listed}", listed=others)))
    return iter(tables)


def _rating(data: bytes, is_header: HeaderTest) -> int:
    try:
        if workbook.is_workbook(data) or data.startswith(b"PAR1"):
            return max((is_header(one.header) for one in _tables(data, "", is_header)), default=0)
        found = _choose_separator(files.decode(data, "")[0], "", is_header)
    except InputError:
        return 0
    return found[2].score[1] if found else 0


def _tables(data: bytes, source: str, is_header: HeaderTest) -> Iterator[Table]:
    if data.startswith(b"PAR1"):
        yield from _parquet_table(io.BytesIO(data), source, is_header)
    elif workbook.is_workbook(data):
        for name, sheet in workbook.read_sheets(data, source):
            rows = enumerate(sheet, start=1)
            top = _top(rows, source)
            if header := find_header([cells for _, cells in top], is_header):
                table = replace(_start_table(top, header, source, None), sheet=name)
                below = itertools.chain(top[header.position + 1 :], rows)
                yield _filled(table, _text.from_rows(below, len(table.header)), None, is_header)
    else:
        size = _text.PIECE_BYTES
        pieces = (data[start : start + size] for start in range(0, len(data), size))
        yield from _text_table(pieces, source, is_header)


def _pieces(path: Path, member: str | None, source: str) -> Iterator[bytes]:
    with files.unpacked(path, member) as file:
        size = 0
        while piece := file.read(_text.PIECE_BYTES):
            size += len(piece)
            require_at_most(size, limits.MAX_PRODUCTION_BYTES, "bytes, unpacked", source)
            yield piece


def _text_table(pieces: Iterator[bytes], source: str, is_header: HeaderTest) -> Iterator[Table]:
    decoder = files.Decoder(source)
    texts = _text.whole_lines(pieces, decoder, source)
    text, is_all = next(texts)
    if is_all and not text.strip():
        raise InputError(f"{source}: is empty. Check the export.")
    if not (found := _choose_separator(text, source, is_header)):
        return
    separator, top, header = found
    table, header_number = _start_table(top, header, source, separator), top[header.position][0]
    width, next_number = len(table.header), header_number + 1

    def split(text: str, columns: Collection[int]) -> Batch:
        nonlocal next_number
        numbers = range(next_number, next_number + text.count("\n") + 1)
        next_number = numbers.stop
        return _text.split_text(text, separator, numbers, width, columns, source)

    def later(columns: Collection[int]) -> Iterator[tuple[Batch, bool]]:
        return ((split(text, columns), is_last) for text, is_last in texts)

    if decoder.code_page:
        table.notes.append(Note(say("not UTF-8; read as {code_page}", code_page=decoder.code_page)))
    text = "".join(text.split("\n", header_number)[header_number:])
    yield _filled(table, split(text, range(width)), None if is_all else later, is_header)


def _parquet_table(file: Path | io.BytesIO, source: str, is_header: HeaderTest) -> Iterator[Table]:
    from windindex.formats.tables._parquet import ParquetRows

    rows = ParquetRows(file, source)
    first = rows.first_batch()
    if header := find_header([rows.names, *first.cells.head(60).to_numpy().tolist()], is_header):
        table = Table(source, header.names, pd.DataFrame(), [], None)
        later = rows.later_batches if rows.row_count > len(first.cells) else None
        table = _filled(table, first, later, is_header)
        table.units = [[*own, *more] for own, more in zip(table.units, rows.units, strict=True)]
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
        top = _top(_text.split_top(lines, mark), source)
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
    require_at_most(len(header.names), MAX_COLUMNS, "columns", source)
    preamble = [cells for _, cells in top[: header.position]]
    return Table(source, header.names, pd.DataFrame(), preamble, separator)


def _filled(
    table: Table, first: Batch, later: _LaterBatches | None, is_header: HeaderTest
) -> Table:
    """With the first batch's rows of figures, and with `more` for those of the later batches."""
    header, anchor = list(table.header), find_anchor(first.cells)
    cells, short_rows, has_ended = _data(table, first, anchor, is_header, True, later is None)
    cells, units, suffixes = without_labels(cells, header)
    if cells.empty:
        raise InputError(f"{table.source}: has a header but no rows. Check the export.")

    def later_tables(columns: Collection[int]) -> Iterator[Table]:
        assert later is not None
        needed = {*columns, *range(min(3, len(header))), anchor.column if anchor else 0}
        for batch, is_last in later(needed):
            own = replace(table, header=list(header), units=units, notes=[])
            own.cells, own.short_rows, has_ended = _data(
                own, batch, anchor, is_header, False, is_last
            )
            yield replace(own, cells=without_units(own.cells, suffixes))
            if has_ended:
                return

    def more(columns: Collection[int]) -> Iterator[Table]:
        # Each batch brings its own notes from the other thread, so that their order is fixed.
        for batch in one_ahead(later_tables(columns)):
            table.notes += batch.notes
            if len(batch.cells):
                yield replace(batch, notes=table.notes)

    rest = more if later and not has_ended else None
    return replace(
        table, header=list(header), cells=cells, units=units, short_rows=short_rows, more=rest
    )


def _data(
    table: Table,
    batch: Batch,
    anchor: Anchor | None,
    is_header: HeaderTest,
    is_first: bool,
    is_last: bool,
) -> tuple[pd.DataFrame, list[int], bool]:
    """The rows of figures, those of them that are short, and whether the table ends here."""
    cells, lengths, header = batch.cells, batch.lengths, table.header
    ending = anchor and find_ending(batch, header, anchor, is_first=is_first, is_last=is_last)
    if ending:
        table.notes.append(_note_of_ending(ending, cells, header, is_header))
        cells, lengths = cells.iloc[: ending.position], lengths[: ending.position]
    for at in np.flatnonzero(lengths > len(header)).tolist():
        if not str(cells.iat[at, 0]).startswith("#"):
            advice = "Give each cell a name in the header, or correct the row."
            if table.separator == ",":
                advice = "If numbers have decimal commas, save the file with semicolons."
            raise InputError(
                f"{table.source}, row {cells.index[at]}: has {lengths[at]} cells under a header "
                f"of {len(header)}. {advice}"
            )
    named_width = max(position for position, name in enumerate(header) if name) + 1
    kept = rows_of_figures(cells, header, table.notes, is_last=is_last or bool(ending))
    short_rows = cells.index[lengths < named_width]
    return kept, short_rows[short_rows.isin(kept.index)].tolist(), bool(ending)


def _note_of_ending(
    ending: Ending, cells: pd.DataFrame, header: list[str], is_header: HeaderTest
) -> Note:
    row = cells.index[ending.position]
    if ending.header is None:
        count = (cells.iloc[ending.position :] != "").any(axis=1).sum()
        return Note(say("left out the footer from row {row}, {count} in all", row=row, count=count))
    text = say(
        "left out a second table from row {row}, with the header {listed}",
        row=row,
        listed=", ".join(filter(None, ending.header))[:80],
    )
    # It may hold what the user wants as well.
    is_doubt = ending.is_as_wide or is_header(ending.header) >= is_header(header)
    return warning(text) if is_doubt else Note(text)
