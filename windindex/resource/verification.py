"""A map against turbines' production and masts' mean speeds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.calibration.comparison import slope_and_correlation
from windindex.resource.figures import QUANTITIES, figures, log_position, yearly_production_mwh
from windindex.turbines.curve import TurbineCurve


def between_heights(
    cell: Mapping[str, float], heights_m: list[int], height_m: float
) -> dict[str, float]:
    """A cell's figures at any height within the map's, linear in ln z. Outside them all are NaN."""
    level, up = log_position(height_m, np.array(heights_m, float))
    low, high = heights_m[level], heights_m[min(int(level) + 1, len(heights_m) - 1)]
    return {
        name: float((1 - up) * cell[f"{name}_{low}"] + up * cell[f"{name}_{high}"])
        for name in QUANTITIES
    }


def predicted_production_mwh(
    cell: Mapping[str, float], heights_m: list[int], hub_m: float, curve: TurbineCurve
) -> float:
    """A turbine's `yearly_production_mwh` at the hub's A and k, times the cell's regional factor.

    It has no wake or other losses. NaN for a hub outside the map's heights.
    """
    # The regional factor is what the map's power density has beyond that of its A and k.
    top, hub = (between_heights(cell, heights_m, height_m) for height_m in (heights_m[-1], hub_m))
    at_top, at_hub = (np.array([one["weibull_a"], one["weibull_k"]]) for one in (top, hub))
    factor = top["power_density"] / figures(at_top[0], at_top[1], 1)[-1]
    return float(factor * yearly_production_mwh(at_hub[0], at_hub[1], curve))


def normal_years(yearly: pd.DataFrame, index_pct: "pd.Series[float]") -> "pd.Series[float]":
    """Each turbine's (row's) production in a normal year: the mean of 100 · `yearly` / `index_pct`.

    Its first and last year are part years, and one under 75 % of its median has long downtime.
    Those are left out. NaN with fewer than two years left. Our own rule; see docs/maps.md.
    """
    has_run = yearly > 0
    is_whole = (
        has_run
        & has_run.shift(1, axis=1, fill_value=False)
        & has_run.shift(-1, axis=1, fill_value=False)
    )
    corrected = 100 * yearly.where(is_whole).div(index_pct.reindex(yearly.columns), axis=1)
    usual = corrected.where(corrected.ge(0.75 * corrected.median(axis=1), axis=0))
    return usual.mean(axis=1).where(usual.count(axis=1) >= 2)


def turbine_summary(observed_mwh: Floats, predicted_mwh: Floats) -> dict[str, float]:
    """Summarise the turbines' goodness, which is observed over predicted production, in %."""
    goodness_pct = 100 * observed_mwh / predicted_mwh
    return {
        "turbine_count": len(goodness_pct),
        "mean_goodness_pct": float(goodness_pct.mean()),
        "turbines_within_10_pct": _share_pct(goodness_pct - 100, 10),
    }


def mast_summary(observed_ms: Floats, predicted_ms: Floats) -> dict[str, float]:
    """Summarise the differences in mean speed, each taken as the map's less the mast's."""
    difference_ms = predicted_ms - observed_ms
    difference_pct = 100 * difference_ms / observed_ms
    has_spread = len(observed_ms) > 2
    correlation = slope_and_correlation(observed_ms, predicted_ms)[1] if has_spread else np.nan
    return {
        "mast_count": len(observed_ms),
        "mean_difference_ms": float(difference_ms.mean()),
        "correlation": correlation,
        "masts_within_0.4_ms": _share_pct(difference_ms, 0.4),
        **{f"masts_within_{n}_pct": _share_pct(difference_pct, n) for n in (3, 6, 9)},
    }


def _share_pct(differences: Floats, limit: float) -> float:
    return float(100 * (np.abs(differences) <= limit).mean())
