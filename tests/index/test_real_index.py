"""The index on real ERA5, against figures from outside this project."""

import pandas as pd
import pytest

from tests.helpers.support import site_settings


def assert_reproduces_horns_rev(table, shared):
    expected = pd.read_csv(shared / "expected/horns_rev_index.csv")
    expected["month"] = expected["month"].str[:7]
    both = table.merge(expected, on=["month", "region_id", "turbine_class"])
    assert len(both) == len(table) == len(expected) == 216
    assert (both["index_pct_x"] - both["index_pct_y"]).abs().max() < 0.01


def series(app, turbine_class):
    table = app.table()
    return table[table["turbine_class"] == turbine_class].set_index("month")["index_pct"]


def test_horns_rev_matches_a_separate_implementation(horns_rev_release, shared):
    assert_reproduces_horns_rev(horns_rev_release.table(), shared)


@pytest.mark.parametrize(("turbine_class", "expected"), [("small", 0.98), ("large", 0.93)])
def test_correlation_with_emds_point_values(horns_rev_release, shared, turbine_class, expected):
    emd = pd.read_csv(shared / "expected/emd_point_index_2004.csv").set_index("month")
    emd = emd[(emd["lon"] == 8.5) & (emd["turbine_class"] == turbine_class)]["index_pct"]
    assert emd.corr(series(horns_rev_release, turbine_class)) == pytest.approx(expected, abs=0.005)


def test_seasonal_factors_improve_the_fit_to_metered_production(horns_rev, shared):
    metered = pd.read_csv(shared / "data/denmark/dk_national_monthly_2002_2026.csv", index_col=0)
    gwh_per_mw = metered["onshore_gwh"] / metered["onshore_mw"]
    assert series(horns_rev, "small").corr(gwh_per_mw) == pytest.approx(0.969, abs=0.0005)
    flat = f"\n[classes.small]\nseasonal_factors = {[1] * 12}\n"
    horns_rev.configure(horns_rev.config.read_text() + flat)
    horns_rev("run", "--offline")
    assert series(horns_rev, "small").corr(gwh_per_mw) == pytest.approx(0.955, abs=0.0005)


def test_la_haute_borne_has_the_full_reference_period(app, shared):
    path = shared / "data/la_haute_borne/era5_wind_la_haute_borne.csv.gz"
    assert "--at LAT,LON" in app.refuses("ingest", path)
    app("ingest", path, "--at", "48.5,5.5")
    app.configure(site_settings("{ large = 0.8 }", "[[48.5, 5.5]]", (2004, 2018)))
    assert "Not published: 2020-05" in app("run", "--offline").stdout
    table = app.table().set_index("month")
    assert (table.index[0], table.index[-1]) == ("1999-01", "2020-04")
    assert table.loc["2004-01":"2018-12", "index_pct"].mean() == pytest.approx(100, abs=1e-9)
    own = pd.read_csv(path)
    own_mean_ms = own.groupby(own["datetime"].str[:7])["ws_100m"].mean().iloc[:-1]
    assert table["mean_wind_speed_ms"].to_numpy() == pytest.approx(own_mean_ms, abs=1e-5)

    app.configure(site_settings("{ small = 0.8 }", "[[48.5, 5.5]]", (2004, 2018)))
    assert "only 100 m wind" in app.refuses("run", "--offline")


def test_swapped_request_is_recognised(app, shared):
    app("ingest", shared / "data/era5/forms/new_cds_swapped_lat_lon_2003-2005.nc")
    for app.config in (shared / "expected/horns_rev.toml", None):
        message = app.refuses("run", "--offline")
        assert "7.75 N to 8 N, 55.5 E to 55.75 E" in message
        assert "swapped" in message
