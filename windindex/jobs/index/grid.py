"""The index for every cell of the archive or of some files, tile by tile."""

import contextlib
import functools
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex import __version__
from windindex.arrays import Flags, Floats, Integers
from windindex.errors import InputError, WindIndexError
from windindex.formats.era5.contents import Contents, warnings_of
from windindex.formats.era5.reader import read_era5
from windindex.index.cells import CellSums, cell_index, sum_whole_months
from windindex.index.method import METHOD_VERSION, IndexMethod, Series, TurbineClass
from windindex.index.revisions import TOLERANCES
from windindex.index.schemas import GRID_INDEX, GRID_TILES
from windindex.jobs.batches import Cluster, run_each
from windindex.jobs.index.tile_sums import sum_cells
from windindex.jobs.ingest import archive_files
from windindex.notes import Note, warning
from windindex.progress import track
from windindex.store.archive import Archive
from windindex.store.files import (
    FORMAT_VERSION,
    digest_bytes,
    digest_values,
    read_json,
    write_atomically,
    write_json,
)
from windindex.store.releases import SYNTHETIC_NOTICE, Release, copernicus_notice
from windindex.store.subjects import Published, latest_release, publish_subject
from windindex.threads import map_in_threads
from windindex.wind.grid import (
    Point,
    cell_ids,
    describe_areas,
    describe_cell,
    describe_point,
    find_cell,
    is_in_box,
    tiles_near,
    tiles_of,
)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class GridPlan:
    name: str
    regional_method: IndexMethod
    """It gives the reference period and the rules for gaps."""
    turbine_class: TurbineClass
    bbox: Sequence[float] | None
    sea_and_land_scales: tuple[float, float]
    land_fraction_file: Path | None
    settings_json: str
    seasons_area: Sequence[float] | None = None
    """Where the class's seasonal factors hold, if not everywhere."""

    @functools.cached_property
    def method(self) -> IndexMethod:
        """With one series, which stands for any cell."""
        series = Series(0, self.name, self.turbine_class, (), 1, "user")
        return replace(self.regional_method, series=(series,))

    @functools.cached_property
    def land_fraction(self) -> "pd.Series[float] | None":
        if self.land_fraction_file is None:
            return None
        from windindex.formats.era5.land_fraction import read_land_fraction

        return read_land_fraction(self.land_fraction_file)

    def choose(self, cells: Integers) -> tuple[Flags, Floats]:
        """Which cells are in the area, and their scales."""
        is_chosen = is_in_box(cells, self.bbox or (-180, -90, 180, 90))
        if self.land_fraction is None:
            return is_chosen, np.full(is_chosen.sum(), self.sea_and_land_scales[0])
        land = self.land_fraction.reindex(cells[is_chosen])
        if land.hasnans:
            raise InputError(
                f"{self.land_fraction_file}: has no value at "
                f"{describe_cell(land.index[land.isna()][0])}. Give a wider mask, or --bbox."
            )
        return is_chosen, np.asarray(np.interp(land, [0, 1], self.sea_and_land_scales))


def stream_files(
    plan: GridPlan, paths: Sequence[Path], work: Path
) -> tuple[dict[int, Path] | None, list[Note]]:
    """Each tile's part, in one pass, and the readers' warnings.

    Files that need more than one pass are archived in `work`, and give None for the parts.
    """
    saved = work / "warnings.json"
    if saved.exists():
        return None, [warning(text) for text in read_json(saved)["warnings"]]
    read = [(path, Contents(str(path))) for path in paths]
    blocks = (block for one in track(read, "Reading files") for block in read_era5(*one))
    with contextlib.closing(blocks):
        sums = sum_whole_months(blocks, plan.method, plan.choose)
    if sums is None:
        notes = warnings_of(archive_files(work, paths).files)
        write_json(saved, {"warnings": [note.text for note in notes]})
        return None, notes
    tiles, metadata = tiles_of(sums.cells), _metadata(plan, False)

    def write(tile: int) -> tuple[int, Path]:
        path = work / f"streamed-{tile}"
        _write_part(sums.only(tiles == tile), plan.method, plan.seasons_area, metadata, path)
        return tile, path

    parts = dict(map_in_threads(write, np.unique(tiles).tolist()))
    return parts, warnings_of([contents for _, contents in read])


