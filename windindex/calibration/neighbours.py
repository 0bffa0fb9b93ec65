"""Checks each series of a metered index against the series around it, and never against ERA5."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.index.method import SERIES_KEY
from windindex.production.screening import upper_spread

SeriesKey = tuple[int, str]

_KM_PER_DEG = 111.2
_REACH_KM = 250
_MIN_NEIGHBOURS, _MAX_NEIGHBOURS = 3, 5
_MIN_IN_A_MONTH = 2
_MIN_SHARED_MONTHS = 12
_MAX_SEASONAL_SHARE = 0.2
# Wind direction alone moves a coast's month by up to about this much against the land behind it.
_USUAL_RANGE = (0.8, 1.25)
_MAX_HINDERED_PCT = 25
_CURTAILED_SHARE = 0.9
MIN_CORRELATION = 0.9


@dataclass(frozen=True)
class Agreement:
    """How one series compares with its neighbours."""

    correlation: float
    """With the median of what the neighbours imply."""
    months_over: pd.PeriodIndex
    """Months far over what any neighbour implies."""

    @property
    def is_poor(self) -> bool:
        return not self.correlation >= MIN_CORRELATION


def distances_km(places: pd.DataFrame, latitude: Floats, longitude: Floats) -> Floats:
    """Rows of `places` by points, on a flat earth, which serves over some hundred kilometres."""
    north_deg = places[["latitude"]].to_numpy() - latitude
    east_deg = (places[["longitude"]].to_numpy() - longitude + 180) % 360 - 180
    return np.asarray(_KM_PER_DEG * np.hypot(north_deg, east_deg * np.cos(np.radians(latitude))))


def implied_by_neighbours(
    index: pd.DataFrame, turbines: pd.DataFrame
) -> dict[SeriesKey, pd.DataFrame]:
    """For each series, months by neighbours: the index that each neighbour implies for it.

    The neighbours are the five series, of any class, whose median turbines are nearest, within
    250 km. A series with under three is left out, since one cannot tell which of two is wrong.
    """
    table = index[index["index_pct"] > 0].pivot(
        index="month", columns=SERIES_KEY, values="index_pct"
    )
    if table.shape[1] <= _MIN_NEIGHBOURS:
        return {}
    centres = turbines.groupby(SERIES_KEY)[["latitude", "longitude"]].median().loc[table.columns]
    between_km = distances_km(centres, *centres.to_numpy().T)
    found = {}
    for position, key in enumerate(centres.index):
        own = table[key]
        others = [
            table.iloc[:, other]
            for other in np.argsort(between_km[position], kind="stable")
            if other != position and between_km[position, other] <= _REACH_KM
        ]
        near = [one for one in others if (one * own).count() >= _MIN_SHARED_MONTHS]
        if len(near) >= _MIN_NEIGHBOURS:
            implied = pd.concat([_implied(own, one) for one in near[:_MAX_NEIGHBOURS]], axis=1)
            found[key] = implied[implied.count(axis=1) >= _MIN_IN_A_MONTH]
    return found


def find_shortfalls(index: pd.DataFrame, turbines: pd.DataFrame) -> "pd.Series[bool]":
    """Flags the rows of a metered index in which a whole series was out or curtailed.

    Out: a fifth under what three quarters of the neighbours imply, and three standard deviations
    under their median. Curtailed: a tenth under that median, while over a quarter of the series'
    own meters fell short, so that the rest are suspect too.

    Our own rule; see docs/method.md.
    """
    is_hindered = index["hindered_pct"] > _MAX_HINDERED_PCT
    is_short = pd.Series(False, index.index)
    # Neighbours are curtailed in the same months, and would vouch for each other.
    for key, implied in implied_by_neighbours(index[~is_hindered], turbines).items():
        rows = _rows_of(index, key)
        own, middle = rows["index_pct"], rows["month"].map(implied.median(axis=1))
        low = rows["month"].map(implied.quantile(0.25, axis=1))
        spread = upper_spread((own - middle).to_numpy(), 0)
        is_out = (own < _USUAL_RANGE[0] * low) & (own < middle - 3 * spread)
        is_short[rows.index] = is_out | (
            is_hindered[rows.index] & (own < _CURTAILED_SHARE * middle)
        )
    return is_short


def agreements(index: pd.DataFrame, turbines: pd.DataFrame) -> dict[SeriesKey, Agreement]:
    """Of each series that has neighbours."""
    found = {}
    for key, implied in implied_by_neighbours(index, turbines).items():
        own = _rows_of(index, key).set_index("month")["index_pct"].reindex(implied.index)
        if own.count() >= _MIN_SHARED_MONTHS:
            is_over = own > _USUAL_RANGE[1] * implied.max(axis=1)
            found[key] = Agreement(
                own.corr(implied.median(axis=1)), pd.PeriodIndex(own.index[is_over])
            )
    return found


def _rows_of(index: pd.DataFrame, key: SeriesKey) -> pd.DataFrame:
    return index[(index[SERIES_KEY] == list(key)).all(axis=1)]


def _implied(own: "pd.Series[float]", neighbour: "pd.Series[float]") -> "pd.Series[float]":
    """A power of the neighbour, since classes swing unequally, times a yearly wave.

        ln(own) = a + b · ln(neighbour) + c · cos(2π · month / 12) + d · sin(2π · month / 12)

    The wave is there since stable air favours the sea in autumn and the land in spring. Outages
    do not move the Theil-Sen line of a and b, and are clipped for the wave. Our own model.
    """
    from scipy.stats import theilslopes

    y, x = np.log(own.to_numpy()), np.log(neighbour.to_numpy())
    is_shared = ~np.isnan(x + y)
    if not np.ptp(x[is_shared]):
        return neighbour * np.nan
    line = theilslopes(y[is_shared], x[is_shared], method="joint")
    on_line = line.intercept + line.slope * x
    angle = 2 * np.pi * pd.PeriodIndex(own.index).month.to_numpy() / 12
    wave = np.column_stack([np.cos(angle), np.sin(angle)])
    rest = np.clip(y - on_line, -_MAX_SEASONAL_SHARE, _MAX_SEASONAL_SHARE)
    weights, *_ = np.linalg.lstsq(wave[is_shared], rest[is_shared])
    return pd.Series(np.exp(on_line + wave @ weights), own.index)
