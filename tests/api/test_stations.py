"""The station functions give the commands' figures and warnings."""

import numpy as np
import pandas as pd
import pytest

import windindex
from windindex import InputError, WindIndexWarning


def record(hours, seed=0):
    """Persistent wind, with a Rayleigh distribution."""
    random = np.random.default_rng(seed)
    parts = pd.DataFrame(random.normal(0, 28, (hours, 2))).ewm(alpha=0.08).mean().clip(-25, 25)
    columns = {
        "wind_speed_ms": np.hypot(parts[0], parts[1]).round(1).to_numpy(),
        "wind_direction_deg": random.integers(0, 360, hours).astype(float),
    }
    return pd.DataFrame(columns, pd.date_range("2004", periods=hours, freq="h", tz="UTC"))


def saved(wind, path):
    wind.to_csv(path, index_label="time")
    return path


def warnings_of(found):
    return [note.removeprefix("WARNING: ") for note in found["notes"] if "WARNING" in note]


def test_durations_equal_the_commands(app, tmp_path):
    path = saved(record(6000)[::6], tmp_path / "a.csv")
    found = app.json("durations", path, "--threshold", "10m/s")
    with pytest.warns(WindIndexWarning) as caught:
        result = windindex.strong_wind_durations(windindex.read_station(path), threshold="10m/s")
    assert [str(one.message) for one in caught] == warnings_of(found)
    assert caught[0].filename == __file__
    figures = {key: value for key, value in vars(result).items() if key != "periods"}
    assert figures == pytest.approx({key: found[key] for key in figures})
    assert result.step_hours == 6
    assert result.episodes_per_year_low < result.episodes_per_year < result.episodes_per_year_high


def test_factors_and_fits_equal_the_commands(app, tmp_path):
    wind = record(3000)
    sea = wind.assign(wind_speed_ms=(2 * wind["wind_speed_ms"] ** 0.7).round(1))
    paths = saved(wind, tmp_path / "a.csv"), saved(sea, tmp_path / "sea.csv")
    found = app.json("downscale", paths[0], "--reference", paths[1], "--group", "4,5")
    with pytest.warns(WindIndexWarning) as caught:
        result = windindex.downscaling_factors(wind, sea["wind_speed_ms"], groups=[[4, 5]])
    assert [str(one.message) for one in caught] == warnings_of(found)
    pd.testing.assert_frame_equal(
        result.groups.reset_index(drop=True), pd.DataFrame(found["groups"])
    )
    assert result.station_ratio == pytest.approx(found["station_ratio"])
    east = wind.query("75 <= wind_direction_deg < 105 and wind_speed_ms > 0.2")["wind_speed_ms"]
    fit = app.table("downscaling/a/weibull_fits").query("subset == 'all' and sector == 4").iloc[0]
    assert windindex.fit_weibull(east) == pytest.approx((fit["observed_a_ms"], fit["observed_k"]))


def test_order_zone_and_missing_rows_change_nothing():
    speed_ms = record(8784)["wind_speed_ms"]
    is_kept = np.arange(8784) % 97 > 0
    untidy = speed_ms.where(is_kept).astype("Float64").tz_convert("Asia/Kolkata")[::-1]
    tidy, found = map(windindex.strong_wind_durations, (speed_ms[is_kept], untidy))
    pd.testing.assert_frame_equal(found.periods, tidy.periods)


def test_constant_speeds_have_no_weibull():
    assert np.isnan(windindex.fit_weibull(pd.Series([5.0, 5.0, np.nan]))).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda wind: windindex.fit_weibull(wind), "one column"),
        (lambda wind: windindex.fit_weibull(-wind["wind_speed_ms"]), "from 0 to 75"),
        (lambda wind: windindex.strong_wind_durations(wind.reset_index()), "DatetimeIndex"),
        (lambda wind: windindex.strong_wind_durations(wind.add_prefix("x")), "no column"),
        (lambda wind: windindex.strong_wind_durations(wind, threshold=11), "with a unit"),
        (lambda wind: windindex.strong_wind_durations(wind, episode_ratio=0), "from 1 to 6"),
        (lambda wind: windindex.downscaling_factors(wind, wind, groups=[4, 5]), "list of lists"),
        (lambda wind: windindex.downscaling_factors(wind["wind_speed_ms"], wind), "direction"),
        (lambda _: windindex.read_station("a.csv", unit="furlongs"), "not one of"),
        (lambda _: windindex.read_station("a.csv", date_order="dmy"), "day-first"),
        (lambda _: windindex.read_station("absent.csv"), "absent.csv"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call(record(100))
