"""A map, computed tile by tile into the work folder."""

import functools
import io
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from windindex.api._batches import Cluster, run_each
from windindex.api._resource.layers import Layer
from windindex.api._resource.sources import Source
from windindex.api._resource.terrain import LibSource
from windindex.arrays import Floats
from windindex.formats.gis.areas import Area
from windindex.formats.gis.map_grid import Tile
from windindex.formats.gis.mesoscale_runs import read_run_list
from windindex.resource import figures
from windindex.resource.generalised import production_by_sector_mwh
from windindex.store.archive import Archive
from windindex.store.files import digest_values, write_atomically
from windindex.store.work import file_marks
from windindex.turbines.curve import TurbineCurve

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class MapPlan:
    """All that a worker needs to compute a tile. `area` is in the system of the source's grid."""

    source: Source
    heights_m: list[int]
    main_height_m: int
    regional_factor: Layer
    area: Area | None
    curve: TurbineCurve | None
    work: Path
    keeps_sectors: bool = False
    """Whether each sector's wind at the main height is kept too. Only a `LibSource` has it."""

    @property
    def names(self) -> list[str]:
        has_slopes = isinstance(self.source, LibSource)
        return figures.field_names(self.heights_m, bool(self.curve), has_slopes)

    @property
    def tiles(self) -> list[Tile]:
        return self.source.grid.tiles(self.source.tile_side)

    def path_of(self, tile: Tile) -> Path:
        return self.work / f"tile-{tile.row}-{tile.column}.npy"

    def results(self) -> Iterator[tuple[Tile, Floats]]:
        """Each tile with its values, as an array of fields by rows by columns."""
        return ((tile, np.load(self.path_of(tile))) for tile in self.tiles)

    def sector_sums(self, tile: Tile) -> Floats:
        """Those of `local_moments`: sums by sectors by rows by columns. They fill the tile."""
        return np.asarray(np.load(self.path_of(tile).with_suffix(".sectors")))


def input_marks(data_dir: Path | None, files: list[Path], runs: Path | None) -> list[object]:
    """Values that change when an input does. Give `data_dir` if the archive is an input."""
    archive = digest_values(str(Archive(data_dir).digests)) if data_dir else None
    return [file_marks([*files, *(read_run_list(runs) if runs else ())]), archive]


def compute_map(plan: MapPlan, cluster: Cluster | None) -> None:
    """Compute the tiles that the work folder does not hold yet."""
    lacking = [tile for tile in plan.tiles if not plan.path_of(tile).exists()]
    if done := len(plan.tiles) - len(lacking):
        logger.info("Going on from an earlier run, with %d of %d tiles done", done, len(plan.tiles))
    # The other sources read NetCDF or loop in Python, and so need processes.
    compute, in_threads = functools.partial(_compute_tile, plan), isinstance(plan.source, LibSource)
    list(run_each(compute, lacking, "Computing tiles", cluster, in_threads=in_threads))


def _compute_tile(plan: MapPlan, tile: Tile) -> None:
    source, part = plan.source, plan.source.grid.part(tile)
    is_inside = plan.area.holds(part) if plan.area else np.ones((part.height, part.width), bool)
    values = np.full((len(plan.names), part.height, part.width), np.nan, np.float32)
    if isinstance(source, LibSource):
        is_inside &= source.given.is_known(part)
    # Wake tools take an empty cell of a resource grid for a calm, so that has none.
    if is_inside.any() or plan.keeps_sectors:
        factor = plan.regional_factor.read(part)
        terrain_fields: list[Floats] = []
        sectors = None
        if isinstance(source, LibSource):
            sectors_at_m = plan.main_height_m if plan.keeps_sectors or plan.curve else None
            weibulls, terrain_fields, sectors = source.compute(part, plan.heights_m, sectors_at_m)
            if sectors is not None and plan.keeps_sectors:
                _save(plan.path_of(tile).with_suffix(".sectors"), sectors)
        else:
            weibulls = source.weibulls(part, plan.heights_m)
        fields = [field for weibull in weibulls for field in figures.figures(*weibull, factor)]
        if plan.curve and isinstance(source, LibSource) and sectors is not None:
            thinning = source.speed_factor_for_density(part)
            fields.append(factor * production_by_sector_mwh(sectors, thinning, plan.curve))
        elif plan.curve:
            at_hub = weibulls[plan.heights_m.index(plan.main_height_m)]
            fields.append(factor * figures.yearly_production_mwh(*at_hub, plan.curve))
        for target, field in zip(values, fields + terrain_fields, strict=True):
            np.copyto(target, field, where=is_inside)
    _save(plan.path_of(tile), values)


def _save(path: Path, values: Floats) -> None:
    buffer = io.BytesIO()
    np.save(buffer, values)
    write_atomically(path, buffer.getbuffer())
