"""Public functions on the wind at weather stations."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from windindex._options.declared import DownscalingOptions, DurationOptions, WindOptions
from windindex._options.fields import options_of
from windindex._wording import errors_for_caller
from windindex.api._jobs import DownscalingStation, DurationStation, WindFile
from windindex.api._keywords import AnyPath, as_text, is_pandas, job_from, public, tell
from windindex.api._wind import (
    read_climate,
    read_wind,
    station_durations,
    station_factors,
    wind_reader,
    with_positions_placed,
)
from windindex.api.checks import by_utc_time
from windindex.defaults import read_defaults
from windindex.downscaling import analysis as downscaling
from windindex.durations import tables
from windindex.errors import InputError
from windindex.formats.stations.cleaning import clean_series
from windindex.formats.stations.reader import refuse_options
from windindex.notes import Note
from windindex.wind.histogram import count_speeds
from windindex.wind.series import SECTOR_COUNT, WindSeries
from windindex.wind.units import MAX_SPEED_MS

_Wind: TypeAlias = "AnyPath | pd.DataFrame | pd.Series[float]"


class WeibullFit(NamedTuple):
    """The result of `fit_weibull`."""

    scale_ms: float
    shape: float


@dataclass(frozen=True)
class StrongWindDurations:
    """The result of `strong_wind_durations`, which describes the attributes."""

    step_hours: int
    hours_per_year: float
    episodes_per_year: float
    weibull_shape: float
    weibull_scale_hours: float
    periods: pd.DataFrame
    episodes_per_year_low: float = np.nan
    episodes_per_year_high: float = np.nan

    @property
    def notes(self) -> list[Note]:
        return list(map(Note.parse, self.periods.attrs.get("notes", "").splitlines()))


@dataclass(frozen=True)
class DownscalingFactors:
    """The result of `downscaling_factors`, which describes the attributes."""

    groups: pd.DataFrame
    station_ratio: float | None

    @property
    def notes(self) -> list[Note]:
        return list(map(Note.parse, self.groups.attrs.get("notes", "").splitlines()))


@public(WindOptions)
def read_station(path: AnyPath, **options: Any) -> pd.DataFrame:
    """Read the wind from a weather station's file.

    The file's form is told from its content; docs/input-files.md lists the forms. Rows are put
    in time order. Repeated rows are left out, and so are rows whose speed is missing, impossible
    or a missing-value code. The options are needed only where the file does not say.

    Parameters
    ----------
    path : str or Path
        A table, a workbook, or a JSON or NetCDF file.
    station : str, optional
        The id or name of the station, in a file of several.
    time_columns : str or sequence of str, optional
        The name of the time column, or those of a date column and a clock column.
    speed_column, direction_column : str, optional
        The names of these columns.
    unit : {"m/s", "kt", "km/h", "mph", "0.1m/s"}, optional
        The unit of the file's speeds. If neither the file nor its provider settles it, it is
        taken as m/s, with a warning where another unit is likely.
    zone : str, optional
        The zone of the file's times, like "Europe/Copenhagen" or "+01:00". If nothing states it,
        it is taken as UTC.
    date_order : {"day-first", "month-first"}, optional
        How to read a date like 01/02/2020.
    at : (latitude, longitude), optional
        The cell to take, in an ERA5 file of several. ERA5 gives its wind at 10 m.

    Returns
    -------
    pandas.DataFrame
        Indexed by UTC time. ``wind_speed_ms`` is in m/s and is never NaN. ``wind_direction_deg``
        is where the wind comes from, in degrees clockwise from north. It is NaN where the
        direction is variable or unknown. ``attrs["notes"]`` says what was assumed.

    References
    ----------
    docs/input-files.md lists the providers whose files are read.

    Examples
    --------
    >>> import pathlib, tempfile, windindex
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "station.csv")
    ...     _ = path.write_text("time,speed,direction\\n2020-01-01 13:00,36,270\\n")
    ...     wind = windindex.read_station(path, unit="km/h", zone="+01:00")
    >>> print(wind.index[0], wind.iloc[0].tolist())
    2020-01-01 12:00:00+00:00 [10.0, 270.0]
    """
    series = read_wind(None, job_from(WindFile, options | {"file": path}))
    wind = series.to_frame().set_index("time")
    wind.attrs["notes"] = as_text(tell(series.notes, read_station))
    return wind


@public()
def read_wrf(
    paths: AnyPath | Sequence[AnyPath], *, at: tuple[float, float], height_m: float
) -> pd.DataFrame:
    """Read the wind at one place and height from WRF's own ``wrfout`` files.

    The wind is that of the nearest cell, turned from the grid's axes to true north, and taken
    between the model's levels by the logarithm of height. Where runs overlap, the one that began
    first wins, so that a run's spin-up gives way.

    Parameters
    ----------
    paths : path or list of paths
        Files of one domain, in any order.
    at : (latitude, longitude)
        In degrees.
    height_m : float
        Above the model's ground, from 10 m up.

    Returns
    -------
    pandas.DataFrame
        As `read_station` gives it. A time at which the run has NaN is left out.

    References
    ----------
    Skamarock et al., "A Description of the Advanced Research WRF Model Version 4".

    Examples
    --------
    One cell, with a west wind of 6 m/s at 50 m and 8 m/s at 200 m:

    >>> import xarray as xr
    >>> def field(values, *faces):
    ...     sizes = [2 if axis in faces else 1 for axis in ("south_north", "west_east")]
    ...     axes = [one + "_stag" * (one in faces) for one in ("south_north", "west_east")]
    ...     levels = np.reshape(values, (1, -1, 1, 1)) * np.ones(sizes)
    ...     return ("Time", f"levels_{len(values)}", *axes), levels
    >>> flat = {"XLAT": 55.5, "XLONG": 8, "HGT": 0, "COSALPHA": 1, "SINALPHA": 0}
    >>> run = xr.Dataset({key: field([value]) for key, value in flat.items()}).squeeze("levels_1")
    >>> run["U"], run["V"] = field([6, 8], "west_east"), field([0, 0], "south_north")
    >>> run["PH"], run["PHB"] = field([0, 0, 0]), field([0, 981, 2943])
    >>> run.assign(Times=("Time", [b"2020-01-01_00:00:00"])).to_netcdf("wrfout.nc")
    >>> read_wrf("wrfout.nc", at=(55.5, 8), height_m=100).round(1).to_numpy().tolist()
    [[7.0, 270.0]]
    """
    from windindex.formats._wrf import read_wrf_series

    files = [Path(one) for one in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not (files and height_m > 0):
        raise InputError("Give one or more files as `paths`, and a `height_m` above the ground.")
    series = read_wrf_series(files, job_from(WindFile, {"at": at}).at, height_m)
    wind = series.to_frame().set_index("time")
    wind.attrs["notes"] = as_text(tell(series.notes, read_wrf))
    return wind


@public()
def fit_weibull(speed_ms: "pd.Series[float]") -> WeibullFit:
    """Fit a Weibull distribution to wind speeds, as the European Wind Atlas does.

    The fit keeps the mean cube of the speeds, and so their power density, and the share of time
    above the mean speed. Each recorded speed stands for a bin that reaches halfway to the next, so
    records in whole knots need no special care. The `downscale` command fits each sector so.

    Parameters
    ----------
    speed_ms : pandas.Series
        Wind speeds in m/s. NaN is left out, and calms count. The index is not used.

    Returns
    -------
    WeibullFit
        ``scale_ms`` is the scale A in m/s, and ``shape`` is k. Both are NaN if all the speeds are
        the same.

    References
    ----------
    Troen and Petersen, "European Wind Atlas".

    Examples
    --------
    >>> import numpy as np, pandas as pd, windindex
    >>> speed_ms = pd.Series(8 * np.random.default_rng(0).weibull(2, 100_000))
    >>> fit = windindex.fit_weibull(speed_ms)
    >>> round(fit.scale_ms, 1), round(fit.shape, 1)
    (8.0, 2.0)
    """
    known_ms = _numbers(speed_ms, "speed_ms")
    known_ms = known_ms[~np.isnan(known_ms)]
    if not known_ms.size or known_ms.min() < 0 or known_ms.max() > MAX_SPEED_MS:
        raise InputError(f"speed_ms must hold speeds from 0 to {MAX_SPEED_MS} m/s, or NaN.")
    in_one_sector = count_speeds(np.ones(len(known_ms), int), known_ms)
    scale_ms, shape = in_one_sector.fit(np.ones((1, SECTOR_COUNT, 1)))
    return WeibullFit(float(scale_ms.flat[0]), float(shape.flat[0]))


@public(DurationOptions, leave_out=["name"])
def strong_wind_durations(
    wind: _Wind,
    *,
    references: "Sequence[_Wind] | _Wind | None" = (),
    neighbour: "_Wind | None" = None,
    **options: Any,
) -> StrongWindDurations:
    """Count the hours and episodes of strong wind in a year, and fit the episodes' lengths.

    An episode is an unbroken run of observations at or over the threshold. Each calendar month
    counts by its length, so extra winters do not bias the rates. A record with 3 or 6 hours between
    observations misses short episodes; its figures are converted to those that hourly observations
    would give, with the help of hourly reference stations. This is the `durations` command.

    Parameters
    ----------
    wind : path, pandas.DataFrame or pandas.Series
        A file as for `read_station`, the table that it gives, or speeds alone in m/s. Times with no
        zone are taken as UTC. Speeds that are NaN, negative or over 75 m/s are gaps, and a gap ends
        an episode.
    threshold : str, optional
        A speed with its unit, like "11.3m/s". The default is "22kt".
    references : sequence, optional
        Hourly records, in place of the five reference stations that come with the package.
    neighbour : path, pandas.DataFrame or pandas.Series, optional
        A nearby station, from which single missing observations are filled.
    episode_ratio : float, optional
        Hourly episodes for each one counted, from 1 to 6. The default is estimated from the record.

    Returns
    -------
    StrongWindDurations
        ``hours_per_year``, ``episodes_per_year``, and the ``weibull_shape`` and
        ``weibull_scale_hours`` of episode length, all at 1 h resolution. The last two are NaN if
        the episodes are too few or too much alike to fit. ``step_hours`` is the time between
        observations. If it changes over the years, the figures are those of the finest step with
        enough data, and ``periods`` has a row for each step. ``notes`` says what was assumed.

        ``episodes_per_year_low`` and ``episodes_per_year_high`` are the 90 % interval of the
        conversion from 3 or 6 hours. They are NaN for an hourly record, with no episodes, with
        `episode_ratio`, and where a time of day is always missing or over 5 % is filled.

    References
    ----------
    Harstveit, "Vindobservasjoner fra Vigra. Varighetstatistikk", DNMI 05/97.

    Examples
    --------
    >>> import pandas as pd, windindex
    >>> times = pd.date_range("2021", periods=8760, freq="h", tz="UTC")
    >>> speed_ms = pd.Series(5.0, times).mask(times.hour < 2, 15.0)
    >>> result = windindex.strong_wind_durations(speed_ms)
    >>> round(result.hours_per_year, 2), round(result.episodes_per_year, 2)
    (730.5, 365.25)
    """
    if isinstance(references, pd.DataFrame | pd.Series | str | os.PathLike):
        references = [references]
    references, winds = () if references is None else references, _Winds()
    options |= {
        "file": winds.add(wind, "wind"),
        "references": [winds.add(one, f"references[{at}]") for at, one in enumerate(references)],
        "neighbour": None if neighbour is None else winds.add(neighbour, "neighbour"),
    }
    result = station_durations(
        job_from(DurationStation, options), read_defaults()["durations"], winds.read
    )
    periods = tables.summary(result)
    main = periods[periods["is_main"]].to_dict("records")[0]
    periods.attrs["notes"] = as_text(tell(result.notes, strong_wind_durations))
    main["periods"] = periods
    return StrongWindDurations(*(main[one.name] for one in fields(StrongWindDurations)))


@public(DownscalingOptions, leave_out=["name", "site", "weibull_table", "preset"])
def downscaling_factors(wind: _Wind, reference: _Wind, **options: Any) -> DownscalingFactors:
    """Fit factors, by wind direction, that turn a station's speeds into those over open sea.

    The hours that both records share are sorted into twelve sectors by the station's direction. In
    each sector, both records get Weibull fits of all speeds, of the top 10 % and of the top 4 %. A
    group's factor is the slope through the origin of the sea's scale, mean and standard deviation
    against the station's. A warning says if the two records do not move together, as when one has
    the wrong year or time zone. This is the `downscale` command with `--reference`.

    Parameters
    ----------
    wind : path or pandas.DataFrame
        The station's file, or its speed and direction as `read_station` gives them.
        Times with no zone are taken as UTC. Speeds that are NaN, negative or over 75 m/s are gaps.
    reference : path, pandas.DataFrame or pandas.Series
        The wind 10 m over open sea at the same time, in m/s. Its direction is not used.
    groups : sequence of sequences of int, optional
        Sectors that share a factor, like ``[[4, 5]]``, where 1 is north and 4 is east. The sectors
        in no group form one more. By default, sectors with like factors are joined.

    Returns
    -------
    DownscalingFactors
        ``groups`` has a row for each group: ``sectors``, ``factor``, and the 95 % interval from
        ``factor_low`` to ``factor_high``, found by resampling blocks of 10 days. The factor is NaN
        if no sector of the group has 50 values, and the interval also with under six blocks.
        ``station_ratio`` is the slope through the origin of reference against station speed.
        ``notes`` says what was assumed.

    References
    ----------
    Laursen, DMI Technical Report 03-17.

    Examples
    --------
    >>> import numpy as np, pandas as pd, windindex
    >>> random = np.random.default_rng(0)
    >>> wind = pd.DataFrame(index=pd.date_range("2021", periods=8760, freq="h", tz="UTC"))
    >>> wind["wind_speed_ms"] = 8 * random.weibull(2, 8760)
    >>> wind["wind_direction_deg"] = random.uniform(0, 360, 8760)
    >>> is_east = wind["wind_direction_deg"].between(75, 135)
    >>> sea_ms = wind["wind_speed_ms"] * np.where(is_east, 1.1, 0.8)
    >>> result = windindex.downscaling_factors(wind, sea_ms, groups=[[4, 5]])
    >>> result.groups["factor"].round(2).tolist()
    [1.1, 0.8]
    """
    asked = options.get("groups")
    if asked is not None and any(np.ndim(group) != 1 for group in asked):
        raise InputError("groups must be a list of lists of sectors, like [[4, 5]].")
    winds = _Winds()
    options |= {"file": winds.add(wind, "wind"), "reference": winds.add(reference, "reference")}
    job = job_from(
        DownscalingStation, options if is_pandas(wind) else with_positions_placed(options)
    )
    assert job.reference is not None
    own, sea = (
        read_climate(one, main, winds.read) for one, main in [(job, None), (job.reference, job)]
    )
    result = station_factors(job, own, sea)
    groups = downscaling.group_table(result.factors)
    groups.attrs["notes"] = as_text(tell(result.notes, downscaling_factors))
    return DownscalingFactors(groups, result.station_ratio)


def _numbers(values: "pd.Series[float]", name: str) -> np.ndarray:
    try:
        return pd.Series(values).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one column of numbers.") from None


def _series(wind: "pd.DataFrame | pd.Series[float]", name: str) -> WindSeries:
    """The caller's data, cleaned and checked as a station's file is."""
    rows = by_utc_time(
        wind.to_frame("wind_speed_ms") if isinstance(wind, pd.Series) else wind, name
    )
    if "wind_speed_ms" not in rows:
        raise InputError(f"{name} has no column wind_speed_ms. Rename the column of speeds.")
    speed_ms = _numbers(rows["wind_speed_ms"], f"{name}'s speed")
    direction = rows.get("wind_direction_deg", pd.Series(np.nan, rows.index))
    time_s = pd.DatetimeIndex(rows.index).as_unit("s").astype("int64").to_numpy()
    direction_deg = _numbers(direction, "The direction")
    return clean_series(name, time_s, speed_ms, "m/s", direction_deg, [], has_option=False)


class _Winds:
    """A caller's files and pandas objects. In a job, an object's name stands for a file."""

    def __init__(self) -> None:
        self._objects: dict[Path, WindSeries] = {}

    def add(self, wind: _Wind, name: str) -> AnyPath:
        if isinstance(wind, str | os.PathLike):
            return wind
        self._objects[Path(name)] = _series(wind, name)
        return name

    def read(self, wind: WindOptions, main: WindOptions | None) -> WindSeries:
        if wind.file not in self._objects:
            return wind_reader(None)(wind, main)
        series = self._objects[wind.file]
        own = {key: f"reference_{key}" for key in options_of(WindOptions)} if main else {}
        with errors_for_caller(renamed=own):
            refuse_options(wind, series.source, "a pandas object in m/s and UTC")
        notes = [note.about(series.source) if main else note for note in series.notes]
        return replace(series, notes=notes)
