"""A made-up index of 20 years, and turbines that make 6,000 in a normal year of it."""

import numpy as np
import pandas as pd

import windindex
from tests.helpers.support import with_doubts

MONTHS = pd.period_range("2000-01", "2019-12", freq="M")
_SEASONS = 100 + 35 * np.cos(2 * np.pi * (MONTHS.month.to_numpy() - 1) / 12)
INDEX = pd.Series(_SEASONS * np.random.default_rng(5).lognormal(0, 0.22, 240), MONTHS)
INDEX *= 100 / INDEX.mean()
NORMAL = 5 * INDEX.groupby(MONTHS.month).mean()


def meter(first="2016-01", last="2019-12", scatter=0.0, seed=0):
    true = 5 * INDEX[first:last]
    return (true * np.random.default_rng(seed).normal(1, scatter, len(true))).rename("T1")


def corrected(production, index=INDEX, **options):
    """The result, and its warnings as one text."""
    result, doubts = with_doubts(windindex.correct_production, production, index, **options)
    return result, " | ".join(doubts)
