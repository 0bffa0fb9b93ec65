"""The geostrophic weights, and a climate made from runs."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from scipy.special import gamma

from tests.helpers import era5_files as era5
from tests.helpers.cds_stand_in import times_asked
from tests.helpers.gis_files import NORTH_M, UTM, WEST_M, raster
from tests.helpers.support import IMPATIENT
from windindex.formats.era5.geopotential import read_geopotential
from windindex.resource.mesoscale import case_weights, geostrophic_wind_ms, list_cases
from windindex.wind.grid import cell_centres
from windindex.wind.series import WindSeries

RADIUS_M, ROTATION = 6_371_229, 7.2921e-5


def zonal_flow(times, speed_ms=10, northward_ms=0):
    """A field whose geostrophic wind at 56 N is exactly that, and varies as cos(latitude)."""
    latitude, longitude = np.arange(57, 54.9, -0.25), np.arange(9, 11.1, 0.25)
    phi, lam, at = np.radians(latitude)[:, None], np.radians(longitude - 10), np.radians(56)
    z = -RADIUS_M * ROTATION * speed_ms / np.cos(at) * (np.sin(phi) ** 2 - np.sin(at) ** 2)
    z = 14_000 + z + 2 * ROTATION * np.sin(at) * RADIUS_M * np.cos(at) * northward_ms * lam
    coordinates = {"valid_time": times, "latitude": latitude, "longitude": longitude}
    field = xr.Dataset({"z": (list(coordinates), np.tile(z, (len(times), 1, 1)))}, coordinates)
    return era5.with_expver(field, "0001")


@pytest.mark.parametrize("form", ["grib", "netcdf"])
def test_analytic_field_gives_its_geostrophic_wind(tmp_path, form):
    field = zonal_flow(era5.hours("2004-01")[:3], 12, -5)
    field = field.expand_dims(pressure_level=[850.0], axis=1) if form == "netcdf" else field
    read = read_geopotential(getattr(era5, form)(field, tmp_path / "z"), (56, 10), 1)
    east_ms, north_ms = geostrophic_wind_ms(read.values, *cell_centres(read.cells), (56, 10))
    assert [*east_ms, *north_ms] == pytest.approx([12] * 3 + [-5] * 3, rel=1e-3)


def test_weights_from_downloaded_geopotential(app, cds, tmp_path):
    cds.file_for = lambda inputs: era5.netcdf_bytes(zonal_flow(times_asked(inputs)))
    app.configure(IMPATIENT)
    for _ in range(2):
        app(
            "mesoscale-cases",
            "--at",
            "56,10",
            "--from",
            "2004-01",
            "--to",
            "2004-12",
            "--out",
            tmp_path / "c.csv",
        )
    (job,) = cds.jobs.values()
    assert (job["inputs"]["pressure_level"], job["inputs"]["area"]) == (["850"], [57, 9, 55, 11])
    cases = pd.read_csv(tmp_path / "c.csv")
    assert (len(cases), cases["weight"].sum()) == (192, pytest.approx(1))
    westerly = cases.query("speed_ms == 10 and direction_deg == 270")["weight"]
    assert westerly.tolist() == pytest.approx(np.array([90.25, 92, 92, 91]) / 365.25, abs=0.001)

    field = era5.netcdf(zonal_flow(era5.hours("2004-01", "2004-12")), tmp_path / "z.nc")
    app("mesoscale-cases", "--at", "56,10", "--geopotential", field, "--out", tmp_path / "f.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "f.csv"), cases, atol=1e-6)


def test_runs_from_a_known_climate_give_it_back(app, tmp_path):
    """The geostrophic wind is Weibull with A = 11 m/s and k = 2, and the runs are a share of it."""
    random, count = np.random.default_rng(0), 30 * 8766
    wind = WindSeries(
        "", 3600 * np.arange(count), 11 * random.weibull(2, count), random.uniform(0, 360, count)
    )
    cases = list_cases([4, 10, 20]).assign(weight=case_weights(wind, [4, 10, 20]))
    levels_m = np.array([50.0, 100, 150])
    exposure = np.array([[0.6, 0.7, 0.8], [0.5, 0.55, 0.65]])  # South first, as models write it.
    shares = (np.log(levels_m / 0.1) / np.log(1000))[None, :, None, None] * exposure
    coordinates = {
        "time": [0],
        "height": levels_m,
        "y": NORTH_M - np.array([1500, 500]),
        "x": WEST_M + np.array([500, 1500, 2500]),
    }
    for speed_ms in (4, 10, 20):
        run = xr.Dataset(
            {"wind_speed": (list(coordinates), speed_ms * shares, {"grid_mapping": "crs"})},
            coordinates,
        )
        run.assign(crs=((), 0, {"crs_wkt": pyproj.CRS(UTM).to_wkt()})).to_netcdf(
            tmp_path / f"{speed_ms}.nc"
        )
    cases["file"] = cases["speed_ms"].astype(str) + ".nc"
    cases.to_csv(tmp_path / "runs.csv", index=False)
    displacement_m = np.array([[15, 0, 0], [0, 0, 0]])
    command = ["resource-map", "--runs", tmp_path / "runs.csv", "--out", tmp_path / "map.tif"]
    app(*command, "--displacement", raster(tmp_path / "d.tif", displacement_m, 1000))
    with rasterio.open(tmp_path / "map.tif") as file:
        assert (file.crs, file.bounds.left, file.bounds.top) == (UTM, WEST_M, NORTH_M)
        found = dict(zip(file.descriptions, file.read(), strict=True))
    for height_m in (80, 100, 120):
        scale_ms = 11 * exposure[::-1] * np.log((height_m - displacement_m) / 0.1) / np.log(1000)
        assert found[f"mean_speed_{height_m}"] == pytest.approx(scale_ms * gamma(1.5), rel=0.005)
        assert found[f"weibull_k_{height_m}"] == pytest.approx(2, rel=0.01)

    cases.loc[5, "file"] = "absent.nc"
    cases[:-1].to_csv(tmp_path / "runs.csv", index=False)
    assert "winter-low-06, autumn-high-16 are missing" in app.refuses(*command)
