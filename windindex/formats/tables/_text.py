"""Delimited text as batches of rows, so that a file of any length takes little memory."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from windindex import limits
from windindex.arrays import Flags, Integers
from windindex.errors import InputError
from windindex.formats.files import Decoder

PIECE_BYTES = 2**23
_MAX_LINE_CHARACTERS = 1_000_000
_MAX_LINES_IN_A_ROW = 21
_ROWS_PER_LIST = 20_000

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""


class Batch(NamedTuple):
    cells: pd.DataFrame
    """Trimmed text, by the row's number and the column's position."""
    lengths: Integers
    """How many cells each row has, not counting empty ones beyond the header."""


def whole_lines(
    pieces: Iterator[bytes], decoder: Decoder, source: str
) -> Iterator[tuple[str, bool]]:
    """Texts that end with a row, and whether each is the last, which is never a short one."""
    rest, data = "", next(pieces, b"")
    while True:
        ahead = next(pieces, b"")
        if is_last := len(ahead) < PIECE_BYTES:
            data += ahead
        text = rest + decoder.decode(data, is_last)
        _require_short_lines(text, source)
        if is_last:
            yield text.removesuffix("\n").removesuffix("\x1a"), True  # DOS's end-of-file mark
            return
        end = _end_of_last_row(text)
        rest, data = text[end + 1 :], ahead
        if end >= 0:
            yield text[:end], False


def split_top(lines: list[str], separator: str) -> Iterator[Row]:
    """Line by line, so that a stray quotation mark in a title cannot swallow the header.

    A quoted name may run over a few lines, and its row then has the last one's number.
    """
    number = 0
    while number < len(lines):
        count = 1
        if '"' in lines[number] and re.search(rf'(^|{re.escape(separator)})"[^"]*$', lines[number]):
            joined = {n: "".join(lines[number : number + n]) for n in (1, 2, 3, 4)}
            count = next((n for n, text in joined.items() if not text.count('"') % 2), 1)
        line = " ".join(lines[number : number + count])
        number += count
        with contextlib.suppress(csv.Error):
            yield number, next(_reader([line.strip(" ")], separator), [])


def split_text(
    text: str, separator: str, numbers: range, width: int, columns: Collection[int], source: str
) -> Batch:
    """`numbers` are those of its lines. Only `columns` are split off; the others are empty."""
    limits.require_at_most(len(numbers), limits.MAX_ROWS, "rows", source)
    limits.require_at_most(len(numbers) * width, limits.MAX_CELLS, "cells", source)
    if (even := _split_evenly(text, separator, numbers, width, columns)) is not None:
        return even
    return _from_lists(_as_lists(text, separator, numbers.start, source), width, columns)


def from_rows(rows: Iterator[Row], width: int) -> Batch:
    return _from_lists(_in_lists(rows), width, range(width))


def as_cells(columns: dict[int, Any], width: int, numbers: "pd.Index[int]") -> pd.DataFrame:
    """From Arrow's arrays of text. A column that is not given is empty."""
    empty = pa.repeat(pa.scalar("", pa.large_string()), len(numbers) * (len(columns) < width))
    arrays = {at: pd.array(columns.get(at, empty), "str") for at in range(width)}
    return pd.DataFrame(arrays, numbers.rename("row"), copy=False)


def byte_at(texts: "pd.Series[str]", position: int) -> tuple[Integers, Integers]:
    """Each text's byte there, or 0, and its length in bytes. Far quicker than any match."""
    cells = pa.array(texts, pa.large_string())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()
    lengths = pc.binary_length(cells).to_numpy()
    _, offsets, data = cells.buffers()
    if not (len(cells) and data and data.size > position):
        return np.zeros(len(cells), np.uint8), lengths
    starts = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells)]
    found = np.frombuffer(data, np.uint8)[position:].take(starts, mode="clip")
    return found * (lengths > position), lengths


def is_digit(codes: Integers) -> Flags:
    return np.asarray((codes >= ord("0")) & (codes <= ord("9")))


def _require_short_lines(text: str, source: str) -> None:
    start = 0
    while len(text) - start >= _MAX_LINE_CHARACTERS:
        if not (start := text.rfind("\n", start, start + _MAX_LINE_CHARACTERS) + 1):
            raise InputError(
                f"{source}: is too large: it has a line of over {_MAX_LINE_CHARACTERS:,} "
                "characters. Check the file."
            )


