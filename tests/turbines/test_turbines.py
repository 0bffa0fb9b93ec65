import numpy as np
import pandas as pd
import pytest

from tests.helpers import generated_turbine as generated
from tests.helpers.support import site_settings
from windindex.formats.production.power_curves import read_power_curve
from windindex.turbines.curve import air_density


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("turbine")
    generated.wind().to_csv(folder / "wind.csv", index=False)
    generated.CURVE.to_csv(folder / "curve.csv", index=False)
    return ["--wind", folder / "wind.csv", "--curve", folder / "curve.csv"]


@pytest.fixture(scope="module")
def made():
    return generated.production(generated.wind())


def write(rows, path):
    path.parent.mkdir(exist_ok=True)
    rows.drop(columns="healthy_kw").to_csv(path, index=False)
    return path


def test_planted_turbine_is_recovered(app, files, made, tmp_path):
    late = made.assign(time=made["time"] + pd.Timedelta(hours=3))
    (tmp_path / "list.csv").write_text(
        "turbine,lat,lon,rated_power,hub_m,rotor_m\nT1,55.5,8,2000,70,90"
    )
    weather = generated.wind()
    weather.assign(wind_speed=3.6 * weather["wind_speed"]).to_csv(tmp_path / "km.csv", index=False)
    arguments = [
        *(write(late, tmp_path / "T1.csv"), *files[2:], "--turbines", tmp_path / "list.csv"),
        *("--wind", tmp_path / "km.csv", "--wind-unit", "km/h"),
    ]
    (quality,) = app.json("calibrate-turbines", *arguments)["turbines"]
    assert (quality["winter_lag_hours"], quality["summer_lag_hours"]) == (3, 3)
    assert 2 < quality["dropped_pct"] < 6
    values = dict(list(app.table("turbines/fleet/parameters").groupby("kind")["value"]))
    assert values["offset_ms"].item() == pytest.approx(generated.OFFSET_MS, abs=0.05)
    assert values["month_factor"].to_numpy() == pytest.approx(generated.MONTH_FACTORS, rel=0.02)
    assert values["direction_factor"].to_numpy() == pytest.approx(
        generated.DIRECTION_FACTORS, rel=0.02
    )
    healthy_mwh = made.groupby(made["time"].dt.to_period("M"))["healthy_kw"].sum().to_numpy() / 1000
    found_mwh = app.table("turbines/fleet/full_availability")["calculated_mwh"].to_numpy()
    assert found_mwh == pytest.approx(healthy_mwh, rel=0.02)

    app.configure(site_settings("{ large = 0.8 }", years=(2004, 2005)))
    app("reference-index")
    found_pct = app.table("reference/fleet/reference_index")["index_pct"].to_numpy()
    assert found_pct == pytest.approx(100 * healthy_mwh / healthy_mwh[:24].mean(), rel=0.02)

    far = '[[regions]]\nid = 2\nname = "Far"\npoints = [[60, 20]]\nscale = { large = 0.8 }\n'
    app.configure(app.config.read_text() + far)
    (tmp_path / "placed.csv").write_text("turbine,region_id\nT1,2")
    app("reference-index", "--assignments", tmp_path / "placed.csv")
    assert set(app.table("reference/fleet/reference_index")["region_id"]) == {2}
    assert "no fitted turbines named 'other'" in app.refuses("reference-index", "--fleet", "other")


def test_bad_turbines_are_reported_and_the_fleet_goes_on(app, files, made, tmp_path):
    year = made[:8784]
    bad = {
        "cumulative": year.assign(power_kw=year["power_kw"].cumsum()),
        "is negative": year.assign(power_kw=year["power_kw"].mask(year.index == 9, -900)),
        "over the rated": year.assign(power_kw=2 * year["power_kw"]),
        "share no hour": year.assign(time=year["time"] + pd.Timedelta(days=5000)),
        "too few": year[:2000],
        "not a number": year.assign(power_kw="1x"),
    }
    for number, rows in enumerate([*bad.values(), year, made]):
        write(rows, tmp_path / f"fleet/{number}.csv")
    *rejected, one_year, three_years = app.json("calibrate-turbines", tmp_path / "fleet", *files)[
        "turbines"
    ]
    for cause, turbine in zip(bad, rejected, strict=True):
        assert cause in turbine["error"]
    assert one_year["held_out_sd_pct"] is None
    assert three_years["held_out_sd_pct"] < 2
    assert "cumulative" in app.refuses("calibrate-turbines", tmp_path / "fleet/0.csv", *files)


