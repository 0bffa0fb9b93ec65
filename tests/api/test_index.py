import doctest
import functools
import importlib
import inspect
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

import windindex
from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.support import JANUARY_AT_8
from windindex import InputError, WindIndexWarning, monthly_index, read_era5, read_index

FUNCTIONS = [name for name in windindex.__all__ if name.islower()]
HOURS = era5.hours("2004-01", "2005-02")
FULL_THEN_8 = pd.Series(np.where(HOURS.year == 2004, 12.0, 8.0), HOURS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstring_is_whole_and_its_example_runs(name, operator, monkeypatch):
    function = getattr(windindex, name)
    text = inspect.getdoc(function)
    for part in ("Parameters\n---", "Returns\n---", "References\n---", "NaN"):
        assert part in text
    assert [one for one in inspect.signature(function).parameters if one not in text] == []
    monkeypatch.chdir(operator.data_dir.parent)
    names = vars(importlib.import_module(function.__module__)).copy()
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize(
    ("turbine", "height_m", "scale"),
    [("offshore", 100, 0.84), ("large", 100, 0.8), ("small", 50, 0.59)],
)
def test_horns_rev(shared, turbine, height_m, scale):
    speed = read_era5((shared / "data/era5/horns_rev").glob("*.nc"), height_m=height_m)
    factors = load_settings().classes[turbine].seasonal_factors
    index = monthly_index(
        speed, turbine, reference=(2004, 2008), scale=scale, seasonal_factors=factors
    )
    expected = pd.read_csv(shared / "expected/horns_rev_index.csv")
    expected = expected[expected["turbine_class"] == turbine]
    assert index["index_pct"].tolist() == pytest.approx(expected["index_pct"].tolist(), abs=0.01)
    assert (str(speed.index.tz), str(index.index[0])) == ("UTC", "2003-01")


def test_files_merge_as_in_the_archive(tmp_path):
    final = era5.netcdf(era5.wind(HOURS[:48], 8), tmp_path / "final.nc")
    later = era5.grib(era5.wind(HOURS[24:72], 9, expver="0005"), tmp_path / "later.grib")
    with pytest.warns(WindIndexWarning, match="2004-01 is preliminary"):
        speed = read_era5([final, later], points=[(55.8, 7.7), (55.5, 8.0)])
    assert speed.columns.tolist() == [(55.75, 7.75), (55.5, 8.0)]
    assert speed[55.5, 8.0].tolist() == pytest.approx([8] * 48 + [9] * 24)
    with pytest.raises(ValueError, match=r"no cell at 8 N 55\.5 E"):
        read_era5(final, points=[(8, 55.5)])
    only_100m = era5.netcdf(era5.wind(HOURS[:48])[["u100", "v100"]], tmp_path / "100.nc")
    with pytest.raises(InputError, match="u10"):
        read_era5(only_100m, height_m=50)


def test_series_without_a_position(tmp_path):
    (tmp_path / "a.csv").write_text("time,u100,v100\n2004-01-01 00:00,3,4\n2004-01-01 01:00,0,2\n")
    assert read_era5(tmp_path / "a.csv").iloc[:, 0].tolist() == [5, 2]


def test_any_zone_and_order_and_a_class_of_ones_own():
    local = FULL_THEN_8.tz_localize("UTC").tz_convert("Australia/Adelaide")[::-1]
    index = monthly_index(local, "large", reference=(2004, 2004))
    assert index.loc["2005-01", "index_pct"] == pytest.approx(JANUARY_AT_8)
    linear = monthly_index(local, {"exponent": 1, "rated_speed_ms": 10}, reference=(2004, 2004))
    assert linear.loc["2005-01", "anomaly_pct"] == pytest.approx(80)


def test_a_gap_is_never_a_calm():
    gappy = FULL_THEN_8.drop(HOURS[[100, 101, 102]]).drop(HOURS[-40:-36])
    with pytest.warns(WindIndexWarning, match="2005-02"):
        index = monthly_index(gappy, "large", reference=(2004, 2004))["anomaly_pct"]
    assert index.tolist() == pytest.approx([100] * 12 + [51.2, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("speed", "options", "cause"),
    [
        (FULL_THEN_8, {"reference": (2004, 2018)}, "lacks 2005-03 to 2018-12"),
        (FULL_THEN_8[::3], {}, "incomplete"),
        (FULL_THEN_8.resample("10min").ffill(), {}, "between whole UTC hours"),
        (pd.concat([FULL_THEN_8] * 2), {}, "more than once"),
        (FULL_THEN_8.to_numpy(), {}, "DatetimeIndex"),
        (-FULL_THEN_8, {}, "negative"),
        (0 * FULL_THEN_8, {}, "runs of zeros"),
        (
            FULL_THEN_8 / 12,
            {"turbine": {"exponent": 3, "rated_speed_ms": 9, "cut_in_ms": 4}},
            "no energy",
        ),
        (FULL_THEN_8, {"seasonal_factors": [1] * 11}, "twelve"),
        (FULL_THEN_8, {"turbine": "huge"}, "small, large, offshore"),
    ],
)
def test_bad_input(speed, options, cause):
    with pytest.raises(InputError, match=cause):
        monthly_index(speed, **{"turbine": "large", "reference": (2004, 2004)} | options)


def test_read_index_by_release_and_by_address(operator, tmp_path):
    operator("ingest", era5.netcdf(era5.wind(era5.hours("2005-01"), 8), tmp_path / "new.nc"))
    operator("run", "--offline")
    newest = read_index(operator.data_dir)
    assert newest.loc["2005-01", "index_pct"] == pytest.approx(JANUARY_AT_8)
    assert (len(read_index(operator.data_dir, release=1)), newest.attrs["release_id"]) == (
        12,
        "00002",
    )
    handler = functools.partial(SimpleHTTPRequestHandler, directory=operator.data_dir / "published")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        assert read_index(f"http://127.0.0.1:{server.server_port}/").equals(newest)
        server.shutdown()
    with pytest.raises(InputError, match="00007"):
        read_index(operator.data_dir, release="7")
