"""The index of single cells: their monthly sums, straight from files where that is safe."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats, Integers
from windindex.index._months import Hours, WindMonth, components_for, flat_months, wind_month
from windindex.index.method import NO_SEASONAL_FACTORS, IndexMethod
from windindex.index.power_curve import PowerCurve
from windindex.index.regional import anomaly_pct, point_index_pct
from windindex.threads import map_in_threads
from windindex.wind.grid import cell_centres, is_in_box
from windindex.wind.hourly import Era5Status, WindBlock
from windindex.wind.months import hours_in, split_by_month

ChooseCells = Callable[[Integers], tuple[Flags, Floats]]
"""From cells, to which of them count, and the scales of those."""


@dataclass(frozen=True)
class CellSums:
    """The last three are months by cells, with NaN energy for an incomplete month."""

    months: pd.PeriodIndex
    cells: Integers
    scales: Floats
    full_load_hours: Floats
    mean_wind_speed_ms: Floats
    status: Floats | Integers

    @classmethod
    def of(
        cls, months: pd.PeriodIndex, cells: Integers, scales: Floats, figures: Floats
    ) -> "CellSums":
        """`figures` are what `cell_figures` gives, by months by cells."""
        energy, speed_ms, status, change_share = figures
        energy = np.where(flat_months(change_share), np.nan, energy)
        return cls(months, cells, scales, energy, speed_ms, status)

    def only(self, is_kept: Flags) -> "CellSums":
        by_month = (
            self.full_load_hours[:, is_kept],
            self.mean_wind_speed_ms[:, is_kept],
            self.status[:, is_kept],
        )
        return CellSums(self.months, self.cells[is_kept], self.scales[is_kept], *by_month)


def cell_figures(wind: WindMonth, curve: PowerCurve, scales: Floats) -> Floats:
    energy = wind.full_load_hours(curve, scales)
    return np.array([energy, wind.mean_wind_speed_ms, wind.status, wind.change_share])


def cell_index(
    sums: CellSums, method: IndexMethod, seasons_area: Sequence[float] | None = None
) -> pd.DataFrame:
    """For the class of the method's one series. Cells that lack reference months get no rows.

    With `seasons_area` (west, south, east, north), cells outside it get no seasonal factors.
    """
    months, calendar_month = sums.months, sums.months.month.to_numpy()
    is_reference = months.isin(method.reference_months)
    index_pct, anomaly = np.full((2, len(months), len(sums.cells)), np.nan)
    if is_reference.sum() == len(method.reference_months):
        factors = method.series[0].turbine_class.seasonal_factors
        index_pct = point_index_pct(sums.full_load_hours, calendar_month, is_reference, factors)
        if seasons_area:
            is_outside = ~is_in_box(sums.cells, seasons_area)
            energy = sums.full_load_hours[:, is_outside]
            index_pct[:, is_outside] = point_index_pct(
                energy, calendar_month, is_reference, NO_SEASONAL_FACTORS
            )
        anomaly = anomaly_pct(index_pct, calendar_month, is_reference)
    cell, month = np.nonzero(np.isfinite(anomaly.T))
    latitude, longitude = cell_centres(sums.cells[cell])
    labels = pd.array([status.label for status in Era5Status], "str")
    return pd.DataFrame(
        {
            "latitude": latitude,
            "longitude": longitude,
            "month": months[month],
            "index_pct": index_pct[month, cell],
            "anomaly_pct": anomaly[month, cell],
            "mean_wind_speed_ms": sums.mean_wind_speed_ms[month, cell],
            "scale": sums.scales[cell],
            "era5_status": labels.take(sums.status[month, cell].astype(int)),
        }
    )


def variables_needed(method: IndexMethod) -> list[str]:
    return components_for(method.series[0].turbine_class.height_m)


class _NeedsArchiveError(Exception):
    """The wind has a gap, an overlap or an order that only the archive can deal with."""


def sum_whole_months(
    blocks: Iterable[WindBlock], method: IndexMethod, choose: ChooseCells
) -> CellSums | None:
    """None unless each month of each cell comes once and whole, with its variables in a row.

    Anything else takes the archive, which knows how to merge and fill.
    """
    months = _whole_months(blocks, variables_needed(method))
    # `choose` may read NetCDF, as `blocks` do, so both must stay in this thread.
    chosen = ((month, wind, *choose(wind[0].cells)) for month, wind in months)
    try:
        parts = map_in_threads(lambda one: _sum_whole_month(*one, method), chosen)
    except _NeedsArchiveError:
        return None
    return _arrange(parts, choose) if parts else None


def _whole_months(
    blocks: Iterable[WindBlock], variables: list[str]
) -> Iterator[tuple[pd.Period, list[WindBlock]]]:
    waiting: dict[str, WindBlock] = {}
    for block in (one for one in blocks if one.variable in variables):
        first = next(iter(waiting.values()), block)
        (month, _), *other_months = split_by_month(block.hours)
        is_whole = np.array_equal(block.hours, block.hours[0] + np.arange(hours_in(month)))
        is_alike = np.array_equal(first.cells, block.cells) and first.hours[0] == block.hours[0]
        if other_months or not (is_whole and is_alike) or block.variable in waiting:
            raise _NeedsArchiveError
        waiting[block.variable] = block
        if len(waiting) == len(variables):
            yield month, list(waiting.values())
            waiting = {}
    if waiting:
        raise _NeedsArchiveError


def _sum_whole_month(
    month: pd.Period, wind: list[WindBlock], is_chosen: Flags, scales: Floats, method: IndexMethod
) -> tuple[int, Integers, Floats]:
    chosen = slice(None) if is_chosen.all() else is_chosen
    turbine_class = method.series[0].turbine_class
    hours = Hours.of_components(
        {one.variable: one.values_ms.T[chosen] for one in wind},
        {one.variable: np.full((len(scales), 1), one.status) for one in wind},
        turbine_class.height_m,
    )
    found = wind_month({0: hours}.get, turbine_class.height_m, method.gaps)
    if found.hours_missing.any() or any(one.status is Era5Status.SYNTHETIC for one in wind):
        raise _NeedsArchiveError
    figures = cell_figures(found, turbine_class.curve, scales)
    return month.ordinal, wind[0].cells[chosen], figures


def _arrange(parts: list[tuple[int, Integers, Floats]], choose: ChooseCells) -> CellSums | None:
    months = np.unique([month for month, _, _ in parts])
    cells = np.unique(np.concatenate([own for _, own, _ in parts]))
    table = np.full((4, len(months), len(cells)), np.nan)
    for month, own, figures in parts:
        table[:, np.searchsorted(months, month), np.searchsorted(cells, own)] = figures
    if not cells.size or np.isfinite(table[0]).sum() < sum(len(own) for _, own, _ in parts):
        return None
    periods = pd.PeriodIndex.from_ordinals(months, freq="M")
    return CellSums.of(periods, cells, choose(cells)[1], table)
