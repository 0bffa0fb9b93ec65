"""Tables as people save them give the clean file's values, or a message that names the doubt."""

import io
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.test_era5 import assert_archived
from tests.helpers import era5_files as era5
from windindex.errors import InputError
from windindex.formats.production.power_curves import read_power_curve
from windindex.formats.stations.masts import read_masts
from windindex.formats.tables.table import read_table
from windindex.formats.tables.times import parse_timestamps
from windindex.wind.hourly import Era5Status

DATASET = era5.wind(pd.date_range("2004-03-12", periods=48, freq="h"), None, [55.5], [8.0], None)
CLEAN = era5.csv_text(DATASET)
FRAME = pd.read_csv(io.StringIO(CLEAN), parse_dates=["valid_time"])


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet()
    for row in [["Wind"], [], list(FRAME), *FRAME.itertuples(index=False)]:
        sheet.append(list(row))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        ("Målinger, Rødsand\n\n" + CLEAN.upper() + ",,,\n\nKilde: Copernicus\n").encode("cp1252"),
        FRAME.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H.%M").encode(),
        FRAME[::-1].to_csv(date_format="%m/%d/%y %I:%M %p", quoting=1).encode(),
        (CLEAN + CLEAN).rstrip().replace(",", " , ").encode(),
        FRAME.assign(valid_time=FRAME["valid_time"].dt.tz_localize("UTC").dt.tz_convert("CET"))
        .to_csv()
        .encode(),
        workbook(),
    ],
    ids=range(9),
)
def test_saved_forms_give_the_clean_values(app, tmp_path, saved):
    (tmp_path / "series").write_bytes(saved)
    app("ingest", tmp_path / "series")
    assert_archived(app, DATASET, Era5Status.UNKNOWN)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (FRAME[:24].to_csv(date_format="%d/%m/%Y %H:%M"), "could be 12 March or 03 December"),
        (CLEAN + "2004-03-12 00:00,1,1,1,1,55.5,8\n", "rows 2 and 50"),
        (CLEAN + "2004-03-14 00:00,1,x1,1,1,55.5,8\n", "row 50, column 'v10': 'x1' is not a"),
        (CLEAN + "2004-02-30 00:00,1,1,1,1,55.5,8\n", "row 50, column 'valid_time'"),
        (CLEAN + "2004-03-14 00:00,1,5,1,1,1,55.5,8\n", "decimal commas"),
        (CLEAN.splitlines()[0], "no rows"),
    ],
    ids=range(6),
)
def test_doubt_is_named(app, tmp_path, saved, message):
    (tmp_path / "series.csv").write_text(saved)
    assert message in app.refuses("ingest", tmp_path / "series.csv")


def test_at_may_not_contradict_the_file(app, tmp_path):
    (tmp_path / "series.csv").write_text(CLEAN)
    assert "lies at 55.5 N 8 E" in app.refuses("ingest", tmp_path / "series.csv", "--at", "48,5")


def test_masts_and_curves_heed_a_stated_unit(tmp_path):
    (tmp_path / "masts.csv").write_text("lat,lon,height,speed\n56,9,70 m,18 km/h")
    assert read_masts(tmp_path / "masts.csv").iloc[0].tolist() == pytest.approx([56, 9, 70, 5])
    (tmp_path / "curve.csv").write_text("speed (km/h),power\n18,0 MW\n36,1 MW\n90,2 MW")
    curve = read_power_curve(tmp_path / "curve.csv")
    assert [*curve.speed_ms, *curve.power_kw] == pytest.approx([5, 10, 25, 0, 1000, 2000])


def read_stamp(text):
    table = read_table(f"time;x\n{text};1\n".encode(), "test", lambda names: "time" in names)
    clock_s, _ = parse_timestamps(table, 0)
    return pd.Timestamp(clock_s[0], unit="s")


SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y/%m/%d %H:%M",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%S",
    "%d.%m.%Y kl. %H.%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d-%b-%y %H:%M",
    "%A, %B %d, %Y %H:%M",
    "%d %B %Y, %H:%M",
]


@given(st.datetimes(datetime(1950, 1, 1), datetime(2025, 12, 31)), st.sampled_from(SPELLINGS))
def test_a_stamp_is_read_rightly_or_called_ambiguous(moment, spelling):
    moment = moment.replace(second=0, microsecond=0)
    is_numeric = spelling.startswith(("%d.", "%m/"))
    if is_numeric and moment.day <= 12 and moment.day != moment.month:
        with pytest.raises(InputError, match="could be"):
            read_stamp(moment.strftime(spelling))
    else:
        assert read_stamp(moment.strftime(spelling)) == moment


@pytest.mark.parametrize(
    "text", ["13. maj 2021 24:00", "44330", "44330,0", "14 MAI 2021", "2021-05-14", "14.05.21"]
)
def test_other_spellings_of_one_midnight(text):
    assert read_stamp(text) == pd.Timestamp(date(2021, 5, 14))
