"""Generated weather, in files laid out and compressed as the CDS delivers them."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windindex.wind.grid import cell_ids
from windindex.wind.synthetic import generate_years

# GRIB packs a field as its lowest value plus 16-bit multiples of a power of two.
GRIB_STEP_MS = 2.0**-10
# Generated weather is smoother than ERA5, and would compress better without this.
ROUGHNESS_MS = 0.2
# The CDS leaves the shape of the chunks to the NetCDF library, and so do we.
ENCODING = {"zlib": True, "complevel": 1, "shuffle": True}
TIME_ENCODING = {"units": "seconds since 1970-01-01", "dtype": "int64"}


def write_files(folder: Path, row_count: int, column_count: int, years: range) -> list[Path]:
    """A file a year, with the wind at 100 m. Those that the folder has already are kept."""
    paths = {year: folder / f"{year}.nc" for year in years}
    if all(path.exists() for path in paths.values()):
        return list(paths.values())
    folder.mkdir(parents=True, exist_ok=True)
    latitude = 57.75 - 0.25 * np.arange(row_count)
    longitude = 7.25 + 0.25 * np.arange(column_count)
    cells = cell_ids(latitude[:, None], longitude).ravel()
    random = np.random.default_rng(0)
    for year, wind in generate_years(cells, years[0], years[-1]):
        times = pd.date_range(str(year), periods=len(wind["u100"]), freq="h")
        axes = {"valid_time": times, "latitude": latitude, "longitude": longitude}
        dataset = xr.Dataset(coords=axes)
        dataset.coords["number"] = 0
        dataset.coords["expver"] = "valid_time", np.full(len(times), "0001")
        for name in ("u100", "v100"):
            values_ms = as_from_grib(wind[name], random).reshape(len(times), row_count, -1)
            attributes = {"units": "m s**-1", "GRIB_stepType": "instant"}
            dataset[name] = xr.Variable(list(axes), values_ms, attributes, ENCODING)
        draft = folder / "draft"
        dataset.to_netcdf(draft, engine="netcdf4", encoding={"valid_time": TIME_ENCODING})
        draft.replace(paths[year])
    return list(paths.values())


def as_from_grib(values_ms: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Hours by cells. Each hour has its own lowest value on the globe, an IBM float in GRIB 1."""
    rough_ms = ROUGHNESS_MS * random.standard_normal(values_ms.shape, np.float32)
    rough_ms += values_ms
    lowest_ms = np.float32(random.integers(-32 * 2**16, -20 * 2**16, (len(values_ms), 1)) / 2**16)
    return lowest_ms + GRIB_STEP_MS * np.rint((rough_ms - lowest_ms) / GRIB_STEP_MS)


def compression_ratio(paths: list[Path]) -> float:
    plain_bytes = 0
    for path in paths:
        with xr.open_dataset(path) as dataset:
            plain_bytes += sum(wind.nbytes for wind in dataset.data_vars.values())
    return plain_bytes / sum(path.stat().st_size for path in paths)
