"""Our client, with ECMWF's under it, against the stand-in, through every known failure."""

import errno
import hashlib
import itertools
import logging
import os
import threading
import time
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import era5_files as era5
from tests.helpers.cds_stand_in import TOKEN, StandInCds, times_asked, write_certificate
from tests.helpers.support import IMPATIENT, JANUARY_AT_8, ROOT, Windindex, site_settings
from windindex.cds import client
from windindex.cds.credentials import find_credentials
from windindex.cds.errors import JobError, OutageError, TooEarlyError
from windindex.cds.patience import Patience
from windindex.cds.queue import DownloadQueue
from windindex.cds.request import Area, Request, cover
from windindex.errors import InputError, WindIndexError
from windindex.store import lock
from windindex.store.files import write_json

RUN = ("run", "--month", "2005-01")
DAY = Request(date(2005, 1, 1), date(2005, 1, 1), Area(55.5, 8, 55.5, 8))
# Several blocks of a transfer long, so that a cut one has something to resume from.
CONTENT = bytes(range(256)) * 1000


@pytest.fixture
def fetch(cds, tmp_path):
    """Takes one day through the queue, and gives the bytes that were delivered."""
    cds.file_for = lambda _: CONTENT

    def fetch(outage_minutes=0.2):
        files = []
        DownloadQueue(
            connect(),
            tmp_path,
            Patience(2, 0.01, 1, outage_minutes),
            lambda _, path: files.append(path.read_bytes()),
        ).fetch([DAY])
        (content,) = files
        return content

    return fetch


@pytest.fixture
def tls_cds(cds, tmp_path, monkeypatch):
    certificate = write_certificate(tmp_path / "certificate.pem")
    stand_in = StandInCds(certificate=certificate)
    stand_in.file_for = lambda _: CONTENT
    monkeypatch.setenv("CDSAPI_URL", stand_in.url)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    yield stand_in
    stand_in.close()


def connect():
    return client.CdsClient(find_credentials())


def flip_bit(position):
    return lambda data: data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]


def leave_job(folder, job_id, age=timedelta(0)):
    """Write jobs.json as a run that was killed leaves it."""
    row = {"days": ["2005-01-01"] * 2, "area": DAY.area, "product": "wind", "id": job_id}
    row["submitted_at"] = (datetime.now(UTC) - age).isoformat()
    write_json(folder / "jobs.json", {"jobs": [row]})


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


def test_changed_values_of_the_right_size_are_not_published(operator, cds):
    def calmer(data):
        (job,) = cds.jobs.values()
        cds.edit = lambda wind: 0.5 * wind
        changed = cds.file_for(job["inputs"])
        assert len(changed) == len(data)
        return changed

    cds.encode, cds.faults["file"] = era5.grib_bytes, [calmer]
    assert_publishes_january(operator)
    assert (len(cds.jobs), cds.count_calls("/files/")) == (1, 2)


@pytest.mark.parametrize(
    ("checksum", "faults", "copies"),
    [
        (hashlib.md5(CONTENT).hexdigest().upper(), [], 1),
        (None, [], 1),
        ("9b2cf535f27731c974343645a3985328", [], 2),
        ("9b2cf535f27731c974343645a3985328-3", [], 2),
        ("9b2cf535f27731c974343645a3985328-3", [flip_bit(5)], 3),
        ("9b2cf535f27731c974343645a3985328-3", [None, flip_bit(5)], 3),
    ],
)
def test_checksum_that_is_no_md5_takes_two_equal_copies(fetch, cds, checksum, faults, copies):
    cds.checksum, cds.faults["file"] = lambda _: checksum, list(faults)
    assert fetch() == CONTENT
    assert (len(cds.jobs), cds.count_calls("/files/")) == (1, copies)


def test_checksum_lacks_its_leading_zeros(fetch, cds):
    contents = (str(number).encode() for number in itertools.count())
    content = next(one for one in contents if hashlib.md5(one).hexdigest().startswith("00"))
    cds.file_for = lambda _: content
    assert (fetch(), cds.count_calls("/files/")) == (content, 1)


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([flip_bit(position) for position in range(9)], "differ from its checksum"),
        ([lambda data: data[:-1]] * 3, "255999 of the announced 256000 bytes"),
        ([lambda data: data + b"!"] * 3, "more than the announced"),
        ([403] * 3, "HTTP 403 from the file server"),
    ],
)
def test_file_that_never_arrives_whole(fetch, cds, faults, cause):
    cds.faults["file"] = list(faults)
    with pytest.raises(WindIndexError, match=f"did not deliver.*{cause}"):
        fetch()


