"""An owner's production: reading it, correcting it to a normal year, and fitting a scale to it."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.api.checks import by_month
from windindex.api.index import Turbine, monthly_energy, turbine_class
from windindex.calibration.region_report import ScaleTrials, calibrate
from windindex.calibration.regions import TRIAL_SCALES
from windindex.defaults import read_defaults
from windindex.errors import InputError
from windindex.formats.production.columns import UNITS_KILO
from windindex.formats.production.monthly import read_monthly_production
from windindex.formats.tables.times import TimeOptions
from windindex.index.method import Series
from windindex.notes import emit_warnings
from windindex.production.correction import Corrected, MonthOverrides, correct_turbines
from windindex.production.outlook import Losses, Uncertainty
from windindex.wind.months import parse_month


def read_production(
    path: str | os.PathLike[str],
    *,
    only: Sequence[str] = (),
    unit: str | None = None,
    zone: str | None = None,
) -> pd.DataFrame:
    """Read production and sum it by month, in any form that ``windindex correct`` takes.

    Parameters
    ----------
    path : path
        A text table or a workbook. A column that is the sum of the others is left out.
    only : list of str, optional
        The turbines or columns to read. By default all are read.
    unit : str, optional
        "Wh", "kWh", "MWh" or "GWh" for energy in each step, or "W", "kW" or "MW" for mean power.
    zone : str, optional
        The zone of times that have none, like "Europe/Copenhagen". The default is UTC.

    Returns
    -------
    pandas.DataFrame
        A row for each month and a column for each turbine, with NaN where a turbine has no
        figure. The unit is the file's. ``attrs["unit"]`` names it, or is None if none is stated.

    References
    ----------
    docs/input-files.md lists the layouts that are read.

    Examples
    --------
    >>> import tempfile
    >>> path = Path(tempfile.mkdtemp()) / "owner.csv"
    >>> _ = path.write_text("month,production\\n2015-01,410\\n2015-02,380")
    >>> read_production(path)["owner"].tolist()
    [410.0, 380.0]
    """
    if unit not in (None, *UNITS_KILO):
        raise InputError(f"unit is {unit!r}. Use one of {', '.join(UNITS_KILO)}.")
    only = [only] if isinstance(only, str) else only
    read = read_monthly_production(Path(path), only, unit=unit, time=TimeOptions(zone=zone))
    emit_warnings(read.notes)
    production = by_month(read.values.T.astype(float), str(path))
    production.attrs["unit"] = read.unit
    if read.availability is not None:
        production.attrs["availability"] = read.availability.T.to_dict()
    return production


def correct_production(
    production: "pd.Series[float] | pd.DataFrame",
    index_pct: "pd.Series[float] | pd.DataFrame",
    *,
    exclude: Sequence[str] = (),
    include: Sequence[str] = (),
    reference: tuple[int, int] | None = None,
    turbine: str | None = None,
    availability: "pd.Series[float] | pd.DataFrame | None" = None,
) -> Corrected:
    """Find the production of a normal year, as ``windindex correct`` does.

    Months of downtime are left out. The normal year is 1200 times the sum of the other months'
    production, divided by the sum of their index. Expected production is that less the losses
    that turbines have in later years. P90 joins the skewed spread of those losses with the
    uncertainty of the normal year. docs/production.md gives the whole method and its tests.

    Parameters
    ----------
    production : pandas.Series or pandas.DataFrame
        Monthly energy in any unit, with a column for each turbine.
    index_pct : pandas.Series or pandas.DataFrame
        A monthly index in percent, or a table with the column ``index_pct``. One region's and
        class's rows of `read_index` also give the warnings about preliminary data.
    exclude, include : list of str, optional
        Months, like "2015-03", to leave out, or to keep although they look like downtime.
    reference : (int, int), optional
        The first and the last year of the index's reference period. Its length enters P90. By
        default it is that of an index from `read_index` or `monthly_index`, or else 15 years.
    turbine : str, optional
        "small", "large" or "offshore", for that class's losses. By default it is the class of an
        index from `read_index`, or else all onshore turbines.
    availability : pandas.Series or pandas.DataFrame, optional
        The share of each month's possible energy that was delivered, from 0 to 1, in the shape of
        `production`. By default it is what `read_production` found in the file.

    Returns
    -------
    Corrected
        ``normal_year_production``, ``expected_production``, ``p90`` and ``p90_one_year`` are
        sums over the turbines, in the unit of `production`.
        ``turbines`` and ``months`` are tables. Months with NaN in either input are
        not used. A turbine's trend is NaN with less than about two years of months.

    References
    ----------
    EMD International, "DK-Vindindeks 2020, metode, kalibrering og validering".

    Examples
    --------
    >>> index = pd.Series([120.0, 80.0] * 12, pd.period_range("2020-01", periods=24, freq="M"))
    >>> correct_production(5 * index, index).normal_year_production
    6000.0
    """
    if isinstance(index_pct, pd.DataFrame) and "index_pct" in index_pct:
        index = by_month(index_pct, "index_pct")
        index = index.assign(index_pct=_one_column(index["index_pct"], "index_pct")).dropna(
            subset="index_pct"
        )
    else:
        index = _one_column(index_pct, "index_pct").to_frame("index_pct")
    reference = reference or index_pct.attrs.get("reference", (2004, 2018))
    if reference[0] > reference[1]:
        raise InputError(f"reference is {reference}. Give the first year, and then the last.")
    overrides = MonthOverrides(*([parse_month(str(m)) for m in one] for one in (exclude, include)))
    assumed = read_defaults()["correction"]
    by_class = assumed.pop("losses")
    uncertainty = Uncertainty.of(index["index_pct"], reference, **assumed)
    if turbine and turbine not in by_class:
        raise InputError(f"turbine is {turbine!r}. Use one of {', '.join(by_class)}.")
    turbine = turbine or index.iloc[0].get("turbine_class")
    losses = Losses(**by_class.get(turbine, by_class["onshore"]))
    amounts = _amounts(production, "production")
    if availability is None:
        recorded = pd.DataFrame(production.attrs.get("availability", {})).T
    else:
        recorded = _amounts(availability, "availability").T
        if len(recorded) != amounts.shape[1] or (recorded > 1).any(axis=None):
            raise InputError("availability needs a column for each turbine, with shares of 1.")
        if set(recorded.index) != set(amounts.columns):
            recorded.index = amounts.columns
    result = correct_turbines(
        amounts.T, index, overrides, uncertainty, "production", losses, recorded
    )
    emit_warnings(result.notes)
    return result


def fit_scale(
    speed_ms: "pd.Series[float] | pd.DataFrame",
    production: "pd.Series[float] | pd.DataFrame",
    turbine: Turbine,
) -> float:
    """Fit the speed scale to production, by EMD's rule and with the seasonal factors kept.

    A higher scale flattens the index. The fitted scale is the one at which the index, regressed
    on the production with both at a mean of 100, has slope 1. Outages are left out.

    Parameters
    ----------
    speed_ms : pandas.Series or pandas.DataFrame
        Hourly speed in m/s, as for `monthly_index`.
    production : pandas.Series or pandas.DataFrame
        One column of monthly energy in any unit, or a reference index. It must share 12 months
        with the complete months of the wind.
    turbine : str, dict or TurbineClass
        As for `monthly_index`. The class's seasonal factors are applied.

    Returns
    -------
    float
        The scale, which has no unit. It is NaN, with a warning, if none from 0.4 to 1.2 fits.

    References
    ----------
    EMD International, "DK-Vindindeks 2020, metode, kalibrering og validering".

    Examples
    --------
    >>> from windindex.api.index import monthly_index
    >>> hours = pd.date_range("2004-01-01", "2004-12-31 23:00", freq="h", tz="UTC")
    >>> gusts = np.random.default_rng(0).weibull(2, len(hours))
    >>> speed = pd.Series(gusts * (9 + 2 * np.cos(hours.month / 2)), hours)
    >>> index = monthly_index(speed, "large", reference=(2004, 2004), scale=0.8)
    >>> round(fit_scale(speed, 5 * index["index_pct"], "large"), 2)
    0.8
    """
    kind, metered = turbine_class(turbine), _one_column(production, "production")
    energy = [monthly_energy(speed_ms, kind, scale).dropna() for scale in TRIAL_SCALES]
    months, cells = pd.PeriodIndex(energy[0].index), np.arange(energy[0].shape[1])
    series = Series(
        region_id=1,
        region_name="speed_ms",
        turbine_class=kind,
        scale=1.0,
        scale_origin="user",
        points=((0.0, 0.0),) * len(cells),
    )
    rows = (
        (100 * metered / (metered.mean() or 1)).rename_axis("month").reset_index(name="index_pct")
    )
    rows = rows.assign(region_id=1, turbine_class=kind.name)
    trials = ScaleTrials(series, months, cells, np.array(energy))
    report = calibrate([trials], rows, list(months), fits_scales=True, fits_seasons=False)
    emit_warnings(report.notes)
    after = report.comparison[-1].iloc[0]
    return float(after["scale"]) if after["is_fitted"] else np.nan


def _amounts(data: "pd.Series[float] | pd.DataFrame", name: str) -> pd.DataFrame:
    amounts = by_month(pd.DataFrame(data), name).astype(float)
    if ((amounts < 0) | np.isinf(amounts)).any(axis=None):
        raise InputError(f"{name} has a negative or infinite value. Use NaN for an unknown month.")
    return amounts


def _one_column(data: "pd.Series[float] | pd.DataFrame", name: str) -> "pd.Series[float]":
    amounts = _amounts(data, name)
    if amounts.shape[1] > 1:
        raise InputError(f"{name} has {amounts.shape[1]} columns. Give one.")
    return amounts.iloc[:, 0].dropna()
