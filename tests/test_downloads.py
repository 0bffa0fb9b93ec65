"""The real cdsapi client against the stand-in, through every failure that we know of."""

import errno
import logging
import os
import threading
import time
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import era5_files as era5
from tests.cds_stand_in import TOKEN, times_asked
from tests.support import IMPATIENT, JANUARY_AT_8, Windindex, site_settings
from windindex.cds import client
from windindex.cds.credentials import find_credentials
from windindex.cds.request import Area, cover
from windindex.errors import InputError
from windindex.store import lock

RUN = ("run", "--month", "2005-01")


def assert_publishes_january(app, status="final"):
    app(*RUN)
    row = app.table().iloc[-1]
    assert (row["month"], row["era5_status"]) == ("2005-01", status)
    assert row["index_pct"] == pytest.approx(JANUARY_AT_8, rel=1e-5)


def test_one_grib_request_and_none_when_repeated(operator, cds):
    cds.encode = era5.grib_bytes
    assert_publishes_january(operator)
    assert "Nothing changed" in operator(*RUN).stdout
    (job,) = cds.jobs.values()
    assert (job["inputs"]["data_format"], job["inputs"]["area"]) == ("grib", [55.5, 8, 55.5, 8])
    assert "grid" not in job["inputs"]


@pytest.mark.parametrize(
    ("kind", "faults", "job_count"),
    [
        ("any", [500, 502, 503, 504], 1),
        ("submit", [502], 1),
        ("job", ["rejected"] * 4, 5),
        ("job", ["failed"], 2),
        ("job", ["expired"], 2),
        ("job", ["dismissed"], 2),
        ("job", ["unknown"], 2),
        ("file", ["cut"] * 5, 1),
        ("file", [404], 2),
        ("file", [503], 1),
        ("file", ["trickle"], 1),
    ],
)
def test_passing_faults_end_in_a_release(operator, cds, monkeypatch, kind, faults, job_count):
    monkeypatch.setattr(client, "DOWNLOAD_SECONDS", 3)
    cds.faults[kind] = list(faults)
    assert_publishes_january(operator)
    assert (len(cds.jobs), cds.faults[kind]) == (job_count, [])


def test_retry_after_is_heeded(operator, cds, monkeypatch):
    pauses_s = []
    monkeypatch.setattr(time, "sleep", pauses_s.append)
    cds.faults["any"] = [429, 429]
    assert_publishes_january(operator)
    assert max(pauses_s) == 1


@pytest.mark.parametrize(
    ("kind", "fault", "cause"),
    [
        ("any", 503, "unreachable or overloaded (HTTP 503"),
        ("any", 429, "HTTP 429"),
        ("job", "rejected", "temporarily limited"),
        ("job", "failed", "MARS returned no data"),
        ("job", "expired", "results expired"),
        ("file", "cut", "unreachable"),
    ],
)
def test_lasting_faults_end_in_one_error(operator, cds, kind, fault, cause):
    operator.configure(site_settings() + "[cds]\npoll_seconds = 0.01\noutage_minutes = 0.003")
    cds.faults[kind] = [fault] * 10_000
    assert cause in operator.refuses(*RUN, status=1)


def test_cds_that_is_down(operator, cds):
    operator.configure(site_settings() + "[cds]\noutage_minutes = 0")
    cds.close()
    assert "unreachable" in operator.refuses(*RUN, status=1)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda wind: wind.assign_coords(latitude=wind["latitude"] + 0.1), "wrong area"),
        (lambda wind: wind.drop_isel(valid_time=[300]), "lacks 2005-01-13 12:00"),
        (lambda wind: wind.drop_vars(["u10", "v10"]), "no hour with u10"),
        (lambda wind: wind.where(wind["valid_time"].dt.day != 9), "720 of 744 hours"),
        (lambda wind: era5.wind(era5.hours("2004-01")), "wrong period"),
    ],
)
def test_wrong_files_are_not_kept(operator, cds, edit, cause):
    cds.edit = edit
    assert cause in operator.refuses(*RUN, status=1)


