"""Damage to the data folder is found, and mended by the repair that the messages give."""

import contextlib
import errno
import json
import os
import shutil
import sqlite3
import tempfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.support import IMPATIENT, JANUARY_AT_8, free_port, site_settings
from windindex.jobs.index.changed_settings import describe_changes
from windindex.jobs.index.points import sum_at_archived_cells
from windindex.jobs.verify import verify_store
from windindex.store.files import write_atomically
from windindex.store.schema import TableSchema, count
from windindex.store.subjects import publish_subject
from windindex.store.work import work_folder

JUNE, JANUARY = era5.hours("2004-06"), era5.hours("2005-01")


def flip(path, position=None):
    """By default the bit is one of a chunk's speeds, or in the first page of a table."""
    data = bytearray(path.read_bytes())
    data[position or (3000 if path.suffix == ".arrow" else 30)] ^= 1
    path.write_bytes(data)


def truncate(path):
    path.write_bytes(path.read_bytes()[:100])


def chunk_of(app, month):
    (path,) = app.data_dir.glob(f"archive/{month}_*")
    return path


def as_file(app, wind):
    return era5.netcdf(wind, app.data_dir.with_name("more.nc"))


def add(app, *arguments, **options):
    return app("ingest", as_file(app, era5.wind(*arguments, **options))).stdout


def damaged_paths(app):
    return [one.path for one in verify_store(app.data_dir).damaged]


@pytest.mark.parametrize("spoil", [flip, truncate, os.remove])
def test_adding_the_month_again_mends_its_chunk(operator, spoil):
    path = chunk_of(operator, "2004-06")
    whole = path.read_bytes()
    spoil(path)
    spoilt = [path.read_bytes()] if path.exists() else []
    shutil.rmtree(operator.data_dir / "cache")
    assert "Add 2004-06 again" in operator.refuses("run", "--offline", status=1)
    assert "exactly what it held before" in add(operator, JUNE, 12)
    assert path.read_bytes() == whole
    assert [one.read_bytes() for one in path.parent.glob("damaged/*")] == spoilt


def test_what_the_new_data_do_not_bring_is_named(operator):
    flip(chunk_of(operator, "2004-06"))
    said = add(operator, JUNE[:-24], 12, expver="0005")
    assert "These are lost: 24 hours of u10, u100, v10, v100 at 55.5 N to 55.75 N" in said
    assert "the final data for 696 hours" in said
    truncate(chunk_of(operator, "2004-08"))
    said = add(operator, era5.hours("2004-08"), 12, latitude=[55.5])
    assert "months beside it also have 55.75 N, 7.75 E to 8 E (2 cells)" in said
    assert len(list(operator.data_dir.glob("archive/damaged/*"))) == 2
    assert damaged_paths(operator) == []


def test_a_refused_file_leaves_the_damage_as_it_is(operator):
    flip(chunk_of(operator, "2004-06"))
    assert "without v100" in operator.refuses(
        "ingest", as_file(operator, era5.wind(JUNE).drop_vars("v100"))
    )


@pytest.mark.parametrize(
    "command", [("run", "--month", "2004-12"), ("backfill", "--to", "2004-02")]
)
def test_a_download_mends_damage_that_the_cache_hides(operator, cds, command):
    """The month lies before the reference period, so nothing else would ask for it."""
    add(operator, era5.hours("2003-01"), 8)
    operator("run", "--offline")
    flip(chunk_of(operator, "2003-01"))
    assert "These are lost: 744 hours" in operator(*command).stderr
    assert [(job["inputs"]["year"], job["inputs"]["month"]) for job in cds.jobs.values()] == [
        (["2003"], ["01"])
    ]
    assert damaged_paths(operator) == []
    operator("run", "--offline")
    assert operator.table()["index_pct"][0] == pytest.approx(JANUARY_AT_8)


def test_a_failed_download_withdraws_no_damaged_month(operator, cds):
    add(operator, era5.hours("2003-01"), 8)
    flip(chunk_of(operator, "2003-01"))
    (operator.data_dir / "downloads").mkdir()
    (operator.data_dir / "downloads/jobs.json").write_text('{"format_version": 1, "jo')
    cds.faults["job"] = ["failed"] * 3
    said = operator.refuses("run", "--month", "2004-12", status=1)
    assert "queued anew" in said
    assert "did not deliver 2003-01" in said
    assert "missing or damaged" in said


