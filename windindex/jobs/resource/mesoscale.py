"""The weights of the mesoscale cases, from ERA5's geopotential."""

import functools
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._options.declared import CaseOptions
from windindex._wording import say
from windindex.cds.delivery import require_every_hour
from windindex.cds.errors import JobError
from windindex.cds.patience import Patience
from windindex.cds.request import Area, Request, cover, days_of
from windindex.errors import InputError
from windindex.formats.era5.geopotential import read_geopotential
from windindex.jobs.index.download import open_queue
from windindex.notes import Note, warning
from windindex.resource import mesoscale
from windindex.store.files import write_atomically, write_for_user
from windindex.store.lock import writer_lock
from windindex.wind.grid import Point, cell_centres, nearest_node
from windindex.wind.months import month_ordinals, month_range, parse_month
from windindex.wind.series import from_components


def months_to_weigh(options: CaseOptions) -> list[pd.Period] | None:
    """Empty for all that the files hold, and None if no weights are asked for."""
    at, first, last = options.at, options.first_month, options.last_month
    if not (at or options.geopotential or first or last):
        return None
    months = month_range(parse_month(first), parse_month(last)) if first and last else []
    has_hours = months or (options.geopotential and not (first or last))
    if not (at and 5 <= abs(at[0]) <= 85 and has_hours):
        raise InputError(
            say(
                "Weights need <at>, between 5° and 85° of latitude, and either <geopotential> or "
                "both <first_month> and <last_month>."
            )
        )
    return months


def download_geopotential(
    data_dir: Path, at: Point, months: list[pd.Period], patience: Patience
) -> list[Path]:
    """The files that cover the months. They are kept as the CDS delivered them."""
    north, east = map(float, cell_centres(nearest_node(at)))
    reach = mesoscale.GRADIENT_REACH_DEG
    area = Area(north + reach, east - reach, north - reach, east + reach)
    folder, wanted = data_dir / "geopotential" / f"{north:g}_{east:g}", set(days_of(months))

    def held() -> dict[Path, list[date]]:
        spans = {
            path: list(map(date.fromisoformat, path.stem.split("_")))
            for path in folder.glob("*.grib")
        }
        return {path: Request(first, last, area).days for path, (first, last) in spans.items()}

    with writer_lock(data_dir):
        if requests := cover(wanted.difference(*held().values()), area, "geopotential"):
            keep = functools.partial(_keep, folder, (north, east))
            open_queue(data_dir, patience, keep).fetch(requests)
    return sorted(path for path, days in held().items() if wanted.intersection(days))


def weigh_cases(
    files: Sequence[Path], at: Point, months: list[pd.Period], speeds_ms: Sequence[float]
) -> tuple[pd.DataFrame, list[Note]]:
    """The cases with their weights, and notes. With `months`, only those count."""
    parts = []
    for path in files:
        field = read_geopotential(path, at, mesoscale.GRADIENT_REACH_DEG)
        wind = mesoscale.geostrophic_wind_ms(field.values, *cell_centres(field.cells), at)
        parts.append(pd.DataFrame(np.transpose(wind), field.hours))
    rows = pd.concat(parts).groupby(level=0).last()
    if months:
        rows = rows[np.isin(month_ordinals(rows.index.to_numpy()), [one.ordinal for one in months])]
    series = from_components("The geopotential", rows.index.to_numpy(), *rows.to_numpy().T)
    cases = mesoscale.list_cases(speeds_ms).assign(weight=mesoscale.case_weights(series, speeds_ms))
    kept_pct = 100 * (cases["weight"] @ cases["speed_ms"] ** 3) / (series.speed_ms**3).mean()
    average = (
        f"{len(series.time_s):,} hours of geostrophic wind average {series.speed_ms.mean():.1f} m/s"
    )
    notes = [
        Note(
            say(
                "{average}, and the cases keep {kept_pct:.0f} % of their energy",
                average=average,
                kept_pct=kept_pct,
            )
        )
    ]
    if abs(kept_pct - 100) > 10:
        notes.append(warning("set maps.geostrophic_speeds_ms so that they span this climate"))
    return cases, notes


def write_cases(path: Path, cases: pd.DataFrame) -> None:
    """Write the table of runs. Its weights are empty if `cases` has none."""
    table = cases.assign(weight=cases.get("weight"), file=cases["case"] + ".nc")
    write_for_user(path, table.to_csv(index=False).encode())


def _keep(folder: Path, centre: Point, request: Request, path: Path) -> None:
    try:
        field = read_geopotential(path, centre, mesoscale.GRADIENT_REACH_DEG)
    except InputError as error:
        raise JobError(str(error).replace(str(path), "the file")) from None
    if not np.isin(request.area.cells(), field.cells).all():
        raise JobError("the file has the wrong area")
    require_every_hour({"geopotential": np.isin(request.hours, field.hours)}, request)
    write_atomically(folder / f"{request.first_day}_{request.last_day}.grib", path.read_bytes())
