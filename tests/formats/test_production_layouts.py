"""Which figures of a production file are read, and in which unit. All inputs are made up."""

import re

import numpy as np
import pandas as pd
import pytest

from windindex.errors import InputError
from windindex.formats.production.hourly import read_readings
from windindex.formats.production.monthly import read_monthly_production
from windindex.formats.production.register import read_register
from windindex.formats.production.units import unit_in
from windindex.formats.tables.times import TimeOptions

FEBRUARY = pd.date_range("2021-02-01", "2021-03-01", freq="h", inclusive="left")


@pytest.fixture
def save(tmp_path):
    def save(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    return lambda text, *only, **options: read_monthly_production(save(text), only, **options)


def by_month(found):
    return found.values.sum().rename(str).to_dict()


def readings(path, notes=None):
    return dict(read_readings(path, TimeOptions(), None, (), [] if notes is None else notes))


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Produktion (1000 kWh)", "MWh"),
        ("Produktion i 1.000 kWh", "MWh"),
        ("Energy ('000 kWh)", "MWh"),
        ("Energy (kWh x 1000)", "MWh"),
        ("Produksjon (mill. kWh)", "GWh"),
        ("Mio. kWh", "GWh"),
        ("thousand megawatthours", "GWh"),
        ("million kilowatt-hours", "GWh"),
        ("million MWh", "TWh"),
        ("Power (1000 kW)", "MW"),
        ("Wind (MWh/h)", "MW"),
        ("PowerMW", "MW"),
        ("energy_mwh", "MWh"),
        ("T1000 (kWh)", "kWh"),
        ("Year 2000 kWh", "kWh"),
        ("EnergykWh", "kWh"),
        ("Actual 1000 K Wh", "MWh"),
        ("Old mill (kWh)", "kWh"),
        ("Bonus 1000 kW (kWh)", "kWh"),
        ("Vestas 2 MW", None),
        ("Price (EUR/MWh)", None),
    ],
)
def test_units_and_their_prefixes(name, unit):
    assert unit_in(name) == unit


def test_order_of_evidence_for_the_unit(read):
    text = "Units: thousand megawatthours\nmonth,{}\n2015-01,4"
    assert read(text.format("production")).unit == "GWh"
    assert read(text.format("production (1000 kWh)")).unit == "MWh"
    assert read(text.format("production (100 kWh)"), unit="kWh").unit == "kWh"
    with pytest.raises(InputError, match="unit that we do not know"):
        read(text.format("production (100 kWh)"))


@pytest.mark.parametrize(
    ("header", "total"),
    [
        ("Budget (MWh),Actual (MWh)", 7),
        ("Production (budget),Production (actual)", 7),
        ("Forventet,Faktisk", 7),
        ("Turbine meter (MWh),Grid meter (MWh)", 7),
        ("Gross production,Net production", 7),
        ("Energy Export counter (kWh),Energy Export (kWh)", 7),
        ("Biomasse [MWh],Wind Onshore [MWh]", 7),
        ("P50,Enge", 7),
        ("WTG01 (kWh),WTG02 (kWh)", 12),
        ("Production (T1),Production (T2)", 12),
        ("Kelmarsh 1,Kelmarsh 2", 12),
        ("Nordmøllen,Sydmøllen", 12),
    ],
)
def test_only_turbines_are_added(read, header, total):
    found = read(f"month,{header}\n2015-01,5,7")
    assert by_month(found) == {"2015-01": total}
    assert total == 12 or re.search("left out 1 other|the budget is taken", str(found.notes))


