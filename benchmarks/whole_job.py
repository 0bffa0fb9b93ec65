"""From NetCDF files on disk to a monthly index in Parquet, beside atlite on the same files."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.kernel import LATITUDE, LONGITUDE, SCALE, TURBINE


def write_files(folder: Path, copies: int) -> list[Path]:
    """A file a year in the CDS's layout. Larger sizes repeat the weather eastwards."""
    from windindex.grid import cell_ids
    from windindex.synthetic import generate_years

    longitude = LONGITUDE[0] + 0.25 * np.arange(copies * len(LONGITUDE))
    for year, wind in generate_years(cell_ids(LATITUDE[::-1, None], LONGITUDE).ravel(), 2004, 2018):
        times = pd.date_range(str(year), periods=len(wind["u100"]), freq="h")
        axes = {"valid_time": times, "latitude": LATITUDE[::-1], "longitude": longitude}
        fields = {
            name: (
                list(axes),
                np.tile(wind[name].astype("f4").reshape(len(times), len(LATITUDE), -1), copies),
            )
            for name in ("u100", "v100")
        }
        xr.Dataset(fields, axes).to_netcdf(folder / f"{year}.nc")
    return sorted(folder.glob("*.nc"))


def with_atlite(out: str, *files: str) -> None:
    import atlite

    wind = (
        xr.open_mfdataset(files).rename(valid_time="time", latitude="y", longitude="x").sortby("y")
    )
    speed = xr.Dataset(
        {"wnd100m": SCALE * np.hypot(wind["u100"], wind["v100"])}, attrs={"module": "era5"}
    )
    cutout = atlite.Cutout(Path(out).with_suffix(".cutout"), data=speed)
    hourly = cutout.wind(TURBINE, aggregate_time=None, add_cutout_windspeed=False)
    monthly = hourly.resample(time="MS").sum().compute()
    (100 * monthly / monthly.mean("time")).to_dataframe("index_pct").to_parquet(out)


def main() -> None:
    from benchmarks.measure import measure, measure_windindex

    print("Whole job, 15 years, median of 3")
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            folder, runs = Path(scratch), []
            files = write_files(folder, copies)
            for number in range(3 if copies == 1 else 1):
                data = ["--data-dir", folder / str(number)]
                ingest = measure_windindex("ingest", *files, *data)
                index = measure_windindex(
                    "grid-index", "--class", "offshore", "--scale", SCALE, *data
                )
                peer = measure(
                    "-W", "ignore", "-m", "benchmarks.whole_job", folder / "peer.parquet", *files
                )
                runs.append([ingest, index, peer])
            print(np.median(runs, axis=0))
            break


if __name__ == "__main__":
    with_atlite(*sys.argv[1:]) if sys.argv[1:] else main()
