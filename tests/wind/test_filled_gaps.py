"""Zeros and repeated values in a reanalysis give what empty hours give, by every route."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import windindex
from tests.helpers import era5_files as era5
from tests.helpers.support import IMPATIENT, site_settings, with_doubts
from windindex.formats.era5 import reader
from windindex.wind._check import find_flat_hours

TIMES = era5.hours("2004-01", "2005-04")
GAPS = {
    "a day": ("2005-02-10", "2005-02-10"),
    "two weeks": ("2005-02-10", "2005-02-23"),
    "a whole month": ("2005-02-01", "2005-02-28"),
}


def weather(count, seed=0):
    """Speeds of about 8 m/s that persist from hour to hour, as real ones do."""
    noise = np.random.default_rng(seed).normal(0, 1, (2, count))
    return np.hypot(*lfilter([1], [1, -0.98], noise)) * 1.27


SOUND = pd.Series(weather(len(TIMES)), TIMES)


def spoilt(gap, fill):
    speed = SOUND.copy()
    speed[slice(*GAPS[gap])] = np.nan
    return {"zeros": speed.fillna(0), "the last value": speed.ffill(), "nothing": speed}[fill]


def saved(speed, path):
    return era5.netcdf(era5.wind(speed.index, speed.to_numpy(), [55.5], [8.0]), path)


def index_of(speed):
    return with_doubts(windindex.monthly_index, speed, "offshore", reference=(2004, 2004))


@pytest.mark.parametrize("fill", ["zeros", "the last value"])
@pytest.mark.parametrize("gap", GAPS)
def test_every_route_gives_no_figure(app, tmp_path, gap, fill):
    sound = index_of(SOUND)[0]["index_pct"]
    expected = sound.mask(sound.index == "2005-02")
    found, doubts = index_of(spoilt(gap, fill))
    assert found["index_pct"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)
    assert "2005-02 has runs of zeros or of one repeated value" in doubts[0]

    path = saved(spoilt(gap, fill), tmp_path / "a.nc")
    speed, doubts = with_doubts(windindex.read_era5, path)
    assert speed[slice(*GAPS[gap])].isna().all(axis=None)
    assert speed.isna().sum().item() <= spoilt(gap, "nothing").isna().sum() + 1
    assert "hours of zeros or of one repeated value" in doubts[0]
    assert with_doubts(windindex.read_station, path)[0][slice(*GAPS[gap])].empty

    options = {"turbine": "offshore", "reference": (2004, 2004), "scale": 1}
    grid = with_doubts(windindex.grid_index, path, **options)[0]["index_pct"].to_numpy().ravel()
    assert grid == pytest.approx(expected.to_numpy(), nan_ok=True, rel=1e-5)

    app.configure(site_settings())
    assert "WARNING: left out" in app("ingest", path).stdout
    app("run", "--offline")
    assert app.table()["index_pct"].tolist() == pytest.approx(expected.dropna().tolist(), rel=1e-5)


@pytest.mark.parametrize(
    ("gap", "fill"), [("two weeks", "zeros"), ("a whole month", "the last value")]
)
def test_an_archive_that_holds_them_is_revised_and_fetches_them_anew(
    app, cds, tmp_path, monkeypatch, gap, fill
):
    app.configure(site_settings() + IMPATIENT)
    app("ingest", saved(SOUND, tmp_path / "sound.nc"))
    app("run", "--offline")
    with monkeypatch.context() as as_an_older_version:
        as_an_older_version.setattr(reader, "screened", lambda blocks, _: blocks)
        app("ingest", saved(spoilt(gap, fill), tmp_path / "a.nc"))
    assert "holds zeros or one repeated value" in app("run", "--offline").stdout
    revisions = app.table("revisions").set_index("month")["reason"]
    assert revisions.to_dict() == {"2005-02": "withdrawn"}

    app("grid-index", "--scale", 1, "--class", "offshore")
    assert "2005-02" not in str(app.json("grid-index", "--at", "55.5,8"))
    planned = app.json("backfill", "--from", "2005-01", "--to", "2005-04", "--dry-run")
    assert [one["month"] for one in planned["requests"]] == [["02"]]


def test_they_replace_nothing_that_is_sound(app, tmp_path):
    app.configure(site_settings())
    app("ingest", saved(SOUND, tmp_path / "sound.nc"))
    app("ingest", saved(spoilt("two weeks", "zeros"), tmp_path / "a.nc"))
    app("run", "--offline")
    assert len(app.table()) == 16


def test_a_map_leaves_them_out(tmp_path):
    means = [
        with_doubts(
            windindex.resource_map,
            era5=saved(spoilt("a whole month", fill), tmp_path / f"{fill}.nc"),
            heights=100,
        )[0]["mean_speed_100"].item()
        for fill in ("zeros", "nothing")
    ]
    assert means[0] == means[1]


def test_constant_wind_gives_its_index_but_zeros_in_it_are_missing():
    speed = pd.Series(np.where(TIMES.year == 2004, 12.0, 8.0), TIMES)
    found, doubts = index_of(speed)
    assert (found.loc["2005-01", "anomaly_pct"], doubts) == (pytest.approx(51.2), [])
    speed["2005-02-03":"2005-02-04"] = 0
    assert index_of(speed)[0]["index_pct"].isna().tolist() == [False] * 13 + [True, False, False]


@pytest.mark.parametrize(
    "speed", [SOUND.where(SOUND > 3, 0), SOUND.clip(2, 12), SOUND.where(SOUND > 1, 0).round(1)]
)
def test_calms_and_limits_that_the_wind_reaches_are_no_gaps(speed):
    found, doubts = index_of(speed)
    assert (found["index_pct"].count(), doubts) == (16, [])


def test_a_filled_gap_does_not_cost_a_lone_zero_elsewhere():
    speed = spoilt("two weeks", "zeros")
    speed["2004-05-05 05:00"] = 0
    assert find_flat_hours(speed.to_numpy()[None]).is_flat.sum() == 14 * 24


def test_scattered_zeros_are_gaps():
    speed = SOUND.copy()
    speed["2005-02-03":"2005-02-17":2] = 0
    assert np.isnan(index_of(speed)[0].loc["2005-02", "index_pct"])


@pytest.mark.parametrize("is_apart", [False, True])
def test_one_component_may_be_filled_alone(tmp_path, is_apart):
    wind = era5.wind(TIMES, SOUND.to_numpy(), [55.5], [8.0])[["u100", "v100"]]
    wind["u100"].loc["2005-02-03":"2005-02-04"] = 0
    parts = [wind[["u100"]], wind[["v100"]]] if is_apart else [wind]
    files = [era5.netcdf(part, tmp_path / f"{at}.nc") for at, part in enumerate(parts)]
    assert with_doubts(windindex.read_era5, files)[0].isna().sum().item() == 48


def test_real_calms_give_their_index(shared):
    wind = windindex.read_station(shared / "data/stations/smhi_helsingborg.csv")["wind_speed_ms"]
    assert (wind == 0).sum() > 50
    assert find_flat_hours(wind.to_numpy()[: 40 * 730].reshape(-1, 730)).is_flat is None


def test_a_stations_calms_stay(tmp_path):
    speed = SOUND.round(1).rename("wind_speed").rename_axis("time")
    speed["2005-02-03":"2005-02-04"] = 0
    speed.to_csv(tmp_path / "a.csv")
    wind, doubts = with_doubts(windindex.read_station, tmp_path / "a.csv")
    assert (len(wind), doubts) == (len(speed), [])


@given(st.integers(0, 10_000), st.sampled_from([1e-6, 0.01, 0.1, 0.5, 1]), st.integers(0, 600))
def test_rounded_weather_is_sound_and_a_filled_week_is_found(seed, step_ms, start):
    speed_ms = (weather(2000, seed) / step_ms).round()[None, :] * step_ms + step_ms
    assert find_flat_hours(speed_ms).is_flat is None
    speed_ms[0, start : start + 168] = speed_ms[0, start]
    assert find_flat_hours(speed_ms).is_flat[0, start : start + 168].all()


@pytest.mark.parametrize("step_ms", [1e-6, 0.1 / 3.6, 0.1, 1])
def test_real_era5_has_none_however_it_is_rounded(shared, step_ms):
    files = sorted((shared / "data/era5/horns_rev").glob("*.nc"))
    speed_ms = (windindex.read_era5(files).to_numpy().T / step_ms).round() * step_ms
    months_ms = speed_ms[:, : 72 * 730].reshape(-1, 730)
    assert find_flat_hours(speed_ms).is_flat is find_flat_hours(months_ms).is_flat is None