def test_a_damaged_cache_gives_the_same_sums(operator):
    method = load_settings(operator.config).index_method()
    (path,) = operator.data_dir.glob("cache/*")
    whole, right = path.read_bytes(), sum_at_archived_cells(operator.data_dir, method)
    assert right.computed_months == []
    for position in np.random.default_rng(0).integers(1, len(whole), 8):
        path.write_bytes(whole)
        flip(path, position)
        spoilt = path.read_bytes()
        pd.testing.assert_frame_equal(
            sum_at_archived_cells(operator.data_dir, method).frame, right.frame
        )
        assert path.read_bytes() == spoilt


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_long_job_goes_on_only_from_whole_files(tmp_path, is_damaged):
    with pytest.raises(KeyboardInterrupt), work_folder(tmp_path, "maps", "a", 1) as work:
        write_atomically(work / "tile.npy", bytes(100))
        raise KeyboardInterrupt
    if is_damaged:
        flip(work / "tile.npy")
    with work_folder(tmp_path, "maps", "a", 1) as work:
        assert (work / "tile.npy").exists() != is_damaged


def test_verify_lists_every_damaged_file_with_its_remedy(operator):
    add(operator, JANUARY, 8)
    operator("run", "--offline")
    table = TableSchema("counts", "Some counts.", ("n",), (count("n", "A count."),))
    frames = {table: pd.DataFrame({"n": range(50)})}
    publish_subject(operator.data_dir, "durations", "a", frames, settings="{}", inputs=[], notes=[])
    clean = operator.json("status", "--verify", status=3)
    assert (clean["verified"], clean["damaged"]) == ({"chunks": 13, "releases": 3}, [])

    published = operator.data_dir / "published"
    cases = [
        (chunk_of(operator, "2004-03"), flip, "Add 2004-03 again"),
        (chunk_of(operator, "2004-04"), os.remove, "Add 2004-04 again"),
        (published / "releases/00001/annual_index.parquet", os.remove, "cannot be made again"),
        (published / "releases/00001/release.json", lambda path: flip(path, 60), "backup"),
        (published / "releases/00002/monthly_index.parquet", flip, "move the folder 00002"),
        (published / "durations/a/releases/00001/counts.parquet", flip, "repeat the command"),
    ]
    for path, spoil, _ in cases:
        spoil(path)
    found = operator.json("status", "--verify", status=1)["damaged"]
    assert [operator.data_dir / one["path"] for one in found] == [path for path, _, _ in cases]
    assert all(case[2] in one["remedy"] for case, one in zip(cases, found, strict=True))
    assert f"MISSING: {cases[1][0]}" in operator("status", "--verify", status=1).stdout

    add(operator, era5.hours("2004-03", "2004-04"), 12)
    for folder in (published / "releases/00002", published / "durations/a/releases/00001"):
        shutil.move(folder, operator.data_dir.parent)
    shutil.rmtree(published / "releases/00001")
    operator("run", "--offline")
    publish_subject(operator.data_dir, "durations", "a", frames, settings="{}", inputs=[], notes=[])
    assert damaged_paths(operator) == []


def test_a_cut_file_of_adoptions_or_of_prefect_gets_its_remedy(operator, monkeypatch):
    database = operator.data_dir / "prefect/prefect.db"
    database.parent.mkdir()
    with contextlib.closing(sqlite3.connect(database)) as connection:
        connection.executescript("create table runs as select zeroblob(99999)")
    assert damaged_paths(operator) == []
    database.write_bytes(database.read_bytes()[:9000])
    monkeypatch.delenv("PREFECT_HOME")
    assert "move it away" in operator.refuses("serve", "--port", free_port(), status=1)
    (operator.data_dir / "adopted.json").write_text('{"format_version": 1, "adop')
    found = operator.json("status", "--verify", status=1)["damaged"]
    assert [one["path"] for one in found] == ["adopted.json", "prefect/prefect.db"]
    assert not any("--verify" in one["remedy"] for one in found)


@pytest.mark.parametrize("pattern", ["*.parquet", "release.json", "*"])
def test_a_damaged_result_stops_neither_an_export_nor_its_own_rerun(operator, tmp_path, pattern):
    months = [
        f"2004-{month:02},{pd.Period(f'2004-{month}').days_in_month}" for month in range(1, 13)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["month,production", *months]))
    hours = era5.hours("2004-01", "2004-12")
    speed_ms = 9 * np.random.default_rng(0).weibull(2, len(hours))
    pd.DataFrame({"time": hours, "speed (m/s)": speed_ms}).to_csv(tmp_path / "b.csv", index=False)
    jobs = [
        ("correct", tmp_path / "a.csv", "--region", 1, "--class", "offshore"),
        ("durations", tmp_path / "b.csv"),
    ]
    for job in jobs:
        operator(*job)
    for path in operator.data_dir.glob(f"published/*/*/releases/00001/{pattern}"):
        truncate(path)
    operator("export", "--out", tmp_path / "all.xlsx")
    assert len(pd.read_excel(tmp_path / "all.xlsx", "monthly_index", engine="calamine")) == 12
    for job in jobs:
        assert "00002" in operator(*job).stdout