@pytest.mark.parametrize("then", [None, "no ranges"])
def test_cut_transfer_resumes_or_starts_again(fetch, cds, then):
    cds.faults["file"] = ["cut", then]
    assert (fetch(), cds.count_calls("/files/")) == (CONTENT, 2)
    assert len(cds.ranges) == (0 if then else 1)


def test_file_server_outage_is_waited_out(fetch, cds):
    cds.faults["file"] = [503, 500, 502, 504, 408] * 3
    assert (fetch(), len(cds.jobs)) == (CONTENT, 1)


def test_finished_job_outlives_an_outage_of_the_file_server(fetch, cds):
    cds.faults["file"] = [503] * 1000
    with pytest.raises(WindIndexError, match=r"unreachable.*HTTP 503 from the file server"):
        fetch(outage_minutes=0.001)
    cds.faults["file"] = []
    assert (fetch(), len(cds.jobs)) == (CONTENT, 1)


@pytest.mark.parametrize("kind", ["any", "file"])
def test_retry_after_as_a_date(cds, tmp_path, kind):
    cds.file_for, cds.queue_polls = lambda _: CONTENT, 0
    cds.retry_after = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    api = connect()
    job_id = api.submit(DAY)
    cds.faults[kind] = [429]
    with pytest.raises(OutageError) as caught:
        api.download(job_id, tmp_path / "file")
    assert 80 < caught.value.retry_after_s <= 100


@pytest.mark.parametrize("good_handshakes", [0, 4, 8], ids=["submit", "poll", "file"])
def test_dropped_handshake_is_tried_again(fetch, tls_cds, good_handshakes):
    tls_cds.faults["handshake"] = [None] * good_handshakes + ["drop"] * 3
    assert fetch() == CONTENT
    assert (len(tls_cds.jobs), tls_cds.faults["handshake"]) == (1, [])


def test_untrusted_certificate_is_not_tried_again(fetch, tls_cds, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(write_certificate(tmp_path / "other.pem")))
    with pytest.raises(WindIndexError, match=r"^The CDS's certificate was refused"):
        fetch()


@pytest.mark.parametrize("reason", ["Closed for maintenance", "Its licence is under review"])
def test_dataset_that_is_switched_off(operator, cds, reason):
    cds.disabled_reason = reason
    message = operator.refuses(*RUN, status=1)
    assert f"switched this dataset off (HTTP 403: permission denied; {reason})" in message
    assert "key" not in message


def test_job_of_another_account_is_replaced(fetch, cds, tmp_path):
    leave_job(tmp_path, cds.add_job(DAY.inputs(), owner="a colleague"))
    assert (fetch(), len(cds.jobs)) == (CONTENT, 2)


def test_wrong_key_does_not_cost_a_waiting_job(fetch, cds, tmp_path, monkeypatch):
    leave_job(tmp_path, cds.add_job(DAY.inputs()))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="refused the key"):
        patch.setenv("CDSAPI_KEY", "mistyped-secret")
        fetch()
    assert (fetch(), len(cds.jobs)) == (CONTENT, 1)


@pytest.mark.parametrize(
    ("status", "body", "kind", "said"),
    [
        (403, {"title": "permission denied", "detail": "operation not allowed"}, InputError, "key"),
        (403, {}, InputError, "proxy"),
        (401, {"title": "invalid token", "detail": "See the licence"}, InputError, "the key"),
        (400, {"title": "invalid request", "detail": "area rejected"}, JobError, "area"),
    ],
)
def test_cause_of_a_refused_submission(cds, status, body, kind, said):
    cds.faults["any"] = [None, None, (status, {}, body)]
    with pytest.raises(kind, match=said):
        connect().submit(DAY)


@pytest.mark.parametrize("field", ["detail", "traceback"])
@pytest.mark.parametrize(
    "text", ["in check_license", "cost limit unknown", "connection rejected", "not available yet"]
)
def test_words_in_a_failure_do_not_decide_its_cause(fetch, cds, field, text):
    cds.faults["job"] = [{field: text}] * 3
    with pytest.raises(WindIndexError, match=f"^The CDS did not deliver.*{text}"):
        fetch()
    assert len(cds.jobs) == 3


