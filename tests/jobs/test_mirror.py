"""The mirror, in a folder and in moto's S3 on this machine, and reading while it changes."""

import functools
import hashlib
import io
import itertools
import json
import multiprocessing
import os
import re
import shutil
import signal
import stat
import sys
import threading
import uuid
from datetime import UTC, datetime
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import duckdb
import fsspec
import pyarrow.parquet as pq
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.support import JANUARY_AT_8, ROOT, site_settings
from windindex import read_index
from windindex.errors import InputError, WindIndexError
from windindex.index.schemas import INDEX_TABLES
from windindex.jobs.index import mirror as job
from windindex.production.schemas import NORMAL_YEAR
from windindex.store.places import Place
from windindex.store.releases import SYNTHETIC_NOTICE, index_releases
from windindex.store.subjects import publish_subject
from windindex.turbines.schemas import TURBINE_QUALITY

TABLES = ["annual_index.parquet", "monthly_index.parquet", "revisions.parquet"]


@pytest.fixture(scope="module")
def moto_address():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture(autouse=True)
def no_real_account(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))


@pytest.fixture
def s3(no_real_account, moto_address, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", moto_address)
    return fsspec.filesystem("s3", endpoint_url=moto_address, use_listings_cache=False)


@pytest.fixture
def bucket(s3):
    name = uuid.uuid4().hex
    s3.mkdir(name)
    return f"s3://{name}/wind"


@pytest.fixture
def folder(tmp_path):
    return str(tmp_path / "www" / "wind [dk]")


@pytest.fixture(params=["folder", "bucket"])
def address(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def data(operator, monkeypatch):
    """A data folder with release 00001, whose page takes no time to make."""
    monkeypatch.setattr(job, "public_report", short_page)
    return operator.data_dir


def short_page(data_dir, release, language):
    return f"{release.id} {language}".encode()


def update(data_dir, address, language="en"):
    job.update_mirror(data_dir, address, language)


def add_release(data_dir, **metadata):
    """Its wind speed is its number, and its size changes, so that a mixed read would show."""
    releases = index_releases(data_dir)
    last = releases.latest()
    number = int(last.id) + 1
    frames = {schema: last.read(schema) for schema in INDEX_TABLES}
    frames[INDEX_TABLES[0]]["mean_wind_speed_ms"] = float(number % 30)
    metadata = {**last.metadata, "padding": "x" * (number % 7 * 300), **metadata}
    releases.publish(frames, last.metadata["settings"], metadata, datetime.now(UTC))


@functools.cache
def open_place(address, is_anonymous=False):
    """A new connection to S3 takes longer than the rest of most tests."""
    return Place(address, is_anonymous)


def held(address):
    place = open_place(address)
    return {name: place.read(name) for name in place.sizes("", is_recursive=True)}


def assert_whole(address):
    """Returns the release that latest.json names."""
    files = {name: data for name, data in held(address).items() if ".partial" not in name}
    latest = json.loads(files["latest.json"])
    own = f"releases/{latest['release_id']}/"
    assert latest["files"] == {
        name: {"bytes": len(files[name]), "sha256": hashlib.sha256(files[name]).hexdigest()}
        for name in [own + one for one in [*TABLES, "release.json"]]
    }
    for name in TABLES:
        assert files[name] in [data for path, data in files.items() if path.endswith(f"/{name}")]
    return latest["release_id"]


def serve(directory):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=directory))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    return server


def with_mirror(app, address):
    text = app.config.read_text()
    app.configure(f"{text}\n[publish]\nto = {json.dumps(address)}\n")


def test_a_run_mirrors_what_is_public_and_nothing_else(operator, tmp_path):
    for subject, schema in {"corrections": NORMAL_YEAR, "turbines": TURBINE_QUALITY}.items():
        frames = {schema: schema.empty_frame()}
        publish_subject(
            operator.data_dir, subject, "Hansens", frames, settings="{}", inputs=[], notes=[]
        )
    operator("report")
    published = operator.data_dir / "published"
    assert "Hansens" in (published / "report.html").read_text()
    (published / "releases/00001/Hansens-notes.txt").write_text("private")
    with_mirror(operator, "www/wind")
    umask = os.umask(0o077)
    try:
        operator("run", "--offline")
    finally:
        os.umask(umask)

    files = held(str(tmp_path / "www/wind"))
    assert files.keys() == {
        *TABLES,
        "report.html",
        "latest.json",
        "datapackage.json",
        "state/sums.parquet",
        *(f"releases/00001/{name}" for name in [*TABLES, "release.json"]),
    }
    for name, content in files.items():
        if name.endswith(".parquet"):
            table = pq.read_table(io.BytesIO(content))
            content = str([table.schema.metadata, table.to_pylist()]).encode()
        for private in ("Hansens", tmp_path.parent, ROOT):
            assert str(private).encode() not in content, name
    for path in [tmp_path / "www", *(tmp_path / "www").rglob("*")]:
        assert stat.S_IMODE(path.lstat().st_mode) & 0o777 == (0o755 if path.is_dir() else 0o644)
    latest = json.loads(files["latest.json"])
    assert (latest["format_version"], latest["newest_month"]) == (1, "2004-12")
    assert b"00001 of" in files["report.html"]


