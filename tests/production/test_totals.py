"""The long-term answer: turbines that end, losses that come back, steps, trends and P-values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers.owner import INDEX, NORMAL, corrected, meter
from windindex.production import outlook, screening
from windindex.wind.months import as_years

USUAL = 0.985


def own_level(result):
    return result.expected_production / USUAL


@pytest.mark.parametrize("after_the_end", [np.nan, 0])
def test_a_turbine_that_has_ended_is_named_and_not_in_the_future(after_the_end):
    farm = pd.DataFrame({"T1": meter(), "T2": 2 * meter()})
    farm.loc["2018-06":, "T2"] = after_the_end
    result, doubts = corrected(farm)
    assert result.normal_year_production == pytest.approx(6000)
    assert "production ends in 2018-05: T2" in doubts
    assert result.excluded_months == []
    assert result.performance["metered"].sum() == pytest.approx(farm.sum().sum())
    assert set(result.performance["verdict"]) == {"as expected"}


def test_a_late_figure_or_a_long_repair_ends_no_turbine():
    farm = pd.DataFrame({"T1": meter(), "T2": meter(), "T3": meter()})
    farm.loc["2019-11":, "T2"], farm.loc["2019-06":, "T3"] = np.nan, 0
    result, doubts = corrected(farm)
    assert result.normal_year_production == pytest.approx(18_000)
    assert "T3: has stood still from 2019-06 on" in doubts
    newest = result.performance[result.performance["month"] == "2019-12"]
    assert newest["verdict"].tolist() == ["as expected", "unknown", "low"]


@pytest.mark.parametrize("months_ago", [1, 2, 4, 8, 24])
def test_renamed_turbines_count_once(months_ago):
    old, new = meter()[:-months_ago], meter()[-months_ago:]
    farm = pd.DataFrame({"WTG2": old, "WTG10": 2 * old, "Hill-02": new, "Hill-10": 2 * new})
    result, doubts = corrected(farm)
    by_turbine = result.turbines.set_index("turbine")["normal_year_production"].to_dict()
    assert by_turbine == pytest.approx({"Hill-02": 6000, "Hill-10": 12_000})
    assert "WTG2" in doubts


def test_a_larger_successor_is_no_new_name():
    result, _ = corrected(pd.DataFrame({"old": meter()[:-8], "new": 3 * meter()[-8:]}))
    assert result.turbines["month_count"].tolist() == [8]
    assert result.normal_year_production == pytest.approx(18_000)


def test_vejles_p90_lies_under_its_best_metered_year(shared):
    denmark = shared / "data/denmark"
    register = pd.read_csv(denmark / "dk_turbines.csv", dtype={"gsrn": str})
    in_vejle = register["gsrn"][register["municipality"] == "Vejle"]
    every = pd.read_csv(denmark / "dk_turbine_monthly_kwh_2015_2020.csv", dtype={"gsrn": str})
    farm = every[every["gsrn"].isin(in_vejle)].set_index("gsrn").T
    farm.index = pd.PeriodIndex(farm.index, freq="M")
    index = pd.read_csv(denmark / "dk_national_metered_index_2015_2020.csv")["small"]
    index.index = farm.index
    result, doubts = corrected(farm, index, turbine="small")
    assert "production ends in 2017" in doubts
    assert result.p90 < farm.sum(axis=1).groupby(farm.index.year).sum().max()


@pytest.mark.parametrize("is_recorded", [False, True])
@pytest.mark.parametrize(("months", "kept"), [([12, 1], 0.6), ([5, 6, 7, 8], 0.78)])
def test_a_loss_of_every_year_stays_in_full(months, kept, is_recorded):
    share = pd.Series(np.where(meter().index.month.isin(months), kept, 1), meter().index)
    result, _ = corrected(meter() * share, availability=share if is_recorded else None)
    assert own_level(result) == pytest.approx(6000 - (1 - kept) * NORMAL[months].sum(), rel=0.01)


def test_ice_that_moves_between_the_winter_months_stays():
    iced = meter()
    for month in ("2016-01", "2017-02", "2018-12", "2019-01"):
        iced[month] *= 0.5
    result, _ = corrected(iced)
    assert own_level(result) == pytest.approx(6000 - NORMAL[[1, 2, 12, 1]].mean() / 2, rel=0.005)


@pytest.mark.parametrize(("share", "months"), [(0.85, 48), (0.85, 12), (0.68, 24)])
def test_poor_availability_in_most_months_stays(share, months):
    made = share * meter()[-months:]
    result, _ = corrected(made, availability=0 * made + share)
    assert own_level(result) == pytest.approx(6000 * share)


def test_one_outage_recurs_only_by_the_registers_share():
    made = meter()
    made["2017-03"] = 0
    lost = meter()["2017-03"] / meter().sum()
    assert own_level(corrected(made)[0]) == pytest.approx(6000 * (1 - 0.16 * lost))


def test_an_outage_over_new_year_is_one_outage():
    whole = meter("2018-01")
    made = whole.copy()
    made["2018-11":"2019-02"] = 0
    lost = 1 - made.sum() / whole.sum()
    assert own_level(corrected(made)[0]) == pytest.approx(6000 * (1 - 0.16 * lost))


@pytest.mark.parametrize("start", ["2016-07", "2018-03", "2019-02"])
def test_zeros_before_a_turbine_was_built_are_no_loss(start):
    farm = pd.DataFrame({"T1": meter(), "T2": meter().where(meter().index >= start, 0)})
    result, _ = corrected(farm)
    assert own_level(result) == pytest.approx(12_000)
    assert set(result.performance["verdict"]) == {"as expected"}


def test_new_names_without_numbers_are_paired_by_size():
    old, new = meter()[:-3], meter()[-3:]
    farm = pd.DataFrame({"East": old, "West": 1.2 * old, "Anna": 1.2 * new, "Bo": new})
    by_turbine = corrected(farm)[0].turbines.set_index("turbine")["normal_year_production"]
    assert by_turbine.to_dict() == pytest.approx({"Anna": 7200, "Bo": 6000})


@pytest.mark.parametrize(
    ("month", "factor", "normal_year", "words"),
    [
        ("2019-08", 1.25, 6000, "too recent to trust"),
        ("2019-10", 2.0, 6000, "too recent to trust"),
        ("2019-09", 0.88, 6000, "check that it will return"),
        ("2018-01", 1.05, 6300, "only the months since then"),
        ("2018-01", 0.95, 5700, "only the months since then"),
    ],
)
def test_a_step_is_named(month, factor, normal_year, words):
    made = meter(scatter=0.008)
    made[month:] *= factor
    result, doubts = corrected(made)
    assert f"in {month};" in doubts
    assert words in doubts
    assert result.turbines["step_factor"].item() == pytest.approx(factor, rel=0.012)
    assert result.normal_year_production == pytest.approx(normal_year, rel=0.005)


def test_each_of_several_levels_is_named_and_judged_by_itself():
    made = meter("2014-01")
    made["2016-01":] *= 1.5
    made["2018-01":] *= 1.5
    result, doubts = corrected(made)
    assert result.normal_year_production == pytest.approx(13_500)
    assert ("in 2016-01" in doubts, "in 2018-01" in doubts) == (True, True)
    assert result.performance["expected_for_wind"].tolist() == pytest.approx(made.tolist())


def test_a_plant_that_keeps_growing_is_doubted():
    assert "rises by 10 % a year" in corrected(meter() * np.linspace(0.8, 1.2, 48))[1]


def test_winters_ice_at_the_records_end_is_no_step():
    made = meter(last="2019-02", scatter=0.01)
    made[made.index.month.isin([12, 1, 2])] *= 0.88
    assert "steps" not in corrected(made)[1]


@pytest.mark.parametrize("count", [24, 48])
def test_noise_alone_gives_no_step_and_no_decline(count):
    random, years = np.random.default_rng(count), as_years(INDEX.index[:count])
    steps, declines = 0, []
    for ratio in random.normal(1, 0.08, (300, count)):
        steps += screening.locate_step(ratio, np.ones(count), years) is not None
        declines.append(outlook.decline_share(*screening.trend_pct_per_year(ratio, years), years))
    assert steps <= 6
    assert np.mean(declines) < 0.0005


def test_a_true_decline_is_still_taken_off():
    made = meter("2010-01", scatter=0.01)
    made *= 1 - 0.01 * (as_years(made.index) - 2015)
    # The middle of the next five years lies 7.5 years after that of the record.
    assert own_level(corrected(made)[0]) == pytest.approx(6000 * 0.925, rel=0.005)


def test_wind_that_shares_only_the_seasons_is_doubted():
    seasons = NORMAL[meter().index.month].to_numpy()
    elsewhere = meter() * 0 + seasons * np.random.default_rng(1).lognormal(0, 0.1, 48)
    assert "only through the seasons" in corrected(elsewhere)[1]
    assert corrected(meter(scatter=0.1))[1] == ""


def test_all_p_values_are_quantiles_of_one_distribution():
    result, _ = corrected(meter(scatter=0.05), turbine="large", electrical_loss_pct=2)
    row, random = result.turbines.iloc[0], np.random.default_rng(0)
    level = 0.98 * row["normal_year_production"]
    assert row["expected_production"] == pytest.approx(0.94 * level)
    kept = 1 - stats.gamma.rvs((6 / 6.6) ** 2, scale=6.6**2 / 600, size=400_000, random_state=1)

    def drawn(years):
        error = np.hypot(row["uncertainty_pct"], row["year_to_year_pct"] / np.sqrt(years)) / 100
        return level * kept * random.normal(1, error, len(kept))

    assert len(result.exceedance) == 12
    for _, years, pct, production in result.exceedance.itertuples(index=False):
        assert production == pytest.approx(np.percentile(drawn(years), 100 - pct), rel=0.004)
    assert [result.p50, result.p90] == pytest.approx(np.percentile(drawn(np.inf), [50, 10]), 0.002)
    assert result.expected_production < result.p50 < result.normal_year_production


def test_the_way_to_p50_names_each_amount():
    farm = pd.DataFrame({"T1": meter(), "T2": meter()[:24]})
    farm.loc["2017-03", "T1"] = 0
    result, _ = corrected(farm, exclude=["2019-06"], electrical_loss_pct=2)
    way = result.way_to_p50.set_index("step")
    counted = meter().drop(pd.Period("2019-06"))
    assert way["change"][:5].tolist() == pytest.approx(
        [farm.sum().sum(), -farm["T2"].sum(), -meter()["2019-06"], 0, meter()["2017-03"]]
    )
    assert way["total"]["to_one_year"] == pytest.approx(12 * counted.mean())
    assert way["total"]["to_normal_wind"] == pytest.approx(6000)
    assert way["total"]["electrical_loss"] == pytest.approx(0.98 * way["total"]["decline"])
    assert way["total"]["usual_loss"] == pytest.approx(result.expected_production)
    assert way["change"].sum() == pytest.approx(result.p50)
