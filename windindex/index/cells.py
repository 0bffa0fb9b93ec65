"""The index of single cells, from their monthly sums."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windindex.arrays import Flags, Floats, Integers
from windindex.grid import cell_centres
from windindex.hourly_wind import Era5Status
from windindex.index.method import IndexMethod
from windindex.index.regional import point_index_pct


@dataclass(frozen=True)
class CellSums:
    """The last three are months by cells, with NaN energy for an incomplete month."""

    months: pd.PeriodIndex
    cells: Integers
    scales: Floats
    full_load_hours: Floats
    mean_wind_speed_ms: Floats
    status: Floats | Integers

    def only(self, is_kept: Flags) -> "CellSums":
        by_month = (
            self.full_load_hours[:, is_kept],
            self.mean_wind_speed_ms[:, is_kept],
            self.status[:, is_kept],
        )
        return CellSums(self.months, self.cells[is_kept], self.scales[is_kept], *by_month)


def cell_index(sums: CellSums, method: IndexMethod) -> pd.DataFrame:
    """For the class of the method's one series. Cells that lack reference months get no rows."""
    months, calendar_month = sums.months, sums.months.month.to_numpy()
    is_reference = months.isin(method.reference_months)
    index_pct, anomaly_pct = np.full((2, len(sums.cells), len(months)), np.nan)
    if is_reference.sum() == len(method.reference_months):
        factors = method.series[0].turbine_class.seasonal_factors
        index_pct = point_index_pct(sums.full_load_hours, calendar_month, is_reference, factors).T
        normal_pct = index_pct[:, is_reference].reshape(len(sums.cells), -1, 12).mean(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            anomaly_pct = 100 * index_pct / normal_pct[:, calendar_month - 1]
    cell, month = np.nonzero(np.isfinite(anomaly_pct))
    latitude, longitude = cell_centres(sums.cells[cell])
    labels = pd.array([status.label for status in Era5Status], "str")
    return pd.DataFrame(
        {
            "latitude": latitude,
            "longitude": longitude,
            "month": months[month],
            "index_pct": index_pct[cell, month],
            "anomaly_pct": anomaly_pct[cell, month],
            "mean_wind_speed_ms": sums.mean_wind_speed_ms[month, cell],
            "scale": sums.scales[cell],
            "era5_status": labels.take(sums.status[month, cell].astype(int)),
        }
    )
