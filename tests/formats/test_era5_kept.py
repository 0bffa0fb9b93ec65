"""ERA5 as people keep it gives the wind that it was made from, and its look-alikes are refused."""

import itertools
import zipfile

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windindex
from tests.formats.test_era5 import TWO_DAYS, archived, assert_archived
from tests.helpers import era5_files as era5
from tests.helpers.support import JANUARY_AT_8
from windindex.api._wind import read_cell_series
from windindex.formats.era5.point import read_era5_point
from windindex.turbines import model
from windindex.wind.hourly import Era5Status
from windindex.wind.series import WindSeries

AT = (55.5, 8.0)
POINT = era5.wind(TWO_DAYS, latitude=AT[:1], longitude=AT[1:], expver=None)
AT_100_M = POINT[["u100", "v100"]]
EAST, NORTH = (POINT[name].values.ravel().astype(float) for name in ("u100", "v100"))
SPEED, DIRECTION = np.hypot(EAST, NORTH), (270 - np.degrees(np.arctan2(NORTH, EAST))) % 360
TENTHS = {"latitude": (55.6, 55.5, 55.4), "longitude": (7.9, 8.0, 8.1)}


def saved(path, columns, times=TWO_DAYS):
    """As pandas saves it, with the time as an index without a name."""
    table = pd.DataFrame(columns, times)
    (table.to_parquet if path.suffix == ".parquet" else table.to_csv)(path)
    return path


def ingest(app, path):
    return app("ingest", path, "--at", "55.5,8").stdout


def open_meteo(path, positions=(AT,), offset_h=0):
    lead = "location_id," if len(positions) > 1 else ""
    lines = [f"{lead}latitude,longitude,elevation,utc_offset_seconds,timezone"]
    rows = ["", f"{lead}time,windspeed_100m (km/h),winddirection_100m (°),windgusts_10m (km/h)"]
    for number, (north, east) in enumerate(positions):
        own = f"{number}," if lead else ""
        lines.append(f"{own}{north},{east},0.0,{3600 * offset_h},{'CET' if offset_h else 'GMT'}")
        for time, speed, angle in zip(TWO_DAYS.shift(offset_h), SPEED, DIRECTION, strict=True):
            rows.append(f"{own}{time:%Y-%m-%dT%H:%M},{3.6 * speed * (number + 1)},{angle},99")
    path.write_text("\n".join(lines + rows), encoding="utf-8")
    return path


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize(
    "columns",
    [
        {"u100": EAST, "v100": NORTH, "ws100": 2 * SPEED},
        {"ws100": SPEED, "wd100": DIRECTION},
        {"Wind speed at 100 m [knots]": SPEED * 3600 / 1852, "wind_direction": DIRECTION},
        {"wind_speed_100m_kmh": 3.6 * SPEED, "wdir_100m (rad)": np.radians(DIRECTION)},
    ],
)
def test_tables_give_the_components_back(app, tmp_path, suffix, columns):
    ingest(
        app, saved(tmp_path / f"a{suffix}", columns, TWO_DAYS.tz_localize("UTC").tz_convert("CET"))
    )
    assert_archived(app, AT_100_M, Era5Status.UNKNOWN)


def test_parquet_of_a_grid_keeps_positions_and_status(app, tmp_path):
    dataset = era5.wind(TWO_DAYS)
    dataset.to_dataframe().to_parquet(tmp_path / "grid")
    app("ingest", tmp_path / "grid")
    assert_archived(app, dataset)


def test_cutout_gives_100_m_components_and_the_10_m_speed(app, tmp_path):
    dataset = era5.wind(TWO_DAYS)
    path = era5.netcdf(era5.cutout(dataset), tmp_path / "cutout.nc")
    assert "192 speeds at 10 m have no direction" in app("ingest", path).stdout
    assert_archived(app, dataset[["u100", "v100"]], Era5Status.UNKNOWN, atol=1e-4)
    own, series = dataset.sel(latitude=55.5, longitude=8), read_cell_series(app.data_dir, AT, 10)
    np.testing.assert_allclose(series.speed_ms, np.hypot(own["u10"], own["v10"]), rtol=1e-5)
    assert np.isnan(series.direction_deg).all()


