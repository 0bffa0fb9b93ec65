"""The report's language, accuracy and other results, and what a foreign reader is spared."""

import base64
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.support import Windindex, site_settings
from windindex.jobs import report
from windindex.jobs.index.accuracy import publish_accuracy
from windindex.report.plots import canvas

DANISH_WORDS = r"(?i)denmark|danish|danmark|dansk|vindstat|DK-|energistyrelsen|metered turbines"


def words_of(page):
    text = re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page).replace("&nbsp;", " ")
    return " ".join(text.split())


def page_of(app):
    return report.report_path(app.data_dir).read_text()


def publish(folder, settings, latitude, longitude, last_month):
    app = Windindex(folder / "data")
    app.configure(settings)
    times = era5.hours("2016-01", last_month)
    random = np.random.default_rng(1)
    speed_ms = random.uniform(5, 9, 48)[times.to_period("M").factorize()[0]]
    wind = era5.wind(times, speed_ms, latitude=[latitude], longitude=[longitude])
    era5.netcdf(wind, folder / "wind.nc")
    app("ingest", era5.netcdf(wind.sel(valid_time="2016"), folder / "2016.nc"))
    app("run", "--offline")
    return app


@pytest.fixture(scope="module")
def published_in_zealand(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zealand")
    settings = site_settings("{ large = 0.8 }", "[[55.5, 11.5]]", (2016, 2016))
    settings = settings.replace("id = 1", "id = 7").replace("Site", "Zealand")
    app = publish(folder, settings, 55.5, 11.5, "2016-12")
    times = era5.hours("2001-01", "2001-12")
    pd.DataFrame({"time": times, "speed": 12 * (times.hour < 2)}).to_csv(folder / "a.csv")
    app("durations", folder / "a.csv", "--name", "pier")
    return app


@pytest.fixture
def zealand(published_in_zealand, app):
    shutil.copytree(published_in_zealand.data_dir, app.data_dir, symlinks=True, dirs_exist_ok=True)
    shutil.rmtree(app.data_dir / "published/accuracy", ignore_errors=True)
    app.configure(published_in_zealand.config.read_text())
    return app


def add_accuracy(app):
    method = load_settings(app.config).index_method()
    return publish_accuracy(app.data_dir, report.newest_release(app.data_dir), method).iloc[0]


def test_danish_page_with_its_pictures(zealand, monkeypatch):
    labels, translate = {}, canvas._translated
    monkeypatch.setattr(canvas, "_translated", lambda one: labels.setdefault(one, translate(one)))
    row = add_accuracy(zealand)
    zealand.configure(zealand.config.read_text() + '[report]\nlanguage = "da"\n')
    zealand("report")
    page, december_pct = page_of(zealand), zealand.table()["index_pct"].iloc[-1]
    assert '<html lang="da">' in page
    for expected in (
        "Vindenergiindeks, december 2016",
        f"7 Sjælland store møller {december_pct:.1f}".replace(".", ","),
        f"12 {row.correlation:.3f} {row.slope:.2f} {row.rms_pct_points:.1f}".replace(".", ","),
        "Energistyrelsens",
        "Hård vind: pier",
        "jan. 2001 dec. 2001 11,3 730",
        "vindstat.dk",
    ):
        assert expected in words_of(page)
    assert re.findall('<span lang="en">(.{28})', page) == ["Contains modified Copernicus"]
    assert [one for one, danish in labels.items() if one and one == danish] == []
    stored = zealand.data_dir / "published/durations/pier/duration_curve.png"
    assert page.count("<img") == 2
    assert base64.b64encode(stored.read_bytes()).decode() not in page
    zealand("report", "--language", "en")
    assert '<html lang="en">' in page_of(zealand)


def test_refresh_follows_the_language_and_the_accuracy(zealand):
    shutil.rmtree(zealand.data_dir / "published/durations")
    release, path = report.newest_release(zealand.data_dir), report.report_path(zealand.data_dir)
    report.refresh_report(zealand.data_dir, release)
    assert "Correlation" not in page_of(zealand)
    before = path.stat().st_ino
    report.refresh_report(zealand.data_dir, release)
    assert path.stat().st_ino == before
    add_accuracy(zealand)
    report.refresh_report(zealand.data_dir, release)
    assert "Correlation" in page_of(zealand)
    report.refresh_report(zealand.data_dir, release, "da")
    assert "Korrelation" in page_of(zealand)


def test_public_page_has_the_accuracy_and_no_other_result(zealand):
    add_accuracy(zealand)
    page = report.public_report(zealand.data_dir, report.newest_release(zealand.data_dir), "en")
    assert b"Energistyrelsen" in page
    assert b"pier" not in page
    assert str(zealand.data_dir.parent).encode() not in page


@pytest.mark.parametrize(
    ("pattern", "title"),
    [
        ("durations/pier/releases/*/summary.parquet", "Strong wind: pier"),
        ("durations/pier/releases/*/duration_curve.png", "Strong wind: pier"),
        ("accuracy/index/releases/*/accuracy.parquet", "The table of accuracy"),
    ],
)
def test_a_damaged_result_is_left_out_and_named(zealand, caplog, pattern, title):
    add_accuracy(zealand)
    (path,) = (zealand.data_dir / "published").glob(pattern)
    path.write_bytes(path.read_bytes()[:100])
    if "durations" in pattern:
        report.report_path(zealand.data_dir).unlink()
        said = zealand("run", "--offline").stderr
    else:
        said = zealand("report").stderr
    assert f"{title} is left out, since its stored files are damaged." in page_of(zealand)
    assert "the report leaves out" in said + caplog.text
    assert str(zealand.data_dir) not in page_of(zealand)


def test_a_result_is_shown_although_its_manifest_is_cut(zealand):
    (path,) = zealand.data_dir.glob("published/durations/pier/releases/*/release.json")
    path.write_text("{")
    zealand("report")
    assert "Strong wind: pier" in page_of(zealand)
    assert "is left out" not in page_of(zealand)


def test_a_damaged_listed_site_is_renewed(zealand, tmp_path):
    wind = era5.wind(era5.hours("2014-01", "2016-12"), None, [55.5], [11.5])
    listed = f'[[sites]]\nname = "farm"\nat = [55.5, 11.5]\nera5 = ["{tmp_path}/farm.nc"]\n'
    era5.netcdf(wind, tmp_path / "farm.nc")
    zealand.configure(zealand.config.read_text() + listed)
    folder = zealand.data_dir / "published/sites/farm/releases/00001"
    folder.mkdir(parents=True)
    (folder / "release.json").write_text("{")
    zealand("run", "--offline")
    assert len(zealand.table("sites/farm/monthly_index")) == 36


def test_nothing_of_denmark_shows_abroad(tmp_path):
    settings = site_settings("{ large = 0.8 }", "[[-35.0, 138.5]]", (2016, 2016))
    app = publish(tmp_path, settings, -35.0, 138.5, "2018-12")
    metered = app.table()[["month"]].assign(production_mwh=40 * app.table()["index_pct"])
    metered.to_csv(tmp_path / "meter.csv", index=False)
    site = ("site", "--at", "-35,138.5", "--production", tmp_path / "meter.csv", "--name", "farm")
    result = app.json(*site, "--era5", tmp_path / "wind.nc", "--scale", 0.8, "--language", "da")
    site_page = (app.data_dir / "published/sites/farm/report.html").read_text()
    assert '<html lang="da">' in site_page
    assert f"{round(result['p90'], -2):,.0f}".replace(",", ".") in site_page
    assert "Langtidsperioden har kun 3 hele år" in site_page
    assert re.findall('<span lang="en">(.{28})', site_page) == ["Contains modified Copernicus"]

    said = app("export", "--out", tmp_path / "a.xlsx").stdout
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None, engine="openpyxl")
    app(*site, "--era5", tmp_path / "wind.nc", "--scale", 0.8)
    english_page = (app.data_dir / "published/sites/farm/report.html").read_text()
    assert "such turbines are assumed to have" in english_page
    pages = [page_of(app), site_page, english_page, said.replace(str(tmp_path), "")]
    for text in [*pages, *(sheet.to_csv() for sheet in sheets.values())]:
        assert re.findall(DANISH_WORDS, text) == []
