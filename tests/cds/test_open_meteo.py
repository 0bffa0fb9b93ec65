"""ERA5 with no account, from a stand-in for Open-Meteo."""

import logging
import subprocess
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import era5_files as era5
from tests.helpers.open_meteo_stand_in import LIMITS, SimulatedClock, StandInOpenMeteo
from tests.helpers.support import IMPATIENT, Windindex, site_settings, wait_for
from windindex.cds import _open_meteo, _open_meteo_history, _quota

SOURCE = ("--source", "open-meteo")
RUN = ("run", "--month", "2005-02", *SOURCE)
SETTINGS = site_settings("{ small = 1.0 }", "[[55.5, 8.0], [56.5, 9.0]]") + IMPATIENT
LAST_MONTH = str(pd.Period(pd.Timestamp.now(), "M") - 1)
WEATHER = era5.wind(era5.hours("2004-01", LAST_MONTH), None, [55.5], [8.0])
SECRET = "paid-0pen-mete0-key"


@pytest.fixture
def meteo(app, monkeypatch):
    stand_in = StandInOpenMeteo(WEATHER)
    monkeypatch.setenv("WINDINDEX_OPEN_METEO_URL", stand_in.url)
    stand_in.clock = SimulatedClock()
    for module in (_quota, _open_meteo_history):
        monkeypatch.setattr(module, "time", stand_in.clock)
    app.configure(SETTINGS)
    yield stand_in
    stand_in.close()


@pytest.fixture(scope="module")
def right_index(tmp_path_factory):
    """The same hours as NetCDF."""
    app = Windindex(tmp_path_factory.mktemp("ingested") / "data")
    app.configure(site_settings("{ small = 1.0 }"))
    hours = WEATHER.sel(valid_time=slice("2004", "2005-02"))
    app("ingest", era5.netcdf(hours, app.config.with_name("a.nc")))
    app("run", "--offline")
    return pytest.approx(app.table()["index_pct"].to_numpy(), abs=0.3)


def test_a_site_needs_no_key_and_no_file(app, meteo, tmp_path):
    app.config, site = None, ("site", "--at", "55.52,7.96", "--name")
    said = app(*site, "keyless", *SOURCE).stdout
    app(*site, "netcdf", "--era5", era5.netcdf(WEATHER, tmp_path / "a.nc"))
    ours, right = (
        app.table(f"sites/{name}/monthly_index").set_index("month")["index_pct"]
        for name in ("keyless", "netcdf")
    )
    assert len(ours) >= 240
    assert ours.to_numpy() == pytest.approx(right[ours.index].to_numpy(), abs=0.3)
    assert len(meteo.calls) == 1
    pages = [
        (app.data_dir / f"published/sites/{name}/report.html").read_text()
        for name in ("keyless", "netcdf")
    ]
    assert ["Open-Meteo.com" in one for one in (said, *pages)] == [True, True, False]


@pytest.mark.parametrize("command", [["site", "--at", "55.5,8"], ["run"], ["backfill"]])
def test_it_is_offered_but_never_chosen_unasked(app, meteo, command):
    message = app.refuses(*command)
    assert "--source open-meteo" in message
    assert "non-commercial" in message
    assert meteo.calls == []


def test_its_hours_are_unknown_until_the_cds_confirms_them(app, meteo, right_index, request):
    app.configure(SETTINGS + '[download]\nsource = "open-meteo"\n')
    assert "Open-Meteo.com" in app(*RUN[:3]).stdout
    assert app.table()["index_pct"].to_numpy() == right_index
    assert set(app.table()["era5_status"]) == {"unknown"}
    assert "Nothing changed" in app(*RUN[:3]).stdout
    assert len(meteo.calls) == 2

    cds = request.getfixturevalue("cds")
    cds.weather = era5.wind(era5.hours("2004-01", "2005-02"), None, [56.5, 55.5], [8.0, 9.0]) / 2
    cds.queue_polls, before_ms = 0, app.table()["mean_wind_speed_ms"].to_numpy()
    for _ in range(2):
        said = app(*RUN[:3]).stdout
    rows = app.table()
    assert set(rows["era5_status"]) == {"final"}
    assert rows["mean_wind_speed_ms"].to_numpy() == pytest.approx(before_ms / 2, rel=0.1)
    assert "Open-Meteo" not in said


def test_its_hours_never_replace_the_cdss(app, meteo, tmp_path):
    app.configure(site_settings("{ small = 1.0 }") + IMPATIENT)
    first_days = 3 * era5.wind(era5.hours("2004-01")[:-24], expver="0005")
    app("ingest", era5.netcdf(first_days, tmp_path / "a.nc"))
    app(*RUN)
    speed_ms = app.table()["mean_wind_speed_ms"]
    assert speed_ms[0] / speed_ms[1:].mean() == pytest.approx(3, rel=0.08)


def an_hour_late(body):
    head, _, rows = body.partition(b"\n2004-01-01T00:00")
    return head + rows[rows.index(b"\n") :] + b"2005-03-01T00:00,5,90,5,90\n"


