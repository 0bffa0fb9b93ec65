"""atlite's side of `whole_job`: python -m benchmarks.whole_job_peer OUT FILE..."""

import logging
import sys
from pathlib import Path

import atlite
import numpy as np
import xarray as xr

SCALE = 0.84
TURBINE = {
    "V": np.arange(12.0),
    "POW": np.array([*(np.arange(9) / 10) ** 3, 0.69255, 0.9, 1.0]),
    "hub_height": 100,
    "P": 1.0,
}


def main(out: str, *files: str) -> None:
    logging.disable(logging.WARNING)
    wind = (
        xr.open_mfdataset(files).rename(valid_time="time", latitude="y", longitude="x").sortby("y")
    )
    speed = xr.Dataset(
        {"wnd100m": SCALE * np.hypot(wind["u100"], wind["v100"])}, attrs={"module": "era5"}
    )
    cutout = atlite.Cutout(Path(out).with_suffix(".cutout"), data=speed)
    monthly = cutout.wind(TURBINE, aggregate_time=None).resample(time="MS").sum().compute()
    (100 * monthly / monthly.mean("time")).to_dataframe("index_pct").to_parquet(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
