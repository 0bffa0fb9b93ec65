"""Tells a meter's readings, and a year's running totals, from monthly production."""

import pandas as pd

_RISES_OF_A_YEAR = 10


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