def compute_tiles(
    archive_dir: Path, plan: GridPlan, work: Path, cluster: Cluster | None
) -> dict[int, Path]:
    """Each tile's part. Its name holds a digest of its inputs, so a stale one is never used."""
    archive = Archive(archive_dir)
    if not archive.digests:
        raise InputError(
            f"The archive in {archive_dir} is empty. Fill it with `backfill` or `ingest`, or "
            "give --era5."
        )
    paths, lacking = {}, []
    for tile in sorted({tile for tiles in archive.digests.values() for tile in tiles}):
        view = archive.only({tile})
        cells = view.cells()
        is_chosen, scales = plan.choose(cells)
        if is_chosen.any():
            inputs = [METHOD_VERSION, str(view.digests), scales.tolist(), plan.seasons_area]
            paths[tile] = work / digest_values(inputs)
            if not paths[tile].exists():
                lacking.append((view, cells[is_chosen], scales, paths[tile]))
    if not paths:
        covered = "; ".join(describe_areas(archive.cells())[:4])
        raise InputError(f"--bbox (west,south,east,north) holds no cell. ERA5 covers {covered}.")
    if done := len(paths) - len(lacking):
        logger.info("Going on from an earlier run, with %d of %d tiles done", done, len(paths))
    metadata = _metadata(plan, archive.is_synthetic)
    compute = functools.partial(_compute_tile, plan.method, plan.seasons_area, metadata)
    list(run_each(compute, lacking, "Computing tiles", cluster))
    return paths


def publish_grid(
    data_dir: Path, plan: GridPlan, paths: dict[int, Path], input_notes: Sequence[Note]
) -> Published:
    rows = pd.DataFrame([{"tile": tile, **describe_part(path)} for tile, path in paths.items()])
    first, last = plan.method.reference_years
    if not rows["cell_count"].any():
        raise InputError(
            f"No cell has the whole reference period {first}–{last} at the heights that "
            f"{plan.turbine_class.name} needs. "
            "Add ERA5, or change [reference] in the settings; `status` shows what is there."
        )
    notes = [warning("this is SYNTHETIC weather")] if rows["is_synthetic"].any() else []
    if count := rows["cells_left_out"].sum():
        notes.append(warning(f"left out {count:,} cells that lack some of {first}–{last}"))
    settings_json = plan.settings_json
    if count := rows["cells_without_seasons"].sum():
        notes.append(
            Note(
                "the default seasonal factors hold only inside seasons.area, so none apply to "
                f"{count:,} of the {rows['cell_count'].sum():,} cells"
            )
        )
        settings_json = _with_area(settings_json, plan.seasons_area)
    parts = {part_name(tile): paths[tile] for tile in rows["tile"][rows["cell_count"] > 0]}
    earlier = latest_release(data_dir, "grid_index", plan.name)
    if earlier and earlier.metadata["settings"] == settings_json:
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


def _metadata(plan: GridPlan, is_synthetic: bool) -> dict[str, str]:
    return {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "settings": plan.settings_json,
        "notice": SYNTHETIC_NOTICE if is_synthetic else copernicus_notice(),
    }


def _with_area(settings_json: str, seasons_area: Sequence[float] | None) -> str:
    """The area is stamped only where it moves values, so that it alone makes no new release."""
    return json.dumps(json.loads(settings_json) | {"seasons": {"area": seasons_area}})


def _compute_tile(
    method: IndexMethod,
    seasons_area: Sequence[float] | None,
    metadata: dict[str, str],
    item: tuple[Archive, Integers, Floats, Path],
) -> None:
    archive, cells, scales, path = item
    _write_part(sum_cells(archive, cells, scales, method), method, seasons_area, metadata, path)


def _write_part(
    sums: CellSums,
    method: IndexMethod,
    seasons_area: Sequence[float] | None,
    metadata: dict[str, str],
    path: Path,
) -> None:
    rows, outside_count = cell_index(sums, method, seasons_area), 0
    if seasons_area:
        cells = np.unique(cell_ids(rows["latitude"], rows["longitude"]))
        outside_count = int((~is_in_box(cells, seasons_area)).sum())
    if outside_count:
        metadata = metadata | {"settings": _with_area(metadata["settings"], seasons_area)}
    write_atomically(path, encode_part(rows, len(sums.cells), metadata, outside_count))


def part_name(tile: int) -> str:
    return f"index/tile={tile}/part.parquet"


def encode_part(
    rows: pd.DataFrame, cells_tried: int, metadata: dict[str, str], cells_without_seasons: int = 0
) -> memoryview:
    """Its metadata hold a summary, so that a restart need not read it."""
    table = GRID_INDEX.to_arrow(rows)
    values = rows[["latitude", "longitude", "index_pct"]].to_numpy(float).round(4)
    cell_count = len(rows[["latitude", "longitude"]].drop_duplicates())
    statuses = rows["era5_status"].value_counts().sort_index().to_dict()
    summary = {
        "cell_count": cell_count,
        "cells_left_out": cells_tried - cell_count,
        "cells_without_seasons": cells_without_seasons,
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
