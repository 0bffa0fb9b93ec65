"""The run, on winds whose index follows from arithmetic."""

import errno
import json
import os
import shutil
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.support import JANUARY_AT_8, MEAN_MONTH_HOURS, site_settings
from windindex.index.schemas import MONTHLY_INDEX
from windindex.jobs.index import points, release
from windindex.jobs.index.status import read_status
from windindex.store import lock
from windindex.store.schema import CheckError

SECOND_REGION = '[[regions]]\nid = 2\nname = "B"\npoints = [[55.75, 8]]\nscale = { offshore = 1 }\n'


def add(app, times, speed_ms, expver="0001"):
    path = app.data_dir.with_name("more.nc")
    app("ingest", era5.netcdf(era5.wind(times, speed_ms, expver=expver), path))


@pytest.fixture
def site(app):
    """Full power through the reference year 2004."""
    app.configure(site_settings())
    add(app, era5.hours("2004-01", "2004-12"), 12)
    return app


def run(app, *options):
    app("run", "--offline", *options)
    return app.table().set_index("month")


def test_index_anomaly_and_year_to_date(site):
    add(site, era5.hours("2005-01", "2005-02"), 8, expver="0005")
    table = run(site)
    assert table.loc["2004-02", "index_pct"] == pytest.approx(100 * 696 / MEAN_MONTH_HOURS)
    figures = table.loc["2005-01", ["index_pct", "anomaly_pct", "mean_wind_speed_ms"]].tolist()
    assert figures == pytest.approx([JANUARY_AT_8, 51.2, 8])
    assert table["era5_status"].tolist() == ["final"] * 12 + ["preliminary"] * 2
    whole, so_far = site.table("annual_index").to_dict("records")
    assert (whole["index_pct"], whole["is_year_to_date"]) == (pytest.approx(100), False)
    assert (so_far["is_year_to_date"], so_far["era5_status"]) == (True, "preliminary")
    assert so_far["anomaly_pct"] == pytest.approx(51.2 * (744 + 672) / (744 + 696))


@pytest.mark.parametrize(
    ("missing", "bad_ms", "is_published"),
    [
        ([100, 101, 102], np.nan, True),
        ([100], 300, True),
        ([0, 1], np.nan, True),
        ([100, 101, 102, 103], np.nan, False),
        (list(range(10, 80, 10)), np.nan, True),
        (list(range(10, 90, 10)), np.nan, False),
    ],
)
def test_gap_rules(site, missing, bad_ms, is_published):
    times = era5.hours("2005-01", "2005-02")
    speed_ms = np.full(len(times), 12.0)
    speed_ms[missing] = bad_ms
    add(site, times, speed_ms)
    said = site("run", "--offline").stdout
    table = site.table().set_index("month")
    assert ("2005-01" in table.index) == is_published
    assert len(site.table("annual_index")) == 1 + is_published
    if is_published:
        assert table.loc["2005-01", "hours_filled"] == len(missing)
        assert table.loc["2005-01", "anomaly_pct"] == pytest.approx(100)
    else:
        assert f"Not published: 2005-01, region 1: {len(missing)} of 744 hours missing" in said


def test_a_gap_at_months_end_is_bridged_once_the_next_month_comes(site):
    add(site, era5.hours("2005-01")[:-2], 8)
    assert "2005-01" not in run(site).index
    assert "2 of 744" in site.refuses("run", "--offline", "--month", "2005-01", status=3)
    add(site, era5.hours("2005-02")[1:5], 8)
    assert run(site).loc["2005-01", "index_pct"] == pytest.approx(JANUARY_AT_8)


def test_refusals_name_their_cause(app):
    assert "is empty" in app.refuses("run", "--offline")
    only_10m = era5.wind(era5.hours("2004-01"))[["u10", "v10"]]
    app("ingest", era5.netcdf(only_10m, app.data_dir.with_name("10m.nc")))
    app.configure(site_settings())
    assert "needs 100 m wind" in app.refuses("run", "--offline")
    add(app, era5.hours("2004-03", "2004-11"), 12)
    assert "lacks 2004-01 to 2004-02, 2004-12" in app.refuses("run", "--offline")
    assert "no region 7" in app.refuses("run", "--offline", "--region", 7)
    assert "YYYY-MM" in app.refuses("run", "--offline", "--month", "13/2004")
    app.configure(site_settings(points="[[55.5, 8.13]]"))
    message = app.refuses("run", "--offline")
    assert "55.5 N 8.13 E" in message
    assert "covers 55.5 N to 55.75 N, 7.75 E to 8 E" in message
    assert "swapped" not in message


def test_a_repeated_run_changes_nothing(site):
    first = site.json("run", "--offline")
    before = site.stored()
    shutil.rmtree(site.data_dir / "cache")
    assert site.json("run", "--offline") == first
    next(site.data_dir.glob("cache/*")).write_bytes(b"PAR1 damaged")
    assert site.json("run", "--offline") == first
    assert site.stored() == before


