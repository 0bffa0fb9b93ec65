"""Downscaling, against DMI's report, windkit's fits, and planted factors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import gamma

from config import WindFile
from windindex.downscaling.analysis import against_reference, downscaled_series
from windindex.downscaling.factors import Fits, propose_groups
from windindex.formats.stations.reader import read_station
from windindex.formats.wasp.tab import read_tab
from windindex.wind.series import WindSeries
from windindex.wind.weibull import fit_atlas, histogram_moments


def factors(app, *arguments):
    groups = app.json("downscale", *arguments)["groups"]
    return {sector: group["factor"] for group in groups for sector in group["sectors"]}


@pytest.fixture
def station(tmp_path):
    """A year of 8 m/s on average, from every direction."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"time": pd.date_range("2004", periods=8784, freq="h")})
    frame["wind_speed"] = (9 * random.weibull(2, 8784)).round(1)
    frame["wind_direction"] = random.integers(0, 360, 8784)
    frame.to_csv(tmp_path / "station.csv", index=False)
    return tmp_path / "station.csv"


@pytest.mark.parametrize(
    ("name", "groups", "expected", "decimals"),
    [
        ("roesnaes", ["4,5"], {4: 1.0606, 1: 0.8380}, 4),
        ("roesnaes", ["4,5", "10,11"], {10: 0.9099, 1: 0.8201}, 4),
        ("gniben", ["6"], {6: 1.18, 1: 0.92}, 2),
    ],
)
def test_dmis_factors(app, shared, name, groups, expected, decimals):
    table = shared / f"expected/{name}_weibull.csv"
    found = factors(app, "--weibull-table", table, *(f"--group={group}" for group in groups))
    assert {sector: round(found[sector], decimals) for sector in expected} == expected


@pytest.mark.parametrize("height_m", [10, 100])
def test_hoevsoere_fits_match_windkit(shared, height_m):
    histogram = read_tab((shared / f"data/wasp/hoevsoere_{height_m}.tab").read_bytes(), "tab")
    scale_ms, shape = histogram.fit(np.ones((1, 12, 1)))
    expected = pd.read_csv(shared / "expected/hoevsoere_weibull.csv").query(
        f"height_m == {height_m}"
    )
    assert scale_ms.ravel() == pytest.approx(expected["a"], rel=0.01)
    assert shape.ravel() == pytest.approx(expected["k"], rel=0.02)


@given(st.floats(2, 15), st.floats(1, 12))
def test_fit_returns_a_true_weibull(scale_ms, shape):
    mean_ms = scale_ms * gamma(1 + 1 / shape)
    moments = mean_ms, scale_ms**3 * gamma(1 + 3 / shape), np.exp(-((mean_ms / scale_ms) ** shape))
    assert fit_atlas(*moments) == pytest.approx((scale_ms, shape), rel=1e-5)


def test_whole_metres_a_second_stand_for_bins():
    speed_ms = (6 * np.random.default_rng(0).weibull(2, 400_000)).round()
    fit = fit_atlas(*histogram_moments(*np.unique(speed_ms, return_counts=True)))
    assert fit == pytest.approx((6, 2), rel=0.015)


