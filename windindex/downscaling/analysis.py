"""A station's factors, from any source of the sea climate, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats
from windindex.downscaling import factors
from windindex.downscaling.agreement import agreement_warnings
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.wind.histogram import Histogram, count_speeds
from windindex.wind.profiles import SEA_ROUGHNESS_M, move_speed
from windindex.wind.series import CALM_MS, WindSeries, concurrent, ratio_through_origin

_SEA_HEIGHT_M = 10
_CLASS_EDGES_MS = (0, 5, 10, 15, 20)

Climate = WindSeries | Histogram


@dataclass(frozen=True)
class Site:
    """The arrays have a value for each sector."""

    height_m: float
    latitude_deg: float
    roughness_m: Floats
    speed_up: Floats
    shelter: Floats

    def to_sea(self, sector_index: int, speed_ms: Floats) -> Floats:
        """The speed 10 m over open sea, for speeds observed in a sector (0 is north).

        The speed u / ((1 + speed_up) · (1 − shelter)) goes by `move_speed` from the station's
        height and roughness to 10 m over z0 = 0.0002 m. It stands in for the WAsP run of Laursen,
        "Nedskalering af vindhastighed målt ved 06159 Røsnæs Fyr".
        """
        free_ms = speed_ms / (1 + self.speed_up[sector_index]) / (1 - self.shelter[sector_index])
        roughness_m = max(self.roughness_m[sector_index], SEA_ROUGHNESS_M)
        return move_speed(
            free_ms, self.height_m, roughness_m, _SEA_HEIGHT_M, SEA_ROUGHNESS_M, self.latitude_deg
        )


@dataclass
class Downscaling:
    factors: pd.DataFrame
    overall_factor: float
    """Of all sectors together. It serves for winds that have none."""
    fits: pd.DataFrame | None = None
    station_ratio: float | None = None
    notes: list[Note] = field(default_factory=list)


def histogram_of(climate: Climate, with_resamples: bool = False) -> Histogram:
    if isinstance(climate, Histogram):
        return climate
    sectors = climate.sectors()
    if not sectors.any():
        raise InputError(
            say(
                "{source}: has no wind direction, and the factors are by direction. Get the data "
                "again with it. If a station's file has it, name it with <direction_column>.",
                source=climate.source,
            )
        )
    return count_speeds(sectors, climate.speed_ms, climate.time_s if with_resamples else None)


def against_reference(
    station: Climate, reference: Climate, groups: Sequence[Sequence[int]]
) -> Downscaling:
    """The factors that take a station's speeds to those of a reference at sea.

    The shared hours of both are sorted by the station's sector, and fitted by `factors.fit_both`.
    Histograms have no hours, so each climate then keeps its own sectors. A reference with a bias,
    as ERA5 has in strong wind, passes it on. Our own stand-in for a WAsP run; see docs/stations.md.
    """
    if isinstance(station, Histogram) or isinstance(reference, Histogram):
        result = from_fits(factors.fit_both(histogram_of(station), histogram_of(reference)), groups)
        result.notes.append(
            Note("a histogram has no times, so both climates are taken as concurrent")
        )
        return result
    own, other = concurrent(station, reference)
    if not own.time_s.size:
        raise InputError(
            f"{station.source} ({_span(station)}) and {reference.source} ({_span(reference)}) "
            "share no hour. Give a reference for the same time."
        )
    observed = histogram_of(own, with_resamples=True)
    model = count_speeds(own.sectors(), other.speed_ms, own.time_s)
    result = from_fits(factors.fit_both(observed, model), groups)
    result.station_ratio = ratio_through_origin(own.speed_ms, other.speed_ms)
    result.notes.insert(
        0,
        Note(
            say("fitted on {count:,} shared hours, {span}", count=len(own.time_s), span=_span(own))
        ),
    )
    if count := len(station.time_s) - len(own.time_s):
        reason = "are not on the hour or have no reference, and are not in the fit"
        result.notes.insert(
            1,
            Note(
                say("{count:,} of the station's observations {reason}", count=count, reason=reason)
            ),
        )
    result.notes += agreement_warnings(station, reference)
    return result


def from_site(station: Climate, site: Site, groups: Sequence[Sequence[int]]) -> Downscaling:
    observed = histogram_of(station, with_resamples=True)
    result = from_fits(factors.fit_both(observed, observed.moved(site.to_sea)), groups)
    result.notes.append(
        Note("the intervals cover sampling only, not errors in the site's description")
    )
    return result


def from_fits(fits: factors.Fits, groups: Sequence[Sequence[int]]) -> Downscaling:
    if not fits.is_usable.any():
        raise InputError(
            f"No sector has the {factors.MIN_SAMPLES} differing values that a fit needs. "
            "Give a longer record."
        )
    chosen = factors.complete_groups(groups) if groups else factors.propose_groups(fits)
    table, fit_table = factors.factor_table(fits, chosen), fits.table()
    notes = [] if groups else [Note(say("the groups are proposed; choose your own with <groups>"))]
    low, high = factors.SHAPE_RATIO_RANGE
    odd = fit_table[fit_table["is_usable"] & ~fit_table["k_ratio"].between(low, high)]
    for subset, rows in odd.groupby("subset", sort=False):
        notes.append(
            warning(
                say(
                    "k of the sea over k of the station is outside {low:g} to {high:g} in sector "
                    "{listed} ({subset}), where one factor fits poorly",
                    low=low,
                    high=high,
                    listed=", ".join(map(str, rows["sector"])),
                    subset=subset,
                )
            )
        )
    if lacking := table["sector"][table["factor"].isna()].tolist():
        notes.append(
            warning(
                say("too few values for a factor in sector {sectors}", sectors=str(lacking)[1:-1])
            )
        )
    return Downscaling(
        table, float(fits.factor_samples(factors.SECTORS)[0]), fit_table, None, notes
    )


def from_preset(by_sector: Sequence[float]) -> Downscaling:
    table = pd.DataFrame({"sector": factors.SECTORS, "factor": by_sector})
    table["group"] = pd.factorize(table["factor"])[0] + 1
    table[["factor_low", "factor_high", "sector_factor"]] = np.nan
    return Downscaling(table, float(table["factor"].mode().iloc[0]))


def with_input_notes(
    result: Downscaling, station: Climate | None, reference: Climate | None
) -> Downscaling:
    """The result, with what was assumed or left out in reading its inputs."""
    records = [one for one in (station, reference) if isinstance(one, WindSeries)]
    notes = [note for one in records for note in one.notes] + result.notes
    if isinstance(station, Histogram):
        notes.append(Note("a .tab file has no count, so it is taken as one hourly year"))
    return replace(result, notes=notes)


def group_table(by_sector: pd.DataFrame) -> pd.DataFrame:
    """A row for each group of the factors' table: its sectors, its factor and the interval."""
    groups = by_sector.groupby("group")
    table = groups[["factor", "factor_low", "factor_high"]].first()
    table.insert(0, "sectors", groups["sector"].agg(pd.Series.tolist))
    return table


