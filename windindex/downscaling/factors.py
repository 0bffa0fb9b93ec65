"""From the Weibull fits of a station and of the sea, to factors for groups of sectors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Flags, Floats
from windindex.errors import InputError
from windindex.wind.histogram import SUBSETS, Histogram
from windindex.wind.series import SECTOR_COUNT
from windindex.wind.weibull import moment, standard_deviation_ms

SECTORS = tuple(range(1, SECTOR_COUNT + 1))
MIN_SAMPLES = 50
SHAPE_RATIO_RANGE = (0.9, 1.2)
# Shares of a factor within which two sectors count as alike: at least, and with no resamples.
_MIN_MARGIN, _UNKNOWN_MARGIN = 0.004, 0.03

Group = tuple[int, ...]


@dataclass(frozen=True)
class Fits:
    """Subsets by sectors, and for A and k also by samples, as in `Histogram`."""

    observed_scale_ms: Floats
    observed_shape: Floats
    model_scale_ms: Floats
    model_shape: Floats
    count: Floats
    is_usable: Flags

    def factor_samples(self, group: Group) -> Floats:
        """The factor α in sea speed = α · observed speed, as a slope through the origin.

            α = Σ x·y / Σ x²

        x runs over the station's A, mean and standard deviation in each usable subset and sector of
        the group, and y over the same of the sea, all in m/s. Each point counts alike, however rare
        its sector, and the strong subsets weigh the most. One factor serves only where both have
        about the same k.

        Parameters
        ----------
        group : tuple of int
            Sectors, from 1 to 12.

        Returns
        -------
        numpy.ndarray
            α of the record itself, and then of each resample. NaN with no usable fit.

        References
        ----------
        Laursen (2003), "Nedskalering af vindhastighed målt ved 06159 Røsnæs Fyr". DMI Technical
        Report 03-17.
        """
        observed = _three_points(self.observed_scale_ms, self.observed_shape)
        model = _three_points(self.model_scale_ms, self.model_shape)
        is_chosen = (self.is_usable & np.isin(SECTORS, group))[..., None]
        is_chosen = is_chosen & np.isfinite(observed + model)
        with np.errstate(invalid="ignore"):
            products, squares = (
                np.sum(observed * other, axis=(0, 1, 2), where=is_chosen)
                for other in (model, observed)
            )
            return np.asarray(products / squares)

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(
            {
                "subset": np.repeat(list(SUBSETS), SECTOR_COUNT),
                "sector": np.tile(SECTORS, len(SUBSETS)),
                "count": self.count.ravel().round(),
                "observed_a_ms": self.observed_scale_ms[..., 0].ravel(),
                "observed_k": self.observed_shape[..., 0].ravel(),
                "model_a_ms": self.model_scale_ms[..., 0].ravel(),
                "model_k": self.model_shape[..., 0].ravel(),
                "is_usable": self.is_usable.ravel(),
            }
        )
        return table.assign(k_ratio=table["model_k"] / table["observed_k"])


def fit_both(observed: Histogram, model: Histogram) -> Fits:
    """The model's subsets take the same share of each sector, but its own highest values.

    Picking them by the station's hours would bias the model low.
    """
    shares = observed.subset_shares()
    fits = (*observed.fit(shares), *model.fit(shares))
    count = (shares * observed.totals())[..., 0]
    is_usable = (count.round() >= MIN_SAMPLES) & np.isfinite(np.sum(fits, axis=0)[..., 0])
    return Fits(*fits, count, is_usable)


def complete_groups(groups: Sequence[Sequence[int]]) -> list[Group]:
    """The user's groups, and one more of the sectors that are in none."""
    named = [sector for group in groups for sector in group]
    for sector in named:
        if sector not in SECTORS or named.count(sector) > 1:
            raise InputError(
                say(
                    "Sector {sector} is not one of 1 to 12, or stands twice. Give each group like "
                    "<groups=4,5>, where sector 1 is north and 4 is east.",
                    sector=sector,
                )
            )
    rest = [sector for sector in SECTORS if sector not in named]
    return [tuple(sorted(group)) for group in [*groups, rest] if group]


def propose_groups(fits: Fits) -> list[Group]:
    """Joins sectors, in order of their factors, while all of their 95 % intervals overlap.

    An interval is the factor ± 1.96 SD of its resamples, but at least ±0.4 %, and ±3 % with no
    resamples. Our own rule; see docs/stations.md.
    """
    samples = {sector: fits.factor_samples((sector,)) for sector in SECTORS}
    known = [sector for sector in SECTORS if np.isfinite(samples[sector][0])]
    groups: list[list[int]] = []
    ceiling = -np.inf
    for sector in sorted(known, key=lambda sector: samples[sector][0]):
        factor, *resamples = samples[sector]
        spread = 1.96 * np.nanstd(resamples) if resamples else _UNKNOWN_MARGIN * factor
        margin = max(spread, _MIN_MARGIN * factor)
        if factor - margin > ceiling:
            groups.append([])
            ceiling = np.inf
        groups[-1].append(sector)
        ceiling = min(ceiling, factor + margin)
    return sorted(complete_groups(groups))


def factor_table(fits: Fits, groups: Sequence[Group]) -> pd.DataFrame:
    """A row for each sector."""
    rows = []
    for number, group in enumerate(groups, start=1):
        factor, *resamples = fits.factor_samples(group)
        has_interval = resamples and np.isfinite(factor)
        low, high = np.nanpercentile(resamples, [2.5, 97.5]) if has_interval else (np.nan, np.nan)
        rows += [(one, number, factor, low, high, fits.factor_samples((one,))[0]) for one in group]
    columns = ["sector", "group", "factor", "factor_low", "factor_high", "sector_factor"]
    return pd.DataFrame(sorted(rows), columns=columns)


def _three_points(scale_ms: Floats, shape: Floats) -> Floats:
    return np.array([scale_ms, moment(scale_ms, shape, 1), standard_deviation_ms(scale_ms, shape)])
