"""A class's regions, calibrated or only compared, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from windindex.arrays import Floats, Integers
from windindex.calibration import comparison, regions
from windindex.errors import InputError
from windindex.index.method import Series
from windindex.index.regional import point_index_pct
from windindex.notes import Note, warning
from windindex.production.screening import find_implausible
from windindex.wind.grid import cell_centres
from windindex.wind.months import as_years, describe_months

# EMD finds that an offshore farm's normal months give 97 to 98 % of the calculated energy.
_NORMAL_GOODNESS_PCT = 97.5
_MIN_CORRELATION = 0.9
_OFFSHORE = "offshore"


@dataclass(frozen=True)
class ScaleTrials:
    """Monthly energy at each trial scale, where the series' own cells are complete."""

    series: Series
    months: pd.PeriodIndex
    cells: Integers
    """The series' own, and then those beside them."""
    energy: Floats
    """Scales by months by cells."""

    def spline(self, months: pd.PeriodIndex, own_only: bool = True) -> CubicSpline:
        energy = self.energy[:, self.months.get_indexer(months)]
        cell_count = len(self.series.points) if own_only else len(self.cells)
        return CubicSpline(regions.TRIAL_SCALES, np.nan_to_num(energy[..., :cell_count]))


@dataclass
class RegionReport:
    """Each table as a list of parts."""

    comparison: list[pd.DataFrame] = field(default_factory=list)
    months: list[pd.DataFrame] = field(default_factory=list)
    seasonal_factors: list[pd.DataFrame] = field(default_factory=list)
    point_ranking: list[pd.DataFrame] = field(default_factory=list)
    running_means: list[pd.DataFrame] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def calibrate(
    trials: Sequence[ScaleTrials],
    reference: pd.DataFrame,
    reference_months: Sequence[pd.Period],
    fits_scales: bool,
    fits_seasons: bool,
) -> RegionReport:
    report = RegionReport()
    for kind in dict.fromkeys(one.series.turbine_class for one in trials):
        members = [one for one in trials if one.series.turbine_class == kind]
        targets = [_target(one, reference) for one in members]
        factors = list(kind.seasonal_factors)
        if fits_scales and fits_seasons and kind.name != _OFFSHORE:
            reached = [target for target in targets if target.fit_scale(factors)]
            if regions.can_fit_seasons(reached):
                factors = regions.fit_seasons(reached, factors)
            else:
                report.notes.append(
                    Note(
                        f"the seasonal factors of {kind.name} are kept: a fit takes "
                        f"{regions.MIN_YEARS_FOR_SEASONS} years of a series whose scale is found"
                    )
                )
        columns = {
            "calendar_month": range(1, 13),
            "before": kind.seasonal_factors,
            "after": factors,
        }
        report.seasonal_factors.append(pd.DataFrame(columns).assign(turbine_class=kind.name))
        for one, target in zip(members, targets, strict=True):
            fitted = target.fit_scale(factors) if fits_scales else None
            if fits_scales and fitted is None:
                low, high = regions.SCALE_RANGE
                report.notes.append(
                    warning(
                        f"no scale from {low} to {high} gives slope 1 for {one.series}; "
                        "its scale is kept"
                    )
                )
            scale = round(fitted, 4) if fitted else one.series.scale
            _add_comparison(report, target, scale, factors, fitted is not None)
            labels = _labels(one.series)
            report.point_ranking.append(_rank_points(one, target, scale, factors).assign(**labels))
            if set(reference_months) <= set(one.months):
                report.running_means.append(
                    _running_means(one, scale, factors, reference_months).assign(**labels)
                )
    return report


def _labels(series: Series) -> dict[str, Any]:
    return {"region_id": series.region_id, "turbine_class": series.turbine_class.name}