@pytest.mark.parametrize(
    "header",
    [
        "Meter 1,Meter 2",
        "Main,Check",
        "Iowa,Texas",
        "DK1,DK2",
        "Production,Production.1",
        "Budget,Forecast",
        "Wind Onshore [MWh],Wind Offshore [MWh]",
    ],
)
def test_doubtful_columns_are_asked_about_and_the_answer_stands(read, header):
    text, (one, other) = f"month,{header}\n2015-01,5,7", header.split(",")
    if one == "Production":
        assert by_month(read(text)) == {"2015-01": 5}
    else:
        with pytest.raises(InputError, match="--only") as caught:
            read(text)
        assert f"{one!r}, {other!r}" in str(caught.value)
    assert by_month(read(text, other)) == {"2015-01": 7}
    assert by_month(read(text, one, other)) == {"2015-01": 12}


def test_turbines_with_several_signals_each(read):
    text = "month,T1 actual,T1 budget,T1 pitch,T2 actual,T2 budget,T2 pitch\n2015-01,1,9,9,2,9,9"
    assert by_month(read(text)) == {"2015-01": 3}
    with pytest.raises(InputError, match="'Budget' does not look like a turbine"):
        read("month,name,kWh\n2015-01,Actual,5\n2015-01,Budget,7")


@pytest.mark.parametrize("first", range(1, 13))
def test_a_year_may_start_in_any_month(read, first):
    months = pd.period_range(f"2015-{first}", periods=24, freq="M")
    expected = dict(zip(map(str, months), range(1, 25), strict=True))
    for years in (["2015", "2016"], ["2015/16", "2016/17"]):
        rows = pd.DataFrame(np.arange(1, 25).reshape(2, 12), years, months[:12].strftime("%b"))
        assert by_month(read(rows.to_csv(index_label="Year"))) == expected
        assert by_month(read(rows.T.to_csv(index_label="Month"))) == expected


def test_a_financial_year_beside_its_months_is_refused(read):
    with pytest.raises(InputError, match=r"row 4.*own year"):
        read("year,month,kWh\n2015,Nov,1\n2015,Dec,2\n2015,Jan,3")


def test_rows_of_regions_under_months_across(read):
    browser = (
        "Net generation\nSource: EIA\ndescription,units,source key,Dec 2001,Jan 2002,Feb 2002\n"
        "Wind,,,,,\nUnited States,thousand megawatthours,A,90,80,70\n"
        "Iowa,thousand megawatthours,B,5,NM,7\nTexas,thousand megawatthours,C,--,W,9\n"
    )
    chart = "Units: thousand megawatthours\n,200112,200201,200202\nUS-TX,1,2,3\nIowa,5,,7\n"
    for text in (browser, chart):
        with pytest.raises(InputError, match=r"rows .*'Iowa'.*--only"):
            read(text)
        found = read(text, "Iowa")
        assert (by_month(found), found.unit) == ({"2001-12": 5, "2002-02": 7}, "GWh")


def test_dates_across_prove_their_order_together(read):
    found = read("turbine,01/01/2015,01/02/2015,01/03/2015\nA,1,2,3")
    assert by_month(found) == {"2015-01": 1, "2015-02": 2, "2015-03": 3}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date and time,Energy Export (MWh)", "{0:%F %T},2"),
        (
            "Start time UTC,End time UTC,Start time UTC+03:00,End time UTC+03:00,Wind power (MW)",
            "{0:%F %T},{1:%F %T},2000-01-01 00:00,2000-01-01 00:00,2",
        ),
        (
            "Datum von;Datum bis;Biomasse [MWh];Wind Onshore [MWh];Erdgas [MWh]",
            "{0:%d.%m.%Y %H:%M};{1:%d.%m.%Y %H:%M};1.234,5;2,0;7",
        ),
    ],
)
def test_grid_operators_hours(read, header, row):
    rows = [row.format(start, start + pd.Timedelta("1h")) for start in FEBRUARY]
    found = read("\n".join([header, *rows]))
    assert (by_month(found), found.unit) == ({"2021-02": 2 * 672}, "MWh")


def test_measured_power_beside_a_theoretical(save):
    text = "Date/Time,LV ActivePower (kW),Wind Speed (m/s),Theoretical_Power_Curve (KWh)\n"
    found = readings(save(text + "13 01 2018 00:00,380,5,416\n13 01 2018 00:10,453,6,519"))
    assert found["a"].power_kw.tolist() == [380, 453]