@pytest.mark.parametrize("name", ["falsterbo", "angelholm"])
def test_planted_factors_come_back(app, shared, tmp_path, name):
    path = shared / f"data/stations/smhi_{name}.csv"
    rows = pd.read_csv(path, sep=";")
    planted = np.array([0.8, 0.8, 0.83, 1.05, 1.2, 0.9, 0.7, 0.75, 0.8, 0.9, 0.92, 1.0])
    sector = ((rows["Vindriktning"] + 15) // 30 % 12).astype(int)
    rows["Vindhastighet"] = (rows["Vindhastighet"] * planted[sector]).round(2)
    rows.to_csv(tmp_path / "sea.csv", index=False)
    found = factors(app, path, "--reference", tmp_path / "sea.csv")
    assert [found[sector] for sector in range(1, 13)] == pytest.approx(planted, rel=0.01)


def test_factors_of_two_years_cut_the_error_in_the_others(shared):
    paths = [shared / f"data/stations/smhi_{name}.csv" for name in ("falsterbo", "malmo")]
    falsterbo, malmo = (read_station(path, WindFile()) for path in paths)
    is_early = falsterbo.time_s < pd.Timestamp("2023").timestamp()
    fitted = against_reference(falsterbo.take(np.flatnonzero(is_early)), malmo, [])
    rows = pd.DataFrame(
        {"own": falsterbo.speed_ms, "sector": falsterbo.sectors()}, falsterbo.time_s
    )
    rows["other"] = pd.Series(malmo.speed_ms, malmo.time_s)
    means = rows[~is_early].dropna().query("sector > 0").groupby("sector").mean()
    before, after = (
        (factor * means["own"] - means["other"]).abs().mean()
        for factor in (1, fitted.factors["factor"].to_numpy())
    )
    print(before, after)
    assert after < before / 4


def test_site_follows_the_drag_law(app, station, tmp_path):
    def geostrophic_ms(speed_ms, roughness_m):
        friction_ms = 0.4 * speed_ms / np.log(10 / roughness_m)
        rossby = friction_ms / (2 * 7.2921e-5 * np.sin(np.radians(56)) * roughness_m)
        return friction_ms / 0.4 * np.hypot(np.log(rossby) - 1.8, 4.5)

    site = tmp_path / "site.toml"
    site.write_text(
        f"height_m = 10\nlatitude_deg = 56\nroughness_m = {[0.05] + [0] * 11}\n"
        f"speed_up = {[0, 0.48] + [0] * 10}\nshelter = "
        f"{[0, 0, 0.2] + [0] * 9}"
    )
    found = factors(app, station, "--site", site)
    over_sea_ms = brentq(lambda u: geostrophic_ms(u, 0.0002) - geostrophic_ms(14, 0.05), 1, 50)
    assert found[1] == pytest.approx(over_sea_ms / 14, rel=0.005)
    assert [found[2], found[3], found[4]] == pytest.approx([1 / 1.48, 1 / 0.8, 1])
    site.write_text("height_m = 10\nlatitude_deg = 56\nroughnes_m = 0.1")
    assert "roughness_m" in app.refuses("downscale", station, "--site", site)


def test_preset_is_applied_and_a_refit_shows_what_moved(app, station):
    app("downscale", station, "--preset", "roesnaes")
    rows = app.table("downscaling/station/series").query("wind_speed_ms > 0.2")
    expected = np.where(rows["wind_direction_deg"].between(75, 134), 1, 0.8) * rows["wind_speed_ms"]
    assert rows["downscaled_speed_ms"].to_numpy() == pytest.approx(expected)
    assert app.table("downscaling/station/frequencies")["count"].sum() == 8784
    assert "0.8000 → 1.0000" in app("downscale", station, "--reference", station).stdout


def test_era5_from_the_archive_equals_era5_from_a_file(horns_rev, shared, station):
    file = shared / "data/era5/horns_rev/hornsrev_2003-2005.nc"
    from_archive = factors(horns_rev, station, "--at", "55.5,7.75")
    assert from_archive == factors(horns_rev, station, "--reference", file, "--at", "55.5,7.75")
    for row in horns_rev.table("downscaling/station/factors").itertuples():
        assert row.factor_low < row.factor < row.factor_high


def test_bad_requests(app, shared, station):
    malmo, slatteroy = (
        shared / "data/stations" / name for name in ("smhi_malmo.csv", "metno_slatteroy.nc")
    )
    for arguments, cause in [
        ([station], "just one of"),
        ([station, "--reference", malmo], "share no hour"),
        ([slatteroy, "--reference", malmo], "no wind direction"),
        ([station, "--reference", station, "--group", "4,13"], "Sector 13"),
        ([station, "--reference", station, "--unit", "kt"], "--reference-unit"),
    ]:
        assert cause in app.refuses("downscale", *arguments)


def test_intervals_cover_the_true_factor_95_times_in_100():
    """The sea has the station's distribution times 1.2, but independent values."""
    random = np.random.default_rng(0)
    time_s = 3 * 3600 * np.arange(4000)
    is_covered = []
    for _ in range(10):
        direction_deg = random.uniform(0, 360, len(time_s))
        own, sea = (
            WindSeries("x", time_s, (a * random.weibull(2, len(time_s))).round(), direction_deg)
            for a in (8, 1.2 * 8)
        )
        table = against_reference(own, sea, [[sector] for sector in range(1, 13)]).factors
        is_covered += list((table["factor_low"] < 1.2) & (table["factor_high"] > 1.2))
    assert 0.88 <= np.mean(is_covered) < 1


def planted(direction_deg, factor):
    random = np.random.default_rng(0)
    time_s, speed_ms = (
        3600 * np.arange(len(direction_deg)),
        8 * random.weibull(2, len(direction_deg)),
    )
    sea_ms = factor * speed_ms
    own, sea = (WindSeries("x", time_s, one.round(1), direction_deg) for one in (speed_ms, sea_ms))
    return own, against_reference(own, sea, [])


def test_sector_with_few_values_has_no_factor():
    _, result = planted(np.repeat([0.0, 90.0], [70, 40]), 1.5)
    assert result.factors.dropna(subset="factor")["sector"].tolist() == [1]


def test_station_and_sea_are_not_swapped_even_without_a_direction():
    own, result = planted(np.repeat([0.0, np.nan], 300), 1.5)
    assert result.station_ratio == pytest.approx(1.5, rel=0.01)
    found_ms = downscaled_series(own, result)["downscaled_speed_ms"].to_numpy()
    assert found_ms == pytest.approx(1.5 * own.speed_ms, rel=0.02)


def test_like_sectors_are_those_whose_intervals_overlap():
    """A standard error of 0.02 gives intervals of ±0.039."""
    ones = np.ones((1, 12, 3))
    sea = np.repeat([1.0, 1.07, 1.2], 4)[None, :, None] + np.array([0, -0.02, 0.02])
    fits = Fits(ones, 2 * ones, sea, 2 * ones, ones[..., 0], ones[..., 0] > 0)
    assert propose_groups(fits) == [(1, 2, 3, 4, 5, 6, 7, 8), (9, 10, 11, 12)]
