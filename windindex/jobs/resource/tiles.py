"""A map, computed tile by tile into the work folder."""

import functools
import io
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from config.maps import MapJob
from tasks.engine import task
from tasks.engine.cluster import cluster_at
from windindex.arrays import Floats
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import Tile
from windindex.formats.gis.mesoscale_runs import read_run_list
from windindex.formats.production.power_curves import read_power_curve
from windindex.jobs.batches import run_each
from windindex.jobs.resource.layers import Layer, stage_layer
from windindex.jobs.resource.sources import Source, open_source
from windindex.jobs.resource.sources.generalised import LibSource
from windindex.limits import MOST_MAP_CELLS, require_at_most
from windindex.resource import figures
from windindex.store.archive import Archive
from windindex.store.files import digest_values, write_atomically
from windindex.store.work import file_marks
from windindex.turbines.curve import TurbineCurve

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class MapPlan:
    source: Source
    heights_m: list[int]
    main_height_m: int
    regional_factor: Layer
    area: Area | None
    curve: TurbineCurve | None
    work: Path

    @property
    def names(self) -> list[str]:
        return figures.field_names(
            self.heights_m, bool(self.curve), isinstance(self.source, LibSource)
        )

    @property
    def tiles(self) -> list[Tile]:
        return self.source.grid.tiles(self.source.tile_side)

    def path_of(self, tile: Tile) -> Path:
        return self.work / f"tile-{tile.row}-{tile.column}.npy"

    def results(self) -> Iterator[tuple[Tile, Floats]]:
        """Each tile's fields by rows by columns."""
        return ((tile, np.load(self.path_of(tile))) for tile in self.tiles)


def input_files(job: MapJob) -> list[Path]:
    named = [
        job.climate,
        job.runs,
        job.roughness,
        job.elevation,
        job.displacement,
        job.canopy,
        job.regional_factor,
        job.clip,
        job.curve,
    ]
    return [one for one in [*job.era5, *named] if isinstance(one, Path)]


def recipe(data_dir: Path, job: MapJob) -> object:
    """All that decides the tiles' values."""
    files = [*input_files(job), *(read_run_list(job.runs) if job.runs else ())]
    uses_archive = not (job.era5 or job.climate or job.runs)
    archive = digest_values(str(Archive(data_dir).digests)) if uses_archive else None
    return [
        job.model_dump_json(exclude={"out", "crs", "classes", "turbines", "masts"}),
        file_marks(files),
        archive,
    ]


@task
def plan_map(data_dir: Path, job: MapJob, work: Path) -> MapPlan:
    area = Area.read(job.clip) if job.clip else (Area.of_box(job.bbox) if job.bbox else None)
    curve = read_power_curve(job.curve) if job.curve else None
    source = open_source(data_dir, job, area, work)
    require_at_most(source.grid.height * source.grid.width, MOST_MAP_CELLS, "cells", "The map")
    factor = stage_layer("regional_factor", job.regional_factor, source.grid, work)
    area = area.to(source.grid.crs) if area else None
    return MapPlan(source, job.heights_m, job.main_height_m, factor, area, curve, work)


@task
def compute_map(plan: MapPlan, scheduler: str | None) -> None:
    lacking = [tile for tile in plan.tiles if not plan.path_of(tile).exists()]
    if done := len(plan.tiles) - len(lacking):
        logger.info("Going on from an earlier run, with %d of %d tiles done", done, len(plan.tiles))
    list(
        run_each(
            functools.partial(_compute_tile, plan),
            lacking,
            "Computing tiles",
            cluster_at(scheduler),
        )
    )


def _compute_tile(plan: MapPlan, tile: Tile) -> None:
    part = plan.source.grid.part(tile)
    is_inside = plan.area.holds(part) if plan.area else np.ones((part.height, part.width), bool)
    values = np.full((len(plan.names), part.height, part.width), np.nan, np.float32)
    if is_inside.any():
        factor = plan.regional_factor.read(part)
        weibulls = plan.source.weibulls(part, plan.heights_m)
        fields = [
            one for scale_ms, shape in weibulls for one in figures.figures(scale_ms, shape, factor)
        ]
        if plan.curve:
            at_hub = weibulls[plan.heights_m.index(plan.main_height_m)]
            fields.append(factor * figures.yearly_production_mwh(*at_hub, plan.curve))
        if isinstance(plan.source, LibSource):
            fields.append(plan.source.steep_cells(part))
        for target, field in zip(values, fields, strict=True):
            np.copyto(target, field, where=is_inside)
    buffer = io.BytesIO()
    np.save(buffer, values)
    write_atomically(plan.path_of(tile), buffer.getbuffer())
