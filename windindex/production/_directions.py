"""A site's index whose scale depends on the wind's direction, fitted to daily production."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Floats, Integers
from windindex.index.power_curve import PowerCurve
from windindex.production.site_index import SiteWind
from windindex.turbines.curve import TurbineCurve
from windindex.turbines.model import (
    DAY,
    DIRECTION_COUNT,
    DIRECTIONS,
    OFFSET,
    TurbineModel,
    Weather,
)
from windindex.wind.months import first_hour, month_ordinals
from windindex.wind.series import sector_index

MIN_MONTHS, _MIN_DAYS_OF_A_MONTH = 6, 10
# How far we expect the parameters to stray before seeing data: the offset in m/s, the logarithm of
# the scale, its four waves, and the logarithm of the level.
_SPREADS = np.array([1.0, 0.3, 0.1, 0.1, 0.1, 0.1, 10.0])
_WEIGHT_FLOOR, _HUBER_LIMIT = 0.05, 1.345
# A day under this share of what its wind gives was a stop.
_STOPPED = 0.05
_LAGS_HOURS = sorted(range(-14, 15), key=abs)


def _shapes() -> Floats:
    """What the offset, the scale and each wave add to the parameters of a `TurbineModel`."""
    angle = 2 * np.pi * np.arange(DIRECTION_COUNT) / DIRECTION_COUNT
    waves = [wave(n * angle) for n in (1, 2) for wave in (np.cos, np.sin)]
    shapes = np.zeros((DAY.stop, 6))
    shapes[OFFSET, 0], shapes[DIRECTIONS, 1:] = 1, np.column_stack([np.ones_like(angle), *waves])
    return shapes


_SHAPES = _shapes()


@dataclass(frozen=True)
class DirectionFit:
    model: TurbineModel
    """Its power is a share of the rated power."""
    full_load_hours: Floats
    """Of each of the wind's months."""
    index_without: pd.DataFrame
    """A row for each month of the fit: the index, at any level, of a fit without that month."""
    scale: float
    """The geometric mean over the directions."""
    scale_error: float
    """Its standard error, as a share of it."""
    uncertainty: float
    """The standard error that the fit gives the normal year, as a share of it."""

    @property
    def offset_ms(self) -> float:
        return float(self.model.parameters[OFFSET])

    def table(self) -> pd.DataFrame:
        """The table `directions`."""
        directions_deg = np.arange(0, 360, 360 // DIRECTION_COUNT)
        scales = np.exp(self.model.parameters[DIRECTIONS])
        return pd.DataFrame({"direction_deg": directions_deg, "scale": scales})


def fit_directions(
    wind: SiteWind, curve: PowerCurve, scale: float, days: pd.DataFrame, unhindered: pd.DataFrame
) -> DirectionFit | None:
    """Fit a `TurbineModel` to the sums of days, by penalised least squares.

        P(day) = c · Σ curve((u + offset) · s · exp(a₁ cos θ + b₁ sin θ + a₂ cos 2θ + b₂ sin 2θ))

    The sum is over the day's hours, u is the speed and θ the direction. Errors are weighted as in
    `fit_model`, and far ones count less (Huber). A fit without a month is one Gauss-Newton step
    from the whole fit, and the spread of those fits gives the standard errors (the jackknife).
    Our own model; see docs/production.md.

    Parameters
    ----------
    wind, curve, scale
        The site's wind with its directions, its curve, and the scale to start from.
    days : pandas.DataFrame
        Production with its recorded losses added back, as turbines by days.
    unhindered : pandas.DataFrame
        The same as months by turbines, with NaN for the months that do not count.

    Returns
    -------
    DirectionFit or None
        None with under six months of days.
    """
    weather, power = _weather(wind), _as_turbine_curve(curve)
    start = np.array([0, np.log(scale), 0, 0, 0, 0, 0])
    plain = TurbineModel(_SHAPES @ start[:-1], power).power_kw(weather)
    output = _farm_output(days, unhindered, pd.Series(_monthly(plain, wind), wind.months.index))
    hours, made = _hours_of_days(output, weather.hours, plain)
    month_of_day = weather.month[hours[:, 12]]
    months, counts = np.unique(month_of_day, return_counts=True)
    if (counts >= _MIN_DAYS_OF_A_MONTH).sum() < MIN_MONTHS:
        return None

    days_weather, found = weather.take(hours.ravel()), start.copy()
    for _ in range(30):
        model, level = TurbineModel(_SHAPES @ found[:-1], power), np.exp(found[-1])
        expected = level * model.power_kw(days_weather).reshape(-1, 24).mean(axis=1)
        slopes = level * model.power_gradient(days_weather, _SHAPES).reshape(len(made), 24, -1)
        weight, penalty = _weights(made, expected)
        jacobian = weight[:, None] * np.column_stack([slopes.mean(axis=1), expected])
        residual = weight * (made - expected)
        normal = jacobian.T @ jacobian + np.diag(penalty)
        gradient = jacobian.T @ residual - penalty * (found - start)
        step = np.linalg.solve(normal, gradient)
        if np.abs(step).max() < 1e-5:
            break
        found += step / max(1, np.abs(step / np.minimum(_SPREADS, 0.3)).max())

    def step_without(month: int) -> Floats:
        own, own_residual = jacobian[month_of_day == month], residual[month_of_day == month]
        return np.asarray(np.linalg.solve(normal - own.T @ own, gradient - own.T @ own_residual))

    steps = np.array([step_without(month)[:-1] for month in months])
    energy = _monthly(model.power_kw(weather), wind)
    if not energy[wind.is_long_term].reshape(-1, 12).sum(axis=0).all():
        return None
    without = (energy + steps @ _monthly(model.power_gradient(weather, _SHAPES), wind).T).clip(0)
    fitted = pd.PeriodIndex.from_ordinals(months, freq="M")
    corrections = without @ wind.is_long_term / (without @ wind.months.index.isin(fitted))
    jackknife = np.sqrt(len(months) - 1)
    return DirectionFit(
        model,
        energy,
        pd.DataFrame(without, fitted, wind.months.index),
        scale=float(np.exp(model.parameters[DIRECTIONS].mean())),
        scale_error=float(jackknife * steps[:, 1].std()),
        uncertainty=float(jackknife * corrections.std() / corrections.mean()),
    )


def _weights(made: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Of each day, and of each parameter's distance from its start."""
    weight = (_WEIGHT_FLOOR + expected) ** -0.5 * ~((made < _STOPPED * expected) & (expected > 0.1))
    size = np.abs(weight * (made - expected))
    limit = max(_HUBER_LIMIT * 1.4826 * float(np.median(size)), 1e-3)
    weight = weight * np.sqrt(limit / np.maximum(size, limit))
    # Days of one spell of weather err alike, so the prior is weighed against whole weeks' errors.
    weekly = np.bincount(np.arange(len(made)) // 7, weight * (made - expected))
    return weight, max((weekly**2).sum() / len(made), 1e-6) / _SPREADS**2


def _farm_output(
    days: pd.DataFrame, unhindered: pd.DataFrame, full_load_hours: "pd.Series[float]"
) -> "pd.Series[float]":
    """By day, as a share of full load. Each turbine has its own size, so absence is no calm."""
    sizes = unhindered.sum() / (
        full_load_hours[unhindered.index] @ unhindered.notna().astype(float)
    )
    made = days.rename(index=str).T.reindex(columns=unhindered.columns)
    counts = unhindered.reindex(pd.PeriodIndex(made.index).asfreq("M")).notna().to_numpy()
    made = made.where(counts).dropna(how="all")
    full_load = 24 * made.notna().to_numpy(float) @ sizes.fillna(0).to_numpy()
    return made.sum(axis=1).div(pd.Series(full_load, made.index))


def _hours_of_days(
    output: "pd.Series[float]", hours: Integers, power: Floats
) -> tuple[Integers, Floats]:
    """The positions in `hours` of each day that has wind, as days by 24, and those days' output.

    A file's days may be those of any zone, so they start at the hour that fits best.
    """
    best, starts = (-np.inf, np.empty((0, 24), np.int64), np.empty(0)), 24 * output.index.asi8  # type: ignore[attr-defined]
    for lag in _LAGS_HOURS:
        first = np.searchsorted(hours, starts + lag).clip(max=len(hours) - 24)
        has_wind = (hours[first] == starts + lag) & (hours[first + 23] == starts + lag + 23)
        own, made = first[has_wind, None] + np.arange(24), output.to_numpy()[has_wind]
        sums = power[own].sum(axis=1)
        varies = len(made) > 2 and np.ptp(made) and np.ptp(sums)
        if varies and (correlation := np.corrcoef(sums, made)[0, 1]) > best[0]:
            best = correlation, own, made
    return best[1:]


def _weather(wind: SiteWind) -> Weather:
    starts = map(first_hour, wind.months.index)
    hours = np.concatenate(
        [at + np.arange(len(one)) for at, one in zip(starts, wind.speed_ms, strict=True)]
    )
    direction_deg = np.concatenate(wind.direction_deg)
    sectors = np.where(
        np.isnan(direction_deg), DIRECTION_COUNT, sector_index(direction_deg, DIRECTION_COUNT)
    )
    speed_ms = np.concatenate(wind.speed_ms).astype(float)
    return Weather(hours, speed_ms, sectors, month_ordinals(hours), np.ones(len(hours)))


def _monthly(hourly: Floats, wind: SiteWind) -> Floats:
    starts = np.cumsum([0, *map(len, wind.speed_ms[:-1])])
    return np.asarray(np.add.reduceat(hourly, starts))


def _as_turbine_curve(curve: PowerCurve) -> TurbineCurve:
    """The jumps at cut-in and cut-out become ramps of 0.1 m/s."""
    intercepts, slopes = curve.segments()
    speed_ms = np.append(np.arange(10 * len(slopes)) / 10, 1000)
    segment = np.minimum(speed_ms.astype(int), len(slopes) - 1)
    return TurbineCurve(speed_ms, intercepts[segment] + slopes[segment] * speed_ms)
