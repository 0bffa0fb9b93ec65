"""A map's job, as a plan that can be computed tile by tile."""

from pathlib import Path
from typing import Any

from windindex.api._jobs import MapJob
from windindex.api._resource import exports, inputs, sources, terrain, tiles
from windindex.api._resource.layers import Ground, stage_layer
from windindex.formats.gis.areas import Area
from windindex.formats.production.power_curves import read_power_curve
from windindex.limits import MAX_MAP_CELLS, require_at_most
from windindex.turbines.curve import generic_curve


def check_map(job: MapJob) -> None:
    exports.check_outputs(job.out, job.crs, job.classes, [*job.map_files, job.turbines, job.masts])


def plan_map(data_dir: Path, job: MapJob, work: Path) -> tiles.MapPlan:
    """Read and check the inputs, and lay them on the map's grid."""
    area = Area.read(job.clip) if job.clip else (Area.of_box(job.bbox) if job.bbox else None)
    curve = read_power_curve(job.curve) if job.curve else None
    if job.rated_kw and job.rotor_m:
        curve = generic_curve(job.rated_kw, job.rotor_m)

    def opened(kind: str, given: Any) -> Any:
        return (
            inputs.open_ground(given, kind, job.input_crs, work)
            if isinstance(given, Path)
            else given
        )

    ground = Ground(*(opened(kind, getattr(job, kind)) for kind in Ground._fields))
    source: sources.Source
    if job.climate:
        climate = inputs.read_climate(job.climate, job.mast, job.mast_height, job.input_crs)
        source = terrain.lib_source(
            climate, job.climate, ground, job.cell_m, job.heights_m, area, work, job.land_cover
        )
    elif job.runs:
        source = sources.run_source(job.runs, ground, job.heights_m, area, work)
    else:
        source = sources.era5_source(data_dir, job.era5, job.heights_m, area, work)
    require_at_most(source.grid.height * source.grid.width, MAX_MAP_CELLS, "cells", "The map")
    factor = stage_layer(
        "regional_factor", opened("regional_factor", job.regional_factor), source.grid, work
    )
    area = area.to(source.grid.crs) if area else None
    plan = tiles.MapPlan(
        source, job.heights_m, job.main_height_m, factor, area, curve, work, job.has_wrg
    )
    if not job.classes:
        exports.check_sizes(job.out, plan)
    return plan
