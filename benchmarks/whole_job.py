"""From NetCDF files on disk to a monthly index in Parquet, beside atlite on the same files."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.kernel import LATITUDE, LONGITUDE
from benchmarks.measure import measure, measure_windindex
from benchmarks.whole_job_peer import SCALE
from windindex.wind.grid import cell_ids
from windindex.wind.synthetic import generate_years


def write_files(folder: Path, copies: int) -> list[Path]:
    """A file a year in the CDS's layout. Larger sizes repeat the weather eastwards."""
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


def main() -> None:
    print("Whole job, 15 years")
    for copies, round_count in ((1, 5), (10, 1)):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            files = write_files(folder, copies)
            rounds = [one_round(files, folder / str(number)) for number in range(round_count)]
            print(f"  {495 * copies:,} cells, median of {round_count}")
            for name in rounds[0]:
                seconds, peak_mb = np.median([one[name] for one in rounds], axis=0)
                print(f"    {name:24}{seconds:6.1f} s{peak_mb:7.0f} MB")
            ours = pd.read_parquet(folder / "0/published/grid_index/direct/index")
            ours = ours.sort_values(["month", "latitude", "longitude"])["index_pct"].to_numpy()
            peer = pd.read_parquet(folder / "0/peer.parquet").sort_index()["index_pct"].to_numpy()
            print(f"    largest difference {np.abs(ours - peer).max():.0e} index points")


def one_round(files: list[Path], data_dir: Path) -> dict[str, tuple[float, float]]:
    grid = ["grid-index", "--class", "offshore", "--scale", SCALE, "--data-dir", data_dir]
    peer = ["-W", "ignore", "-m", "benchmarks.whole_job_peer", data_dir / "peer.parquet"]
    return {
        "grid-index --era5": measure_windindex(*grid, "--name", "direct", "--era5", *files),
        "atlite": measure(*peer, *files),
        "ingest": measure_windindex("ingest", *files, "--data-dir", data_dir),
        "grid-index after it": measure_windindex(*grid),
    }


if __name__ == "__main__":
    main()