def test_greenbyte(save):
    top = "# This file was exported by Greenbyte.\n#\n# Turbine: Hill 3\n# Time zone: UTC\n#\n"
    header = (
        "# Date and time,Energy Export (kWh),Energy Export counter (kWh),Power (kW),"
        '"Power, Minimum (kW)",Lost Production to Downtime (kWh),Lost Production Total (kWh)\n'
    )
    path = save(top + header + "\n".join(f"{at},90,NaN,95,1,10,30" for at in FEBRUARY))
    assert set(readings(path)["Hill 3"].power_kw) == {95}
    found = read_monthly_production(path)
    assert found.values.loc["Hill 3"].tolist() == [90 * 672]
    assert found.availability.loc["Hill 3"].tolist() == pytest.approx([0.9])
    log, notes = "Timestamp start,Timestamp end,Status,Code,Message\n2021-02-01,-,Stop,1,Ice", []
    assert readings(save(top + log), notes) == {}
    assert "log of events" in str(notes)


@pytest.mark.parametrize(
    "names",
    [
        "DateTime(UTC) GenerationUnitName GenerationUnitType ActualGenerationOutput[MW]",
        "DateTime PowerSystemResourceName ProductionType ActualGenerationOutput",
    ],
)
def test_entsoe_bulk_file(read, names):
    header = [*names.split(), "ResolutionCode", "ActualConsumption", "UpdateTime"]
    units = ["Reef\tWind Offshore\t3", "Bank\tWind Offshore\t4", "Works\tFossil Gas\t500"]
    rows = [f"{at}.000\t{unit}\tPT60M\t0\t2022-01-01 10:00:00" for unit in units for at in FEBRUARY]
    text = "\n".join(["\t".join(header), *rows])
    found = read(text)
    assert (found.values.iloc[:, 0].to_dict(), found.unit) == ({"Reef": 2016, "Bank": 2688}, "MWh")
    assert "672 rows that are not of wind" in str(found.notes)
    assert by_month(read(text, "Bank")) == {"2021-02": 2688}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            '"MTU (CET/CEST)","Area","Generation Unit Name","Generation (MW)"',
            '"{0:%d/%m/%Y %T} - {1:%d/%m/%Y %T}","BZN|DK1","Reef","{2}"',
        ),
        (
            '"Area","MTU","Solar  - Actual Aggregated [MW]",'
            '"Wind Onshore  - Actual Aggregated [MW]"',
            '"DK1","{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M} (CET)","n/e","{2}"',
        ),
    ],
)
def test_entsoe_web_export_in_local_time(read, header, row):
    hour, power_mw = pd.Timedelta("1h"), np.random.default_rng(0).integers(1, 99, 672)
    rows = map(row.format, FEBRUARY + hour, FEBRUARY + 2 * hour, power_mw)
    found = read("\n".join([header, *rows]))
    assert (by_month(found), found.unit) == ({"2021-02": power_mw.sum()}, "MWh")


def test_many_named_plants_are_added_only_if_they_move_together(read):
    random, names = np.random.default_rng(0), ["Ash", "Elm", "Fir", "Oak", "Yew", "Box"]
    months = pd.period_range("2015-01", periods=24, freq="M", name="month")
    apart = pd.DataFrame(random.integers(90, 110, (24, 6)), months, names)
    assert len(read(apart.mul(random.integers(5, 15, 24), axis=0).to_csv()).values) == 6
    with pytest.raises(InputError, match="--only"):
        read(apart.to_csv())


def test_a_list_that_names_its_turbines_by_title(save):
    text = "Wind Farm,Title,Alternative Title,Rated power (kW)\n"
    text += "Hill,Hill 1,H1,2050\nHill,Hill 2,H2,900"
    assert read_register(save(text)).turbines["capacity_kw"].to_dict() == {
        "Hill 1": 2050,
        "Hill 2": 900,
    }