def test_job_that_finds_its_period_too_recent(cds):
    report = "Checking. " * 50 + "\nNone of the data you have requested is available yet, please"
    cds.queue_polls = 0
    with pytest.raises(TooEarlyError):
        connect().is_ready(cds.add_job(DAY.inputs(), end={"traceback": report}))


@pytest.mark.parametrize("polls", [0, 9], ids=["waiting", "finished"])
def test_job_whose_reply_was_lost_is_found_on_a_later_page(fetch, cds, tmp_path, polls):
    cds.max_page_size = 5
    leave_job(tmp_path, None, age=timedelta(hours=5))
    job_id = cds.add_job(DAY.inputs(), age=timedelta(hours=5, minutes=1), polls=polls)
    for _ in range(10):
        cds.add_job(DAY.inputs() | {"year": ["1999"]})
    cds.add_job(DAY.inputs(), dataset="reanalysis-era5-land")
    cds.add_job(DAY.inputs(), end="unknown")
    assert fetch() == CONTENT
    assert (len(cds.jobs), cds.count_calls(f"/files/{job_id}")) == (13, 1)


def test_result_from_before_the_lost_submission_is_not_taken(fetch, cds, tmp_path):
    cds.add_job(DAY.inputs(), age=timedelta(days=1), polls=9, file=b"preliminary")
    leave_job(tmp_path, None)
    assert (fetch(), len(cds.jobs)) == (CONTENT, 2)


def test_each_poll_is_one_call(cds):
    cds.queue_polls = 100
    api = connect()
    job_id = api.submit(DAY)
    assert not any(api.is_ready(job_id) for _ in range(5))
    assert cds.count_calls(job_id) == 5


def test_token_stays_with_the_api(fetch, cds):
    fetch()
    assert [token for _, path, token in cds.calls if "/files/" in path] == [None]
    other = StandInCds()
    cds.faults["any"] = [None, (307, {"Location": f"{other.url}/elsewhere"}, {})]
    try:
        with pytest.raises(InputError):
            connect().submit(DAY)
    finally:
        other.close()
    assert other.calls == [("GET", "/api/elsewhere", None)]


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


def test_a_month_gets_whole_and_then_final_although_the_cds_caches(operator, cds):
    cds.cache, cds.last_hour = {}, pd.Timestamp("2005-01-28")
    cds.last_final_hour = pd.Timestamp("2004-12")
    operator.refuses(*RUN, status=3)
    cds.last_hour = pd.Timestamp("2100")
    for _ in range(2):
        assert_publishes_january(operator, "preliminary")
    cds.last_final_hour = pd.Timestamp("2005-02")
    assert_publishes_january(operator, "final")
    # The wider boxes were only asked for.
    assert len(list(operator.data_dir.glob("archive/2005-01_*"))) == 1


def test_a_spoilt_file_in_the_cache_is_got_round(operator, cds):
    edits = [lambda wind: wind.drop_isel(valid_time=99)]
    cds.cache, cds.edit = {}, lambda wind: edits.pop()(wind) if edits else wind
    assert_publishes_january(operator, "final")


def test_the_queue_is_reached_through_cdsapi_and_its_debug_messages_are_dropped(
    operator, cds, monkeypatch, caplog
):
    made, create = [], client.cdsapi.Client
    monkeypatch.setattr(client.cdsapi, "Client", lambda **given: made.append(1) or create(**given))
    caplog.set_level(logging.DEBUG)
    assert TOKEN not in operator(*RUN).output + caplog.text
    assert made == [1]


def test_the_cron_line_is_silent_after_a_good_download(operator, cds):
    assert "windindex run --quiet" in (ROOT / "deployments/crontab").read_text()
    assert operator(*RUN, "--quiet").stderr == ""
    cds.has_licence = False
    assert "licence" in operator.refuses("run", "--month", "2005-02", "--quiet")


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
    real_open = Path.open

    def open_full(path, *arguments, **options):
        is_download = str(path).endswith(".download")
        return real_open(Path("/dev/full") if is_download else path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_full)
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
