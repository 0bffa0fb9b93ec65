"""Fits a site's scale to its production, and says how much the answer depends on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats
from windindex.notes import Note, warning
from windindex.production._performance import unhindered_months
from windindex.production.site_index import SiteIndex

SCALES = np.arange(40, 151) / 100
_MIN_MONTHS = 10
MIN_CORRELATION = 0.7
# Huber's constant: a residual beyond this many standard deviations counts linearly.
_HUBER_LIMIT = 1.345
_CAPACITY_FACTOR_RATIOS = (0.6, 1.5)


@dataclass(frozen=True)
class ScaleFit:
    scale: float
    is_fitted: bool
    low: float
    high: float
    """The scales from `low` to `high` fit about as well: they hold 90 % of the likelihood."""
    uncertainty: float
    """The standard deviation of the normal year over the scales, as a share of it."""
    notes: list[Note]


def fit_site_scale(index: SiteIndex, months: pd.DataFrame, default: float) -> ScaleFit:
    """The scale s at which the site's index best follows the monthly sum of the turbines.

        c_j(s) = Σ_m P_jm / Σ_m I_m(s)
        L(s)   = Σ_m huber(Σ_j (P_jm − c_j(s) · I_m(s)))

    P_jm is turbine j's production in month m with its losses added back, and I the index. Each
    turbine has its own level c, so one that is absent or down does not look like a calm. The least
    L wins. Over n months, a scale's likelihood is taken as L(s)^(−(n − 2) / 2).

    Only the swing between months sets s, so seasonal losses such as ice can pass for a difference
    in the wind. Our own model; see docs/production.md.

    Parameters
    ----------
    index : SiteIndex
        The index at each scale to try.
    months : pandas.DataFrame
        The table of a correction. Only the months that it kept count.
    default : float
        The scale to take with under 10 months, a correlation under 0.7, or a flat L. All scales
        then count as equally likely.

    Returns
    -------
    ScaleFit
        The scale, the range that fits about as well, and what that range does to the normal year.
    """
    by_turbine = unhindered_months(months).dropna(how="all")
    index_pct = index.index_pct.loc[by_turbine.index].to_numpy()
    is_kept, production = by_turbine.notna().to_numpy(float), by_turbine.fillna(0).to_numpy()
    levels, loss = _levels_and_losses(production, is_kept, index_pct)
    total = production.sum(axis=1)
    best = int(loss.argmin())

    # Against the level of the turbines that ran, so that a growing farm does not pass for wind.
    correlation = _correlation(
        total / np.maximum(is_kept @ levels[:, best], 1e-9), index_pct[:, best]
    )
    doubt: str | None = None
    if len(total) < _MIN_MONTHS:
        doubt = say("{count} months are too few", count=len(total))
    elif correlation < MIN_CORRELATION:
        doubt = say(
            "production does not follow the wind at any scale (r = {correlation:.2f})",
            correlation=correlation,
        )
    elif loss.max() < 1.01 * loss.min():
        doubt = "all scales fit alike"
    notes = []
    if doubt:
        best, weights = index.position_of(default), np.ones(len(loss))
        notes.append(
            warning(
                say(
                    "the scale is not fitted, since {note}; it is set to {default:.2f}",
                    note=doubt,
                    default=default,
                )
            )
        )
    else:
        # The likelihood of each scale, when the months' scatter is unknown.
        weights = (loss / loss[best]) ** (-(len(total) - 2) / 2)
        if best in (0, len(loss) - 1):
            notes.append(
                warning(
                    say(
                        "the fitted scale lies at its limit of {scale:.2f}, so the curve does not "
                        "suit this production; check the position, the class and curtailment",
                        scale=index.scales[best],
                    )
                )
            )
    weights = weights / weights.sum()
    normal_year = levels.sum(axis=0)
    spread = np.sqrt(weights @ (normal_year / normal_year[best] - 1) ** 2)
    scale = float(index.scales[best])
    low, high = index.scales[np.searchsorted(weights.cumsum(), [0.05, 0.95])].tolist()
    return ScaleFit(scale, not doubt, min(low, scale), max(high, scale), float(spread), notes)


def indices_without(index: SiteIndex, months: pd.DataFrame) -> pd.DataFrame:
    """A row for each month that `fit_site_scale` uses: the index of a fit without that month."""
    by_turbine = unhindered_months(months).dropna(how="all")
    index_pct = index.index_pct.loc[by_turbine.index].to_numpy()
    is_kept, production = by_turbine.notna().to_numpy(float), by_turbine.fillna(0).to_numpy()
    best = [
        _levels_and_losses(production[others], is_kept[others], index_pct[others])[1].argmin()
        for others in ~np.eye(len(by_turbine), dtype=bool)
    ]
    return index.index_pct[best].T.set_axis(by_turbine.index)


def compare_capacity_factors(metered: float, modelled: float) -> Note:
    """The fit uses only the swing between months, so the level is a check on it."""
    text = say(
        "the normal year's capacity factor is {metered_pct:.0f}%, and the scale implies "
        "{modelled_pct:.0f}%",
        metered_pct=100 * metered,
        modelled_pct=100 * modelled,
    )
    lowest, highest = _CAPACITY_FACTOR_RATIOS
    if lowest <= metered / modelled <= highest:
        return Note(text)
    return warning(
        say(
            "{note}; check the unit, the rated power, the turbines per meter and the scale",
            note=text,
        )
    )


def _levels_and_losses(
    production: Floats, is_kept: Floats, index_pct: Floats
) -> tuple[Floats, Floats]:
    """c and L at each scale. Each argument has a row for each month."""
    levels = production.sum(axis=0)[:, None] / np.maximum(is_kept.T @ index_pct, 1e-9)
    total = production.sum(axis=1)
    return levels, _huber_loss((total[:, None] - (is_kept @ levels) * index_pct) / total.mean())


def _huber_loss(residuals: Floats) -> Floats:
    """Of each column: Σ r² within the limit d, and Σ d · (2|r| − d) beyond it.

    d is 1.345 robust standard deviations (1.4826 · median |r|) of the column that fits best.
    """
    size = np.abs(residuals)
    limit = max(_HUBER_LIMIT * 1.4826 * float(np.median(size, axis=0).min()), 1e-3)
    inner = np.minimum(size, limit)
    return np.asarray((inner * (2 * size - inner)).sum(axis=0) + 1e-18)


def _correlation(one: Floats, other: Floats) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0
