"""Finds the months of downtime, steps, late readings and running totals in metered production."""

import numpy as np
import pandas as pd
import scipy

from windindex.arrays import Flags, Floats, Integers

_RISES_OF_A_YEAR = 10

_LOSS_RANGE = (0.15, 0.50)
# The chance that an ordinary month is called downtime: alone, and next to a month that is.
_FALSE_ALARM, _FALSE_ALARM_BESIDE = 0.0002, 0.005
# A little under 5 %, so that scatter does not hide half of such steps.
_MIN_STEP, _MIN_STEP_ERRORS = 0.04, 6
LARGE_STEP = 1.15
_MIN_MONTHS_BEFORE, _MIN_MONTHS_AFTER = 6, 2
_EXCESS = 1.7
_MIN_FOR_TREND = 36


def rising_months(production: pd.DataFrame) -> "pd.Series[int]":
    """How often each turbine's figure rises, or 0 if it also falls as a running total cannot.

    `production` is turbines by months. A total starts anew in January, or, if the record is long
    enough to show it, in any one calendar month.
    """
    figures = production.T.sort_index()
    steps = figures - figures.ffill().shift()
    calendar_month = pd.PeriodIndex(figures.index).month
    falls_in = (steps < 0).groupby(calendar_month).any()
    rises = (steps > 0).sum()
    restarts = falls_in.drop(index=1, errors="ignore").sum() == 0
    restarts |= (falls_in.sum() == 1) & (rises >= _RISES_OF_A_YEAR)
    return rises.where(restarts & (rises >= 0.7 * (steps >= 0).sum()), 0)


def upper_spread(values: Floats, level: float) -> float:
    """The standard deviation of the upper half, mirrored. Outages only lower production.

    It is sqrt(mean((x − `level`)²)) over the values x at or above `level`, or 0 with none. The idea
    is from EMD, "DK-Vindindeks 2020".
    """
    above = values[values >= level] - level
    return float(np.sqrt(np.mean(above**2))) if above.size else 0.0


