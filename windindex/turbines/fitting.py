"""One turbine, from its production and the wind to a model and its quality."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats, Integers
from windindex.calibration.comparison import goodness_level_and_spread, slope_and_correlation
from windindex.errors import InputError
from windindex.turbines import screening
from windindex.turbines.curve import TurbineCurve
from windindex.turbines.model import (
    DAY,
    DAY_SHAPES,
    DIRECTIONS,
    MONTHS,
    OFFSET,
    TurbineModel,
    Weather,
    fit_model,
)
from windindex.wind.months import describe_hour

MIN_MONTHS = 10
_MIN_MONTH_HOURS = 240
_MAX_DROPPED_SHARE = 0.5


@dataclass(frozen=True)
class Screened:
    weather: Weather
    power_kw: Floats
    is_kept: Flags
    lags_hours: tuple[int, int]

    def fit(
        self, curve: TurbineCurve | None, day_cycle: Floats | None, among: Flags | bool = True
    ) -> TurbineModel:
        chosen = self.is_kept & among
        return fit_model(self.weather.take(chosen), self.power_kw[chosen], curve, day_cycle)


@dataclass(frozen=True)
class FittedTurbine:
    model: TurbineModel
    quality: dict[str, float]
    months: pd.DataFrame
    """Measured and calculated, for the months of its production."""
    full_availability: pd.DataFrame
    """Calculated, for every whole month of the wind."""


def screen(
    hours: Integers, power_kw: Floats, weather: Weather, curve: TurbineCurve | None
) -> Screened:
    if not np.isin(hours, weather.hours).any():
        spans = [
            f"{describe_hour(one[0])} to {describe_hour(one[-1])}" for one in (hours, weather.hours)
        ]
        raise InputError(
            f"its production ({spans[0]}) and the wind ({spans[1]}) share no hour. Give wind "
            "for that time."
        )
    if not power_kw.any():
        raise InputError("it never produced. Check the file.")
    lags = screening.clock_lags_hours(hours, power_kw, weather)
    true_hours = hours - np.where(screening.is_summer(hours), lags[1], lags[0])
    _, own, other = np.intersect1d(true_hours, weather.hours, return_indices=True)
    weather, power_kw = weather.take(other), power_kw[own]
    _require_months(weather.month)
    expected_kw = screening.experienced_power_kw(weather, power_kw)
    is_sound = ~screening.find_bad_months(weather, power_kw, expected_kw)
    rough = Screened(
        weather, power_kw, is_sound & ~screening.find_outliers(weather, power_kw, expected_kw), lags
    )
    _require_enough(rough)
    # A first fit knows the expected power better, so it has the last word on single hours.
    expected_kw = rough.fit(curve, None).power_kw(weather)
    screened = Screened(
        weather, power_kw, is_sound & ~screening.find_outliers(weather, power_kw, expected_kw), lags
    )
    _require_enough(screened)
    return screened


def own_day_cycle(screened: Screened, curve: TurbineCurve | None) -> Floats:
    return screened.fit(curve, None).parameters[DAY]


def fit_turbine(
    screened: Screened, curve: TurbineCurve | None, day_cycle: Floats, all_weather: Weather
) -> FittedTurbine:
    model = screened.fit(curve, day_cycle)
    weather, is_kept = screened.weather, screened.is_kept
    calculated_kw = model.power_kw(weather)
    held_out_kw = np.full(len(calculated_kw), np.nan)
    year = weather.month // 12
    for left_out in np.unique(year):
        if _count_months(weather.month[is_kept & (year != left_out)]) >= MIN_MONTHS:
            others = screened.fit(curve, day_cycle, year != left_out)
            held_out_kw[year == left_out] = others.power_kw(weather.take(year == left_out))
    hourly = pd.DataFrame(
        {
            "kept_hours": is_kept,
            "measured_mwh": screened.power_kw * is_kept / 1000,
            "calculated_mwh": calculated_kw * is_kept / 1000,
            "held_out_mwh": held_out_kw * is_kept / 1000,
            "all_measured": screened.power_kw,
            "all_calculated": calculated_kw,
        }
    )
    months = _by_month(hourly, weather)
    months["goodness_pct"] = 100 * months["all_measured"] / months["all_calculated"].clip(1e-9)
    judged = months[months["kept_hours"] >= _MIN_MONTH_HOURS]
    level_pct, spread_pct = goodness_level_and_spread(judged["goodness_pct"].to_numpy())
    quality = {
        "dropped_pct": 100 * (1 - is_kept.mean()),
        "winter_lag_hours": screened.lags_hours[0],
        "summer_lag_hours": screened.lags_hours[1],
        "goodness_pct": level_pct,
        "goodness_spread_pct": spread_pct,
        **_agreement(judged["measured_mwh"], judged["calculated_mwh"], ""),
        **_agreement(judged["measured_mwh"], judged["held_out_mwh"], "held_out_"),
    }
    return FittedTurbine(model, quality, months, _at_full_availability(model, all_weather))


def _at_full_availability(model: TurbineModel, weather: Weather) -> pd.DataFrame:
    months = _by_month(pd.DataFrame({"hours": 1, "kwh": model.power_kw(weather)}), weather)
    observed_share = months["hours"] / (24 * months["month"].dt.days_in_month)
    months["calculated_mwh"] = months["kwh"] / observed_share / 1000
    return pd.DataFrame(months[observed_share >= 0.95])


def _by_month(hourly: pd.DataFrame, weather: Weather) -> pd.DataFrame:
    sums = hourly.groupby(weather.month).sum(min_count=1)
    return sums.assign(month=pd.PeriodIndex.from_ordinals(sums.index, freq="M"))


def _agreement(
    measured: "pd.Series[float]", calculated: "pd.Series[float]", prefix: str
) -> dict[str, float]:
    has_both = calculated > 0
    error_pct = 100 * (measured / calculated - 1)[has_both]
    slope = correlation = np.nan
    if has_both.sum() > 2:
        slope, correlation = slope_and_correlation(
            calculated[has_both].to_numpy(), measured[has_both].to_numpy()
        )
    figures = {
        "sd_pct": error_pct.std(),
        "lowest_pct": error_pct.min(),
        "highest_pct": error_pct.max(),
        "slope": slope,
        "correlation": correlation,
    }
    return {prefix + name: float(value) for name, value in figures.items()}


def _count_months(month: Integers) -> int:
    return int((np.unique(month, return_counts=True)[1] >= _MIN_MONTH_HOURS).sum())


def _require_months(month: Integers) -> None:
    if (count := _count_months(month)) < MIN_MONTHS:
        raise InputError(
            f"it has {count} months of normal running with wind, which is too few. Give at "
            f"least {MIN_MONTHS}."
        )


def _require_enough(screened: Screened) -> None:
    if (share := 1 - screened.is_kept.mean()) > _MAX_DROPPED_SHARE:
        raise InputError(f"{share:.0%} of its hours are outliers. Check the file and the wind.")
    _require_months(screened.weather.month[screened.is_kept])
    speed_ms, power_kw = (
        screened.weather.speed_ms[screened.is_kept],
        screened.power_kw[screened.is_kept],
    )
    if not (correlation := slope_and_correlation(speed_ms, power_kw)[1]) > 0.5:
        raise InputError(
            f"its production does not follow the wind (r = {correlation:.2f}). Check the "
            "dates and the place."
        )


def parameter_table(model: TurbineModel) -> pd.DataFrame:
    months, directions = model.parameters[MONTHS], model.parameters[DIRECTIONS]
    kinds = {
        "offset_ms": ([0], [model.parameters[OFFSET]]),
        "month_factor": (np.arange(1, 13), np.exp(months - months.mean())),
        "direction_factor": (np.arange(0, 360, 10), np.exp(directions + months.mean())),
        "power_kw": (model.curve.speed_ms, model.curve.power_kw),
    }
    parts = [
        pd.DataFrame({"kind": kind, "position": at, "value": value})
        for kind, (at, value) in kinds.items()
    ]
    return pd.concat(parts)


def day_cycle_table(day_cycle: Floats) -> pd.DataFrame:
    month, hour = np.divmod(np.arange(len(DAY_SHAPES)), 24)
    return pd.DataFrame(
        {"calendar_month": month + 1, "hour": hour, "factor": np.exp(DAY_SHAPES @ day_cycle)}
    )
