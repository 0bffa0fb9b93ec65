"""A map of Denmark's size, and the gridded index at one and ten times the cells."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure_windindex
from tests.helpers import gis_files
from windindex.store.archive_update import updating_archive
from windindex.wind.grid import cell_ids
from windindex.wind.hourly import Era5Status, WindBlock
from windindex.wind.months import first_hour, hours_in


def fill_archive(data_dir: Path, tile_count: int, year_count: int) -> None:
    """Whole tiles of 1,600 cells, with 100 m wind."""
    field = np.random.default_rng(0).normal(0, 6, (2, 744, 1600)).astype(np.float32)
    with updating_archive(data_dir) as update:
        for month in pd.period_range("2004-01", periods=12 * year_count, freq="M"):
            hours = first_hour(month) + np.arange(hours_in(month))
            for tile in range(tile_count):
                cells = cell_ids(
                    50 + np.arange(40)[:, None] / 4, 10 * tile + np.arange(40) / 4
                ).ravel()
                for name, values in zip(("u100", "v100"), field, strict=True):
                    update.add(
                        WindBlock(name, hours, cells, values[: len(hours)], Era5Status.SYNTHETIC),
                        "",
                    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print("Resource map, 12 sectors × 4 heights")
        for side, kinds in [(1050, ["tif"]), (1050, ["gpkg"]), (2100, ["tif"])]:
            land = [
                "--climate",
                gis_files.lib(folder / "a.lib"),
                *gis_files.landscape(folder, side, side),
            ]
            out = [folder / f"map.{kind}" for kind in kinds]
            seconds, peak_mb = measure_windindex(
                "resource-map", *land, "--out", *out, "--data-dir", folder, together=True
            )
            print(f"  {side**2:>10,} cells to {kinds[0]:5}{seconds:6.1f} s{peak_mb:6.0f} MB")

    print("Gridded index")
    for tile_count, year_count in [(1, 1), (10, 1), (1, 10)]:
        with tempfile.TemporaryDirectory() as scratch:
            fill_archive(Path(scratch), tile_count, year_count)
            settings = Path(scratch, "settings.toml")
            settings.write_text("[reference]\nlast_year = 2004\n")
            seconds, peak_mb = measure_windindex(
                "grid-index", "--scale", 0.8, "--config", settings, "--data-dir", scratch
            )
            print(
                f"  {1600 * tile_count:>10,} cells × {year_count:2} years{seconds:6.1f} "
                f"s{peak_mb:6.0f} MB"
            )


if __name__ == "__main__":
    main()
