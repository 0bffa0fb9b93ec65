"""The shipped metered index, and the check of a reference index against its neighbours."""

import io
from dataclasses import replace
from importlib import resources

import numpy as np
import pandas as pd
import pytest

from config import load_settings
from windindex.calibration.reference_index import FleetRules, metered_index
from windindex.index.method import MONTH_KEY, series_keys
from windindex.jobs.calibration.metered import metered_reference
from windindex.jobs.calibration.reference_index import as_csv, index_from_meters
from windindex.notes import Level

RULES = FleetRules(500, 60, 380, 20, 150, 5)
MONTHS = pd.period_range("2015-01", periods=36, freq="M")
WIND = np.random.default_rng(0).uniform(60, 150, len(MONTHS))


@pytest.fixture(scope="module")
def method():
    return load_settings(None).index_method()


@pytest.fixture(scope="module")
def shipped(method):
    rows = metered_reference(method)
    return rows.pivot(index="month", columns=["region_id", "turbine_class"], values="index_pct")


def test_the_register_gives_the_shipped_figures(shared, method):
    """This only ties the file to the code. The tests below hold the figures to outside facts."""
    folder = shared / "data/denmark"
    production = [folder / "dk_turbine_monthly_kwh_2015_2020.csv"]
    rules = FleetRules(**load_settings(None).fleet.model_dump())
    made = index_from_meters(folder / "anlaeg.xlsx", production, None, method, rules)
    with (resources.files("windindex") / "data/metered_denmark.csv").open() as file:
        expected = pd.read_csv(file)
    found = pd.read_csv(io.StringIO(as_csv(made.screened)))
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=0.011)
    assert "WARNING: 13 offshore disagrees with its neighbours" in str(list(map(str, made.notes)))


def test_shipped_index_follows_the_national_sums_and_lacks_known_outages(shared, shipped):
    national = pd.read_csv(shared / "data/denmark/dk_national_monthly_2002_2026.csv")
    national.index = pd.PeriodIndex(national["month"], freq="M")
    per_mw = (national["onshore_gwh"] / national["onshore_mw"])["2015":"2019"]
    assert shipped.loc[:, :7].mean(axis=1).corr(per_mw) > 0.99
    assert shipped.loc[["2015-03", "2015-11"], (11, "offshore")].isna().all()


def test_east_jutland_agrees_with_the_series_around_it(shipped):
    around = [(2, "large"), (3, "large"), (4, "small"), (7, "large")]
    assert shipped[around].corrwith(shipped[4, "large"]).min() > 0.95


@pytest.mark.parametrize(
    ("region_id", "points", "applies"),
    [
        (4, [(56.25, 10.0)], True),
        (4, [(-35.0, 138.5)], False),
        (4, [(56.25, 10.0), (56.25, 13.0)], False),
        (4, [(55.0, 15.0)], False),
        (7, [(56.0, 12.75)], False),
        (5, [(54.75, 9.25)], False),
        (40, [(56.25, 10.0)], False),
    ],
    ids=["own", "Adelaide", "partly Sweden", "Bornholm", "Helsingborg", "Flensburg", "other id"],
)
def test_it_applies_only_where_the_region_is(method, region_id, points, applies):
    series = replace(method.series[0], region_id=region_id, points=tuple(points))
    rows = metered_reference(replace(method, series=(series,)))
    assert list(rows) == [*MONTH_KEY, "index_pct"]
    assert series_keys(rows) == ({series.key} if applies else set())


def test_it_covers_the_default_series_but_two(method):
    lacking = {one.key for one in method.series} - series_keys(metered_reference(method))
    assert lacking == {(8, "large"), (13, "offshore")}


def fleet():
    """Regions 1 to 4 in a row, with twelve turbines each, all in the same wind."""
    random = np.random.default_rng(1)
    region_id = np.repeat([1, 2, 3, 4], 12)
    turbines = pd.DataFrame(
        {"region_id": region_id, "latitude": 56.0, "longitude": 8 + region_id / 2},
        pd.Index([f"T{number}" for number in range(48)], name="turbine"),
    )
    values = 1000 * WIND * random.normal(1, 0.01, (48, len(MONTHS)))
    return pd.DataFrame(values, turbines.index, MONTHS), turbines


def test_a_few_favoured_turbines_are_told_from_a_few_that_escaped_curtailment():
    production, turbines = fleet()
    production.iloc[:5, 10] *= 1.6
    production.iloc[5:12, 20] /= 1.6
    index = metered_index(production, turbines.assign(turbine_class="small"), RULES)
    found = index.query("region_id == 1")["index_pct"].to_numpy()
    assert found == pytest.approx(100 * WIND / WIND.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("factor", "cause", "months_left"),
    [
        (np.where(MONTHS == "2016-03", 0.5, 1), "falls short of its neighbours in 2016-03", 35),
        (np.where(MONTHS == "2016-03", 1.6, 1), "is far over its neighbours in 2016-03", 35),
        (np.roll(WIND, 1) / WIND, "disagrees with its neighbours", 0),
    ],
    ids=["outage", "late readings", "a month late"],
)
def test_a_series_that_disagrees_is_named(method, tmp_path, factor, cause, months_left):
    production, turbines = fleet()
    production.iloc[:12] *= factor
    turbines.assign(capacity_kw=900, hub_m=50, rotor_m=52).to_csv(tmp_path / "register.csv")
    production.T.rename_axis("month").to_csv(tmp_path / "kwh.csv")
    made = index_from_meters(tmp_path / "register.csv", [tmp_path / "kwh.csv"], None, method, RULES)
    warnings = [note.text for note in made.notes if note.level is Level.WARNING]
    assert any(cause in text for text in warnings)
    assert all(text.startswith("1 small") for text in warnings)
    counts = made.screened["region_id"].value_counts().reindex([1, 2, 3, 4], fill_value=0)
    assert counts.tolist() == [months_left, 36, 36, 36]
