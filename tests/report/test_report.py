"""The report in a real browser, and the spreadsheets."""

import os
import shutil

import openpyxl
import pandas as pd
import pytest
from selenium import webdriver

from tests.helpers import era5_files as era5
from tests.helpers.support import site_settings
from windindex.report.drawing import region_map
from windindex.report.summary import rank

HOSTILE = '=1+1;=2 </style><img src=x onerror="document.title=1"> {{ 7*7 }}'


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium or chromedriver is absent")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [
        "headless",
        "disable-gpu",
        "disable-background-networking",
        "disable-component-update",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ]:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def show(browser, app, width):
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get((app.data_dir / "published/report.html").as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
    return browser.execute_script("return document.body.innerText")


@pytest.fixture
def hostile(operator, tmp_path):
    """January 2005 at 0.512 of a normal one, preliminary, and revised once."""
    operator.configure(site_settings().replace('"Site"', f"'{HOSTILE}'"))
    for speed_ms in (9, 8):
        operator(
            "ingest",
            era5.netcdf(
                era5.wind(era5.hours("2005-01"), speed_ms, expver="0005"), tmp_path / "a.nc"
            ),
        )
        operator("run", "--offline")
    return operator


@pytest.mark.parametrize("width", [360, 1200])
def test_page_says_what_the_tables_do(browser, horns_rev_release, shared, width):
    expected = pd.read_csv(shared / "expected/horns_rev_index.csv")
    decembers = expected[expected["month"].str[5:7] == "12"].groupby("month")["index_pct"].mean()
    assert decembers.rank().iloc[-1] == 1
    text = show(browser, horns_rev_release, width)
    less_pct = 100 - 100 * decembers.iloc[-1] / decembers.iloc[1:].mean()
    assert (
        f"December 2008 was the calmest of the 6 Decembers since 2003, with {less_pct:.0f} % less"
        in text
    )
    assert "SYNTHETIC" not in text
    is_land = (
        "return document.querySelector('.map path').isPointInFill(new DOMPoint(arguments[0], 200))"
    )
    assert [browser.execute_script(is_land, x) for x in (100, 380)] == [False, True]


def test_names_stay_text_and_other_results_appear(browser, hostile, tmp_path):
    times = era5.hours("2001-01", "2001-12")
    pd.DataFrame({"time": times, "speed": 12 * (times.hour < 2)}).to_csv(tmp_path / "a.csv")
    hostile("durations", tmp_path / "a.csv", "--name", HOSTILE)
    hostile("report")
    text = show(browser, hostile, 360)
    assert browser.title == "Wind energy index, January 2005"
    for expected in (
        f"1 {HOSTILE}",
        f"Strong wind: {HOSTILE}",
        "49 % less",
        "The month is preliminary",
        "data changed",
    ):
        assert expected in text
    assert browser.execute_script("return [...document.images].map(one => one.naturalWidth)") == [
        770,
        770,
    ]


def test_page_names_what_it_leaves_out(browser, app, tmp_path):
    """Energy goes as the cube: 7 m/s for 59 days is 156 % of 6 m/s for the 60 of 2004."""
    north = (
        '[[regions]]\nid = 2\nname = "North"\npoints = [[55.75, 8.0]]\nscale = { offshore = 1.0 }\n'
    )
    app.configure(site_settings() + north)

    def publish(latitude, months, speed_ms, *options):
        wind = era5.wind(era5.hours(*months), speed_ms, latitude=[latitude])
        app("ingest", era5.netcdf(wind, tmp_path / "a.nc"))
        app("run", "--offline", *options)
        return show(browser, app, 360)

    text = publish(55.5, ["2004-01", "2004-12"], 6, "--region", 1)
    assert "This is for Site. The month is not published for North." in text
    publish(55.75, ["2004-01", "2004-12"], 6)
    text = publish(55.5, ["2005-01", "2005-02"], 7)
    assert (
        "had 156 % of the wind energy that is normal for that time. This leaves out North" in text
    )
    text = publish(55.75, ["2005-02"], 6)
    assert "25 % more wind energy than a normal February.\n\nThis is the mean of the 2" in text
    assert "the year has no overall figure" in text
    assert "Not published for North: 2005-01." in text
    assert "January to February had 127 %" in publish(55.75, ["2005-01"], 6)


def test_map_spans_the_date_line_and_a_wide_one_stays_small():
    fiji = region_map({1: [(-16.75, 179.75), (-16.75, -179.75)]})
    (west_x, _), (east_x, _) = fiji["points"]
    assert 0 < east_x - west_x < fiji["width"] / 3
    assert fiji["markers"][1][0] == pytest.approx(fiji["width"] / 2, abs=1)
    world = region_map({1: [(55, 8)], 2: [(42, -70)], 3: [(-35, 140)]})
    assert len(world["land"]) < 400_000


def test_rank_counts_from_the_nearer_end():
    def last_of(*values):
        return rank(
            pd.Series(values, pd.period_range("2000-03", periods=12 * len(values), freq="M")[::12])
        )

    assert [last_of(1, 2), last_of(5, 4, 3, 1, 2)] == [("windiest", 2), ("2nd calmest", 5)]
    assert last_of(*range(40), 28.5) == ("12th windiest", 41)
    assert last_of(1, 3, 2, 3) == ("joint windiest", 4)


def test_no_cell_becomes_a_formula(hostile, tmp_path):
    hostile("export", "--out", tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert book["monthly_index"]["C2"].value == HOSTILE
    assert pd.read_excel(tmp_path / "a.xlsx", engine="openpyxl")[
        "index_pct"
    ].to_numpy() == pytest.approx(hostile.table()["index_pct"])
    assert "Copernicus" in book["about"]["B4"].value
    about = dict(book["about"].values)
    assert "reference period is 2004–2004" in about["basis"]
    assert "year to date" in about["annual_index.anomaly_pct"]
    assert book["revisions"].column_dimensions["H"].width > len("2005-02-08 06:00")

    hostile("export", "--out", tmp_path / "a.csv", "--danish")
    rows = pd.read_csv(tmp_path / "a.csv", sep=";", decimal=",")
    assert rows["index_pct"].to_numpy() == pytest.approx(hostile.table()["index_pct"], abs=0.005)
    assert rows["region_name"][0].startswith("'=1+1;'=2")
    assert "no region 4" in hostile.refuses("export", "--out", tmp_path / "a.csv", "--region", 4)
