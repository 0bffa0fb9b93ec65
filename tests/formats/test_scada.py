"""A farm's fine data give the same months in one file or many, and in one batch or many."""

import gzip
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.helpers.support import with_doubts
from windindex import InputError, limits, read_production
from windindex.formats.production.stops import _Farm
from windindex.formats.tables import _parquet, _text

TIMES = pd.date_range("2020-10-01", "2021-01-31 23:30", freq="30min", name="time")
RANDOM = np.random.default_rng(0)
POWER_KW = pd.DataFrame(
    RANDOM.uniform(200, 2000, (len(TIMES), 3)).round(1),
    TIMES,
    pd.Index(["T1", "T2", "T3"], name="turbine"),
)
POWER_KW.loc["2020-11-10":"2020-11-12", "T2"] = 0
POWER_KW.loc[:"2020-11-30", "T3"] = np.nan
KWH = (POWER_KW.groupby(TIMES.to_period("M")).sum(min_count=1) / 2).rename_axis("month")
LONG = POWER_KW.stack().dropna().rename("power_kw").reset_index().assign(wind_speed=7.5)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(_text, "PIECE_BYTES", 20_000)
    monkeypatch.setattr(_parquet, "_CELLS_PER_BATCH", 8_000)


def assert_months(files, names=("T1", "T2", "T3"), **options):
    found, _ = with_doubts(read_production, files, **options)
    expected = KWH[[name.split()[0] for name in names]].dropna(how="all")
    assert found[list(names)].to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)
    assert found.shape[1] == len(names)
    return found.attrs["notes"]


def local(rows):
    clock = rows["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Copenhagen")
    return rows.assign(time=clock.dt.strftime("%d/%m/%Y %H:%M"))


BY_TURBINE = LONG.sort_values(["turbine", "time"])
IN_PARTS = {
    name: getattr(LONG["time"].dt, name) for name in ("year", "month", "day", "hour", "minute")
}
FORMS = {
    "by time": (LONG.to_csv(index=False), {}),
    "by turbine": (BY_TURBINE.to_csv(index=False), {}),
    "newest first": (LONG[::-1].to_csv(index=False), {}),
    "each id once": (
        BY_TURBINE.assign(
            turbine=BY_TURBINE["turbine"].mask(BY_TURBINE["turbine"].duplicated())
        ).to_csv(index=False),
        {},
    ),
    "Danish": (
        local(LONG).to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n"),
        {"zone": "Europe/Copenhagen"},
    ),
    "dates in parts": (
        pd.DataFrame(IN_PARTS).join(LONG.drop(columns="time")).to_csv(index=False),
        {},
    ),
    "quoted lines": (LONG.assign(comment="one\ntwo").to_csv(index=False), {}),
    "a trailer": (LONG.to_csv(index=False) + "\nExported by,someone\nEnd\n", {}),
    "headers and totals": (
        "".join(
            f"{rows.to_csv(index=False)}Total,,5,\n\n"
            for _, rows in LONG.groupby(LONG.index // 900)
        ),
        {},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_long_file(tmp_path, form):
    text, options = FORMS[form]
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16" if form == "Danish" else "utf-8"))
    notes = assert_months(tmp_path / "a.csv", **options)
    assert "stops in 1 months" in notes
    assert ("left out 17 rows of totals" in notes) == (form == "headers and totals")
    assert_months(tmp_path / "a.csv", ["T3"], only="T3", **options)


def test_a_wide_file_whose_last_turbine_starts_late(tmp_path):
    signals = {f"{name} {what}": 1.5 for name in POWER_KW for what in ("pitch (°)", "temp", "rpm")}
    POWER_KW.add_suffix(" power (kW)").assign(**signals).to_csv(tmp_path / "a.csv.gz")
    assert_months(tmp_path / "a.csv.gz", [f"{name} power (kW)" for name in POWER_KW])


def test_parquet_in_batches(tmp_path):
    LONG.to_parquet(tmp_path / "a.parquet")
    assert_months(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    "name",
    [
        "{turbine}.csv",
        "{turbine}_{year}.csv",
        "{turbine}/{year}-{month:02}.csv",
        "{year}/{turbine}.csv",
    ],
)
def test_a_file_for_each_turbine(tmp_path, name):
    places = [
        name.format(turbine=turbine, year=time.year, month=time.month)
        for turbine, time in zip(LONG["turbine"], LONG["time"], strict=True)
    ]
    for place, rows in LONG.groupby(places):
        (tmp_path / "farm" / place).parent.mkdir(parents=True, exist_ok=True)
        rows[["time", "power_kw"]].to_csv(tmp_path / "farm" / place, index=False)
    (tmp_path / "farm/alarms.csv").write_text("time,code\n2020-10-01 00:00,17\n")
    (tmp_path / "farm/photo.jpg").write_bytes(b"\xff\xd8\0\0\0")
    notes = assert_months(tmp_path / "farm")
    assert "read as the turbines 'T1', 'T2', 'T3'" in notes
    assert "'photo.jpg', 'alarms.csv'" in notes
    assert_months(tmp_path / "farm", ["T2"], only="T2")
    assert_months(shutil.make_archive(tmp_path / "a", "zip", tmp_path / "farm"))


def test_a_file_for_each_year_by_the_commands(app, tmp_path):
    files = [tmp_path / "farm 2020.csv", tmp_path / "farm 2021.csv"]
    LONG[LONG["time"] < "2020-12-20"].to_csv(files[0], index=False)
    LONG[LONG["time"] > "2020-12-10"].to_csv(files[1], index=False)
    assert_months(files)
    assert_months(files, ["T3"], only="T3")
    months = pd.period_range("2020-01", periods=8, freq="M", name="month")
    index = pd.DataFrame({"index_pct": [90, 120, 80, 70] * 2}, months)
    index.assign(region_id=1, turbine_class="large").to_csv(tmp_path / "index.csv")
    for file, part in zip(files, (index[:5], index[5:]), strict=True):
        (5 * part).rename(columns={"index_pct": "MWh"}).to_csv(file)
    asked = ["--region", 1, "--class", "large", "--index", tmp_path / "index.csv"]
    found = app.json("correct", *files, *asked)
    assert (found["name"], found["normal_year_production"]) == ("farm", pytest.approx(6000))


def test_one_meters_exports_are_one_turbine_and_a_copy_is_named(tmp_path):
    own = POWER_KW["T1"].rename("power_kw")
    own[:"2020-11"].to_csv(tmp_path / "first.csv")
    own["2020-12":].to_csv(tmp_path / "second.csv")
    assert read_production(tmp_path).squeeze().tolist() == pytest.approx(KWH["T1"].tolist())
    shutil.copy(tmp_path / "second.csv", tmp_path / "second (1).csv")
    assert read_production(tmp_path).squeeze().tolist() == pytest.approx(KWH["T1"].tolist())
    own.to_csv(tmp_path / "whole.csv")
    assert "are taken as two turbines" in with_doubts(read_production, tmp_path)[1][0]


def test_a_month_of_standstill_in_its_own_file_is_no_fault(tmp_path):
    POWER_KW["T1"][:"2020-10"].rename("power_kw").to_csv(tmp_path / "2020-10.csv")
    idle = pd.Series(RANDOM.uniform(-30, -1, 30 * 48), TIMES[TIMES.month == 11], name="power_kw")
    idle.to_csv(tmp_path / "2020-11.csv")
    assert with_doubts(read_production, tmp_path)[0].squeeze().tolist()[1] == 0


def test_a_late_fault_names_its_row(tmp_path):
    for column, cell in [("power_kw", "x"), ("time", "2021-02-30 00:00:00")]:
        rows = LONG.astype(str)
        rows.loc[9000, column] = cell
        rows.to_csv(tmp_path / "a.csv", index=False)
        with pytest.raises(InputError, match=f"row 9002, column '{column}': '{cell}'"):
            read_production(tmp_path / "a.csv")


def test_a_provider_whose_better_signal_starts_late(tmp_path):
    power = POWER_KW["T1"]
    signals = {"Power (kW)": power, "Energy Export (kWh)": (power / 2)["2020-12":], "Pitch": 1}
    text = pd.DataFrame(signals).rename_axis("# Date and time").to_csv(na_rep="NaN")
    (tmp_path / "a.csv").write_text(f"# Greenbyte\n# Turbine: T1\n{text}")
    assert_months(tmp_path / "a.csv", ["T1"])


def test_the_limits_lie_above_a_large_farm_and_absurd_files_are_refused(tmp_path):
    assert limits.MAX_PRODUCTION_FIGURES > 100 * 20 * 52_596
    assert limits.MAX_TURBINE_HOURS > 100 * 20 * 8766
    rows = b"2020-01-01 00:00,1\n" * 2**16
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"time,kW\n") + gzip.compress(rows) * 4000)
    with (
        zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.csv", "w") as file,
    ):
        file.writelines([rows] * 220)
    for name in ("a.gz", "a.zip"):
        with pytest.raises(InputError, match="unpacks to over 100 times"):
            read_production(tmp_path / name)


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 7), st.just(5)),
        elements=st.sampled_from([0, 0.2, 0.5, 0.7, 1, np.nan]),
    )
)
def test_the_median_of_the_other_turbines_is_that_of_pandas(output):
    farm, running = _Farm.of(output, np.ones(len(output))), pd.DataFrame(output).where(output > 0)
    for at, own in enumerate(output):
        expected = running.drop(index=at).median().to_numpy(float)
        assert farm.median_without(own) == pytest.approx(expected, nan_ok=True)