def test_a_failed_upload_fails_the_run_and_the_next_catches_up(operator, s3, tmp_path, monkeypatch):
    for module in ("windindex.jobs.index.mirror", "windindex.store.reading"):
        monkeypatch.setattr(f"{module}.Place", open_place)
    with_mirror(operator, "s3://not-made-yet/wind")
    operator("ingest", era5.netcdf(era5.wind(era5.hours("2005-01"), 8), tmp_path / "new.nc"))
    assert "could not be updated" in operator("run", "--offline", status=1).stderr
    assert not s3.exists("not-made-yet")
    s3.mkdir("not-made-yet")
    operator("run", "--offline")
    assert index_releases(operator.data_dir).latest().id == "00002"
    index = read_index("s3://not-made-yet/wind")
    assert index.loc["2005-01", "index_pct"] == pytest.approx(JANUARY_AT_8)
    assert len(read_index("s3://not-made-yet/wind/", release=1)) == 12
    assert s3.info("not-made-yet/wind/report.html")["ContentType"] == "text/html"
    with pytest.raises(InputError, match=r"00007.*no such file"):
        read_index("s3://not-made-yet/wind", release=7)


def test_a_failure_at_every_step_leaves_the_mirror_whole(data, address, monkeypatch):
    update(data, address)
    add_release(data)
    place, before = open_place(address), held(address)
    monkeypatch.setattr(job, "Place", open_place)
    target = (place._filesystem, "pipe_file") if "://" in address else (Path, "replace")
    write = getattr(*target)
    newest = (data / "published" / TABLES[1]).read_bytes()
    failed = []

    def fail_once_for_each_file(path, *arguments, **options):
        if str(path) not in failed:
            failed.append(str(path))
            raise OSError("No space left on device")
        return write(path, *arguments, **options)

    monkeypatch.setattr(*target, fail_once_for_each_file)
    # The release's four files, the five at the top, and latest.json.
    for _ in range(4 + 5 + 1):
        with pytest.raises(WindIndexError, match="No space left"):
            update(data, address)
        assert place.read("latest.json") == before["latest.json"]
        assert place.read(TABLES[1]) in (before[TABLES[1]], newest)
    assert "release.json" in failed[3] and "latest.json" in failed[-1]
    update(data, address)
    assert assert_whole(address) == "00002"
    after = held(address)
    assert all(after[name] == before[name] for name in before if name.startswith("releases/"))


def update_until_killed(data_dir, address, step):
    """SIGKILL comes just before the `step`th change to the mirror."""
    job.public_report, changes = short_page, itertools.count()

    def watch(event, arguments):
        is_change = event in ("os.mkdir", "os.rename") or (event == "open" and arguments[1] == "w")
        if is_change and address in str(arguments[0]) and next(changes) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    update(data_dir, address)


def test_a_kill_at_every_step_is_caught_up(data, tmp_path):
    start, undisturbed = str(tmp_path / "start"), str(tmp_path / "undisturbed")
    update(data, start)
    add_release(data)
    update(data, undisturbed)
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([__name__, "fsspec.implementations.local"])
    for step in itertools.count():
        address = shutil.copytree(start, str(tmp_path / f"mirror-{step}"))
        process = processes.Process(target=update_until_killed, args=(data, address, step))
        process.start()
        process.join()
        if process.exitcode == 0:
            break
        assert process.exitcode == -signal.SIGKILL
        assert assert_whole(address) == read_index(address).attrs["release_id"] == "00001"
        update(data, address)
        assert held(address) == held(undisturbed)
    assert step == 1 + 2 * 10


