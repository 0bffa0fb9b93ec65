"""WRF's output as a series, as a station, and as mesoscale runs."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import windindex
from tests.helpers.support import with_doubts
from windindex.resource.mesoscale import CASES

AT = (30.135, 86.844)


@pytest.fixture
def sample(shared):
    return shared / "data/wrf/wrfout_cropped.nc"


def test_the_sample_gives_the_values_that_were_worked_out_for_it(sample):
    wind = windindex.read_wrf(sample, at=AT, height_m=100)
    assert wind["wind_speed_ms"].tolist() == pytest.approx([7.7, 4.24, 2.45, 2.82], abs=0.03)
    assert wind["wind_direction_deg"].round().tolist() == [259, 298, 235, 235]
    assert str(wind.index[1]) == "2005-09-21 03:00:00+00:00"
    with pytest.raises(windindex.InputError, match="does not cover"):
        windindex.read_wrf(sample, at=(56, 9), height_m=100)


def test_the_grids_axes_are_turned_and_a_spin_up_gives_way(sample, tmp_path):
    run = xr.load_dataset(sample, decode_times=False)
    later = run.isel(Time=[2, 3]).assign(COSALPHA=0 * run["HGT"], SINALPHA=0 * run["HGT"] + 1)
    later.assign(U=0 * later["U"] + 5, V=0 * later["V"]).to_netcdf(tmp_path / "b.nc")
    run.isel(Time=[0, 1, 2]).to_netcdf(tmp_path / "a.nc")
    wind = windindex.read_wrf([tmp_path / "b.nc", tmp_path / "a.nc"], at=AT, height_m=100)
    # The grid's x points north, so its west wind comes from the south.
    assert wind.round().to_numpy()[2:].tolist() == [[2, 235], [5, 180]]


def test_as_a_station_it_has_the_wind_at_10_m(sample):
    run = xr.load_dataset(sample, decode_times=False)
    cell = run.isel(np.hypot(run["XLAT"] - AT[0], run["XLONG"] - AT[1]).argmin(...))
    speed_ms = windindex.read_station(sample, at=AT)["wind_speed_ms"]
    assert speed_ms.tolist() == pytest.approx(np.hypot(cell["U10"], cell["V10"]).values, rel=1e-4)


def test_as_runs_it_gives_a_map_in_its_own_projection(sample, tmp_path):
    weights = [1] + [0] * (len(CASES) - 1)
    runs = pd.DataFrame({"case": CASES, "weight": weights, "file": str(sample)})
    runs.to_csv(tmp_path / "runs.csv", index=False)
    found = with_doubts(windindex.resource_map, runs=tmp_path / "runs.csv", heights=100)[0]
    x, y = pyproj.Proj(found.attrs["crs"])(*AT[::-1])
    mean_ms = found["mean_speed_100"].sel(x=x, y=y, method="nearest", tolerance=200)
    assert mean_ms == pytest.approx(np.mean([7.7, 4.24, 2.45, 2.82]), rel=0.005)
