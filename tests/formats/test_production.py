"""Production at any step becomes months. Expected values are hours times a known power."""

import numpy as np
import pandas as pd
import pytest

from windindex.errors import InputError
from windindex.formats.production.monthly import read_monthly_production
from windindex.formats.tables.times import TimeOptions

HOURS = [744, 672]


@pytest.fixture
def read(tmp_path):
    def read(rows, **options):
        text = rows if isinstance(rows, str) else rows.to_csv(index=False)
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_monthly_production(tmp_path / "a.csv", **options)

    return read


def steps(step="h", start="2015-01-01", end="2015-03-01", **columns):
    return pd.DataFrame({"time": pd.date_range(start, end, freq=step, inclusive="left"), **columns})


def first(frame):
    return frame.iloc[0].tolist()


@pytest.mark.parametrize(
    ("step", "hours"), [("10min", 1 / 6), ("15min", 0.25), ("h", 1), ("D", 24)]
)
def test_power_and_energy_give_the_same_months(read, step, hours):
    for rows in (steps(step, power_mw=6), steps(step, energy_mwh=6 * hours)):
        found = read(rows)
        assert (first(found.values), found.unit) == (pytest.approx([4464, 4032]), "MWh")
        assert found.availability is None


def test_monthly_mean_power_and_a_rating_in_the_title(read):
    found = read("Month,Power (kW)\n2015-01,1\n2015-02,1")
    assert (first(found.values), found.unit) == (HOURS, "kWh")
    assert first(read("month,kWh\n2015-01,1\n2015-02,1", unit="MW").values) == HOURS
    found = read("Vestas 2 MW\nmonth,production\n2015-01,5")
    assert (first(found.values), found.unit) == ([5], None)


def test_months_with_an_offset_stand_as_written(read):
    found = read("time,kWh\n2015-01-01T00:00:00+01:00,4\n2015-02-01T00:00:00+01:00,5")
    assert list(map(str, found.values.columns)) == ["2015-01", "2015-02"]


@pytest.mark.parametrize("mark_ends", [False, True])
@pytest.mark.parametrize(("start", "end"), [("2015-03", "2015-05"), ("2015-10", "2015-12")])
def test_local_time_gives_utc_months(read, start, end, mark_ends):
    rows = steps(start=start, end=end)
    rows["kWh"] = np.random.default_rng(0).integers(1, 99, len(rows))
    expected = rows.groupby(rows["time"].dt.month)["kWh"].sum().tolist()
    local = rows["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Oslo")
    name, late = ("End time", pd.Timedelta("1h")) if mark_ends else ("time", pd.Timedelta(0))
    for stamps in (
        local + late,
        (local + late).dt.tz_localize(None),
        local.dt.tz_localize(None) + late,
    ):
        own = pd.DataFrame({name: stamps, "kWh": rows["kWh"]})
        assert first(read(own, time=TimeOptions(zone="Europe/Oslo")).values) == expected


def test_midnight_that_ends_a_record_belongs_to_the_month_before(read):
    rows = steps(kWh=1)
    rows.loc[743, "kWh"] = 101
    assert first(read(rows.assign(time=rows["time"] + pd.Timedelta("1h"))).values) == [844, 672]


@pytest.mark.parametrize(("name", "quarter"), [("power_kw", 1), ("kWh", 0.25)])
def test_step_may_change(read, name, quarter):
    early = steps(end="2015-01-20", **{name: 1})
    late = steps("15min", start="2015-01-20", **{name: quarter})
    assert first(read(pd.concat([early, late])).values) == HOURS


def test_a_day_stamped_24_00_is_that_day(read):
    rows = steps("D", kWh=24)
    assert first(read(rows.assign(time=rows["time"].dt.strftime("%F 24:00"))).values) == HOURS


def test_meters_read_on_different_days_are_monthly(read):
    found = read("date,turbine,kWh\n2015-01-30,A,1\n2015-01-31,B,2\n2015-02-27,A,3\n2015-02-28,B,4")
    assert found.values.to_numpy().tolist() == [[1, 3], [2, 4]]