def test_history_is_computed_again_only_when_it_must_be(site, monkeypatch):
    run(site)
    calls = []
    summarise = points.wind_month
    monkeypatch.setattr(points, "wind_month", lambda *a: calls.append(a) or summarise(*a))
    add(site, era5.hours("2005-01"), 8)
    run(site)
    assert len(calls) == 2  # The new month, and the one that it borders on.
    site.configure(site_settings("{ offshore = 0.9 }"))
    run(site)
    assert len(calls) == 2 + 13


def test_each_change_gets_a_revision_with_its_reason(site):
    january, february = era5.hours("2005-01"), era5.hours("2005-02")
    add(site, january.append(february), 12, expver="0005")
    first = run(site)
    add(site, january, 8)
    add(site, february, 12)
    table = run(site)
    assert table["revision"].tolist() == [0] * 12 + [1, 0]
    assert set(table["era5_status"]) == {"final"}
    (row,) = site.table("revisions").to_dict("records")
    assert row["reason"] == "final data replaced preliminary"
    assert row["old_index_pct"] == first.loc["2005-01", "index_pct"]
    assert row["new_index_pct"] == pytest.approx(JANUARY_AT_8)

    add(site, era5.hours("2004-06"), 9)
    run(site)
    reasons = site.table("revisions")[1:].set_index("month")["reason"]
    assert reasons.pop("2004-06") == "data changed"
    assert reasons.tolist() == ["reference data changed"] * 13

    site.configure(site_settings("{ offshore = 0.9 }"))
    assert run(site)["revision"].tolist() == [2] * 12 + [3, 2]
    assert site.table("revisions")["reason"][15:].tolist() == ["settings changed"] * 14
    oldest = pd.read_parquet(site.data_dir / "published/releases/00001/monthly_index.parquet")
    assert oldest["index_pct"].tolist() == first["index_pct"].tolist()


def test_a_series_that_leaves_and_returns_is_recorded(site):
    for extra in (SECOND_REGION, "", SECOND_REGION):
        site.configure(site_settings() + extra)
        table = run(site)
    assert table.groupby("region_id")["revision"].max().tolist() == [0, 2]
    assert site.table("revisions")["reason"].tolist() == ["withdrawn"] * 12 + ["restored"] * 12


def test_region_option_keeps_the_other_regions(site):
    site.configure(site_settings() + SECOND_REGION)
    run(site)
    add(site, era5.hours("2005-01"), 8)
    assert run(site, "--region", 2).groupby("region_id").size().tolist() == [12, 13]
    site.configure(site_settings("{ offshore = 0.9 }") + SECOND_REGION)
    assert "also changed for region 1" in site.refuses("run", "--offline", "--region", 2)


def test_files_describe_themselves(site):
    run(site)
    schema = pq.read_schema(site.data_dir / "published/monthly_index.parquet")
    assert [f"{field.name} {field.type}" for field in schema] == [
        "month date32[day]",
        "region_id int16",
        "region_name string",
        "turbine_class string",
        "index_pct double",
        "anomaly_pct double",
        "mean_wind_speed_ms double",
        "hours_filled int16",
        "era5_status string",
        "scale_origin string",
        "revision int16",
    ]
    assert schema.field("mean_wind_speed_ms").metadata[b"unit"] == b"m/s"
    assert (schema.metadata[b"format_version"], schema.metadata[b"release_id"]) == (b"1", b"00001")
    assert json.loads(schema.metadata[b"settings"])["reference"]["last_year"] == 2004
    assert schema.metadata[b"notice"].startswith(b"Contains modified Copernicus")


@pytest.mark.parametrize("spoilt", [{"index_pct": -1.0}, {"index_pct": np.nan}, {"month": None}])
def test_a_wrong_table_fails_its_check(site, spoilt):
    run(site)
    frame = MONTHLY_INDEX.to_frame(pq.read_table(site.data_dir / "published/monthly_index.parquet"))
    with pytest.raises(CheckError):
        MONTHLY_INDEX.to_arrow(frame.assign(**spoilt))


def test_names_stay_text_on_screen(site):
    site.configure(site_settings().replace("Site", "[/red] :smile: {0}"))
    assert "[/red] :smile: {0}" in site("run", "--offline").stdout


