"""The gridded index: alone, after a kill, and on a Dask cluster."""

import contextlib
import errno
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.helpers import era5_files as era5
from tests.helpers import generated_turbine
from tests.helpers.support import Windindex, free_port, site_settings, wait_for

TILE_COUNT = 6


def published(app, name="grid"):
    return pd.read_parquet(app.data_dir / "published/grid_index" / name / "index")


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """One year over six tiles, with its index under the name `local`."""
    app = Windindex(tmp_path_factory.mktemp("wide") / "data")
    app.configure(site_settings())
    wind = era5.wind(
        era5.hours("2004-01", "2004-12"), longitude=np.arange(-20, 10 * TILE_COUNT - 20, 2.5)
    )
    app("ingest", era5.netcdf(wind, app.data_dir.with_name("wind.nc")))
    app("grid-index", "--scale", 0.8, "--name", "local")
    return app


def test_mean_of_the_cells_is_the_expected_index(horns_rev, shared):
    horns_rev("grid-index", "--scale", 0.59, "--class", "small")
    expected = pd.read_csv(shared / "expected/horns_rev_index.csv").query(
        "turbine_class == 'small'"
    )
    parts = horns_rev.data_dir / "published/grid_index/grid/index/*/*.parquet"
    found = duckdb.sql(
        f"SELECT avg(index_pct) FROM '{parts}' GROUP BY month ORDER BY month"
    ).fetchall()
    assert np.ravel(found) == pytest.approx(expected["index_pct"], abs=0.01)
    assert "Release 00001" in horns_rev("grid-index", "--scale", 0.59, "--class", "small").stdout


def test_land_and_sea_scales_and_the_look_up(horns_rev, shared):
    import xarray as xr

    mask = shared / "data/era5/land_fraction_europe.nc"
    horns_rev("grid-index", "--land-scale", 0.6, "--sea-scale", 0.9, "--land-fraction", mask)
    place = horns_rev.json("grid-index", "--at", "55.7,8.1")
    scale = 0.9 - 0.3 * xr.load_dataset(mask)["lsm"].sel(lat=55.75, lon=8).item()
    assert [place["latitude"], place["longitude"], place["scale"]] == pytest.approx(
        [55.75, 8, scale]
    )
    horns_rev.configure(site_settings(f"{{ large = {scale} }}", "[[55.75, 8.0]]", (2004, 2008)))
    horns_rev("run", "--offline")
    for name in ("index_pct", "anomaly_pct"):
        assert [row[name] for row in place["index"]] == pytest.approx(
            horns_rev.table()[name], rel=1e-5
        )
    assert "no cell at 56 N" in horns_rev.refuses("grid-index", "--at", "56,8")
    horns_rev.config = None
    assert "reference period" in horns_rev.refuses("grid-index", "--scale", 0.8)


def finished_tiles(app, name):
    return list((app.data_dir / "work/grid_index" / name).glob("v*/[!.]*"))


def test_it_goes_on_after_a_kill(wide):
    with subprocess.Popen(
        wide.command("grid-index", "--scale", 0.8, "--name", "killed")
    ) as process:
        wait_for(lambda: finished_tiles(wide, "killed"), 90)
        process.kill()
    assert "Going on" in wide("grid-index", "--scale", 0.8, "--name", "killed").stderr
    assert published(wide, "killed").equals(published(wide, "local"))


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1"]
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((tmp_path / "dask.log").open("w"))
        processes = []
        for command in ([*dask, "scheduler", "--port", str(port), *local], worker, worker):
            processes.append(
                stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=log))
            )
            stack.callback(processes[-1].kill)
        wait_for(lambda: (tmp_path / "dask.log").read_text().count("Registered to") == 2)
        yield address, processes[1:]


def test_cluster_equals_local_also_when_a_worker_is_killed(wide, cluster, tmp_path):
    address, workers = cluster
    with subprocess.Popen(
        wide.command("grid-index", "--scale", 0.8, "--name", "dask", "--scheduler", address)
    ) as process:
        wait_for(lambda: finished_tiles(wide, "dask") or process.poll() is not None, 99)
        workers[0].kill()
        assert len(finished_tiles(wide, "dask")) < TILE_COUNT
    assert process.returncode == 0
    assert published(wide, "dask").equals(published(wide, "local"))

    weather = generated_turbine.wind(1)
    weather.to_csv(tmp_path / "wind.csv", index=False)
    generated_turbine.production(weather)[["time", "power_kw"]].to_csv(
        tmp_path / "T.csv", index=False
    )
    fit = ["calibrate-turbines", tmp_path / "T.csv", "--wind", tmp_path / "wind.csv"]
    wide(*fit)
    subprocess.run(wide.command(*fit, "--name", "dask", "--scheduler", address), check=True)
    assert wide.table("turbines/dask/parameters").equals(wide.table("turbines/fleet/parameters"))


@pytest.mark.parametrize("case", ["whole", "overlapping", "with a gap"])
def test_files_give_the_same_as_the_archive(app, tmp_path, case):
    app.configure(site_settings())
    year = era5.wind(era5.hours("2004-01", "2004-12"), longitude=[9.75, 10.0])
    parts = {
        "whole": [year],
        "overlapping": [year, era5.wind(era5.hours("2004-05"), longitude=[9.75, 10.0])],
        "with a gap": [year.drop_isel(valid_time=[743, 744])],
    }[case]
    files = [era5.netcdf(part, tmp_path / f"{number}.nc") for number, part in enumerate(parts)]
    app("grid-index", "--scale", 0.7, "--class", "small", "--name", "direct", "--era5", *files)
    app("ingest", *files)
    app("grid-index", "--scale", 0.7, "--class", "small")
    assert len(published(app)) == 4 * 12
    pd.testing.assert_frame_equal(published(app, "direct"), published(app), rtol=1e-6)


def test_rounding_makes_no_new_release_but_a_change_of_wind_does(app, tmp_path):
    app.configure(site_settings())
    times = era5.hours("2004-01", "2004-12")

    def release_after(january_ms):
        wind = era5.wind(times, np.where(times.month == 1, january_ms, 7.0))
        app("grid-index", "--scale", 0.8, "--era5", era5.netcdf(wind, tmp_path / "a.nc"))
        return (app.data_dir / "published/grid_index/grid/current").resolve().name

    # Energy goes as the cube, so the steps move January by about 0.00004 and 0.4 points.
    assert [release_after(one) for one in (7, 7.000001, 7.01)] == ["00001", "00001", "00002"]


@pytest.mark.parametrize("has_gap", [False, True])
def test_the_warnings_about_the_files_are_shown_also_after_a_stop(
    app, tmp_path, monkeypatch, has_gap
):
    app.configure(site_settings())
    year = era5.wind(era5.hours("2004-01", "2004-12"))
    if has_gap:
        year = year.drop_isel(valid_time=[743])
    doubtful = era5.wind(era5.hours("2004-01"), latitude=[55.1], longitude=[8.1])[["u10", "v10"]]
    files = era5.netcdf(year, tmp_path / "year.nc"), era5.netcdf(doubtful, tmp_path / "land.nc")
    command = ["grid-index", "--scale", 0.7, "--class", "offshore", "--era5", *files]

    def full_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("windindex.jobs.index.grid.publish_subject", full_disk)
        assert "disk is full" in app.refuses(*command, status=1)
    assert "WARNING: land.nc: it has only 10 m wind" in app(*command).stdout
