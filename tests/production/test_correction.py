"""`correct`, on planted and real production, and the files that owners keep it in."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import p90, verdicts
from tests.helpers.support import site_settings
from windindex.errors import InputError
from windindex.formats.production.monthly import read_monthly_production
from windindex.production.screening import find_downtime, trend_pct_per_year

LARGE = ("--region", 9, "--class", "large")


def read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return read_monthly_production(tmp_path / "a.csv")


@pytest.fixture
def owner(horns_rev):
    """A turbine that makes 6,000 in a normal year."""
    rows = horns_rev.table().query("turbine_class == 'large'").reset_index()
    return rows.assign(production=5 * rows["index_pct"])[["month", "production"]]


@pytest.mark.parametrize(
    "text",
    [
        "month,production\n2015-01,1234.5\n2015-02,987",
        "Mølle 1\n\nMåned;Produktion (kWh)\njan-15;1.234,5\nfeb-15;987\nI alt;2.221,5",
        'Date,Energy\n1/1/2015,"1,234.5"\n2/1/2015,987',
        "dato;kWh\n01-01-2015;1 234,5\n01-02-2015;987",
        "År\tMåned\tProduktion\tRådighed\n2015\tJanuar\t1234,5\t98\n\tFebruar\t987\t97",
        "period,turbine,production\n201502,A,987\n201501,a,1234.5",
        "month,T1,Total\n2015-01-31 00:00:00,1234.5,1234.5\n2015-02-28 00:00:00,987,987",
        "turbine,2015M01,2015M02,Sum\nA,1234.5,987,2221.5",
        "Måned;Produktion\n2015-01;1.234,5 kWh\n2015-02;987 kWh",
        "Måned;2015\nJanuar;1234,5\nFebruar;987",
        "Period:,2015\nmonth,production\n2015-01,1234.5\n2015-02,987\nAverage,1110.75",
        "month,Møllen,Availability (%),Revenue\n2015-01,1234.5,98,5\n2015-02,987,97,4",
    ],
)
def test_two_months_in_many_spellings(tmp_path, text):
    values = read(tmp_path, text).values
    assert (list(map(str, values.columns)), values.to_numpy().tolist()) == (
        ["2015-01", "2015-02"],
        [[1234.5, 987]],
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("month;production\n2015-01;1.234\n2015-02;987", "row 2.*decimals or thousands"),
        ("month,production\n2015-01,-4", "row 2.*negative"),
        ("month,production\n2015-01,4\n2015-01,5", "two figures"),
        ("month,production\n2015-13,4", "row 2.*not a month"),
        ("month,production\n01/02/2015,4", "day or its month"),
        ("month,production (kWh)\n2015-01,4 MWh", "row 2.*not a number"),
        ("month,production\n2015-01,4 MWh\n2015-02,900 kWh", "row 2.*not a number"),
        ("month,production\n2015-01,4\n#REF!,5", "row 3.*not a month"),
        ("gsrn,2015-01\n5.70715E+17,4", "lost digits"),
    ],
)
def test_ambiguity_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "month,production,unit\n2015-01,4,MWh",
        "month,production\n2015-01,4 MWh",
        "Production in MWh\nmonth,production\n2015-01,4",
    ],
)
def test_unit_is_found_where_it_stands(tmp_path, text):
    assert read(tmp_path, text).unit == "MWh"


@pytest.mark.parametrize("title", ["Vestas 2 MW", "Budget 12 GWh", "Goal: 1000 MWh", "GWh Invest"])
def test_a_word_in_a_title_is_no_unit(tmp_path, title):
    assert read(tmp_path, f"{title}\nmonth,production\n2015-01,4").unit is None


def test_a_sum_by_any_name_is_no_turbine(tmp_path):
    values = read(tmp_path, "month,A,B,Enge\n2015-01,4,5,9\n2015-02,6,7,13").values
    assert values.T.to_dict("list") == {"A": [4, 6], "B": [5, 7]}


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"2015": "Jan", "2016": "Jan"}, {"book": [1, 2]}),
        ({"T1": "2015-01", "T2": "2015-01"}, {"T1": [1], "T2": [2]}),
    ],
)
def test_a_sheet_for_each_year_or_turbine(tmp_path, sheets, expected):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for figure, (name, month) in enumerate(sheets.items(), start=1):
            rows = pd.DataFrame({"month": [month], "production": [figure]})
            rows.to_excel(book, sheet_name=name, index=False)
    assert read_monthly_production(tmp_path / "book.xlsx").values.T.to_dict("list") == expected


def test_late_reading_does_not_raise_the_normal_year(horns_rev, owner, tmp_path):
    owner.loc[14, "production"] += owner["production"][12:14].sum()
    owner.loc[12:13, "production"] = 0
    owner.to_csv(tmp_path / "a.csv", index=False)
    found = horns_rev.json("correct", tmp_path / "a.csv", *LARGE)
    assert found["normal_year_production"] == pytest.approx(6000)
    assert "2004-03 for far too much" in str(found["notes"])


@given(st.integers(0, 999), st.floats(-3, 1))
def test_planted_trend_and_outages_are_found(seed, trend_pct):
    random = np.random.default_rng(seed)
    years, index = 2000 + np.arange(120) / 12, random.uniform(50, 150, 120)
    ratio = (1 + trend_pct / 100 * (years - years.mean())) * random.normal(1, 0.02, 120)
    is_down = random.random(120) < 0.1
    assert (find_downtime(index * ratio * np.where(is_down, 0.6, 1), index, years) == is_down).all()
    assert trend_pct_per_year(ratio, years)[0] == pytest.approx(trend_pct, abs=0.3)


def test_normal_year_loss_and_overruling(horns_rev, owner, tmp_path):
    lost = owner["production"][14] / 2
    owner.loc[14, "production"] -= lost
    owner.assign(B=2 * owner["production"]).rename(columns={"production": "A"}).to_excel(
        tmp_path / "two.xlsx", index=False
    )
    found = horns_rev.json("correct", tmp_path / "two.xlsx", *LARGE)
    assert (found["normal_year_production"], found["lost_production"]) == pytest.approx(
        (18_000, 3 * lost)
    )
    assert found["excluded_months"] == ["2004-03"]
    spread = (
        horns_rev.table("annual_index").query("turbine_class == 'large'")["index_pct"].std() / 100
    )
    (turbine, _) = found["turbines"]
    assert turbine["uncertainty_pct"] == pytest.approx(np.hypot(2.5, 100 * spread / 5**0.5))
    assert found["p90_one_year"] < found["p90"] < found["expected_production"] < 18_000
    assert (found["index_release"], found["reference_years"]) == ("00001", [2004, 2008])
    horns_rev.configure("[reference]\nfirst_year = 1990")
    assert horns_rev.json("correct", tmp_path / "two.xlsx", *LARGE)["p90"] == found["p90"]

    overrule = ["--include", "2004-03", "--exclude", "2003-01", "--only", "A"]
    found = horns_rev.json("correct", tmp_path / "two.xlsx", *LARGE, *overrule)
    assert found["excluded_months"] == ["2003-01"]
    kept = owner["production"][1:].sum()
    assert found["normal_year_production"] == pytest.approx(6000 * kept / (kept + lost))


def test_bad_input_and_warnings(horns_rev, owner, tmp_path):
    path, years = tmp_path / "a.csv", owner["month"].str[:4]
    from_july = (owner.index + 6) // 12
    for rows, options, cause in [
        (owner.assign(production=owner["production"].cumsum()), LARGE, "cumulative"),
        (owner.assign(production=owner["production"].groupby(years).cumsum()), LARGE, "cumulative"),
        (
            owner.assign(production=owner["production"].groupby(from_july).cumsum()),
            LARGE,
            "cumulative",
        ),
        (owner.assign(production=1000), LARGE, "does not follow the wind"),
        (owner[::3], LARGE, "quarterly"),
        (owner.assign(month=owner["month"].str.replace("200", "201")), LARGE, "share no month"),
        (owner[:3], LARGE, "too few"),
        (owner, ("--region", 3, "--class", "large"), "no region 3"),
        (owner, (*LARGE, "--unit", "mwh", "--rated-kw", 1000), "over the rated"),
    ]:
        rows.to_csv(path, index=False)
        assert cause in horns_rev.refuses("correct", path, *options)
    owner[6:12].to_csv(path, index=False)
    assert "WARNING: the record is short" in horns_rev("correct", path, *LARGE).stdout


@pytest.mark.parametrize(
    ("farm", "outages"),
    [("Anholt", {"2015-03", "2015-11"}), ("Horns Rev 2", {"2015-10", "2015-11", "2015-12"})],
)
def test_known_offshore_outages(app, shared, tmp_path, farm, outages):
    path = shared / "data/denmark/dk_offshore_farm_monthly_mwh_2015_2020.csv"
    others = pd.read_csv(path, index_col="month").drop(columns=farm).dropna(axis=1)
    index = (100 * others / others.mean()).median(axis=1).to_frame("index_pct")
    index.assign(region_id=1, turbine_class="offshore").to_csv(tmp_path / "others.csv")
    options = ["--region", 1, "--class", "offshore", "--index", tmp_path / "others.csv"]
    found = set(app.json("correct", path, "--only", farm, *options)["excluded_months"])
    print(farm, sorted(found))
    assert outages <= found
    assert len(found) <= len(outages) + 3


def test_la_haute_borne_gives_the_same_normal_year_from_either_year(app, shared, tmp_path):
    folder = shared / "data/la_haute_borne"
    app.configure(site_settings("{ large = 0.8 }", "[[48.5, 5.5]]", (2004, 2018)))
    app("ingest", folder / "era5_wind_la_haute_borne.csv.gz", "--at", "48.5,5.5")
    app("run", "--offline")
    scada = pd.read_csv(
        folder / "la-haute-borne-data-2014-2015.csv.gz", usecols=["Date_time", "P_avg"]
    )
    monthly_mwh = scada["P_avg"].groupby(scada["Date_time"].str[:7].rename("month")).sum() / 6000
    estimates, with_all_months = [], []
    for year in ("2014", "2015"):
        monthly_mwh.filter(like=year).rename("production").to_csv(tmp_path / "year.csv")
        command = ["correct", tmp_path / "year.csv", "--region", 1, "--class", "large"]
        found = app.json(*command)
        included = [f"--include={month}" for month in found["excluded_months"]]
        with_all_months.append(app.json(*command, *included)["normal_year_production"])
        estimates.append(found["normal_year_production"])
        print(year, estimates[-1], found["p90"], found["excluded_months"])
    assert max(estimates) / min(estimates) < 1.08
    assert with_all_months == pytest.approx([12_000, 12_800], rel=0.01)


@pytest.mark.parametrize(
    ("case", "region", "name", "warning", "normal_year"),
    [
        ("la_haute_borne_meter", 1, "large", None, 12_408),
        (
            "farm_doubles",
            9,
            "small",
            r"steps to (1\.9|2\.0). times the earlier one in 2006-09",
            1920,
        ),
        ("summers_only", 9, "small", "lacks some seasons", None),
        ("dated_when_read", 1, "large", "--shift-months -1", None),
    ],
)
def test_real_records(app, shared, case, region, name, warning, normal_year):
    folder = shared / "cases/production"
    options = ["--index", folder / "index.csv", "--region", region, "--class", name]
    found = app.json("correct", folder / f"{case}.csv", *options)
    warnings = " ".join(note for note in found["notes"] if "WARNING" in note)
    assert re.search(warning, warnings) if warning else (warnings, found["downtime"]) == ("", [])
    if normal_year:
        assert found["normal_year_production"] == pytest.approx(normal_year, rel=0.025)


def test_shift_is_named_and_can_be_undone(horns_rev, owner, tmp_path):
    owner.assign(month=owner["month"].shift(-1))[:-1].to_csv(tmp_path / "a.csv", index=False)
    assert "--shift-months -1" in horns_rev("correct", tmp_path / "a.csv", *LARGE).stdout
    found = horns_rev.json("correct", tmp_path / "a.csv", *LARGE, "--shift-months", -1)
    assert (found["normal_year_production"], found["notes"]) == (pytest.approx(6000), [])


def test_export_has_the_corrections(horns_rev, owner, tmp_path):
    owner.to_csv(tmp_path / "=mill.csv", index=False)
    horns_rev("correct", tmp_path / "=mill.csv", *LARGE, "--unit", "MWh")
    horns_rev("export", "--out", tmp_path / "all.xlsx")
    sheets = pd.read_excel(tmp_path / "all.xlsx", None, dtype={"index_release": str})
    (row,) = sheets["normal_year"].itertuples()
    assert (row.name, row.unit, row.index_release) == ("=mill", "MWh", "00001")
    assert row.normal_year_production == pytest.approx(6000)
    assert (len(sheets["corrected_months"]), len(sheets["monthly_index"])) == (72, 216)
    horns_rev("export", "--out", tmp_path / "one.csv", "--name", "=mill")
    (row,) = pd.read_csv(tmp_path / "one.csv").itertuples()
    assert (row.name, row.normal_year_production) == ("'=mill", 6000)
    assert "=mill" in horns_rev.refuses("export", "--out", tmp_path / "b.csv", "--name", "other")


@pytest.fixture(scope="module")
def odd_regions(shared):
    return list(p90.onshore_meters(shared / "data/denmark", every=20, regions=[1, 3, 5, 7]))


def test_verdicts_on_the_regions_that_did_not_choose_the_band(odd_regions):
    """Under 70 meters, so the bounds are wider than the benchmark's 10 and 65 %."""
    rows = verdicts.trials(odd_regions)
    assert len(rows) > 50
    assert rows["low_as_metered"].mean() < 0.15
    assert rows["low_with_a_fifth_off"].mean() > 0.55


def test_p90_holds_on_the_regions_that_did_not_choose_its_losses(odd_regions):
    """A twentieth of the meters, so the bounds are wider than the benchmark's 7 to 13 %."""
    rows = p90.onshore_trials(odd_regions)
    assert len(rows) > 300
    assert 0.04 < (rows["truth"] < rows["p90"]).mean() < 0.15
    assert (rows["p90"] / rows["truth"]).median() >= 0.9
    assert (rows["truth"] / rows["expected_production"]).mean() == pytest.approx(1, abs=0.02)
