"""From an empty folder to a published index, against stand-ins for the ARCO store and the queue.

The peer is xarray, which only loads the same points from the same store, from disk.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
import xarray as xr

from benchmarks.measure import measure, measure_windindex
from config import load_settings
from tests.helpers import arco_stand_in as arco_files
from tests.helpers.cds_stand_in import TOKEN, StandInCds
from tests.helpers.era5_files import WINDS
from windindex.wind.grid import cell_ids
from windindex.wind.synthetic import generate_years

FIRST_YEAR, LAST_YEAR = 2003, 2025
TILE = np.arange(0, 1, 0.25)
PEER = """
import sys, tomllib, xarray as xr
points = {tuple(p) for r in tomllib.load(open(sys.argv[2], "rb"))["regions"] for p in r["points"]}
store = xr.open_zarr(sys.argv[1], chunks={}).sel(time=slice("2003", None))
north, east = (xr.DataArray(list(axis)) for axis in zip(*points))
store.sel(latitude=north, longitude=east).load()
"""


def tile_weather() -> xr.Dataset:
    """One square degree. Every tile of the store is a copy of it."""
    cells = cell_ids(55 + TILE[:, None], 8 + TILE).ravel()
    years = [components for _, components in generate_years(cells, FIRST_YEAR, LAST_YEAR)]
    times = xr.date_range(str(FIRST_YEAR), f"{LAST_YEAR}-12-31 23:00", freq="h")
    axes = {"valid_time": times, "latitude": 55 + TILE, "longitude": 8 + TILE}
    # ERA5 has 16 bits, which is what lets the store compress it a little.
    steps = {name: np.concatenate([year[name] for year in years]) * 1024 // 1 for name in WINDS}
    return xr.Dataset(
        {name: (list(axes), (steps[name] / 1024).astype("f4").reshape(-1, 4, 4)) for name in WINDS},
        axes,
    )


def write_settings(path: Path, copies: int) -> list[list[float]]:
    """Denmark's regions, repeated every 10° eastwards. Returns the points."""
    regions = [
        {
            "id": 100 * copy + region.id,
            "name": region.name,
            "points": [[north, east + 10 * copy] for north, east in region.points],
            "scale": region.scale,
        }
        for copy in range(copies)
        for region in load_settings().regions
    ]
    path.write_text(tomli_w.dumps({"regions": regions, "reference": {"first_year": FIRST_YEAR}}))
    return [point for region in regions for point in region["points"]]


def copy_tile(store: Path, points: list[list[float]]) -> None:
    for original in list(store.glob("[uv]*/*.145.188")):
        for north, east in points:
            copy = original.with_name(f"{original.name[:-8]}.{int(north) + 90}.{int(east) + 180}")
            if not copy.exists():
                copy.hardlink_to(original)


def main() -> None:
    weather = tile_weather()

    def as_in_the_store(box: xr.Dataset) -> xr.Dataset:
        place = {"latitude": 55 + box["latitude"] % 1, "longitude": 8 + box["longitude"] % 1}
        same = weather.sel(valid_time=box["valid_time"].values).sel(place)
        return box.copy(data={name: same[name].values for name in WINDS})

    with tempfile.TemporaryDirectory() as scratch:
        store, settings = Path(scratch, "store"), Path(scratch, "settings.toml")
        arco_files.create_store(store, arco_files.hours_since_1940(f"{LAST_YEAR}-12-31"))
        arco_files.write_wind(store, weather)
        arco, cds = arco_files.StandInArco(store), StandInCds()
        cds.edit = as_in_the_store
        os.environ.update(WINDINDEX_ARCO_URL=arco.url, CDSAPI_URL=cds.url, CDSAPI_KEY=TOKEN)
        print(f"An empty folder to a published index, {LAST_YEAR - FIRST_YEAR + 1} years")
        for copies in (1, 10):
            points = write_settings(settings, copies)
            copy_tile(store, points)
            arco.sent_bytes = 0
            folder = ("--data-dir", Path(scratch, str(copies)), "--config", settings)
            seconds, peak_mb = measure_windindex("run", "--month", f"{LAST_YEAR}-12", *folder)
            peer_seconds, peer_mb = measure("-c", PEER, store, settings)
            print(
                f"  {len(points):4} points, {arco.sent_bytes / 1e6:5.0f} MB fetched: "
                f"{seconds:.1f} s, {peak_mb:.0f} MB; xarray's load alone {peer_seconds:.1f} s, "
                f"{peer_mb:.0f} MB; {seconds / peer_seconds:.1f} × its time"
            )


if __name__ == "__main__":
    main()
