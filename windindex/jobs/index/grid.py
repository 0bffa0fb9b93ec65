"""A gridded index as a release, and a place looked up in it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.api._grid import GridPlan, rows_at, summarise_parts, with_area
from windindex.errors import WindIndexError
from windindex.index.revisions import TOLERANCES
from windindex.index.schemas import GRID_INDEX, GRID_TILES
from windindex.notes import Note
from windindex.store.releases import Release
from windindex.store.subjects import Published, publish_subject, replaceable_release
from windindex.wind.grid import (
    Point,
    tiles_near,
)


def publish_grid(
    data_dir: Path, plan: GridPlan, paths: dict[int, Path], input_notes: Sequence[Note]
) -> Published:
    rows, notes = summarise_parts(plan, paths)
    settings_json = plan.settings_json
    if rows["cells_without_seasons"].any():
        settings_json = with_area(settings_json, plan.seasons_area)
    parts = {part_name(tile): paths[tile] for tile in rows["tile"][rows["cell_count"] > 0]}
    earlier = replaceable_release(data_dir, "grid_index", plan.name)
    if earlier and earlier.has_settings(settings_json):
        rows = _unless_only_rounding_differs(rows, paths, earlier)
    return publish_subject(
        data_dir,
        "grid_index",
        plan.name,
        {GRID_TILES: rows},
        settings=settings_json,
        inputs=[plan.land_fraction_file],
        notes=[*input_notes, *notes],
        other_files=lambda: parts,
    )


def _unless_only_rounding_differs(
    rows: pd.DataFrame, paths: dict[int, Path], last: Release
) -> pd.DataFrame:
    """The tiles with the last release's digests if its values stand, so that no new one is made.

    Processors and versions round float32 sums differently, which can move a digest.
    """
    try:
        old_digests = last.read(GRID_TILES).set_index("tile")["digest"].reindex(rows["tile"])
        for tile in rows["tile"][rows["digest"].to_numpy() != old_digests.to_numpy()]:
            if not _has_same_values(last.folder / part_name(tile), paths[tile]):
                return rows
    except (WindIndexError, OSError, pa.ArrowException):
        return rows
    return rows.assign(digest=old_digests.to_numpy())


def _has_same_values(old_part: Path, new_part: Path) -> bool:
    old, new = (pq.read_table(path, partitioning=None) for path in (old_part, new_part))
    labels = ["latitude", "longitude", "month", "scale", "era5_status"]
    return bool(
        old.select(labels).equals(new.select(labels))
        and np.allclose(old["index_pct"], new["index_pct"], rtol=0, atol=TOLERANCES["index_pct"])
    )


def part_name(tile: int) -> str:
    return f"index/tile={tile}/part.parquet"


def look_up(release: Release, point: Point) -> pd.DataFrame:
    """The rows of the cell that holds the point."""
    near = [("latitude", ">", point[0] - 0.2), ("latitude", "<", point[0] + 0.2)]
    paths = [release.folder / part_name(tile) for tile in tiles_near([point])]
    parts = [
        GRID_INDEX.to_frame(pq.read_table(path, filters=near, partitioning=None))
        for path in paths
        if path.exists()
    ]
    return rows_at(pd.concat([GRID_INDEX.empty_frame(), *parts]), point)
