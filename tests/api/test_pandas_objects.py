"""A pandas object gives what its file gives, or is refused. No option is passed over."""

import warnings

import numpy as np
import pandas as pd
import pytest

import windindex
from tests.api.test_stations import record
from tests.helpers import era5_files as era5
from tests.helpers.support import site_settings
from tests.production.test_site import SPEED_MS, TIMES
from windindex import InputError, WindIndexWarning, correct_production

MONTHS = pd.period_range("2020-01", periods=36, freq="M", name="month")
INDEX = pd.Series(100 + np.random.default_rng(0).normal(0, 20, 36), MONTHS)
OF_REGION = INDEX.to_frame("index_pct").assign(region_id=1, turbine_class="large")
OWN_CLASS = {"exponent": 3, "rated_speed_ms": 11}


def test_a_total_is_no_turbine_and_a_budget_is_named():
    farm = pd.DataFrame({"T1": 5 * INDEX, "T2": 4 * INDEX})
    found = correct_production(farm.assign(Total=9 * INDEX), INDEX)
    assert found.normal_year_production == pytest.approx(9 * 1200)
    with pytest.warns(WindIndexWarning, match="Budget is added as a turbine; `only`"):
        correct_production(farm.assign(Budget=3 * INDEX), INDEX)


@pytest.mark.parametrize(("only", "recorded"), [(None, ["T2", "T3"]), ("T1", ["T2"])])
def test_availability_never_goes_to_another_turbine(only, recorded):
    farm = pd.DataFrame({"T1": 5 * INDEX, "T2": 4 * INDEX})
    with pytest.raises(InputError, match="The turbines are T1"):
        correct_production(farm, INDEX, only=only, availability=pd.DataFrame(0.9, MONTHS, recorded))


def test_a_class_must_be_the_regions_in_any_letter_case():
    for wrong in ("lrage", "offshore"):
        with pytest.raises(InputError, match="has these series: 1 large"):
            correct_production(5 * INDEX, OF_REGION, region=1, turbine=wrong)
    with pytest.raises(InputError, match="no regions to choose from"):
        correct_production(5 * INDEX, INDEX, region=1, turbine="lrage")
    found = correct_production(5 * INDEX, INDEX, turbine="Large")
    assert found.turbines["usual_loss_pct"].item() == 6


@pytest.mark.parametrize(("at", "loss_pct"), [((48.5, 5.5), 1.5), ((56.5, 8.5), 6)])
def test_a_published_index_tells_its_place(app, tmp_path, at, loss_pct):
    app.configure(site_settings("{ large = 0.9 }", f"[{list(at)}]"))
    app("ingest", era5.netcdf(era5.wind(TIMES, SPEED_MS, at[:1], at[1:]), tmp_path / "a.nc"))
    app("run", "--offline")
    index = windindex.read_index(app.data_dir)
    index.attrs.clear()
    found = correct_production(5 * index["index_pct"], index)
    assert found.turbines["usual_loss_pct"].item() == loss_pct


def test_advice_on_a_shift_allows_for_the_one_that_was_given():
    with warnings.catch_warnings(action="ignore"):
        found = correct_production(5 * INDEX, INDEX, shift_months=-1)
    assert any("`shift_months=0`" in note for note in found.notes)


@pytest.mark.parametrize(
    "wrong", [{"index_pct": INDEX / 100}, {"availability": 0.97}, {"reference": 2004}]
)
def test_an_argument_of_the_wrong_kind_is_our_own_error(wrong):
    with pytest.raises(InputError):
        correct_production(**{"production": 5 * INDEX, "index_pct": INDEX} | wrong)


def test_options_of_files_are_refused_for_wind_in_a_table():
    wind = record(500)
    with pytest.raises(InputError, match="`reference_unit` does not apply"):
        windindex.downscaling_factors(wind, wind, reference_unit="kt")
    with pytest.raises(InputError, match="`speed_column` does not apply"):
        windindex.strong_wind_durations(wind, speed_column="ws80")


def test_a_class_of_ones_own_serves_a_site_and_a_grid(tmp_path):
    path = era5.netcdf(era5.wind(TIMES, SPEED_MS, [55.5], [8.0]), tmp_path / "a.nc")
    years = TIMES[0].year, TIMES[-1].year
    speed = windindex.read_era5(path)
    plain = windindex.monthly_index(speed, OWN_CLASS, reference=years, scale=0.9)["index_pct"]
    with warnings.catch_warnings(action="ignore"):
        site = windindex.assess_site((55.5, 8), era5=path, turbine=OWN_CLASS, scale=0.9)
    grid = windindex.grid_index(path, turbine=OWN_CLASS, reference=years, scale=0.9)
    assert site.index["index_pct"].tolist() == pytest.approx(plain.tolist())
    assert grid["index_pct"].to_numpy().ravel() == pytest.approx(plain.to_numpy())


def test_wind_without_a_position_comes_back_from_parquet_and_is_not_advised_a_look_up(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time,u100,v100\n2004-01-01 00:00,3,4\n")
    speed = windindex.read_era5(path)
    speed.to_parquet(tmp_path / "a.parquet")
    assert np.isnan(speed.columns[0]).all()
    assert pd.read_parquet(tmp_path / "a.parquet").squeeze() == 5
    with pytest.raises(InputError, match=r"latitude and longitude columns\.$"):
        windindex.grid_index(path, scale=1, at=(55, 8))