@pytest.mark.parametrize("command", ["ingest", "run"])
def test_a_full_disk_at_any_write_leaves_the_last_release(site, monkeypatch, command):
    run(site)
    path = era5.netcdf(era5.wind(era5.hours("2005-01"), 8), site.data_dir.with_name("new.nc"))
    arguments = ("ingest", path)
    if command == "run":
        site(*arguments)
        arguments = ("run", "--offline")
    for writes_left in range(2 if command == "ingest" else 4):
        room = iter(range(writes_left))

        def sync(descriptor, room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            assert "disk is full" in site.refuses(*arguments, status=1)
    site(*arguments)
    assert run(site).loc["2005-01", "index_pct"] == pytest.approx(JANUARY_AT_8)


def test_a_copy_that_followed_the_links_carries_on(site, tmp_path):
    run(site)
    site.data_dir = shutil.copytree(site.data_dir, tmp_path / "copy")
    add(site, era5.hours("2005-01"), 8)
    assert run(site).index[-1] == "2005-01"


def test_a_second_writer_is_refused(site, monkeypatch):
    monkeypatch.setattr(lock, "WAIT_SECONDS", 0.1)
    with lock.writer_lock(site.data_dir):
        assert "Another run" in site.refuses("run", "--offline", status=1)


def test_a_newer_format_is_not_touched(site):
    catalogue = site.data_dir / "archive/catalogue.json"
    catalogue.write_text(json.dumps(json.loads(catalogue.read_text()) | {"format_version": 99}))
    assert "Upgrade windindex" in site.refuses("run", "--offline", status=1)


def test_status(site):
    add(site, era5.hours("2005-02"), 8, expver="0005")
    run(site)
    status = site.json("status", status=3)
    assert status["complete_months"] == "2004-01 to 2004-12, 2005-02"
    assert status["gaps"] == ["2005-01, region 1: no data"]
    assert (status["preliminary_months"], status["release_id"]) == (["2005-02"], "00001")
    site.configure(site_settings() + SECOND_REGION)
    assert site.json("status", status=3)["warnings"] == [
        "the release lacks series of the regions 2",
        "the release lacks 2005-01",
        "2005-02 should have become final by now",
        "the settings differ from those of release 00001: region 2 is new. Check --config, or see "
        "what a run would change with `windindex run --dry-run`",
    ]
    settings = load_settings(site.config)
    for day, is_overdue in [(10, False), (11, True)]:
        now = datetime(2005, 4, day, 12, tzinfo=UTC)
        assert (
            read_status(site.data_dir, settings.index_method(), now, 10, 60).is_overdue
            == is_overdue
        )


def test_status_of_an_empty_folder_writes_nothing(app):
    assert "empty" in app("status", status=3).stdout
    assert not app.data_dir.exists()


def test_report_says_when_regions_lack_its_month(site):
    site.configure(site_settings() + SECOND_REGION)
    run(site)
    add(site, era5.hours("2005-01"), 8)
    run(site, "--region", 1)
    page = (site.data_dir / "published/report.html").read_text()
    assert "The month is not published for B." in page


def test_cache_follows_the_gap_rules(site):
    add(site, era5.hours("2005-01").delete([100, 101]), 8)
    assert "2005-01" in run(site).index
    site.configure(site_settings() + "[gaps]\nmax_gap_hours = 1")
    assert "2005-01" not in run(site).index


def test_cache_follows_the_power_curve(site):
    add(site, era5.hours("2005-01"), 8)
    run(site)
    site.configure(site_settings() + "[classes.offshore]\nexponent = 2.0")
    assert run(site).loc["2005-01", "anomaly_pct"] == pytest.approx(100 * 0.8**2)


def test_cache_follows_the_month_before(site):
    add(site, era5.hours("2005-02")[2:], 8)
    assert "2005-02" not in run(site).index
    add(site, era5.hours("2005-01"), 8)
    assert run(site).loc["2005-02", "hours_filled"] == 2


def test_region_and_year_have_the_status_of_their_weakest_part(site):
    site.configure(site_settings(points="[[55.5, 8.0], [55.75, 8.0]]"))
    add(site, era5.hours("2005-01", "2005-02"), 8, expver="0005")
    for times, latitude in [("2005-01", [55.5]), ("2005-02", [55.75, 55.5])]:
        final = era5.wind(era5.hours(times), 8, latitude)
        site("ingest", era5.netcdf(final, site.data_dir.with_name("final.nc")))
    assert run(site)["era5_status"][-2:].tolist() == ["preliminary", "final"]
    assert site.table("annual_index")["era5_status"].tolist() == ["final", "preliminary"]


def test_index_whose_reference_mean_is_not_100_is_not_released(site, monkeypatch):
    right = release.monthly_index

    def slightly_high(*arguments):
        return right(*arguments).assign(index_pct=lambda rows: rows["index_pct"] + 0.01)

    monkeypatch.setattr(release, "monthly_index", slightly_high)
    assert "failed a check" in site.refuses("run", "--offline", status=1)


def test_a_change_of_a_hundredth_of_a_point_is_a_revision(site):
    january = era5.hours("2005-01")
    add(site, january, 8)
    run(site)
    add(site, january[:1], 8.5)  # Half of the step from 0.512 to 0.69255 of full power.
    assert run(site).loc["2005-01", "revision"] == 1
    (row,) = site.table("revisions").itertuples()
    change_pct = 100 * (0.69255 - 0.512) / 2 / MEAN_MONTH_HOURS
    assert row.new_index_pct - row.old_index_pct == pytest.approx(change_pct, rel=0.01)


def test_hours_filled_are_those_of_the_point_with_most(site):
    site.configure(site_settings(points="[[55.5, 8.0], [55.75, 8.0]]"))
    wind = era5.wind(era5.hours("2005-01"), 8)
    wind["u100"][100:102, 0] = np.nan
    site("ingest", era5.netcdf(wind, site.data_dir.with_name("gap.nc")))
    assert run(site).loc["2005-01", "hours_filled"] == 2
