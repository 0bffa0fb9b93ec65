"""A map against turbines' production and masts' mean speeds."""

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.calibration.comparison import slope_and_correlation
from windindex.resource.figures import QUANTITIES, log_position


def between_heights(
    cell: "pd.Series[float]", heights_m: list[int], height_m: float
) -> dict[str, float]:
    """A cell's figures at any height within the map's. Outside them all are NaN."""
    level, up = log_position(height_m, np.array(heights_m, float))
    low, high = heights_m[level], heights_m[min(int(level) + 1, len(heights_m) - 1)]
    return {
        name: float((1 - up) * cell[f"{name}_{low}"] + up * cell[f"{name}_{high}"])
        for name in QUANTITIES
    }


def turbine_summary(observed_mwh: Floats, predicted_mwh: Floats) -> dict[str, float]:
    goodness_pct = 100 * observed_mwh / predicted_mwh
    return {
        "turbine_count": len(goodness_pct),
        "mean_goodness_pct": float(goodness_pct.mean()),
        "turbines_within_10_pct": _share_pct(goodness_pct - 100, 10),
    }


def mast_summary(observed_ms: Floats, predicted_ms: Floats) -> dict[str, float]:
    """Differences are the map less the mast."""
    difference_ms = predicted_ms - observed_ms
    has_spread = len(observed_ms) > 2
    return {
        "mast_count": len(observed_ms),
        "mean_difference_ms": float(difference_ms.mean()),
        "correlation": slope_and_correlation(observed_ms, predicted_ms)[1]
        if has_spread
        else np.nan,
        "masts_within_0.4_ms": _share_pct(difference_ms, 0.4),
        **{
            f"masts_within_{n}_pct": _share_pct(100 * difference_ms / observed_ms, n)
            for n in (3, 6, 9)
        },
    }


def _share_pct(differences: Floats, limit: float) -> float:
    return float(100 * (np.abs(differences) <= limit).mean())
