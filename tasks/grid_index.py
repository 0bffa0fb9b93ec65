"""The index for every cell of the archive, tile by tile."""

import functools
import json
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from config import Settings
from config.maps import GridJob
from config.suggestions import nearest_hint
from tasks.engine import task
from tasks.parallel import run_each
from windindex import __version__
from windindex.errors import InputError
from windindex.grid import cell_centres, describe_areas, describe_cell
from windindex.index.method import METHOD_VERSION, Series
from windindex.store import grid_index
from windindex.store.archive import Archive
from windindex.store.files import FORMAT_VERSION, digest_values, write_atomically
from windindex.store.grid_index import GridTile
from windindex.store.index_release import SYNTHETIC_NOTICE, copernicus_notice
from windindex.store.map_tables import GRID_TILES
from windindex.store.subjects import Published, publish_subject

logger = logging.getLogger(__name__)


def grid_settings_json(job: GridJob, settings: Settings) -> str:
    used = settings.model_dump(mode="json", include={"reference", "gaps", "classes"})
    return json.dumps(job.model_dump(mode="json", exclude_none=True) | used)


@task
def plan_grid(data_dir: Path, job: GridJob, settings: Settings) -> list[GridTile]:
    if job.turbine_class not in settings.classes:
        raise InputError(
            f"There is no class {job.turbine_class!r}. "
            f"{nearest_hint(job.turbine_class, settings.classes)}"
        )
    archive = Archive(data_dir)
    if not archive.digests:
        raise InputError(
            f"The archive in {data_dir} is empty. Fill it with `backfill` or `ingest`."
        )
    model = Series(0, job.name, settings.turbine_class(job.turbine_class), (), 1, "user")
    method = replace(settings.index_method(), series=(model,))
    land = None
    if job.land_fraction:
        from windindex.formats.era5.land_fraction import read_land_fraction

        land = read_land_fraction(job.land_fraction)
    west, south, east, north = job.bbox or (-180, -90, 180, 90)
    tiles = []
    for tile in sorted({tile for tiles in archive.digests.values() for tile in tiles}):
        cells = archive.cells({tile})
        latitude, longitude = cell_centres(cells)
        cells = cells[
            (longitude >= west) & (longitude <= east) & (latitude >= south) & (latitude <= north)
        ]
        scales = np.full(len(cells), job.scale or np.nan)
        if land is not None:
            scales[:] = np.interp(
                land.reindex(cells), [0, 1], [job.sea_scale or 0, job.land_scale or 0]
            )
        for cell in cells[np.isnan(scales)][:1]:
            raise InputError(
                f"{job.land_fraction}: has no value at {describe_cell(cell)}. Give a wider "
                "mask, or --bbox."
            )
        if len(cells):
            tiles.append(GridTile(tile, archive.only({tile}), cells, scales, method))
    if not tiles:
        covered = "; ".join(describe_areas(archive.cells())[:4])
        raise InputError(
            f"--bbox (west,south,east,north) holds no cell. The archive covers {covered}."
        )
    return tiles


@task
def compute_grid(
    tiles: list[GridTile], settings_json: str, work: Path, scheduler: str | None
) -> dict[int, Path]:
    """Each tile's file. Its name holds a digest of its inputs, so a stale one is never used."""
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "settings": settings_json,
        "notice": SYNTHETIC_NOTICE if tiles[0].archive.is_synthetic else copernicus_notice(),
    }
    paths = {
        one.tile: work
        / digest_values([METHOD_VERSION, str(one.archive.digests), one.scales.tolist()])
        for one in tiles
    }
    lacking = [(one, paths[one.tile]) for one in tiles if not paths[one.tile].exists()]
    if done := len(tiles) - len(lacking):
        logger.info("Going on from an earlier run, with %d of %d tiles done", done, len(tiles))
    list(run_each(functools.partial(_write_part, metadata), lacking, "Computing tiles", scheduler))
    return paths


@task
def publish_grid(
    data_dir: Path, job: GridJob, tiles: list[GridTile], paths: dict[int, Path], settings_json: str
) -> Published:
    rows = pd.DataFrame(
        [(tile, *grid_index.describe_part(path)) for tile, path in paths.items()],
        columns=["tile", "cell_count", "digest"],
    )
    rows["cells_left_out"] = np.subtract([len(one.cells) for one in tiles], rows["cell_count"])
    first, last = tiles[0].method.reference_years
    if not rows["cell_count"].any():
        raise InputError(
            f"No cell has the whole reference period {first}–{last} at the heights that "
            f"{job.turbine_class} "
            "needs. Add ERA5, or change [reference] in the settings; `status` shows what is there."
        )
    notes = ["WARNING: this is SYNTHETIC weather"] * tiles[0].archive.is_synthetic
    if count := rows["cells_left_out"].sum():
        notes.append(f"WARNING: left out {count:,} cells that lack some of {first}–{last}")
    parts = {
        grid_index.part_name(tile): paths[tile] for tile in rows["tile"][rows["cell_count"] > 0]
    }
    return publish_subject(
        data_dir,
        "grid_index",
        job.name,
        {GRID_TILES: rows},
        settings=settings_json,
        inputs=[job.land_fraction],
        notes=notes,
        other_files=lambda: parts,
    )


def _write_part(metadata: dict[str, str], item: tuple[GridTile, Path]) -> None:
    tile, path = item
    write_atomically(path, grid_index.encode_part(grid_index.compute_tile(tile), metadata))