def _target(trials: ScaleTrials, reference: pd.DataFrame) -> regions.Target:
    series = trials.series
    rows = reference[
        (reference["region_id"] == series.region_id) & (reference["turbine_class"] == series.key[1])
    ]
    shared = rows[rows["month"].isin(trials.months)]
    if len(shared) < regions.MIN_MONTHS:
        raise InputError(
            f"For {series}, the reference ({describe_months(rows['month'])}) and the archive "
            f"({describe_months(trials.months)}) share {len(shared) or 'no'} months. It takes "
            f"{regions.MIN_MONTHS}: add ERA5 for those years."
        )
    months, values = pd.PeriodIndex(shared["month"]), shared["index_pct"].to_numpy()
    if not np.ptp(values):
        raise InputError(f"The reference for {series} is the same in every month. Check the file.")
    # Odd months are sought against the best-fitting scale, so that a poor start makes none.
    energy = trials.spline(months)
    trial_energy = energy(regions.TRIAL_SCALES).mean(axis=2)
    scatter = [
        np.subtract(*np.quantile(np.log1p(values) - np.log(one), [0.9, 0.3]))
        for one in trial_energy
    ]
    is_used = ~find_implausible(values, trial_energy[np.argmin(scatter)], as_years(months))
    if is_used.mean() < 0.5:
        raise InputError(f"The reference for {series} does not follow the wind. Check its months.")
    return regions.Target(series, months, 100 * values / values[is_used].mean(), is_used, energy)


def _add_comparison(
    report: RegionReport,
    target: regions.Target,
    scale: float,
    factors: list[float],
    is_fitted: bool,
) -> None:
    series, used = target.series, target.is_used
    labels = _labels(series)
    stages = {
        "before": (series.scale, series.turbine_class.seasonal_factors),
        "after": (scale, factors),
    }
    months = pd.DataFrame(
        {"month": target.months, "reference_pct": target.reference_pct, "is_used": used}
    )
    for stage, (own_scale, own_factors) in stages.items():
        months[f"{stage}_pct"] = ours = target.index_pct(own_scale, own_factors)
        level, spread = comparison.goodness_level_and_spread(target.reference_pct / ours)
        months["goodness_pct"] = _NORMAL_GOODNESS_PCT * target.reference_pct / ours / level
        row = {
            "stage": stage,
            "scale": own_scale,
            "is_fitted": is_fitted and stage == "after",
            "month_count": used.sum(),
            "goodness_spread_pct": _NORMAL_GOODNESS_PCT * spread / level,
            **comparison.compare(ours[used], target.reference_pct[used], target.months[used]),
        }
        report.comparison.append(pd.DataFrame([row | labels]))
    if (correlation := report.comparison[-1]["correlation"].item()) < _MIN_CORRELATION:
        report.notes.append(
            warning(f"{series} follows its reference poorly (r = {correlation:.2f})")
        )
    report.months.append(months.assign(**labels))
    if not used.all():
        report.notes.append(
            Note(f"{series}: left out {describe_months(target.months[~used])} as outages or faults")
        )


def _rank_points(
    trials: ScaleTrials, target: regions.Target, scale: float, factors: list[float]
) -> pd.DataFrame:
    energy = trials.spline(target.months, own_only=False)(scale)
    alone = pd.DataFrame(target.point_index_pct(energy, factors)[target.is_used])
    latitude, longitude = cell_centres(trials.cells)
    rows = pd.DataFrame(
        {
            "latitude": latitude,
            "longitude": longitude,
            "correlation": alone.corrwith(pd.Series(target.reference_pct[target.is_used])),
            "is_in_use": np.arange(len(latitude)) < len(trials.series.points),
        }
    )
    ranked: pd.DataFrame = rows[(energy > 0).all(axis=0)].sort_values(
        "correlation", ascending=False
    )
    return ranked.assign(rank=np.arange(1, len(ranked) + 1))


def _running_means(
    trials: ScaleTrials, scale: float, factors: list[float], reference_months: Sequence[pd.Period]
) -> pd.DataFrame:
    months = trials.months
    by_point = point_index_pct(
        trials.spline(months)(scale),
        months.month.to_numpy(),
        months.isin(list(reference_months)),
        factors,
    )
    return comparison.running_means(pd.Series(by_point.mean(axis=1), months))
