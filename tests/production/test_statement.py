"""Was it the wind or the turbine? The verdicts, the split, budgets, money and the year's end."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers.owner import INDEX, NORMAL, corrected, meter


def newest(result):
    month, year = result.statement.tail(2).to_dict("records")
    return month, year


def test_the_gap_is_split_into_wind_and_plant():
    made = meter()
    made["2019-12"] *= 0.7
    result, _ = corrected(made)
    month, year = newest(result)
    true = meter()["2019-12"]
    assert (month["verdict"], month["unknown"], year["low_count"]) == ("low", 0, 1)
    assert [month[part] for part in ("metered", "normal", "wind", "plant")] == pytest.approx(
        [0.7 * true, NORMAL[12], true - NORMAL[12], -0.3 * true]
    )
    assert [year[part] for part in ("normal", "wind", "plant")] == pytest.approx(
        [6000, meter("2019-01").sum() - 6000, -0.3 * true]
    )


def test_a_month_is_judged_by_a_fit_that_has_not_seen_it():
    made = meter("2019-01")
    made["2019-12"] *= 0.9
    last = corrected(made)[0].performance.iloc[-1]
    assert (last["expected_for_wind"], last["verdict"]) == (
        pytest.approx(meter()["2019-12"]),
        "low",
    )


def test_the_band_holds_95_pct_of_sound_months():
    farm = pd.DataFrame(
        {f"T{seed}": meter("2017-12", scatter=0.07, seed=seed) for seed in range(40)}
    )
    rows = corrected(farm)[0].performance
    assert 0.92 < (rows["verdict"] == "as expected").mean() < 0.97
    is_within = rows["metered"].between(rows["expected_low"], rows["expected_high"])
    assert (is_within == (rows["verdict"] == "as expected")).all()


def days_of(made):
    days = pd.period_range(made.index[0].start_time, made.index[-1].end_time, freq="D")
    return pd.Series(made[days.asfreq("M")].to_numpy() / days.days_in_month, days.to_timestamp())


@pytest.mark.parametrize(("count", "verdict"), [(2, "as expected"), (6, "unknown")])
def test_metered_is_what_the_file_holds_and_a_gap_is_no_fault_of_the_plant(count, verdict):
    days = days_of(meter("2018-01"))
    days = days.drop(pd.date_range("2019-06-10", periods=count))
    result, _ = corrected(days)
    true, june = meter()["2019-06"], result.performance.iloc[17]
    assert (june["metered"], june["verdict"]) == (pytest.approx(true * (1 - count / 30)), verdict)
    assert result.excluded_months == ["2019-06"] * (verdict == "unknown")
    year = newest(result)[1]
    assert [year["plant"], year["unknown"]] == pytest.approx([0, -true * count / 30], abs=1e-6)
    assert result.way_to_p50["total"][0] == pytest.approx(days.sum())


def test_the_newest_month_is_the_last_with_a_verdict():
    days = days_of(meter("2018-01"))[:"2019-08-12"]
    assert str(newest(corrected(days)[0])[0]["month"]) == "2019-07"
    result, _ = corrected(meter(), INDEX[:"2019-10"])
    assert str(newest(result)[0]["month"]) == "2019-10"
    assert result.performance["verdict"][-3:].tolist() == ["as expected", "unknown", "unknown"]


def test_a_yearly_budget_and_a_price():
    result, doubts = corrected(1000 * meter(), unit="kWh", budget=6.6e6, price=50, currency="EUR")
    month, year = newest(result)
    assert (month["budget"], year["budget"]) == pytest.approx((1100 * NORMAL[12], 6.6e6))
    assert month["wind_value"] == pytest.approx(50 * (meter()["2019-12"] - NORMAL[12]))
    assert (year["budget_value"], result.currency, doubts) == (pytest.approx(330_000), "EUR", "")
    assert "no unit" in corrected(meter(), price=50)[1]
    assert "of one kWh" in corrected(meter(), unit="MWh", price=0.4)[1]
    assert "0.0917 times the normal year" in corrected(meter(), budget=550)[1]


def from_file(tmp_path, table, **options):
    table.to_csv(tmp_path / "a.csv", index_label="date")
    return corrected(tmp_path / "a.csv", **options)


@pytest.mark.parametrize(
    ("columns", "budget", "price", "currency"),
    [
        ({"Budget (MWh)": 550, "Price (EUR/MWh)": 60}, 550, 60, "EUR"),
        ({"Budget (kWh)": 550_000, "Pris (øre/kWh)": 45}, 550, 450, "kr"),
        (
            {"Target": 500, "budget_production": 550, "Spot price, DKK per kWh": 0.4},
            550,
            400,
            "DKK",
        ),
        ({"Budget (MWh/month)": 550, "price_eur_mwh": 60}, 550, 60, "EUR"),
        ({"Strompreis (Ct./kWh)": 6}, None, 60, ""),
        ({"Price (c€/kWh)": 6}, None, 60, "EUR"),
        ({"Price, euro cents per kWh": 6}, None, 60, "EUR"),
        ({"Price (GBp/kWh)": 6}, None, 60, "GBP"),
        ({"Price (GBP/MWh)": 60}, None, 60, "GBP"),
        ({"Pris (oere/kWh)": 45}, None, 450, "kr"),
        ({"Pris (kr./kWh)": 0.45}, None, 450, "kr"),
        ({"Price per MWh": 60}, None, 60, ""),
        ({"Price (groszy/kWh)": 30}, None, None, ""),
        ({"Budget (EUR)": 600, "Budget YTD": 600, "Budget P90": 450, "Price": 60}, None, None, ""),
        ({"Budget": 6600, "Budget price (EUR/MWh)": 60}, None, None, ""),
    ],
)
def test_budget_and_price_in_the_file(tmp_path, columns, budget, price, currency):
    result, _ = from_file(tmp_path, meter().to_frame("Actual (MWh)").assign(**columns))
    month = newest(result)[0]
    assert result.normal_year_production == pytest.approx(6000)
    assert [month["budget"], month["metered_value"] / month["metered"]] == pytest.approx(
        [budget or np.nan, price or np.nan], nan_ok=True
    )
    assert result.currency == currency


@pytest.mark.parametrize("layout", ["one for all", "one each", "rows", "days"])
def test_a_farms_budget_holds_although_a_turbine_lacks_a_figure(tmp_path, layout):
    farm = pd.DataFrame(
        {"T1 (MWh)": meter(), "T2 (MWh)": meter().mask(lambda x: x.index == "2019-12")}
    )
    tables = {
        "one for all": farm.assign(**{"Budget (MWh)": 1116}),
        "one each": farm.assign(**{"Budget T1 (MWh)": 500, "Budget T2 (MWh)": 616}),
        "rows": farm.melt(var_name="turbine", value_name="MWh", ignore_index=False).assign(
            budget=558
        ),
        "days": farm.apply(days_of).assign(**{"Budget (MWh)": 36}),
    }
    month = newest(from_file(tmp_path, tables[layout])[0])[0]
    assert (month["budget"], month["unknown"]) == pytest.approx((1116, -meter()["2019-12"]))


@pytest.mark.parametrize("price", [{"Price (EUR/kWh)": 6}, {"Price (EUR/MWh)": 0.06}])
def test_a_price_far_from_any_markets_is_doubted(tmp_path, price):
    assert "check its unit" in from_file(tmp_path, meter().to_frame("MWh").assign(**price))[1]


def test_missing_rows_take_nothing_from_the_budget(tmp_path):
    days = days_of(meter()).to_frame("MWh").assign(Budget=18)
    result, _ = from_file(tmp_path, days.drop(pd.date_range("2019-06-10", periods=6)))
    assert newest(result)[1]["budget"] == pytest.approx(365 * 18)


def test_a_gap_on_the_windiest_days_makes_no_month_low():
    days = days_of(meter("2018-01"))
    days["2019-12"] *= np.where(np.arange(31) < 3, 2.4, (31 - 3 * 2.4) / 28)
    result, _ = corrected(days.drop(pd.date_range("2019-12-01", periods=3)))
    assert newest(result)[0]["verdict"] == "as expected"


def test_a_summers_loss_is_not_taken_from_the_rest_of_an_autumn():
    made = meter() * np.where(meter().index.month.isin([5, 6, 7]), 0.5, 1)
    year = newest(corrected(made[:"2019-08"])[0])[1]
    assert year["year_end"] == pytest.approx(made["2019"].sum(), rel=0.012)


def test_a_year_that_the_file_begins_in_is_said_to_be_short():
    assert "lack the months before 2019-03" in corrected(meter("2019-03"))[1]


def test_a_farms_budget_is_not_one_turbines(tmp_path):
    farm = pd.DataFrame({"T1 (MWh)": meter(), "T2 (MWh)": meter() / 2, "Budget (MWh)": 800})
    assert np.isnan(newest(from_file(tmp_path, farm, only="T1")[0])[0]["budget"])


def test_a_price_that_varies_is_weighted_by_the_production(tmp_path):
    made = days_of(meter()) * np.tile([0.5, 1.5], 731)[:1461]
    price = np.tile([80, 40], 731)[:1461]
    result, _ = from_file(tmp_path, pd.DataFrame({"MWh": made, "Price (€/MWh)": price}))
    assert newest(result)[1]["metered_value"] == pytest.approx((made * price)["2019":].sum())


def test_the_years_end_lies_within_its_range_8_times_in_10():
    within = []
    for year in range(2005, 2020):
        for month in (3, 9):
            made, last = meter(f"{year - 2}-01", f"{year}-12", 0.03, year), f"{year}-{month:02}"
            found = newest(corrected(made[:last], INDEX[:last])[0])[1]
            within.append(found["year_end_low"] < made[str(year)].sum() < found["year_end_high"])
    assert 0.65 < np.mean(within) < 0.95


def test_wind_that_is_known_narrows_the_years_end():
    year = newest(corrected(meter(last="2019-06"))[0])[1]
    assert year["year_end"] == pytest.approx(meter("2019-01").sum(), rel=0.01)
    assert year["year_end_high"] / year["year_end_low"] < 1.06


def test_a_short_index_gives_normal_months_that_sum_to_the_year():
    result, _ = corrected(meter("2018-01"), INDEX["2018":])
    assert newest(result)[1]["normal"] == pytest.approx(6000)
    assert result.performance["normal"][:12].tolist() == pytest.approx(NORMAL.tolist(), rel=0.25)
    assert "a yearly wave stands in" in str(result.notes)