def downscaled_series(series: WindSeries, result: Downscaling) -> pd.DataFrame:
    sectors = series.sectors()
    factor = np.append(result.overall_factor, result.factors["factor"])[sectors]
    return series.to_frame().assign(sector=sectors, downscaled_speed_ms=factor * series.speed_ms)


def frequency_table(climate: Climate) -> pd.DataFrame:
    """By sector and speed class. Sector 0 holds the calms, and then the winds with no direction."""
    histogram = histogram_of(climate)
    edges_ms = [*_CLASS_EDGES_MS, np.inf]
    rows: list[tuple[int, float, float]] = [
        (sector, edge_ms, count)
        for sector, speed_ms, counts in zip(
            factors.SECTORS, histogram.speed_ms, histogram.counts, strict=True
        )
        for edge_ms, count in zip(
            _CLASS_EDGES_MS,
            np.histogram(speed_ms + 1e-6, edges_ms, weights=counts[0])[0],
            strict=True,
        )
    ]
    if isinstance(climate, WindSeries):
        is_calm = climate.speed_ms[climate.sectors() == 0] <= CALM_MS + 1e-6
        rows = [(0, 0, is_calm.sum()), (0, CALM_MS, (~is_calm).sum()), *rows]
    table = pd.DataFrame(rows, columns=["sector", "from_ms", "count"])
    return table.assign(
        share_pct=100 * table["count"] / table["count"].sum(), count=table["count"].round()
    )


def _span(series: WindSeries) -> str:
    first, last = series.time_s[[0, -1]].astype("datetime64[s]").astype("datetime64[D]")
    return f"{first} to {last}"