def test_verify_finds_a_column_whose_name_is_damaged(operator):
    path = operator.data_dir / "published/releases/00001/monthly_index.parquet"
    path.write_bytes(path.read_bytes().replace(b"region_id", b"reGion_id"))
    assert f"DAMAGED: {path}" in operator("status", "--verify", status=1).stdout


def test_a_catalogue_without_its_keys_is_damage(operator):
    path = operator.data_dir / "archive/catalogue.json"
    path.write_text(path.read_text().replace("chunks", "chunkz"))
    assert "move the folder archive away" in operator.refuses("status", status=1)
    assert damaged_paths(operator) == [path]


def test_status_names_the_settings_that_differ(operator):
    assert operator.json("status", "--prefect", status=3)["changed_settings"] == []
    operator.configure(site_settings("{ offshore = 0.9 }") + "[gaps]\nmax_gap_hours = 1")
    assert (
        "WARNING: the settings differ from those of release 00001: gaps.max_gap_hours was 3 and "
        "is 1; in region 1, scale.offshore was 1.0 and is 0.9."
    ) in operator("status", status=3).stdout


def test_settings_are_compared_by_meaning():
    released = load_settings().index_json()
    same = json.loads(released)
    same["regions"].reverse()
    same["classes"]["spare"] = same["classes"]["small"]
    for region in same["regions"]:
        region["points"].reverse()
        if isinstance(region["scale_origin"], str):
            region["scale_origin"] = dict.fromkeys(region["scale"], region["scale_origin"])
    assert describe_changes(released, json.dumps(same)) == []
    gone = same["regions"].pop()["id"]
    assert describe_changes(released, json.dumps(same)) == [f"region {gone} is left out"]


def test_a_point_moves_to_a_nearer_cell_only_with_its_history(app):
    app.configure(site_settings())
    year, node = era5.hours("2004-01", "2004-12"), {"latitude": [55.5], "longitude": [8.0]}
    add(app, year, 12, latitude=[55.55], longitude=[8.05])
    method = load_settings(app.config).index_method()
    for times, speed_ms in [(JANUARY[:24], 12), (year[:-744], 12), (year, 9)]:
        add(app, times, 9, **node)
        rows = sum_at_archived_cells(app.data_dir, method).frame.query("is_complete")
        assert rows["mean_wind_speed_ms"].tolist() == pytest.approx([speed_ms] * 12)


@pytest.mark.parametrize("latitude", [[55.75, 55.5], [55.5]])
def test_one_preliminary_hour_makes_the_month_preliminary(operator, latitude):
    operator.configure(site_settings(points="[[55.5, 8.0], [55.75, 8.0]]"))
    add(operator, JANUARY, 8, expver=None)
    add(operator, JANUARY[-1:], 8, latitude, expver="0005")
    assert operator.json("run", "--offline")["index"][0]["era5_status"] == "preliminary"


def test_hours_in_the_future_are_refused(app):
    now = pd.Timestamp(datetime.now(UTC).replace(tzinfo=None)).floor("h")
    wind = era5.wind(pd.date_range(end=now + pd.Timedelta(hours=3), periods=30, freq="h"), 8)
    assert "in the future" in app.refuses("ingest", as_file(app, wind))
    app("ingest", as_file(app, wind.where(wind["valid_time"] <= now)))


def test_a_download_of_hours_in_the_future_is_refused(operator, cds, monkeypatch):
    class MidJanuary(datetime):
        @classmethod
        def now(cls, zone):
            return datetime(2005, 1, 15, tzinfo=zone)

    monkeypatch.setattr("windindex.store.archive_update.datetime", MidJanuary)
    operator.configure(site_settings() + IMPATIENT)
    said = operator.refuses("run", "--month", "2005-01", status=1)
    assert "2005-01-15 01:00 UTC, which is in the future" in said


@pytest.mark.parametrize("number", [errno.EROFS, errno.EACCES])
def test_a_read_only_folder_is_read_but_not_written(operator, monkeypatch, tmp_path, number):
    """File modes do not bind root, so the calls that write are made to fail."""
    file = as_file(operator, era5.wind(JANUARY))

    def refusing(call, writes):
        def refuse(path, *arguments, **options):
            if str(path).startswith(str(operator.data_dir)) and writes(path, *arguments):
                raise OSError(number, os.strerror(number), str(path))
            return call(path, *arguments, **options)

        return refuse

    is_written = lambda _, flags, *__: flags & (os.O_WRONLY | os.O_RDWR)  # noqa: E731
    monkeypatch.setattr(os, "open", refusing(os.open, is_written))
    monkeypatch.setattr(os, "mkdir", refusing(os.mkdir, lambda path, *_: not os.path.isdir(path)))  # noqa: PTH112
    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False)
    for command in [("ingest", file), ("run",), ("backfill",), ("report",), ("serve",)]:
        assert "is read-only" in operator.refuses(*command)
    operator("status", "--verify", status=3)
    operator("releases")
    operator("export", "--out", tmp_path / "index.csv")