@pytest.mark.parametrize(
    ("ignored", "edit", "cause"),
    [
        ("wind_speed_unit", None, "no wind_speed_10m in m/s"),
        ("cell_selection", None, "8.25"),
        ("format", None, "no table of hours"),
        ("", an_hour_late, "other hours"),
        ("", lambda body: body.replace(b",0,GMT,GMT", b",3600,CET,CET"), "other hours"),
        ("", lambda body: body.replace(b"2004-03-01T05", b"2004-03-01T04"), "cannot be trusted"),
    ],
)
def test_a_wrong_reply_is_not_kept(app, meteo, ignored, edit, cause):
    meteo.ignored, meteo.faults = {ignored}, [edit] * 9
    assert cause in app.refuses(*RUN, status=1)


def test_passing_faults_are_waited_out(app, meteo, right_index):
    meteo.faults = [
        (503, "The service is overloaded"),
        (429, "Too many concurrent requests"),
        (429, "Minutely API request limit exceeded."),
        lambda body: body[: body.index(b"2005-02-20")],
        lambda body: body[:-2],
    ]
    app(*RUN)
    assert app.table()["index_pct"].to_numpy() == right_index


def test_hours_that_it_lacks_are_no_calm(app, meteo):
    meteo.weather = WEATHER.where(WEATHER["valid_time"] < np.datetime64("2005-02-20"))
    assert "2005-02" in app(*RUN, status=3).stderr
    app("run", "--offline")
    assert app.table()["month"].iloc[-1] == "2005-01"


def test_the_days_limit_ends_the_run_and_the_next_goes_on(app, meteo, right_index):
    meteo.faults = [None, (429, "Daily API request limit exceeded.")]
    assert "again tomorrow" in app(*RUN, status=3).stderr
    app(*RUN)
    assert [call["latitude"] for call in meteo.calls].count(meteo.calls[0]["latitude"]) == 1
    assert app.table()["index_pct"].to_numpy() == right_index


def test_a_killed_run_is_resumed(app, meteo, right_index):
    is_killed = threading.Event()
    meteo.faults = [None, lambda body: is_killed.wait(60) and body]
    with subprocess.Popen(app.command(*RUN), stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(meteo.calls) == 2, 60)
        process.kill()
    is_killed.set()
    app(*RUN)
    assert meteo.calls[2:] == meteo.calls[1:2]
    assert app.table()["index_pct"].to_numpy() == right_index
    assert not list(app.data_dir.glob("downloads/*/*.csv"))


def test_denmarks_calls_stay_within_the_limits(app, meteo, monkeypatch):
    """Reading 11 million rows is left to benchmarks/open_meteo.py."""
    monkeypatch.setattr(_open_meteo_history, "read_reply", lambda *_: [])
    app.config, start, meteo.rows = None, meteo.clock.now, lambda *_: b""
    planned = app.json("backfill", "--to", "2025-12", "--dry-run", *SOURCE)
    assert meteo.calls == []
    assert "minutes left" in app("backfill", "--to", "2025-12", *SOURCE).stderr
    assert (len(meteo.calls), meteo.refusals) == (56, [])
    assert {(one["start_date"], one["end_date"]) for one in meteo.calls} == {
        ("2004-01-01", "2025-12-31")
    }
    assert 3600 < meteo.clock.now - start == pytest.approx(planned["seconds"], rel=0.1)


@given(st.lists(st.tuples(st.floats(1, 418), st.floats(0, 100)), max_size=60))
def test_no_calls_pass_any_limit(calls):
    made, now = [], 0
    for weight, pause_s in calls:
        now = _quota._earliest(made, weight, now + pause_s)
        made.append((now, weight))
        for span_s, limit in LIMITS.values():
            assert sum(own for at, own in made if at > now - span_s) <= limit + 1e-6


def test_a_paid_key_goes_to_its_host_alone_and_into_nothing(app, meteo, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("WINDINDEX_OPEN_METEO_KEY", SECRET)
    said = app("run", "--month", "2004-12", *SOURCE).output
    assert set(meteo.keys) == {None}

    monkeypatch.setattr(_open_meteo, "PAID_URL", meteo.url)
    said += (redirected := app.refuses(*RUN))
    meteo.paid_key = "another"
    said += (refused := app.refuses(*RUN))
    assert ("do not follow" in redirected, "refused the key" in refused) == (True, True)
    meteo.paid_key = SECRET
    said += app(*RUN).output + app("status", "--online", status=1).output
    assert meteo.keys[-1] == SECRET
    assert SECRET not in said + caplog.text + str(meteo.calls)
    files = [path for path in app.data_dir.rglob("*") if path.is_file()]
    assert not any(SECRET.encode() in path.read_bytes() for path in files)


def test_the_addresses(monkeypatch):
    monkeypatch.delenv("WINDINDEX_OPEN_METEO_URL")
    assert _open_meteo.Service.find().url == "https://archive-api.open-meteo.com/v1/archive"
    monkeypatch.setenv("WINDINDEX_OPEN_METEO_KEY", SECRET)
    paid = _open_meteo.Service.find()
    assert paid.url == "https://customer-archive-api.open-meteo.com/v1/archive"
    assert (paid.key, SECRET in repr(paid)) == (SECRET, False)
