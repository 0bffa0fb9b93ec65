"""Fits the conversion from 3- and 6-hourly episodes to hourly ones, and tests it on short records.

Hourly records are cut into windows, and each window is thinned from every possible first hour. The
truth is the window's own hourly count. A reference station is tested with references and constants
from the other four alone. The stations that are not references enter no fit.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from config import WindFile
from windindex.arrays import Floats
from windindex.durations import to_hourly
from windindex.durations.analysis import hourly_references
from windindex.durations.episodes import Episodes, Threshold, find_episodes
from windindex.durations.periods import split_by_step
from windindex.formats.stations.reader import read_station
from windindex.wind.series import WindSeries
from windindex.wind.units import HOURS_PER_YEAR, KNOT_MS

REFERENCES = {
    "Svenska Högarna": "smhi_svenska_hogarna.csv",
    "Falsterbo": "smhi_falsterbo.csv",
    "Ängelholm": "smhi_angelholm.csv",
    "Slåtterøy": "metno_slatteroy.nc",
    "De Kooy": "knmi_de_kooy.txt",
}
UNTOUCHED = {
    "Helsingborg": "smhi_helsingborg.csv",
    "Malmö": "smhi_malmo.csv",
    "NOAA sample": "noaa_isd_global_hourly.csv",
}
MANY_STATIONS = "frost_27_stations.csv"
KNOTS_22 = Threshold.parse("22kt")
WINDOW_YEARS = (1, 2)
MIN_OBSERVED_SHARE = 0.8
UPPER_QUANTILE = 0.95


@dataclass(frozen=True)
class Trial:
    """One window, thinned from one first hour."""

    years: int
    """The window's length, or 0 for a whole record."""
    coarse: Episodes
    speed_ms: Floats
    true_ratio: float


@dataclass(frozen=True)
class Station:
    name: str
    hourly: WindSeries
    threshold: Threshold
    step_hours: int

    @cached_property
    def reference(self) -> to_hourly.Reference:
        return hourly_references([self.hourly], self.threshold, self.step_hours)[0]

    @cached_property
    def whole(self) -> list[Trial]:
        return list(self._thin(self.hourly, 0))

    @cached_property
    def trials(self) -> list[Trial]:
        """Windows of one length do not overlap."""
        found: list[Trial] = []
        hours = (self.hourly.time_s - self.hourly.time_s[0]) // 3600
        for years in WINDOW_YEARS:
            window = hours // (years * HOURS_PER_YEAR)
            for number in np.unique(window):
                inside = np.flatnonzero(window == number)
                if len(inside) >= MIN_OBSERVED_SHARE * years * HOURS_PER_YEAR:
                    found += self._thin(self.hourly.take(inside), years)
        return found

    def _thin(self, window: WindSeries, years: int) -> Iterator[Trial]:
        hours, is_strong = window.time_s // 3600, self.threshold.is_reached(window.speed_ms)
        truth = find_episodes(hours, is_strong, 1).episodes_per_year
        for first_hour in range(self.step_hours):
            is_kept = hours % self.step_hours == first_hour
            coarse = find_episodes(hours[is_kept], is_strong[is_kept], self.step_hours)
            yield Trial(years, coarse, window.speed_ms[is_kept], truth / coarse.episodes_per_year)


def read_hourly(path: Path, station: str | None = None) -> WindSeries:
    periods = split_by_step(read_station(path, WindFile(station=station)))
    return next(period.series for period in periods if period.step_hours == 1)


def top_tenth(hourly: WindSeries) -> Threshold:
    """For stations that seldom reach 22 kt, which the median reference does a tenth of the time."""
    return Threshold(float(np.round(np.quantile(hourly.speed_ms, 0.9) / KNOT_MS)), "kt")


def without(stations: Sequence[Station], left_out: Station) -> list[Station]:
    return [one for one in stations if one is not left_out]


def estimate(
    trial: Trial, references: Sequence[Station], calibration: to_hourly.Calibration
) -> float:
    described = [one.reference for one in references]
    return to_hourly.episode_ratio(trial.coarse, trial.speed_ms, described, calibration)


