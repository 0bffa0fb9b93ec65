"""An index from outside the store: month, region_id, turbine_class and index_pct."""

import io
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.errors import InputError
from windindex.formats.files import read_input
from windindex.formats.tables.columns import matching, require_column
from windindex.formats.tables.months import month_columns, parse_month_column
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import Table, read_file_tables
from windindex.index.method import MONTH_KEY
from windindex.limits import MAX_WORKBOOK_CELLS, require_at_most

_INDEX = r"inde(x|ks)(pct)?"


def read_index_file(path: Path) -> pd.DataFrame:
    """Parquet, or a table as people save it. Rows without a value are left out."""
    data = read_input(path)
    if data.startswith(b"PAR1"):
        table = _from_parquet(data, path)
    else:
        table = read_file_tables(
            path, lambda names: bool(matching(names, _INDEX)), ",".join([*MONTH_KEY, "index_pct"])
        )[0]
    region, value = (
        require_column(table, "region_id", "regionid", "region"),
        require_column(table, "index_pct", "indexpct", _INDEX),
    )
    rows = pd.DataFrame(
        {
            "month": parse_month_column(table, *month_columns(table)),
            "region_id": parse_numbers(table, region),
            "turbine_class": table.cells[
                require_column(table, "turbine_class", "(turbine)?class|klasse")
            ],
            "index_pct": parse_numbers(table, value),
        }
    ).dropna(subset="index_pct")
    for is_wrong, column, problem in [
        (
            ~rows["region_id"].between(0, 32767) | (rows["region_id"] % 1 != 0),
            region,
            "is no region's id",
        ),
        (
            ~rows["index_pct"].between(0, 1200),
            value,
            "is no index: it is negative, or far over 100",
        ),
        (rows.duplicated(MONTH_KEY) & ~rows.duplicated(), value, "is the month's second value"),
    ]:
        if is_wrong.any():
            raise table.error(is_wrong.idxmax(), column, f"{problem}. Correct it.")
    if rows.empty:
        raise InputError(f"{path}: has no index values. Check the export.")
    return (
        rows.drop_duplicates().astype({"region_id": int}).sort_values(MONTH_KEY, ignore_index=True)
    )


def read_index_metadata(path: Path) -> dict[str, str]:
    """What a Parquet file of ours says of its release. Empty for any other file."""
    try:
        stated = pq.read_schema(path).metadata or {}
    except (pa.ArrowException, OSError):
        return {}
    return {
        key.decode(errors="replace"): text.decode(errors="replace") for key, text in stated.items()
    }


def _from_parquet(data: bytes, path: Path) -> Table:
    try:
        shape = pq.read_metadata(io.BytesIO(data))
        require_at_most(shape.num_rows * shape.num_columns, MAX_WORKBOOK_CELLS, "cells", path)
        frame = pd.read_parquet(io.BytesIO(data))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path}: is not whole Parquet ({error}). Get the file again.") from None
    cells = frame.astype(str).fillna("").set_axis(range(frame.shape[1]), axis=1)
    return Table(
        str(path), list(map(str, frame.columns)), cells.set_axis(range(1, len(frame) + 1)), [], None
    )
