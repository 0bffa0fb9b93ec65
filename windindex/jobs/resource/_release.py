"""A resource map with a data folder: what it goes on from after a kill, and its release."""

from pathlib import Path

import pandas as pd

from windindex._wording import say
from windindex.api._jobs import MapJob
from windindex.api._resource import exports, tiles, verification
from windindex.errors import InputError
from windindex.resource.schemas import MAP_FIELDS, VERIFICATION
from windindex.store.subjects import Published, publish_subject


def map_recipe(data_dir: Path, job: MapJob) -> tuple[str, list[object]]:
    """The map's name, and values that change when its tiles would."""
    if not job.out:
        raise InputError(say("A published map is named after its file. Give <out>."))
    uses_archive = not (job.era5 or job.climate or job.runs)
    options = job.model_dump_json(exclude={"out", "crs", "classes", "turbines", "masts"})
    marks = tiles.input_marks(data_dir if uses_archive else None, job.map_files, job.runs)
    return job.out[0].stem, [options, job.has_wrg, *marks]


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