def test_only_what_changed_or_went_missing_costs_an_upload(data, address, monkeypatch):
    monkeypatch.setattr(job, "Place", open_place)
    add_release(data)
    update(data, address)
    whole, place = held(address), open_place(address)
    with monkeypatch.context() as patch:
        reads, read = [], place.read
        patch.setattr(place, "read", lambda name: reads.append(name) or read(name))
        patch.setattr(place, "write", None)
        patch.setattr(job, "public_report", None)
        update(data, address)
    assert not [name for name in reads if name.startswith("releases/00001")]
    for name in ("releases/00001/revisions.parquet", "report.html", "latest.json"):
        place.remove(name)
        update(data, address)
        assert place.read(name) == whole[name]
    update(data, address, "da")
    assert place.read("report.html") == b"00002 da"


def test_the_accuracy_table_is_that_of_the_newest_release(app, folder, tmp_path):
    app.configure(site_settings("{ large = 0.8 }", years=(2015, 2015)).replace("id = 1", "id = 3"))
    with_mirror(app, folder)
    app("ingest", era5.netcdf(era5.wind(era5.hours("2015-01", "2015-12"), 8), tmp_path / "a.nc"))
    app("run", "--offline")
    published = app.data_dir / "published/accuracy/index/accuracy.parquet"
    assert held(folder)["accuracy.parquet"] == published.read_bytes()
    assert str(tmp_path) not in str(pq.read_schema(published).metadata)
    add_release(app.data_dir)
    update(app.data_dir, folder)
    assert "accuracy.parquet" not in held(folder)


def refusal(data_dir, address):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError) as error:
        patch.setattr(Place, "write", None)
        patch.setattr(Place, "remove", None)
        update(data_dir, address)
    return str(error.value)


def test_others_releases_are_never_overwritten(data, address, tmp_path, monkeypatch):
    monkeypatch.setattr(job, "Place", open_place)
    other = shutil.copytree(data, tmp_path / "other", symlinks=True)
    add_release(data)
    update(data, address)
    assert "`windindex restore`" in refusal(other, address)
    add_release(other, inputs_digest="other wind")
    assert "release 00002 differs" in refusal(other, address)
    add_release(other)
    assert "release 00002 differs" in refusal(other, address)
    add_release(other, notice=SYNTHETIC_NOTICE)
    assert "generated weather" in refusal(other, address)
    # An upload that was cut short has claimed its release's id too.
    for name in ("latest.json", "releases/00002/release.json"):
        open_place(address).remove(name)
    assert "release 00002 differs" in refusal(other, address)


@pytest.mark.parametrize("name", ["release.json", *TABLES])
def test_a_damaged_old_release_holds_up_no_new_one(data, folder, name):
    add_release(data)
    path = data / "published/releases/00001" / name
    path.write_bytes(path.read_bytes()[:50])
    update(data, folder)
    assert assert_whole(folder) == "00002"
    assert f"releases/00001/{name}" not in held(folder)


def test_damage_on_the_mirror_is_mended(data, folder):
    add_release(data)
    update(data, folder)
    whole = held(folder)
    for name, content in whole.items():
        is_old = name.startswith("releases/00001")
        for spoilt in [content[:50]] + [content[:40] + b"\xff" + content[41:]] * (not is_old):
            Path(folder, name).write_bytes(spoilt)
            update(data, folder)
            assert held(folder) == whole, name


def test_frictionless_validates_the_mirror(app, folder, tmp_path):
    import frictionless

    app.configure(site_settings("{ large = 0.8 }", years=(2015, 2015)).replace("id = 1", "id = 3"))
    with_mirror(app, folder)
    for factor in (1, 1.2):
        wind = factor * era5.wind(era5.hours("2015-01", "2016-02"))
        app("ingest", era5.netcdf(wind, tmp_path / "a.nc"))
        app("run", "--offline")
    path = Path(shutil.copytree(folder, tmp_path / "copy"), "datapackage.json")
    report = frictionless.validate(str(path))
    assert report.valid, report.flatten(["type", "note"])
    rows = {task.name: task.stats["rows"] for task in report.tasks}
    assert (rows["monthly_index"], len(rows), all(rows.values())) == (14, 4, True)
    path.write_text(path.read_text().replace('"final"', '"done"'))
    assert not frictionless.validate(str(path)).valid


def test_a_public_bucket_is_read_without_keys(data, s3, bucket, monkeypatch):
    update(data, bucket)
    name = bucket.split("/")[2]
    rule = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject"}
    policy = {"Statement": [rule | {"Resource": f"arn:aws:s3:::{name}/*"}]}
    s3.call_s3("put_bucket_policy", Bucket=name, Policy=json.dumps(policy))
    for variable in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(variable)
    assert len(read_index(bucket)) == 12