def fit_weighting(stations: Sequence[Station]) -> to_hourly.Calibration:
    """The weight that minimises the squared error of a record's growth. The margins are left 0."""
    growths = np.array([one.reference.growth for one in stations], float)
    yearly_variances = []
    for station in stations:
        yearly = [
            to_hourly.speed_growth(trial.coarse.hours, trial.speed_ms, station.step_hours)
            for trial in station.trials
            if trial.years == 1
        ]
        yearly_variances.append(np.var(yearly, ddof=1))
    half_weight_years = np.mean(yearly_variances) / np.var(growths, ddof=1)
    return to_hourly.Calibration(float(np.median(growths)), float(half_weight_years), 0, 0)


def fit(stations: Sequence[Station]) -> to_hourly.Calibration:
    """The margins come from each of these stations' errors, when it is left out in its turn."""
    biases, count_variances = [], []
    for station in stations:
        others = without(stations, station)
        weighting = fit_weighting(others)
        errors = np.log(
            [estimate(trial, others, weighting) / trial.true_ratio for trial in station.trials]
        )
        counts = np.array([len(trial.coarse.first) for trial in station.trials])
        biases.append(errors.mean())
        count_variances.append(np.mean(counts * (errors - errors.mean()) ** 2))
    # Student's t, since so few stations tell how much stations differ.
    station_margin = stats.t.ppf(UPPER_QUANTILE, len(biases)) * np.sqrt(np.square(biases).mean())
    count_margin = stats.norm.ppf(UPPER_QUANTILE) * np.sqrt(np.mean(count_variances))
    return replace(
        fit_weighting(stations),
        station_margin=float(station_margin),
        count_margin=float(count_margin),
    )


def score(
    name: str,
    trials: Sequence[Trial],
    references: Sequence[Station],
    calibration: to_hourly.Calibration,
) -> pd.DataFrame:
    """A row for each trial, in per cent: absolute errors, then the weighted estimate's interval."""
    plain_ratio = np.median([np.mean([one.true_ratio for one in of.whole]) for of in references])
    unweighted = replace(calibration, half_weight_years=0)
    rows = []
    for trial in trials:
        ratio, truth = estimate(trial, references, calibration), trial.true_ratio
        low, high = to_hourly.ratio_interval(ratio, len(trial.coarse.first), calibration)
        rows.append(
            {
                "weighted": abs(ratio / truth - 1),
                "own_exponent": abs(estimate(trial, references, unweighted) / truth - 1),
                "plain_ratio": abs(plain_ratio / truth - 1),
                "bias": ratio / truth - 1,
                "coverage": float(low <= truth <= high),
                "half_width": (high - low) / 2 / ratio,
            }
        )
    return (100 * pd.DataFrame(rows)).assign(station=name, years=[one.years for one in trials])


def score_left_out(stations: Sequence[Station]) -> pd.DataFrame:
    parts = []
    for station in stations:
        others = without(stations, station)
        parts.append(score(station.name, station.trials + station.whole, others, fit(others)))
    return pd.concat(parts)


def score_untouched(stations: Sequence[Station], references: Sequence[Station]) -> pd.DataFrame:
    """A record too short for any window is tested whole."""
    calibration = fit(references)
    return pd.concat(
        score(one.name, one.trials or one.whole, references, calibration) for one in stations
    )


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """In the means each station counts once, however many windows it has."""
    by_station = rows.groupby(["years", "station"]).mean()
    means = by_station.groupby("years").mean().assign(station="mean")
    table = pd.concat([by_station, means.set_index("station", append=True)])
    return table.rename(index={0: "whole"}, level="years")


def read_untouched(folder: Path) -> dict[str, WindSeries]:
    found = {name: read_hourly(folder / file) for name, file in UNTOUCHED.items()}
    for station in pd.read_csv(folder / MANY_STATIONS)["station"].unique():
        found[station] = read_hourly(folder / MANY_STATIONS, station)
    return found


def main(folder: Path) -> None:
    hourly = {name: read_hourly(folder / file) for name, file in REFERENCES.items()}
    untouched = read_untouched(folder)
    for step_hours in (6, 3):
        references = [Station(name, one, KNOTS_22, step_hours) for name, one in hourly.items()]
        others = [Station(name, one, top_tenth(one), step_hours) for name, one in untouched.items()]
        print(f"\n{step_hours} h steps: {fit(references)}")
        print("\nThe references at 22 kt, each left out")
        print(summarise(score_left_out(references)).round(1).to_string())
        print("\nOther stations, at the speed that each reaches a tenth of the time")
        print(summarise(score_untouched(others, references)).round(1).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data/stations"))