def test_missing_steps_are_never_calm(read):
    rows = steps(end="2015-04-05", kWh=1)
    found = read(rows.drop([*range(100, 200, 2), *range(800, 900)]))
    assert found.values.iloc[0].rename(str).to_dict() == pytest.approx(
        {"2015-01": 744, "2015-03": 744}
    )
    assert "scaled up 1 months" in str(found.notes)
    assert "left out 2 months" in str(found.notes)


def test_doubled_stamps_count_once(read):
    rows = steps(kWh=1)
    found = read(pd.concat([rows, rows[:5], rows[5:7].assign(kWh=2)]))
    assert first(found.values) == pytest.approx(HOURS)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (steps(end="2015-01-09", kWh=1), "less than a month"),
        (steps("D", production=1), "mean power, or energy"),
        (steps("7D", kWh=1), "every 7 days"),
        (steps(kWh=range(1416)), "cumulative"),
        (pd.concat([steps("D", kWh=1), steps("D", kWh=2)]), "two figures"),
    ],
)
def test_refusals_name_the_cause(read, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(rows)


@pytest.mark.parametrize(
    ("header", "cells", "shares"),
    [
        ("kWh,Availability (%)", "90,90", [0.9]),
        ("kWh,Tillgänglighet", "90,0.9", [0.9]),
        ("Energy Export (kWh),Lost Production (MWh),Energy Theoretical (kWh)", "90,0.01,99", [0.9]),
        ("T1,T10,T1 rådighed,T10 rådighed", "90,80,90,80", [0.9, 0.8]),
        ("T1,T2,Tabt produktion", "90,45,15", [0.9, 0.9]),
    ],
)
def test_availability_from_a_column(read, header, cells, shares):
    found = read(f"month,{header}\n2015-01,{cells}")
    assert first(found.values) == [90]
    assert found.availability.iloc[:, 0].tolist() == pytest.approx(shares)


def test_a_stop_is_lost_and_a_calm_is_not(read):
    wind = np.random.default_rng(1).uniform(200, 900, 1416).round()
    wind[800:848] = -2
    stopped = wind.copy()
    stopped[100:200] = -2
    found = read(steps(T1=stopped, T2=2 * wind), unit="kW")
    share = 1 - wind[100:200].sum() / wind[:744].sum()
    assert found.availability.to_numpy() == pytest.approx(np.array([[share, 1], [1, 1]]))
    alone = read(steps(power_kw=stopped))
    assert first(alone.availability) == pytest.approx([1 - 100 / 744, np.nan], nan_ok=True)


def test_la_haute_borne_scada_sums_to_near_its_meter(shared):
    found = read_monthly_production(
        shared / "data/la_haute_borne/la-haute-borne-data-2014-2015.csv.gz"
    )
    meter_mwh = pd.read_csv(shared / "cases/production/la_haute_borne_meter.csv")["production_mwh"]
    assert found.values.shape == (4, 24)
    is_whole = found.values.notna().all().to_numpy()
    assert is_whole.sum() >= 22
    ratio = found.values.sum().to_numpy() / 1000 / meter_mwh
    # The meter stands behind the plant's electrical losses, of about 2 %.
    assert ratio[is_whole].median() == pytest.approx(1.02, abs=0.005)
    # Scaling adds to that where the plant made nothing while its logger was silent.
    assert ratio[is_whole].between(1, 1.02 / 0.9).all()
    assert found.values.sum().sum() / 1000 == pytest.approx(meter_mwh.sum(), rel=0.03)
    lost_kwh = (found.values / found.availability - found.values).sum().rename(str)
    assert lost_kwh[["2014-01", "2014-11", "2015-10"]].sum() < 2 * 17_000


def test_anholt_hours_sum_to_its_months(shared):
    found = read_monthly_production(shared / "data/denmark/anholt_hourly_2022.csv.gz")
    months = pd.read_csv(shared / "data/denmark/dk_offshore_farm_monthly_entsoe.csv")
    months = months[(months["farm"] == "Anholt") & months["month"].str.startswith("2022")]
    expected = months["energy_mwh"] * months["hours_in_month"] / months["hours"]
    assert first(found.values) == pytest.approx(expected.tolist(), rel=1e-5)
    assert found.availability is None
