"""The power-curve kernel beside atlite, from hourly speeds in memory, scaled, to monthly sums.

Each gets the speeds in its own layout, and runs on one core.
"""

import atlite
import numpy as np
import pandas as pd
import xarray as xr
from atlite.convert import convert_wind

from benchmarks.measure import compare
from benchmarks.whole_job_peer import SCALE, TURBINE
from config import load_settings
from windindex.index.power_curve import full_load_hours
from windindex.wind.grid import cell_ids
from windindex.wind.synthetic import generate_years

LATITUDE = 54.25 + 0.25 * np.arange(15)
LONGITUDE = 7.25 + 0.25 * np.arange(33)


def main() -> None:
    cells = cell_ids(LATITUDE[:, None], LONGITUDE).ravel()
    speed_ms = np.concatenate(
        [
            np.hypot(wind["u100"], wind["v100"]).astype(np.float32)
            for _, wind in generate_years(cells, 2004, 2018)
        ]
    )
    print(f"Kernel, 15 years × {len(cells)} cells, best of 7, beside atlite {atlite.__version__}")
    compare_on("neighbours agree", speed_ms)
    # atlite's interpolation starts from the last value's segment, so smooth fields favour it.
    compare_on("independent speeds", np.random.default_rng(0).permuted(speed_ms, axis=0))


def compare_on(label: str, speed_ms: np.ndarray) -> None:
    times = pd.date_range("2004", periods=len(speed_ms), freq="h")
    field = (("time", "y", "x"), speed_ms.reshape(-1, len(LATITUDE), len(LONGITUDE)))
    cutout = xr.Dataset({"wnd100m": field}, {"time": times})
    month_starts = np.flatnonzero(times.is_month_start & (times.hour == 0))[1:]
    months = [np.ascontiguousarray(part.T) for part in np.split(speed_ms, month_starts)]
    curve = load_settings().turbine_class("offshore").curve

    def ours() -> np.ndarray:
        return np.array([full_load_hours(month, SCALE, curve) for month in months])

    def peer() -> np.ndarray:
        hourly = convert_wind(SCALE * cutout, TURBINE, "logarithmic")
        return hourly.resample(time="MS").sum().to_numpy().reshape(len(months), -1)

    compare(label, ours, peer)


if __name__ == "__main__":
    main()