@pytest.mark.parametrize("name", ["latest.json", "report.html"])
def test_a_web_root_keeps_its_own_files(data, folder, name):
    Path(folder).mkdir(parents=True)
    Path(folder, name).write_text('{"version": 3}')
    assert name in refusal(data, folder)


def test_damage_does_not_spread(data, folder):
    update(data, folder)
    add_release(data)
    path = data / "published/releases/00002/monthly_index.parquet"
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(WindIndexError, match="damaged"):
        update(data, folder)
    assert assert_whole(folder) == "00001"
    shutil.copy(f"{folder}/revisions.parquet", f"{folder}/releases/00001/monthly_index.parquet")
    with pytest.raises(InputError, match="digest"):
        read_index(folder)


def test_the_data_folder_is_no_mirror(data, tmp_path):
    (tmp_path / "link").symlink_to(data)
    other = shutil.copytree(data, tmp_path / "other", symlinks=True)
    for place in (data, data / "published", tmp_path, tmp_path / "link", other / "published"):
        with pytest.raises(InputError, match="cannot be the mirror"):
            update(data, str(place))


def test_another_file_system_and_one_that_is_not_installed(data, monkeypatch):
    address = f"memory://{uuid.uuid4().hex}"
    update(data, address)
    assert assert_whole(address) == read_index(address).attrs["release_id"] == "00001"
    with pytest.raises(InputError, match="s4:// cannot be used"):
        update(data, "s4://bucket")
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(InputError, match=r"`s3` extra"):
        update(data, "s3://bucket")


def setting(tmp_path, value):
    (tmp_path / "a.toml").write_text(f"[publish]\nto = {json.dumps(value)}\n")
    return load_settings(tmp_path / "a.toml").publish.to


def test_the_setting(tmp_path):
    assert load_settings().publish.to is None
    assert setting(tmp_path, "www") == str(tmp_path / "www")
    assert setting(tmp_path, "file:///srv/my%20site") == "/srv/my site"
    assert setting(tmp_path, "S3://bucket/wind/") == "s3://bucket/wind"
    for value in ("", "s3://", "https://example.org/wind", 3):
        with pytest.raises(InputError, match=r"publish\.to"):
            setting(tmp_path, value)


@pytest.mark.parametrize(
    "value",
    [
        "s3://key:hunter2@bucket",
        "s3://key:a/hunter2@bucket",
        "key:hunter2@host/wind",
        "s3://bucket?secret=hunter2",
        ["s3://key:hunter2@bucket"],
    ],
)
def test_a_password_is_refused_and_not_shown(tmp_path, value):
    with pytest.raises(InputError, match=r"publish\.to") as error:
        setting(tmp_path, value)
    assert "hunter2" not in str(error.value)


def test_a_readers_password_is_not_shown(tmp_path):
    with serve(tmp_path) as server, pytest.raises(InputError, match="no such file") as error:
        try:
            read_index(f"http://me:hunter2@127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()
    assert "hunter2" not in str(error.value)


def test_reads_are_whole_while_releases_are_made(data, tmp_path, monkeypatch):
    """`read_index` on each kind of place, and every example in docs/readers.md."""
    mirror = str(tmp_path / "mirror")
    update(data, mirror)
    monkeypatch.chdir(tmp_path)

    def check_index(place):
        index = read_index(place)
        number = int(index.attrs["release_id"])
        assert index["mean_wind_speed_ms"].tolist() == [12 if number == 1 else number % 30] * 12

    def check_sql(code):
        assert len(database.sql(code).fetchall()) == 12

    def release_many():
        for _ in range(3):
            add_release(data)
            update(data, mirror)
        # Real releases come too slowly to meet a reader, so switch between the last two.
        releases = index_releases(data)
        for release in itertools.cycle(releases.all()[-2:]):
            if is_done.is_set():
                return
            releases._link(release)
            is_done.wait(0.001)

    page = (ROOT / "docs/readers.md").read_text(encoding="utf-8")
    python, sql = (re.findall(rf"(?s)```{kind}\n(.*?)```", page) for kind in ("python", "sql"))
    assert python and sql
    with serve(mirror) as server, duckdb.connect() as database:
        places = [data, mirror, f"http://127.0.0.1:{server.server_port}"]
        readers = [
            *(functools.partial(check_index, place) for place in places),
            *(functools.partial(exec, code, {}) for code in python),
            *(functools.partial(check_sql, code) for code in sql),
        ]
        is_done, writer = threading.Event(), threading.Thread(target=release_many)
        writer.start()
        try:
            for _ in range(10):
                for read in readers:
                    read()
        finally:
            is_done.set()
            writer.join()
            server.shutdown()
    assert assert_whole(mirror) == "00004"
