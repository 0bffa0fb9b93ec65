"""ERA5 wind, and the monthly index that is made from it."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windindex._wording import say
from windindex.api._assumptions import DEFAULT_REFERENCE, Assumptions, reference_years
from windindex.api._era5 import (
    flat_month_notes,
    hours_of_chunk,
    hours_of_speeds,
    merge_files,
    notes_on_speeds,
    wind_months,
)
from windindex.api._keywords import AnyPath, as_text, public, tell
from windindex.defaults import read_defaults
from windindex.errors import InputError
from windindex.formats.era5.contents import NoPositionError
from windindex.index._months import WindMonth, components_for, speed_at_height
from windindex.index.method import GapRule, TurbineClass
from windindex.index.regional import index_and_anomaly_pct
from windindex.index.schemas import MONTHLY_INDEX
from windindex.notes import Note, warning
from windindex.store.chunk import Chunk
from windindex.store.reading import read_published
from windindex.wind._check import without_flat_hours
from windindex.wind.grid import Point, cell_centres, find_cell
from windindex.wind.hourly import Era5Status
from windindex.wind.months import describe_months, hours_in, month_range

Turbine = str | TurbineClass | Mapping[str, Any]


@public()
def read_era5(
    paths: AnyPath | Iterable[AnyPath],
    *,
    points: Sequence[Point] | None = None,
    height_m: float = 100,
    at: Point | None = None,
) -> pd.DataFrame:
    """Read hourly wind speed from ERA5 files, in any form that ``windindex ingest`` takes.

    Parameters
    ----------
    paths : path or list of paths
        NetCDF, GRIB, CSV, Parquet or zip files, with components or with speed. Where they overlap,
        the later file wins, by the rules in docs/input-files.md.
    points : list of (latitude, longitude), optional
        In degrees. Each takes the cell that it lies in. By default all cells are read.
    height_m : float
        From 10 to 100 m. Between the two, each hour has its own power law:
        u = u10^(1 − p) · u100^p, with p = log10(height / 10 m).
    at : (latitude, longitude), optional
        The position of a time series that has none. One point in `points` serves too.

    Returns
    -------
    pandas.DataFrame
        Speed in m/s, with a row for each UTC hour and a column for each cell. A column's label is
        its cell's (latitude, longitude), which is NaN if the file gives no position. A speed is NaN
        where the files lack the hour, where it is over 75 m/s, and in runs of zeros or of one
        repeated value. ``attrs["notes"]`` says what was assumed.

    References
    ----------
    Hersbach et al. (2023), "ERA5 hourly data on single levels from 1940 to present",
    DOI 10.24381/cds.adbb2d47.

    Examples
    --------
    >>> _ = Path("era5.csv").write_text(
    ...     "valid_time,u100,v100,latitude,longitude\\n"
    ...     "2024-01-01 00:00,3,4,55.5,8\\n"
    ...     "2024-01-01 01:00,6,8,55.5,8\\n"
    ... )
    >>> read_era5("era5.csv")[55.5, 8.0].tolist()
    [5.0, 10.0]
    """
    if not 10 <= height_m <= 100:
        raise InputError(f"height_m is {height_m:g}, but ERA5 serves 10 to 100 m.")
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    needed = components_for(height_m)
    places = [
        (north, east)
        for north, east in np.reshape([] if points is None else points, (-1, 2)).tolist()
    ]
    notes: list[Note] = []
    months, has_position = _merge_at_places(files, needed, places, at, notes)
    cells = np.unique(np.concatenate([chunk.cells for chunk in months.values()]))
    if places:
        cells = np.array(list(dict.fromkeys(find_cell(place, cells) for place in places)))
    parts, statuses, gaps = [], {}, _gaps()
    for month, chunk in sorted(months.items()):
        chunk = chunk.select(np.sort(cells))
        hours = hours_of_chunk(chunk, height_m)
        speed_ms = speed_at_height(hours.speed_ms, height_m, gaps)
        times = pd.date_range(month.start_time, periods=hours_in(month), freq="h", tz="UTC")
        parts.append(pd.DataFrame(speed_ms.T.astype(float), times, chunk.cells)[cells])
        statuses[month] = hours.status
    speed = pd.concat(parts).asfreq("h").rename_axis("time")
    # A month of one value shows only beside the others.
    speed = pd.DataFrame(speed.apply(lambda one: without_flat_hours(one[None, :])[0], raw=True))
    if speed.isna().all(axis=None):
        raise InputError(f"{files[0]}: has no hour with all of {', '.join(needed)}. Add them.")
    # pandas cannot read a Parquet file back if a column's label is a float's NaN.
    centres: list[Any] = (
        list(cell_centres(cells)) if has_position else [pd.array([None], "string")] * 2
    )
    speed.columns = pd.MultiIndex.from_arrays(centres, names=["latitude", "longitude"])
    notes += (
        warning(
            say(
                "the wind of {months} is {label}", months=describe_months(found), label=status.label
            )
        )
        for status in (Era5Status.PRELIMINARY, Era5Status.SYNTHETIC)
        if (found := [month for month, own in statuses.items() if status in own])
    )
    speed.attrs["notes"] = as_text(tell(notes, read_era5))
    return speed.loc[speed.first_valid_index() : speed.last_valid_index()]


def _merge_at_places(
    files: list[Path],
    variables: list[str],
    places: list[Point],
    at: Point | None,
    notes: list[Note],
) -> tuple[dict[pd.Period, Chunk], bool]:
    """The merged months, and whether the files or the caller gave a position."""
    try:
        at = at or (places[0] if len(places) == 1 else None)
        return merge_files(files, variables, places, at, notes), True
    except NoPositionError:
        if places:
            raise
    notes.clear()
    return merge_files(files, variables, [], (0, 0), notes), False


@public()
def read_index(data_dir_or_url: AnyPath, *, release: int | str | None = None) -> pd.DataFrame:
    """Read a published monthly index. This is safe while a run makes a new release.

    Parameters
    ----------
    data_dir_or_url : path or str
        A data folder, its ``published`` folder, or a mirror (docs/readers.md). A mirror is given
        as a folder, a web address, or ``s3://bucket/folder``, which needs the ``s3`` extra.
    release : int or str, optional
        A release's number, as ``windindex releases`` lists it. By default the newest is read.

    Returns
    -------
    pandas.DataFrame
        The table ``monthly_index`` of docs/data-dictionary.md, labelled by month, with a row for
        each region and turbine class. Indices are in percent. A month that is not complete has no
        row, so there is no NaN. ``latitude`` and ``longitude`` are the middle of the region's
        points. ``attrs`` holds the ``release_id``, the ``reference`` years and the Copernicus
        ``notice``.

    References
    ----------
    The figures follow EMD International, "DK-Vindindeks 2020, metode, kalibrering og validering".

    Examples
    --------
    After ``windindex run`` has published in the folder ``data``:

    >>> index = read_index("data")
    >>> round(float(index.loc["2004", "index_pct"].mean()))
    100
    """
    table = read_published(os.fspath(data_dir_or_url), MONTHLY_INDEX.file_name, release)
    index = MONTHLY_INDEX.to_frame(table).set_index("month")
    index.attrs = {k: table.schema.metadata[k.encode()].decode() for k in ("release_id", "notice")}
    settings = Assumptions(json.loads(table.schema.metadata[b"settings"]))
    index.attrs["reference"] = settings.reference_years
    middles = {one: np.mean(settings.points_of(one), axis=0) for one in set(index["region_id"])}
    index[["latitude", "longitude"]] = [middles[one] for one in index["region_id"]]
    if (index["era5_status"] == "synthetic").any():
        tell([warning("this index is SYNTHETIC, and describes no real month")], read_index)
    return index


@public()
def monthly_index(
    speed_ms: "pd.Series[float] | pd.DataFrame",
    turbine: Turbine,
    *,
    reference: tuple[int, int] = DEFAULT_REFERENCE,
    scale: float = 1.0,
    seasonal_factors: ArrayLike | None = None,
) -> pd.DataFrame:
    """Turn hourly wind speed into a monthly wind energy index.

    Each speed is multiplied by `scale` and put through a generic power curve. The power is summed
    over each UTC month, multiplied by that month's seasonal factor, and divided by the mean month
    of the reference period. With several columns, the index is the mean of their indices.

    Parameters
    ----------
    speed_ms : pandas.Series or pandas.DataFrame
        Hourly speed in m/s, at 50 m for "small" and at 100 m for "large" and "offshore". Times
        without a zone are taken as UTC.
    turbine : str, dict or TurbineClass
        "small", "large" or "offshore", or a class of your own with the keys of ``[classes.NAME]``
        in docs/settings.md.
    reference : (int, int)
        The first and the last year of the reference period. All of its months must be complete.
    scale : float
        The speed at the hub, as a multiple of `speed_ms`.
    seasonal_factors : 12 floats, optional
        Factors on energy, from January. The three named classes have none. Those that ``windindex
        run`` applies in Denmark are in windindex/data/seasons.toml.

    Returns
    -------
    pandas.DataFrame
        By month: ``index_pct``, where 100 is the mean month of the reference period, and
        ``anomaly_pct``, where 100 is the reference mean of the same calendar month. Gaps of up to
        3 hours are interpolated. A month with a longer gap in any column, or with over 1 % of its
        hours missing, is NaN and gives a warning. A speed over 75 m/s counts as missing. So
        do runs of zeros, and runs of one repeated value in wind that otherwise varies.

    References
    ----------
    EMD International, "DK-Vindindeks 2020, metode, kalibrering og validering".

    Examples
    --------
    A year at full power, and then a January at 8 m/s, which gives 0.8³ of full power:

    >>> hours = pd.date_range("2004-01-01", "2005-01-31 23:00", freq="h", tz="UTC")
    >>> speed = pd.Series(np.where(hours.year == 2004, 12.0, 8.0), hours)
    >>> index = monthly_index(speed, "offshore", reference=(2004, 2004))
    >>> round(float(index.loc["2005-01", "anomaly_pct"]), 1)
    51.2
    """
    kind = turbine_class(turbine)
    factors = np.asarray(kind.seasonal_factors if seasonal_factors is None else seasonal_factors)
    if factors.shape != (12,) or not (factors > 0).all():
        raise InputError("seasonal_factors must be twelve positive numbers, from January.")
    wind = months_of_speeds(speed_ms)
    energy = energy_of(wind, kind, scale)
    tell([*notes_on_speeds(speed_ms, "speed_ms"), *flat_month_notes(wind)], monthly_index)
    complete = energy.dropna()
    reference = reference_years(reference)
    reference_months = month_range(f"{reference[0]}-01", f"{reference[1]}-12")
    if lacking := describe_months(set(reference_months) - set(complete.index)):
        raise InputError(
            f"The reference period {reference[0]}–{reference[1]} is incomplete: it lacks "
            f"{lacking}. Add those months, or give another `reference`."
            + "".join(f" Note: {note.text}." for note in flat_month_notes(wind))
        )
    months = pd.PeriodIndex(complete.index)
    index_pct, anomaly_pct = index_and_anomaly_pct(
        complete.to_numpy(), months, reference, factors.tolist(), "speed_ms"
    )
    if lacking := describe_months(energy.index.difference(months)):
        tell(
            [
                warning(
                    say(
                        "{months}: too many hours are missing, so there is no index", months=lacking
                    )
                )
            ],
            monthly_index,
        )
    index = pd.DataFrame({"index_pct": index_pct, "anomaly_pct": anomaly_pct}, months)
    index.attrs["reference"] = reference
    return index.reindex(energy.index)


def turbine_class(turbine: Turbine) -> TurbineClass:
    """The class that a caller means by a name, by a table of settings or by the class itself."""
    if isinstance(turbine, TurbineClass):
        return turbine
    known = read_defaults()["classes"]
    if not isinstance(turbine, str):
        try:
            return TurbineClass.from_settings("own", **{"height_m": 100, **turbine})
        except TypeError:
            raise InputError("turbine needs the keys of [classes.NAME] in the settings.") from None
    if turbine not in known:
        raise InputError(f"There is no turbine class {turbine!r}. Use one of {', '.join(known)}.")
    return TurbineClass.from_settings(turbine, **known[turbine])


def months_of_speeds(speed_ms: "pd.Series[float] | pd.DataFrame") -> dict[pd.Period, WindMonth]:
    return wind_months(hours_of_speeds(speed_ms, "speed_ms"), 100, _gaps())


def energy_of(
    months: Mapping[pd.Period, WindMonth], turbine: TurbineClass, scale: float
) -> pd.DataFrame:
    """Full-load hours, as months by cells. NaN where a month is incomplete."""
    if not 0 < scale <= 2:
        raise InputError(f"scale is {scale}, but must lie between 0 and 2.")
    rows = [one.full_load_hours(turbine.curve, scale) for one in months.values()]
    return pd.DataFrame(rows, pd.PeriodIndex(list(months), name="month"))


def _gaps() -> GapRule:
    return GapRule(**read_defaults()["gaps"])
