"""The level and the steps of speeds are held against their unit, and directions follow theirs."""

import numpy as np
import pandas as pd
import pytest

import windindex
from tests.helpers import era5_files as era5
from tests.helpers.support import with_doubts
from tests.wind.test_filled_gaps import weather
from windindex import InputError, read_era5, read_station

TIMES = pd.date_range("2021-01-01", periods=24 * 60, freq="h", name="time")
SPEED_MS = weather(len(TIMES)) * 6 / weather(len(TIMES)).mean()
DEGREES = np.random.default_rng(0).integers(1, 37, len(TIMES)) * 10
KNOT_MS, MPH_MS = 1852 / 3600, 0.44704
WHOLE_KNOTS = (SPEED_MS / KNOT_MS).round()
METEOSTAT = {"temp": 5, "wdir": DEGREES, "wpgt": ""}


def saved(tmp_path, columns, above=""):
    path = tmp_path / "wind.csv"
    path.write_text(above + pd.DataFrame(columns, TIMES).to_csv(), "utf-8")
    return path


@pytest.mark.parametrize(
    ("columns", "unit"),
    [
        (METEOSTAT | {"wspd": SPEED_MS.round(1)}, "m/s"),
        (METEOSTAT | {"wspd": (WHOLE_KNOTS * KNOT_MS / MPH_MS).round(1)}, "mph"),
        ({"wdsp": SPEED_MS.round(2), "wddir": DEGREES}, "m/s"),
        ({"FH (0.1 m/s)": SPEED_MS.round(1)}, "m/s"),
        ({"windspeed": (2.2 * SPEED_MS).round(1)}, "km/h"),
        ({"speed (m/s)": (3.6 * SPEED_MS).round(2)}, "km/h"),
        ({"speed (m/s)": WHOLE_KNOTS}, "kt"),
        ({"speed (kt)": (WHOLE_KNOTS * KNOT_MS).round(2)}, "m/s"),
    ],
)
def test_a_wrong_unit_is_named_whoever_gave_it_and_the_advice_settles_it(tmp_path, columns, unit):
    path = saved(tmp_path, columns)
    (doubt,) = with_doubts(read_station, path)[1]
    assert unit in doubt.partition(", but ")[2]
    assert "Give `unit`" in doubt
    wind, doubts = with_doubts(read_station, path, unit=unit)
    assert 3.5 < wind["wind_speed_ms"].mean() < 6.1
    assert not any("to settle it" in one for one in doubts)


@pytest.mark.parametrize(
    "columns",
    [
        METEOSTAT | {"wspd": (3.6 * SPEED_MS.round(1)).round(1)},
        METEOSTAT | {"wspd": (WHOLE_KNOTS * 1.852).round(1)},
        {"wdsp": WHOLE_KNOTS, "wddir": DEGREES},
        {"speed (m/s)": (WHOLE_KNOTS * KNOT_MS).round(2)},
        {"speed": ((SPEED_MS / MPH_MS).round() * MPH_MS).round(2)},
        {"speed (m/s)": (SPEED_MS / 4).round(1)},
        {"speed 120m (m/s)": (2 * SPEED_MS).round(2)},
    ],
)
def test_a_right_unit_draws_no_warning(tmp_path, columns):
    assert with_doubts(read_station, saved(tmp_path, columns))[1] == []


def test_era5_and_pandas_objects_pass_the_same_check(tmp_path):
    year = era5.hours("2004-01", "2004-12")
    in_kmh = pd.Series(np.fmin(2.6 * weather(len(year)), 70 + weather(len(year), 1) / 9), year)
    netcdf = era5.netcdf(era5.wind(year, in_kmh.to_numpy(), [55.5], [8.0]), tmp_path / "a.nc")
    calls = [
        (read_era5, netcdf),
        (read_era5, saved(tmp_path, {"ws100 (m/s)": 3.6 * SPEED_MS})),
        (windindex.strong_wind_durations, in_kmh),
        (lambda speed: windindex.monthly_index(speed, "large", reference=(2004, 2004)), in_kmh),
    ]
    for function, wind in calls:
        (doubt, *_) = with_doubts(function, wind)[1]
        assert "they may be in km/h" in doubt or ", km/h" in doubt
        assert doubt.endswith("Check their unit")
    components = saved(tmp_path, {"u100 (km/h)": SPEED_MS, "v100 (km/h)": 0.1})
    assert "they may be in m/s" in with_doubts(read_era5, components)[1][0]
    too_low = saved(tmp_path, {"wind_speed_100m (km/h)": SPEED_MS})
    assert "they may be in m/s" in with_doubts(read_era5, too_low)[1][0]


@pytest.mark.parametrize(
    ("name", "above", "size_ms"),
    [
        ("ws100", "Unit: knots\n", KNOT_MS),
        ("ws100", "ws100: wind speed (mph)\n", MPH_MS),
        ("Wind Speed (100 m) [km/h]", "", 1 / 3.6),
        ("Vindhastighed 100m (m/s)", "", 1),
        ("mean_wind_speed_100m_kt", "", KNOT_MS),
    ],
)
def test_an_era5_table_has_the_stations_names_and_units(tmp_path, name, above, size_ms):
    speed, doubts = with_doubts(read_era5, saved(tmp_path, {name: SPEED_MS / size_ms}, above))
    assert (speed.squeeze().tolist(), doubts) == (pytest.approx(SPEED_MS, rel=1e-5), [])


def test_components_are_converted_and_a_zone_within_a_line_counts(tmp_path):
    columns = {"u100 (km/h)": 0.6 * 3.6 * SPEED_MS, "v100 (km/h)": 0.8 * 3.6 * SPEED_MS}
    path = saved(tmp_path, columns, "Lat=20.0 Timezone=-03.0 Source=a model\n")
    speed = read_era5(path).squeeze()
    assert speed.tolist() == pytest.approx(SPEED_MS, rel=1e-5)
    assert speed.index[0] == pd.Timestamp("2021-01-01 03:00Z")


@pytest.mark.parametrize(
    ("name", "size_deg"),
    [
        ("Wind Dir (10s deg)", 10),
        ("direction [rad]", 180 / np.pi),
        ("dd (0.1 deg)", 0.1),
        ("direction (degrees x10)", 0.1),
        ("D (deg)", 1),
    ],
)
def test_directions_follow_their_unit(tmp_path, name, size_deg):
    path = saved(tmp_path, {"speed (m/s)": SPEED_MS, "T (deg C)": 5, name: DEGREES / size_deg})
    assert read_station(path)["wind_direction_deg"].tolist() == pytest.approx(DEGREES)


def test_the_advice_on_directions_works(tmp_path):
    with pytest.raises(InputError, match=r"as in direction \(10s deg\)"):
        read_station(saved(tmp_path, {"speed": SPEED_MS, "direction": DEGREES // 10}))
    path = saved(tmp_path, {"speed": SPEED_MS, "direction (10s deg)": DEGREES // 10})
    assert read_station(path)["wind_direction_deg"].tolist() == DEGREES.tolist()


def test_no_real_station_draws_a_doubt_about_its_unit(shared):
    names = ["smhi_malmo.csv", "knmi_de_kooy.txt", "iem_asos_knots.txt"]
    for name in [*names, "noaa_isd_global_hourly.csv"]:
        doubts = with_doubts(read_station, shared / "data/stations" / name)[1]
        assert not [one for one in doubts if "unit" in one]