def find_downtime(production: Floats, index_pct: Floats, years: Floats) -> Flags:
    """Flag the months in which the turbine stood still for long.

    Divide each month's production by its index, and by a Theil-Sen line in a record of three
    years. A month is downtime if this ratio lies so far under those of the better months that
    chance would give it once in 5,000 times: about four of their standard deviations. With 5 %
    scatter that is a month 21 % short, and with 10 % one 42 % short. A shortfall under 15 % never
    counts, and one over 50 % always does. Outages run across the end of a month, so the months
    beside one need only about three standard deviations.

    `years` is each month's time in years. Our own rule; see docs/production.md.
    """
    ratio = production / np.maximum(index_pct, 1e-9)
    is_down = ratio <= 0.2 * np.quantile(ratio, 0.75)
    if is_down.all():
        return is_down
    slope = _median_slope(years[~is_down], ratio[~is_down])
    goodness = ratio / (slope * years + np.median((ratio - slope * years)[~is_down]))
    is_down |= goodness <= 1 - _LOSS_RANGE[1]
    # From the most outages to the fewest, so that several cannot hide each other (Rosner's test).
    rising = np.sort(goodness[~is_down])
    for count in range(len(rising) // 3, 0, -1):
        if rising[count - 1] < _lowest_ordinary(rising[count:], _FALSE_ALARM):
            is_down |= goodness <= rising[count - 1]
            break
    is_beside = (np.abs(years[:, None] - years[is_down]) < 1.5 / 12).any(axis=1)
    is_low = goodness < _lowest_ordinary(goodness[~is_beside], _FALSE_ALARM_BESIDE)
    return np.asarray(is_down | (is_beside & is_low))


def _lowest_ordinary(others: Floats, chance: float) -> float:
    """The lower end of Student's prediction interval, within the range of losses that count.

    It is mean − t · SD · sqrt(1 + 1 / n) of the n `others`, where t is exceeded with that `chance`
    at n − 1 degrees of freedom.
    """
    if len(others) < 4:
        return -np.inf
    spread = others.std(ddof=1) / others.mean() * np.sqrt(1 + 1 / len(others))
    loss = np.clip(-scipy.special.stdtrit(len(others) - 1, chance) * spread, *_LOSS_RANGE)
    return float(others.mean() * (1 - loss))


def locate_step(
    production: Floats, index_pct: Floats, years: Floats
) -> tuple[int, float, Integers] | None:
    """The position of the first month at a new level, that level as a multiple of the old, and the
    other positions that are over a tenth as likely.

    The levels are medians of ln(production / index), split where the absolute deviations from them
    sum to the least: over the whole record, or else within its last year. Idle months do not count.

    A step is 4 % or more, and six standard errors. It has six months before it and two after. It
    explains the record clearly better than a steady trend does, and holds against the same calendar
    months before it. `years` is each month's time.
    None without a step. Our own rule; see docs/production.md.
    """
    ratio = production / np.maximum(index_pct, 1e-9)
    positions = np.flatnonzero(ratio > 0.02 * np.quantile(ratio, 0.75))
    if len(positions) < _MIN_MONTHS_BEFORE + _MIN_MONTHS_AFTER:
        return None
    level = np.log(ratio[positions])
    months = np.rint(12 * years[positions]).astype(int)
    every = np.arange(1, len(level))
    deviations = _deviations_from_levels(level, every).sum(axis=1) + 1e-12
    for among in (slice(None), slice(-11, 1 - _MIN_MONTHS_AFTER)):
        starts, own = every[among], deviations[among]
        if _is_step(level, months, start := int(starts[own.argmin()])):
            factor = np.exp(np.median(level[start:]) - np.median(level[:start]))
            others = starts[((own.min() / own) ** len(level) > 0.1) & (starts != start)]
            return int(positions[start]), float(factor), positions[others]
    # Two steps the same way pass for a trend, but each shows in its own part of the record.
    split = int(positions[every[deviations.argmin()]])
    for part in (slice(0, split), slice(split, None)) if len(level) >= 24 else ():
        found = locate_step(production[part], index_pct[part], years[part])
        if found and abs(np.log(found[1])) >= np.log(LARGE_STEP):
            return found[0] + part.start, found[1], found[2] + part.start
    return None


def _deviations_from_levels(level: Floats, starts: Integers) -> Floats:
    """A row for each start: how far each value lies from the median of its own side."""

    def medians(is_among: Flags) -> Floats:
        rising, counts = np.sort(np.where(is_among, level, np.inf)), is_among.sum(axis=1)
        middle = np.column_stack([(counts - 1) // 2, counts // 2])
        return np.asarray(np.take_along_axis(rising, middle, axis=1).mean(axis=1, keepdims=True))

    is_before = np.arange(len(level)) < starts[:, None]
    return np.asarray(np.abs(level - np.where(is_before, medians(is_before), medians(~is_before))))


def _is_step(level: Floats, months: Integers, start: int) -> bool:
    before, after = np.split(level, [start])
    if len(before) < _MIN_MONTHS_BEFORE or len(after) < _MIN_MONTHS_AFTER:
        return False
    change = float(np.median(after) - np.median(before))
    deviations = _deviations_from_levels(level, np.array([start]))[0]
    # The two values that lie nearest to the medians tell nothing of the scatter.
    scatter = 1.4826 * np.median(np.sort(deviations)[2:])
    error = scatter * np.sqrt(1 / len(before) + 1 / len(after))
    if abs(change) < max(np.log1p(_MIN_STEP), _MIN_STEP_ERRORS * error):
        return False
    # A few months are no level unless they all lie at it.
    if len(after) < _MIN_MONTHS_BEFORE and deviations[start:].max() > abs(change) / 2:
        return False
    off_trend = level - np.polyval(np.polyfit(months - months[0], level, 1), months - months[0])
    # For Laplace errors, this asks the step to be e³ = 20 times as likely as the trend.
    if deviations.sum() > np.exp(-3 / len(level)) * np.abs(off_trend - np.median(off_trend)).sum():
        return False
    is_same_season = (months[start:, None] - months[:start]) % 12 == 0
    since_last_years = (after[:, None] - before)[is_same_season]
    return not since_last_years.size or bool(np.median(since_last_years) / change >= 0.5)


def find_shift(production: "pd.Series[float]", index_pct: "pd.Series[float]") -> int:
    """−1 or 1 if production fits the index far better when it is moved by that many months.

    Far better means 1 − r² under both 0.4 and half of its unmoved value less 0.02, where r is the
    correlation. Otherwise, or with under eight months, it is 0. Our own rule.
    """
    running = production[production > 0]
    unexplained = {}
    for months in (0, -1, 1):
        index = index_pct.reindex(pd.PeriodIndex(running.index) + months).to_numpy()
        is_known = ~np.isnan(index)
        if is_known.sum() < 8 or not np.ptp(index[is_known]) * np.ptp(running.to_numpy()[is_known]):
            return 0
        unexplained[months] = 1 - max(np.corrcoef(running[is_known], index[is_known])[0, 1], 0) ** 2
    best = min(unexplained, key=unexplained.__getitem__)
    return best if unexplained[best] < min(0.5 * unexplained[0] - 0.02, 0.4) else 0


def correlation_within_seasons(production: Floats, index_pct: Floats, normal_pct: Floats) -> float:
    """The partial correlation of production and index, once each has lost its line on `normal_pct`.

    `normal_pct` is the index's long-term mean in the same calendar month. Wind from the wrong place
    shares the seasons with production, and little else. NaN if either has nothing left.
    """
    seasons = np.column_stack([np.ones(len(normal_pct)), normal_pct])
    both = np.column_stack([production, index_pct])
    rest = both - seasons @ np.linalg.lstsq(seasons, both)[0]
    if (rest.std(axis=0) < 1e-3 * both.mean(axis=0)).any():
        return np.nan
    return float(np.corrcoef(rest.T)[0, 1])


def find_implausible(production: Floats, index_pct: Floats, years: Floats) -> Flags:
    """Downtime, and months with so much that they must hold a late reading or a wrong figure.

    Too much is production / index over 1.7 times its upper quartile. Our own rule; see
    docs/production.md.
    """
    ratio = production / np.maximum(index_pct, 1e-9)
    is_out = np.asarray(ratio > _EXCESS * np.quantile(ratio, 0.75))
    is_out[~is_out] = find_downtime(production[~is_out], index_pct[~is_out], years[~is_out])
    return is_out


def trend_pct_per_year(ratio: Floats, years: Floats) -> tuple[float, float]:
    """The slope of `ratio` in % of its mean a year, and the standard error of that slope.

        100 · (Σ x·y / Σ x²) / mean(`ratio`)

    x and y are `years` and `ratio`, each less its mean in the same calendar month, so seasons add
    no trend. The error takes the months as independent, and is too small if they are not. Both are
    NaN under nine degrees of freedom, which is under 22 months in a row. Our own estimator.
    """
    calendar_month = np.rint(12 * years).astype(int) % 12
    count = np.bincount(calendar_month)[calendar_month]
    x, y = (v - np.bincount(calendar_month, v)[calendar_month] / count for v in (years, ratio))
    degrees_of_freedom = len(years) - len(set(calendar_month)) - 1
    if degrees_of_freedom < 9:
        return np.nan, np.nan
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / degrees_of_freedom / (x @ x))
    return float(100 * slope / ratio.mean()), float(100 * error / ratio.mean())


def _median_slope(years: Floats, ratio: Floats) -> float:
    if len(years) < _MIN_FOR_TREND:
        return 0.0
    from scipy.stats import theilslopes

    return float(theilslopes(ratio, years).slope)