def test_corrupt_file_is_fetched_again(operator, cds):
    cds.encode = lambda wind: era5.netcdf_bytes(wind)[:9000]
    assert "truncated or damaged" in operator.refuses(*RUN, status=1)
    cds.encode = lambda wind: era5.netcdf_bytes(wind)[: 9000 if len(cds.jobs) == 4 else None]
    assert_publishes_january(operator)


@pytest.mark.parametrize("last_hour", ["2004-12-30", "2005-01-31 22:00"])
def test_month_that_is_not_whole_gives_3(operator, cds, last_hour):
    cds.last_hour = pd.Timestamp(last_hour)
    assert "2005-01 is not complete" in operator.refuses(*RUN, status=3)
    assert "has not ended" in operator.refuses("run", "--month", "2150-01", status=3)


def test_missed_months_are_published_although_the_newest_is_short(operator, cds):
    cds.last_hour = pd.Timestamp("2005-03-28")
    assert "2005-03 is not complete" in operator("run", "--month", "2005-03", status=3).stderr
    assert operator.table()["month"].max() == "2005-02"


def test_failed_revision_does_not_hold_back_an_archived_month(operator, cds):
    cds.last_final_hour = pd.Timestamp("2004-12-31 23:00")
    operator("backfill", "--to", "2005-01")
    cds.faults["job"] = ["failed"] * 9
    assert "has the complete months" in operator(*RUN, status=1).stderr
    assert operator.table()["month"].max() == "2005-01"


def test_schedule_takes_up_a_backfill_that_failed(app, cds):
    from flows.monthly_index import monthly_index

    app.configure(site_settings() + IMPATIENT)
    body = getattr(monthly_index, "fn", monthly_index)
    cds.has_licence = False
    with pytest.raises(InputError, match="licence"):
        body(app.data_dir, app.config, "2005-01", may_backfill=True)
    cds.has_licence = True
    body(app.data_dir, app.config, "2005-01", may_backfill=True)
    assert len(app.table()) == 13


def test_mixed_month_is_preliminary_until_all_of_it_is_final(operator, cds):
    cds.last_final_hour = pd.Timestamp("2005-01-20")
    assert_publishes_january(operator, "preliminary")
    cds.last_final_hour = pd.Timestamp("2005-02")
    assert_publishes_january(operator, "final")
    assert operator.table("revisions").empty


def test_cost_limit_splits_down_to_days(operator, cds):
    cds.cost_limit = 1500
    operator("run", "--month", "2005-02")
    assert operator.table()["index_pct"].iloc[-2] == pytest.approx(JANUARY_AT_8)
    assert sum(len(times_asked(job["inputs"])) for job in cds.jobs.values()) == 744 + 672
    assert cds.most_in_flight == 2
    cds.cost_limit = 10
    assert "cost limits exceeded" in operator.refuses("run", "--month", "2005-03", status=1)


def test_endless_queue_ends_and_the_next_run_takes_over_its_job(operator, cds):
    operator.configure(site_settings() + IMPATIENT + "queue_hours = 0.00005")
    cds.queue_polls = 10**9
    assert "stays in its queue" in operator.refuses(*RUN, status=1)
    cds.queue_polls = 0
    operator("run", "--month", "2005-03")
    assert cds.months_asked() == ["2005-01", "2005-02", "2005-03"]


def test_key_and_licence(operator, cds, monkeypatch):
    cds.has_licence = False
    assert "licence accepted" in operator.refuses(*RUN)
    monkeypatch.setenv("CDSAPI_KEY", "mistyped-secret")
    message = operator.refuses(*RUN)
    assert "refused the key" in message
    assert "mistyped-secret" not in message
    monkeypatch.delenv("CDSAPI_KEY")
    assert "~/.cdsapirc" in operator.refuses(*RUN)
    assert "~/.cdsapirc" in operator.refuses("backfill")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_key_file_as_people_save_it(tmp_path, monkeypatch, encoding):
    path = tmp_path / "rc"
    monkeypatch.setenv("CDSAPI_RC", str(path))
    path.write_text(f'URL: http://127.0.0.1:1/api/\r\n\r\nKey : "{TOKEN}" # mine\r\n', encoding)
    found = find_credentials()
    assert (found.url, found.token) == ("http://127.0.0.1:1/api", TOKEN)
    assert TOKEN not in repr(found)
    path.write_text("url: http://127.0.0.1:1/api\nkey: 1234:abcd", encoding)
    with pytest.raises(InputError, match="retired"):
        find_credentials()


