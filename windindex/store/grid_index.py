"""The index of every cell of one tile of the archive, and the look-up of one cell."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.grid import Point, cell_centres, cell_ids, describe_point, find_cell, tiles_near
from windindex.hourly_wind import Era5Status
from windindex.index.method import IndexMethod
from windindex.index.regional import point_index_pct
from windindex.store.archive import Archive
from windindex.store.files import digest_bytes
from windindex.store.map_tables import GRID_INDEX
from windindex.store.point_months import PointMonths
from windindex.store.releases import Release


@dataclass(frozen=True)
class GridTile:
    tile: int
    archive: Archive
    cells: Integers
    scales: Floats
    method: IndexMethod
    """Its one series gives the turbine class."""


def part_name(tile: int) -> str:
    return f"index/tile={tile}/part.parquet"


def compute_tile(job: GridTile) -> pd.DataFrame:
    """Cells without the whole reference period are left out."""
    (model,) = job.method.series
    latitude, longitude = cell_centres(job.cells)
    points = list(zip(latitude.tolist(), longitude.tolist(), strict=True))
    series = [
        replace(model, points=(point,), scale=scale)
        for point, scale in zip(points, job.scales.tolist(), strict=True)
    ]
    located = dict(zip(points, job.cells.tolist(), strict=True))
    rows = PointMonths(job.archive, replace(job.method, series=tuple(series)), located).frame
    months = pd.PeriodIndex(rows["month"].unique())
    is_reference = months.isin(job.method.reference_months)
    if is_reference.sum() < len(job.method.reference_months):
        return GRID_INDEX.empty_frame()

    def by_cell(name: str) -> Floats:
        return rows[name].to_numpy().reshape(len(months), -1).T

    calendar_month = months.month.to_numpy()
    factors = model.turbine_class.seasonal_factors
    index_pct = point_index_pct(
        by_cell("full_load_hours").T, calendar_month, is_reference, factors
    ).T
    normal_pct = index_pct[:, is_reference].reshape(len(points), -1, 12).mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        anomaly_pct = 100 * index_pct / normal_pct[:, calendar_month - 1]
    cell, month = np.nonzero(np.isfinite(anomaly_pct))
    labels = np.array([status.label for status in Era5Status])
    return pd.DataFrame(
        {
            "latitude": latitude[cell],
            "longitude": longitude[cell],
            "month": months[month],
            "index_pct": index_pct[cell, month],
            "anomaly_pct": anomaly_pct[cell, month],
            "mean_wind_speed_ms": by_cell("mean_wind_speed_ms")[cell, month],
            "scale": job.scales[cell],
            "era5_status": pd.Categorical.from_codes(
                by_cell("status")[cell, month].astype(int), pd.Index(labels)
            ).astype(str),
        }
    )


def encode_part(rows: pd.DataFrame, metadata: dict[str, str]) -> memoryview:
    """Its metadata hold its count of cells and a digest, so that a restart need not read it."""
    table = GRID_INDEX.to_arrow(rows)
    values = rows[["latitude", "longitude", "index_pct"]].to_numpy(float).round(4).tobytes()
    own = {
        "cell_count": str(len(rows[["latitude", "longitude"]].drop_duplicates())),
        "digest": digest_bytes(values + "".join(rows["era5_status"]).encode()),
    }
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata(metadata | own),
        sink,
        row_group_size=50_000,
        write_page_checksum=True,
    )
    return memoryview(sink.getvalue())


def describe_part(path: Path) -> tuple[int, str]:
    metadata = pq.read_schema(path).metadata
    return int(metadata[b"cell_count"]), metadata[b"digest"].decode()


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
