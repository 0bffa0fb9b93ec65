"""A Parquet file as the same table of text that a CSV file gives."""

import contextlib
import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.errors import InputError
from windindex.formats.era5.contents import NoWindError, damaged
from windindex.formats.era5.origin import require_era5_attributes, require_no_other_product
from windindex.formats.tables._parquet import as_text, stated_units
from windindex.formats.tables.table import Table
from windindex.limits import MAX_CELLS, MAX_ROWS, require_at_most


def read_parquet_table(path: Path, source: str, is_wanted: Callable[[str], object]) -> Table:
    """Only the wanted columns. A lone column of timestamps is the time, whatever its name."""
    try:
        with pq.ParquetFile(path) as file:
            schema, row_count = file.schema_arrow, file.metadata.num_rows
            require_era5_attributes(_attributes(schema), source)
            require_no_other_product(schema.names, source)
            stamps = [one.name for one in schema if pa.types.is_timestamp(one.type)]
            time = stamps[0] if len(stamps) == 1 else None
            fields = [one for one in schema if one.name == time or is_wanted(one.name)]
            if not any(one.name != time for one in fields):
                raise NoWindError(source, schema.names)
            require_at_most(row_count, MAX_ROWS, "rows", source)
            require_at_most(row_count * len(fields), MAX_CELLS, "cells", source)
            data = file.read([one.name for one in fields])
            columns = [as_text(data[one.name]).to_pandas() for one in fields]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise damaged(source, f"it cannot be read as Parquet: {str(error)[:80]!r}") from None
    if not data.num_rows:
        raise InputError(f"{source}: has no rows. Check the export.")
    cells = pd.DataFrame(dict(enumerate(columns))).set_axis(range(1, data.num_rows + 1))
    header = ["time" if one.name == time and not is_wanted(time) else one.name for one in fields]
    return Table(source, header, cells, [], None, units=list(map(stated_units, fields)))


def _attributes(schema: pa.Schema) -> dict[str, object]:
    """The file's own metadata, and the `attrs` of the DataFrame that it was saved from."""
    stated = {
        key.decode(): value.decode("latin-1") for key, value in (schema.metadata or {}).items()
    }
    with contextlib.suppress(ValueError, TypeError):
        stated |= json.loads(stated.get("PANDAS_ATTRS", "{}"))
    return stated