def _end_of_last_row(text: str) -> int:
    """A line end outside quotation marks, if one of the last lines has that."""
    last = end = text.rfind("\n")
    quote_count = text.count('"', 0, last) if '"' in text else 0
    for _ in range(_MAX_LINES_IN_A_ROW):
        if end <= 0 or not quote_count % 2:
            return end if end > 0 else last
        end, later = text.rfind("\n", 0, end), end
        quote_count -= text.count('"', max(end, 0), later)
    return last


def _split_evenly(
    text: str, separator: str, numbers: range, width: int, columns: Collection[int]
) -> Batch | None:
    """The quick way, or None unless each line is empty or is one row as wide as the header."""
    if separator == " " or ('"' in text and ' "' in text):
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=4 * PIECE_BYTES
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.large_string()),
                include_columns=[names[at] for at in sorted(columns)],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != len(numbers):
        return None
    cells = {int(name): _trimmed(table[name]) for name in table.column_names}
    return Batch(as_cells(cells, width, pd.Index(numbers)), np.full(len(numbers), width))


def _trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Most columns have no blank at all, and that is quicker to see than to trim."""
    codes = (np.frombuffer(one.buffers()[2] or b"", np.int8) for one in cells.chunks)
    has_blank = any(own.min(initial=127) <= ord(" ") for own in codes)
    return pc.utf8_trim_whitespace(cells) if has_blank else cells


def _as_lists(
    text: str, separator: str, first_number: int, source: str
) -> Iterator[tuple[Integers, pa.ListArray]]:
    """Arrow splits five times as fast as Python, but knows no quotation marks."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    if separator == " ":
        is_plain = pc.invert(pc.match_substring_regex(lines, '["\t]'))
    else:
        cell = f'("[^"{separator}]*"|[^"{separator}]*)'
        is_plain = pc.match_substring_regex(lines, f"^{cell}([{separator}]{cell})*$")
    if is_plain.false_count:
        del lines
        yield from _in_lists(_split_quoted(text, separator, first_number, source))
        return
    for start in range(0, len(lines), _ROWS_PER_LIST):
        some = pc.replace_substring(lines[start : start + _ROWS_PER_LIST], '"', "")
        if separator == " ":
            cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(some))
        else:
            cells = pc.split_pattern(some, separator)
        yield first_number + start + np.arange(len(cells)), cells


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split_quoted(text: str, separator: str, first_number: int, source: str) -> Iterator[Row]:
    reader, row_number = _reader(io.StringIO(text), separator), first_number
    try:
        for cells in reader:
            if first_number + reader.line_num > row_number + _MAX_LINES_IN_A_ROW:
                raise csv.Error
            yield row_number, cells
            row_number = first_number + reader.line_num
    except csv.Error:
        raise InputError(
            f"{source}, row {row_number}: a cell has no end, perhaps for a stray quotation mark. "
            "Correct that row."
        ) from None


def _in_lists(rows: Iterator[Row]) -> Iterator[tuple[Integers, pa.ListArray]]:
    while some := list(itertools.islice(rows, _ROWS_PER_LIST)):
        numbers, cells = zip(*some, strict=True)
        yield np.array(numbers), pa.array(cells, pa.list_(pa.large_string()))


def _from_lists(
    lists: Iterable[tuple[Integers, pa.ListArray]], width: int, columns: Collection[int]
) -> Batch:
    parts: dict[int, list[pa.Array]] = {at: [] for at in columns}
    all_numbers, all_lengths = [np.empty(0, int)], [np.empty(0, int)]
    for numbers, rows in lists:
        offsets, cells = rows.offsets.to_numpy(), pc.utf8_trim_whitespace(rows.values)
        starts, lengths = offsets[:-1], np.diff(offsets)
        for at, own in parts.items():
            own.append(cells.take(pa.array(starts + at, mask=lengths <= at)).fill_null(""))
        filled = np.append(0, np.cumsum(pc.binary_length(cells).to_numpy() > 0))
        beyond = filled[offsets[1:]] - filled[starts + np.minimum(lengths, width)]
        all_numbers.append(numbers)
        all_lengths.append(np.where(beyond > 0, lengths, np.minimum(lengths, width)))
    arrays = {at: pa.chunked_array(own, pa.large_string()) for at, own in parts.items()}
    index = pd.Index(np.concatenate(all_numbers))
    return Batch(as_cells(arrays, width, index), np.concatenate(all_lengths))
