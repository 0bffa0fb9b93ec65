"""A wind resource map for Python. Its work needs the `gis` extra, and is imported on use."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from windindex._options.declared import MapOptions
from windindex._wording import say
from windindex.api._assumptions import DEFAULT_REFERENCE, reference_years
from windindex.api._jobs import MapJob
from windindex.api._keywords import as_text, job_from, public, tell
from windindex.errors import InputError
from windindex.resource.schemas import VERIFICATION

if TYPE_CHECKING:
    import xarray as xr

_UNITS = {
    "weibull_a": "m/s",
    "weibull_k": "1",
    "mean_speed": "m/s",
    "energy": "kWh/m²/year",
    "power_density": "W/m²",
    "production_mwh": "MWh/year",
    "is_steep": "1",
    "rix_pct": "%",
}


@public(MapOptions)
def resource_map(*, reference: tuple[int, int] = DEFAULT_REFERENCE, **options: Any) -> "xr.Dataset":
    """Map the wind resource, as ``windindex resource-map`` does. It needs the `gis` extra.

    The wind comes from ERA5's own cells, from a climate and a flow model over the ground, or from
    mesoscale runs. docs/maps.md gives the methods, the input files and how well the model does.

    Parameters
    ----------
    era5, climate, runs : path
        Give one: ERA5 files; a .lib or .gwc file, or a mast's .tab or station file; or the table
        of mesoscale runs. A climate also needs `roughness`.
    heights : list of int, optional
        In metres above ground. The default is 25, 45, 70 and 100, or for runs 80, 100 and 120.
    out : path or list of paths, optional
        Files to write too: .gpkg, .shp, .parquet, .tif, .png, .wrg or .lib.
    reference : (int, int)
        The years whose wind is normal, where `turbines` is a register of yearly production.

    Returns
    -------
    xarray.Dataset
        A variable by ``y`` and ``x`` for each band of the GeoTIFF, like ``mean_speed_100``, with
        its ``units``. The coordinates are the cells' centres, and a cell outside the area is NaN.
        ``attrs`` has the ``crs`` and the ``notes``. With `turbines` or `masts`, the variables along
        ``observation`` are the table ``verification`` of docs/data-dictionary.md.

    References
    ----------
    Troen and Petersen, "European Wind Atlas". docs/glossary.md lists the other sources.

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.date_range("2004-01-01", "2004-12-31 23:00", freq="h", name="valid_time")
    >>> speed = 9 * np.random.default_rng(0).weibull(2, len(hours))
    >>> wind = pd.DataFrame({"u100": speed, "v100": 0.0, "latitude": 55.5, "longitude": 8}, hours)
    >>> wind.to_csv("era5.csv")
    >>> round(resource_map(era5="era5.csv", heights=100)["weibull_a_100"].item())
    9
    """
    job, years = job_from(MapJob, options), reference_years(reference)
    if not (job.era5 or job.climate or job.runs):
        raise InputError(say("The map has no wind. Give <era5>, <climate> or <runs>."))
    from windindex.api._resource import exports, tiles, verification
    from windindex.api._resource.plan import check_map, plan_map

    check_map(job)
    observations = verification.read_observations(job.masts, job.turbines, job.curve, years)
    with tempfile.TemporaryDirectory(prefix="windindex-") as folder:
        work = Path(folder)
        plan = plan_map(work, job, work)
        tiles.compute_map(plan, None)
        fields = exports.summarise_fields(plan)
        verified = verification.verify_map(plan, observations)
        exports.export_map([work / "map.tif", *job.out], job.crs, job.classes, plan)
        notes = verification.map_notes(plan, fields, verified)
        dataset = _read_map(work / "map.tif")
    if len(verified):
        for column in VERIFICATION.columns:
            described = {"description": column.meaning, "units": column.unit}
            dataset[column.name] = "observation", verified[column.name].to_numpy(), described
    return dataset.assign_attrs(notes=as_text(tell(notes, resource_map)))


def _read_map(path: Path) -> "xr.Dataset":
    import xarray as xr

    from windindex.formats.gis.rasters import open_raster

    with open_raster(path) as raster:
        crs, place, tags = raster.crs, raster.transform, raster.tags()
        units = ("degrees_north", "degrees_east") if crs.is_geographic else (crs.linear_units,) * 2
        coordinates = {
            "y": ("y", place.f + place.e * (np.arange(raster.height) + 0.5), {"units": units[0]}),
            "x": ("x", place.c + place.a * (np.arange(raster.width) + 0.5), {"units": units[1]}),
            "spatial_ref": ((), 0, {"crs_wkt": crs.to_wkt()}),
        }
        bands = {
            name: (
                ("y", "x"),
                values,
                {"units": _UNITS[name.rstrip("0123456789_")], "grid_mapping": "spatial_ref"},
            )
            for name, values in zip(raster.descriptions, raster.read(), strict=True)
        }
    notice = {"notice": tags["notice"]} if "notice" in tags else {}
    return xr.Dataset(bands, coordinates, {"crs": crs.to_string(), **notice})