def test_token_is_in_no_log_or_file(operator, cds, caplog):
    for name in ["", *logging.root.manager.loggerDict]:
        caplog.set_level(logging.DEBUG, name)
    cds.faults = {"any": [503], "submit": [502], "job": ["failed"], "file": ["cut"]}
    said = operator(*RUN).output + caplog.text
    assert "/retrieve/v1/jobs" in said
    assert TOKEN not in said
    files = [path for path in operator.data_dir.rglob("*") if path.is_file()]
    assert not any(TOKEN.encode() in path.read_bytes() for path in files)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_disk_that_fills_in_the_download(operator, cds, monkeypatch):
    real_open = open

    def open_full(path, *arguments, **options):
        is_download = str(path).endswith(".download")
        return real_open("/dev/full" if is_download else path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr("builtins.open", open_full)
        assert "disk is full" in operator.refuses(*RUN, status=1)
    assert_publishes_january(operator)
    assert len(cds.jobs) == 1


@pytest.mark.parametrize("writes_that_fit", range(0, 18, 2))
def test_disk_that_fills_at_any_write(operator, cds, monkeypatch, writes_that_fit):
    room = iter(range(writes_that_fit))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "disk is full" in operator(*RUN, status=1).stderr
    assert len(operator.table()) in (12, 13)
    assert_publishes_january(operator)


def test_second_run_waits_or_is_refused(operator, cds, monkeypatch):
    with lock.writer_lock(operator.data_dir), monkeypatch.context() as patch:
        patch.setattr(lock, "WAIT_SECONDS", 0)
        assert "Another run" in operator.refuses(*RUN, status=1)
    from flows.monthly_index import monthly_index

    body = getattr(monthly_index, "fn", monthly_index)
    arguments = [operator.data_dir, operator.config, "2005-01"]
    runs = [threading.Thread(target=body, args=arguments) for _ in range(2)]
    for action in (threading.Thread.start, threading.Thread.join):
        list(map(action, runs))
    assert (len(cds.jobs), len(operator.json("releases")["releases"])) == (1, 2)


def test_run_without_a_reference_period_points_to_backfill(app):
    message = app.refuses("run")
    assert "backfill" in message
    assert "15 requests and about 10 hours" in message
    assert "~/.cdsapirc" in message


def test_dry_run_needs_no_key_and_writes_nothing(app):
    requests = app.json("backfill", "--to", "2018-12", "--dry-run")["requests"]
    assert sorted(int(one["year"][0]) for one in requests) == list(range(2004, 2019))
    assert {one["cost"] for one in requests} == {4 * 8760, 4 * 8784}
    assert requests[0]["area"] == [57.5, 7.75, 54.5, 15.0]
    assert not app.data_dir.exists()
    assert "is after" in app.refuses("backfill", "--from", "2010-02", "--to", "2010-01")


def test_backfill_resumes_and_fetches_only_what_is_lacking(tmp_path, cds):
    app = Windindex(tmp_path / "data")
    app.configure(site_settings(points="[[55.5, 8.0], [-33.0, 151.0]]") + IMPATIENT)
    app("backfill", "--from", "2004-03", "--to", "2004-04")
    app("backfill", "--to", "2004-12")
    assert sorted(cds.months_asked()) == sorted([f"2004-{m:02d}" for m in range(1, 13)] * 2)
    assert app.json("backfill", "--to", "2004-12")["requests"] == []
    assert app.json("run", "--month", "2004-12")["index"][0]["anomaly_pct"] == pytest.approx(100)


@given(st.lists(st.tuples(st.integers(0, 700), st.integers(1, 200)), min_size=1, max_size=3))
def test_requests_and_their_halves_ask_for_each_day_once(spans):
    days = {
        date(2003, 12, 1) + timedelta(start + n) for start, count in spans for n in range(count)
    }
    requests = cover(days, Area(1, 1, 1, 1))
    for group in (requests, [half for one in requests for half in one.halves() or [one]]):
        asked = [day for one in group for day in times_asked(one.inputs())[::24].date]
        assert asked == sorted(days)
