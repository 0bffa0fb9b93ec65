"""The gridded index's parts: their sums from the archive, their files, and the look-up."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.index.cells import CellSums
from windindex.index.method import IndexMethod
from windindex.index.schemas import GRID_INDEX
from windindex.jobs.index.points import PointMonths
from windindex.store.archive import Archive
from windindex.store.files import digest_bytes, digest_values
from windindex.store.releases import Release
from windindex.wind.grid import (
    Point,
    cell_ids,
    cells_by_centre,
    describe_point,
    find_cell,
    tiles_near,
)


def part_name(tile: int) -> str:
    return f"index/tile={tile}/part.parquet"


def sum_cells(archive: Archive, cells: Integers, scales: Floats, method: IndexMethod) -> CellSums:
    """Each cell becomes a series of its own, like the method's one."""
    located = cells_by_centre(cells)
    series = [
        replace(method.series[0], points=(point,), scale=scale)
        for point, scale in zip(located, scales.tolist(), strict=True)
    ]
    rows = PointMonths(archive, replace(method, series=tuple(series)), located).frame
    energy, speed_ms, status = (
        rows[name].to_numpy().reshape(-1, len(cells))
        for name in ("full_load_hours", "mean_wind_speed_ms", "status")
    )
    return CellSums(pd.PeriodIndex(rows["month"].unique()), cells, scales, energy, speed_ms, status)


def encode_part(rows: pd.DataFrame, cells_tried: int, metadata: dict[str, str]) -> memoryview:
    """Its metadata hold a summary, so that a restart need not read it."""
    table = GRID_INDEX.to_arrow(rows)
    values = rows[["latitude", "longitude", "index_pct"]].to_numpy(float).round(4)
    cell_count = len(rows[["latitude", "longitude"]].drop_duplicates())
    statuses = rows["era5_status"].value_counts().sort_index().to_dict()
    summary = {
        "cell_count": cell_count,
        "cells_left_out": cells_tried - cell_count,
        "is_synthetic": "synthetic" in statuses,
        "digest": digest_values([digest_bytes(values.tobytes()), statuses]),
    }
    sink = pa.BufferOutputStream()
    stamped = table.replace_schema_metadata(metadata | {"summary": json.dumps(summary)})
    repeating = ["latitude", "longitude", "month", "scale", "era5_status"]
    pq.write_table(stamped, sink, 50_000, use_dictionary=repeating, write_page_checksum=True)
    return memoryview(sink.getvalue())


def describe_part(path: Path) -> dict[str, object]:
    return dict(json.loads(pq.read_schema(path).metadata[b"summary"]))


def look_up(release: Release, point: Point) -> pd.DataFrame:
    """The rows of the cell that holds the point."""
    near = [("latitude", ">", point[0] - 0.2), ("latitude", "<", point[0] + 0.2)]
    paths = [release.folder / part_name(tile) for tile in tiles_near([point])]
    parts = [
        GRID_INDEX.to_frame(pq.read_table(path, filters=near, partitioning=None))
        for path in paths
        if path.exists()
    ]
    rows = pd.concat([GRID_INDEX.empty_frame(), *parts])
    cells = cell_ids(rows["latitude"], rows["longitude"])
    cell = find_cell(point, np.unique(cells))
    if cell is None:
        raise InputError(
            f"The gridded index has no cell at {describe_point(point)}. Latitude comes first. If "
            "the point is right, add ERA5 for it and run `grid-index` again."
        )
    return pd.DataFrame(rows[cells == cell])