def test_change_of_step_and_a_bad_cell_in_one_file(app, files, made, tmp_path):
    year = made[:8784].assign(turbine="A")
    shifts = [pd.Timedelta(minutes=minutes) for minutes in range(-30, 30, 10)]
    finer = [year[4000:].assign(time=year["time"] + shift) for shift in shifts]
    changing = pd.concat([year[:4000], *finer]).assign(turbine="B")
    broken = year[:9].assign(turbine="C", power_kw="1x")
    path = write(pd.concat([year, changing, broken]), tmp_path / "farm.csv")
    found = {
        one["turbine"]: one for one in app.json("calibrate-turbines", path, *files)["turbines"]
    }
    assert "not a number" in found["C"]["error"]
    found_mwh = app.table("turbines/fleet/full_availability").groupby("turbine")["calculated_mwh"]
    assert found_mwh.sum()["B"] == pytest.approx(found_mwh.sum()["A"], rel=0.002)


def test_errors_in_the_wind_name_its_own_options(app, made, tmp_path):
    (tmp_path / "wind.csv").write_text("time (local),speed\n2021-01-01 00:00,5")
    arguments = [write(made[:9], tmp_path / "T.csv"), "--wind", tmp_path / "wind.csv"]
    assert "--wind-zone" in app.refuses("calibrate-turbines", *arguments)


def test_each_option_for_the_wind_reaches_its_file(app, files, made, tmp_path):
    weather = generated.wind()[:300]
    time, speed, direction = (weather[name] for name in weather.columns[:3])
    rows = pd.DataFrame({"when": pd.to_datetime(time).dt.strftime("%m/%d/%Y %H:%M"), "x": speed})
    rows = rows.assign(y=direction)[:200]
    pd.concat([rows.assign(station="A"), rows.assign(station="B")]).to_csv(
        tmp_path / "wind.csv", index=False
    )
    message = app.refuses(
        *("calibrate-turbines", write(made[:200], tmp_path / "T.csv"), *files[2:]),
        *("--wind", tmp_path / "wind.csv", "--wind-time-column", "when", "--wind-station", "B"),
        *("--wind-speed-column", "x", "--wind-direction-column", "y"),
        *("--wind-date-order", "month-first"),
    )
    assert "too few" in message  # The wind was read, and only the record's length is at fault.


def test_la_haute_borne(app, shared):
    folder = shared / "data/la_haute_borne"
    found = app.json(
        "calibrate-turbines",
        folder / "la-haute-borne-data-2014-2015.csv.gz",
        *("--turbines", folder / "la-haute-borne_asset_table.csv"),
        *("--wind", folder / "era5_wind_la_haute_borne.csv.gz"),
    )
    quality = pd.DataFrame(found["turbines"])
    print(quality[["turbine", "dropped_pct", "sd_pct", "held_out_sd_pct", "goodness_pct"]])
    assert len(quality) == 4
    assert (quality[["sd_pct", "held_out_sd_pct", "dropped_pct"]] < [7.5, 10, 10]).all(axis=None)
    assert (quality[["winter_lag_hours", "summer_lag_hours"]] == [-1, -2]).all(axis=None)


def test_makers_curves_and_the_standard_atmosphere(shared):
    micon, vestas = (
        read_power_curve(path) for path in sorted((shared / "data/wasp").glob("*.wtg"))
    )
    assert micon(np.array([3.9, 4, 8.5, 25.1])) == pytest.approx([0, 55, (941 + 1326) / 2, 0])
    assert vestas.power_kw.max() == 3075
    assert [air_density(15, 0), air_density(8.5, 1000)] == pytest.approx([1.225, 1.1116], abs=2e-4)