def test_netcdf_with_a_height_axis_and_its_own_unit(app, tmp_path):
    along = ("height", "time")
    dataset = xr.Dataset(
        {
            "wind_speed": (along, [SPEED, 3.6 * SPEED], {"units": "km h-1"}),
            "wind_direction": (along, [DIRECTION, DIRECTION]),
        },
        {"height": [50, 100], "time": TWO_DAYS, "lat": 55.5, "lon": 8.0},
    )
    app("ingest", era5.netcdf(dataset, tmp_path / "a.nc"))
    assert_archived(app, AT_100_M, Era5Status.UNKNOWN)


def test_open_meteo_with_local_times_and_two_locations(tmp_path):
    speed = windindex.read_era5(open_meteo(tmp_path / "a.csv", [AT, (56.0, 8.25)], offset_h=1))
    assert speed.index.equals(TWO_DAYS.tz_localize("UTC"))
    np.testing.assert_allclose(speed[[AT, (56.0, 8.25)]].T, [SPEED, 2 * SPEED], rtol=1e-6)


def test_speed_alone_feeds_the_index(operator, tmp_path):
    ingest(operator, saved(tmp_path / "a.csv", {"ws100": 8.0}, era5.hours("2005-01")))
    operator("run", "--offline")
    assert operator.table()["index_pct"].iloc[-1] == pytest.approx(JANUARY_AT_8)


def test_no_direction_is_made_up(app, tmp_path):
    some = np.where(np.arange(48) % 2, DIRECTION, np.nan)
    path = saved(tmp_path / "a.csv", {"ws100": SPEED, "wd100": some})
    assert "24 speeds at 100 m have no direction" in ingest(app, path)
    for series in (read_cell_series(app.data_dir, AT, 100), read_era5_point(path, None, 100)):
        np.testing.assert_allclose(series.speed_ms, SPEED, rtol=1e-6)
        np.testing.assert_allclose(series.direction_deg, some, atol=1e-3)


def test_a_turbine_takes_no_sector_for_an_hour_without_direction():
    series = WindSeries("", 3600 * np.arange(2), np.full(2, 8.0), np.array([0, np.nan]))
    parameters = np.zeros(model.DAY.stop)
    parameters[model.DIRECTIONS.start] = 0.36
    weather = model.Weather.of(series, np.full(2, model.STANDARD_DENSITY))
    gain = model.TurbineModel(parameters, None).gain(weather)
    np.testing.assert_allclose(np.log(gain), [0.36, 0.36 / 36])


def test_speed_alone_leaves_components_of_the_same_speed(app, tmp_path):
    rounded = saved(tmp_path / "a.csv", {"ws100": SPEED.round(1)})
    ingest(app, rounded)
    app("ingest", era5.netcdf(POINT, tmp_path / "a.nc"))
    assert "96 left out, since the archive has the same speed" in ingest(app, rounded)
    assert_archived(app, POINT, Era5Status.UNKNOWN)
    ingest(app, saved(tmp_path / "b.csv", {"ws100": SPEED + 1}))
    series = read_cell_series(app.data_dir, AT, 100)
    np.testing.assert_allclose(series.speed_ms, SPEED + 1, rtol=1e-6)
    assert np.isnan(series.direction_deg).all()


@pytest.mark.parametrize(
    ("expver", "own_is_first"), list(itertools.product(["0001", None], [0, 1]))
)
def test_a_nodes_own_values_stand_above_interpolated_ones(app, tmp_path, expver, own_is_first):
    own, other = era5.wind(TWO_DAYS, 7, expver=expver), era5.wind(TWO_DAYS, 9, **TENTHS)
    paths = [era5.netcdf(other, tmp_path / "other.nc"), era5.netcdf(own, tmp_path / "own.nc")]
    paths = paths[::-1] if own_is_first else paths
    said = [app("ingest", path).stdout for path in paths]
    assert ("192 left out, since they are interpolated" in said[1]) == own_is_first
    assert_archived(app, own, Era5Status.FINAL if expver else Era5Status.UNKNOWN)
    assert_archived(app, other.sel(latitude=[55.6, 55.4]))
    np.testing.assert_allclose(windindex.read_era5(paths, points=[AT]), 7, rtol=1e-6)