def folder_of(tmp_path, **tables):
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv")
    return with_doubts(read_production, tmp_path)


@pytest.mark.parametrize(
    "other",
    [
        {"grid_meter": 0.98 * (KWH["T1"] + KWH["T2"]).rename("kWh")},
        {"budget": KWH["T1"].rename("kWh").round(-4)},
        {"stops": pd.DataFrame({"Lost production (kWh)": 5}, TIMES[[3, 900]])},
        {"list": pd.DataFrame({"Rated power (kW)": 2000}, TIMES[[3, 900]].rename("date"))},
    ],
)
def test_a_file_that_is_of_no_turbine_is_left_out_and_named(tmp_path, other):
    found, (doubt,) = folder_of(
        tmp_path, T1=KWH["T1"].rename("kWh"), T2=KWH["T2"].rename("kWh"), **other
    )
    assert found.sum().to_dict() == pytest.approx(KWH[["T1", "T2"]].sum().to_dict())
    assert next(iter(other)) in doubt


def test_files_that_may_be_of_one_meter_are_not_added_in_silence(tmp_path):
    own = KWH["T1"].rename("kWh")
    _, (doubt,) = folder_of(tmp_path, meter=own, meter_corrected=1.01 * own)
    assert "not named as such; `only` picks or confirms" in doubt
    assert read_production(tmp_path, only="meter_corrected").squeeze().tolist() == pytest.approx(
        1.01 * own
    )


def test_a_header_may_change_from_one_export_to_the_next(tmp_path):
    found, (doubt,) = folder_of(
        tmp_path, old=KWH["T1"][:2].rename("Production"), new=KWH["T1"][2:].rename("Farm A (kWh)")
    )
    assert found.squeeze().tolist() == pytest.approx(KWH["T1"].tolist())
    assert doubt == "no unit is stated in old, so kWh is taken"
