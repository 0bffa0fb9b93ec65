"""A Parquet file as the same rows of text that a CSV file gives."""

import contextlib
import io
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.errors import InputError
from windindex.formats.tables._text import Batch, as_cells
from windindex.limits import MAX_COLUMNS, MAX_PRODUCTION_FIGURES, require_at_most

_CELLS_PER_BATCH = 2_000_000


class ParquetRows:
    """Rows are numbered from 1. The index of a DataFrame comes first, as in its CSV."""

    def __init__(self, file: Path | io.BytesIO, source: str) -> None:
        self._file, self._source = file, source
        # Until pandas has handed Arrow a Period, Arrow reads one as a plain number.
        pa.array(pd.PeriodIndex([], freq="M"))
        with self._opened() as opened:
            schema, self.row_count = opened.schema_arrow, opened.metadata.num_rows
            index = (schema.pandas_metadata or {}).get("index_columns", [])
        require_at_most(len(schema), MAX_COLUMNS, "columns", source)
        require_at_most(self.row_count, MAX_PRODUCTION_FIGURES, "rows", source)
        if not self.row_count:
            raise InputError(f"{source}: has no rows. Check the export.")
        plain = [one for one in schema if not pa.types.is_nested(one.type)]
        self._fields = sorted(plain, key=lambda one: one.name not in index)
        self._batch_rows = _CELLS_PER_BATCH // max(len(plain), 8)
        self.names = [
            "" if one.name.startswith("__index_level") else one.name for one in self._fields
        ]
        self.units = list(map(stated_units, self._fields))

    def first_batch(self) -> Batch:
        return next(self._batches(range(len(self.names))))

    def later_batches(self, columns: Collection[int]) -> Iterator[tuple[Batch, bool]]:
        for batch in self._batches(columns):
            if batch.cells.index[0] > 1:
                yield batch, batch.cells.index[-1] == self.row_count

    def _batches(self, columns: Collection[int]) -> Iterator[Batch]:
        width, first = len(self.names), 1
        names = {at: self._fields[at].name for at in columns}
        with self._opened() as opened:
            for rows in opened.iter_batches(self._batch_rows, columns=list(names.values())):
                texts = {at: as_text(rows[name]) for at, name in names.items()}
                numbers = pd.RangeIndex(first, first := first + rows.num_rows)
                yield Batch(as_cells(texts, width, numbers), np.full(len(numbers), width))

    @contextlib.contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        try:
            yield pq.ParquetFile(self._file, pre_buffer=False)
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self._source}: is truncated or damaged (it cannot be read as Parquet: "
                f"{str(error)[:80]!r}). Get the file again."
            ) from None


def as_text(column: pa.Array) -> pa.Array:
    """A time keeps its own zone's clock and offset, so that a day stays the day that it is."""
    if getattr(column.type, "extension_name", "") == "pandas.period":
        periods = pd.PeriodIndex(column.to_pandas())
        column = pa.array(periods.astype(str).tolist(), pa.string(), from_pandas=True)
    elif pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    return column.cast(pa.large_string()).fill_null("")


def stated_units(field: pa.Field) -> list[str]:
    stated = field.metadata or {}
    return [stated[key].decode(errors="replace") for key in (b"units", b"unit") if key in stated]