def test_a_coarser_grid_is_interpolated_too(app, tmp_path):
    coarse = era5.wind(TWO_DAYS, 9, latitude=(56, 55.5), longitude=(8, 8.5))
    app("ingest", era5.netcdf(POINT, tmp_path / "a.nc"), era5.grib(coarse, tmp_path / "b.grib"))
    values, _ = archived(app, POINT, "u100")
    np.testing.assert_array_equal(values, POINT["u100"])


@pytest.mark.parametrize("write", [era5.netcdf, era5.grib])
def test_era5_land_is_refused_wherever_it_is_read(app, tmp_path, write):
    path = write(era5.wind(TWO_DAYS[:3], **TENTHS)[["u10", "v10"]], tmp_path / "a")
    assert "is ERA5-Land" in app.refuses("ingest", path)
    with pytest.raises(windindex.InputError, match="is ERA5-Land"):
        windindex.read_era5(path, height_m=10)
    with pytest.raises(windindex.InputError, match="is ERA5-Land"):
        read_era5_point(path, AT, 10)


def test_time_series_of_era5_land_is_refused(app, tmp_path):
    text = era5.csv_text(POINT[["u10", "v10"]])
    (tmp_path / "a.csv").write_text(text.replace("55.5,", "55.6,"))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as packed:
        packed.writestr("reanalysis-era5-land-timeseries-sfc-wind.csv", text)
    for name in ("a.csv", "a.zip"):
        assert "is ERA5-Land" in app.refuses("ingest", tmp_path / name)


def test_other_products_are_refused_by_name(app, tmp_path):
    assert "models=era5" in app.refuses("ingest", open_meteo(tmp_path / "a", [(55.501, 8.047)]))
    for title, name in [("MERRA2 tavg1_2d_slv_Nx", "MERRA"), ("NORA3, from ERA5", "NORA3")]:
        path = era5.netcdf(POINT.assign_attrs(Title=title), tmp_path / "a.nc")
        assert f"is {name}, not ERA5" in app.refuses("ingest", path)
    (tmp_path / "a.csv").write_text("# Source: CERRA\n" + era5.csv_text(POINT))
    assert "is CERRA" in app.refuses("ingest", tmp_path / "a.csv")
    message = eccodes.codes_new_from_message(era5.grib_bytes(era5.wind(TWO_DAYS[:1])))
    eccodes.codes_set(message, "class", "ei")
    (tmp_path / "a.grib").write_bytes(eccodes.codes_get_message(message))
    eccodes.codes_release(message)
    assert "is ERA-Interim" in app.refuses("ingest", tmp_path / "a.grib")
    app("ingest", era5.netcdf(POINT.assign_attrs(title="ERA5 for WRF"), tmp_path / "a.nc"))


def test_a_doubtful_unit_is_named(app, tmp_path):
    with pytest.warns(windindex.WindIndexWarning, match="km/h"):
        windindex.read_era5(saved(tmp_path / "a.csv", {"wind_speed_100m": SPEED}))
    month = saved(tmp_path / "a.csv", {"ws100": 28.0}, era5.hours("2004-01"))
    assert "looks like km/h" in app.refuses("ingest", month, "--at", "55.5,8")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"ws100": -999.0}, "impossible speeds"),
        ({"ws100": 5.0, "wd100": 999.0}, "impossible directions"),
        ({"ws100 (Bft)": 5.0}, "unit 'Bft' is not one that we know"),
        ({"ws100": 5.0, "wind_speed_100m": 6.0}, "both stand for"),
    ],
)
def test_unclear_speeds_are_refused(app, tmp_path, columns, cause):
    assert cause in app.refuses("ingest", saved(tmp_path / "a.csv", columns), "--at", "55.5,8")


def test_real_speeds_without_a_position(shared):
    path = shared / "data/era5/denmark_national_mean_2015_2018.csv.gz"
    speed = windindex.read_era5(path, points=[(56, 10)])
    np.testing.assert_allclose(speed[56, 10], pd.read_csv(path)["ws100"], rtol=1e-6)
