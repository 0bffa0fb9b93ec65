"""The steps of a resource map."""

from pathlib import Path
from typing import Any

import pandas as pd

from config.maps import MapJob
from tasks.engine import task
from windindex.formats.gis.areas import Area
from windindex.formats.production.power_curves import read_power_curve
from windindex.jobs.resource import exports, inputs, sources, terrain, tiles, verification
from windindex.jobs.resource.layers import Ground, stage_layer
from windindex.limits import MAX_MAP_CELLS, require_at_most
from windindex.resource.schemas import MAP_FIELDS, VERIFICATION
from windindex.store.subjects import Published, publish_subject
from windindex.turbines.curve import generic_curve

read_observations = task(verification.read_observations)
compute_map = task(tiles.compute_map)
summarise_fields = task(exports.summarise_fields)
verify_map = task(verification.verify_map)


@task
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
        options = job.mast.source().options
        climate = inputs.read_climate(job.climate, options, job.mast_height, job.input_crs)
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
    return tiles.MapPlan(
        source, job.heights_m, job.main_height_m, factor, area, curve, work, job.has_wrg
    )


@task
def publish_map(
    data_dir: Path, job: MapJob, plan: tiles.MapPlan, fields: pd.DataFrame, verified: pd.DataFrame
) -> Published:
    """Write the map's files, and release its summary, its verification and a picture."""
    name, pictures = job.out[0].stem, exports.export_map(job.out, job.crs, job.classes, plan)
    return publish_subject(
        data_dir,
        "maps",
        name,
        {MAP_FIELDS: fields, VERIFICATION: verified},
        settings=job.model_dump_json(exclude_defaults=True),
        inputs=[*job.map_files, job.turbines, job.masts],
        notes=verification.map_notes(plan, fields, verified),
        other_files=lambda: {
            "map.png": pictures.get(name) or exports.picture(plan, name)[0],
            **exports.verification_pictures(plan, name, verified),
        },
    )
