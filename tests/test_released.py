"""What each released commit offered still works: its names, calls, recipes and data folders."""

import importlib
import json
import os
import pickle
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from types import ModuleType, SimpleNamespace

import click
import numpy as np
import pandas as pd
import pytest
import rasterio

from config import (
    CorrectionJob,
    DownscalingStation,
    DurationStation,
    GridJob,
    MapJob,
    TurbineJob,
    WindFile,
    load_settings,
)
from tests.helpers import era5_files as era5
from tests.helpers import generated_turbine, gis_files, surface
from tests.helpers.cds_stand_in import times_asked
from tests.helpers.support import IMPATIENT, JANUARY_AT_8, ROOT, Windindex, site_settings
from tests.resource.test_mesoscale import zonal_flow
from windindex import _released
from windindex._released import tables
from windindex.errors import InputError, NotAvailableError

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

# Oldest first.
RELEASED = ("7481785", "13a2271")
OLD_RUN = """
import sys
from flows.cli import main
assert sys.modules["windindex"].__file__.startswith(sys.argv[1])
for line in sys.argv[2:]:
    try:
        main(line.split())
    except SystemExit as end:
        assert not end.code, line
"""


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The folder of each commit's source."""
    folders = {commit: tmp_path_factory.mktemp(commit) for commit in RELEASED}
    for commit, folder in folders.items():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("the git history is absent")
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folders


@pytest.fixture
def plain_flows(monkeypatch):
    monkeypatch.setattr("tasks.engine._is_prefect_deferred", True)


def for_each_commit(work):
    with ThreadPoolExecutor() as threads:
        return dict(zip(RELEASED, threads.map(work, RELEASED), strict=True))


def python(*arguments, cwd=ROOT):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


# Names and signatures


@pytest.fixture(scope="module")
def surfaces(sources):
    def describe(commit):
        earlier = [sources[one] for one in RELEASED[: RELEASED.index(commit)]]
        return json.loads(python(surface.__file__, *earlier, cwd=sources[commit]))

    return for_each_commit(describe)


@pytest.mark.parametrize("commit", RELEASED)
def test_names_and_calls_are_kept(surfaces, commit, plain_flows):
    offered = surfaces[commit]
    assert "index_pct" in json.dumps(offered["modules"]), "no published columns were found"
    lost = surface.losses(offered)
    assert lost == [], "\n".join(["See _released/tables.py:", *lost])


def module_of(text):
    module = ModuleType("windindex.made_up")
    exec(f"import dataclasses, enum\nfrom windindex.store.schema import *\n{text}", vars(module))
    return module


TABLE = "x = TableSchema('t', '', (), (amount('{}', '', ''),))"
FIELDS = "@dataclasses.dataclass\nclass x:\n {}"


@pytest.mark.parametrize(
    ("old", "new", "loss"),
    [
        ("x = 1", "y = 1", "x is gone"),
        ("def x(a): ...", "def x(b): ...", "x no longer takes a"),
        ("def x(a): ...", "def x(a, b): ...", "x now requires b"),
        ("def x(a=1): ...", "def x(a): ...", "x now requires a"),
        ("def x(a, b): ...", "def x(b, a): ...", "x no longer takes a in place 1"),
        ("def x(a): ...", "def x(*, a): ...", "x no longer takes a in place 1"),
        ("def x(a): ...", "def x(a=1, b=2, *, c=3): ...", None),
        ("class x:\n def f(s, a): ...", "class x:\n def f(s): ...", "x.f no longer takes a"),
        ("class x:\n p = property()", "class x: ...", "x.p is gone"),
        ("class x(enum.Enum):\n A = 1", "class x(enum.Enum):\n B = 1", "x.A is gone"),
        (FIELDS.format("a: int"), FIELDS.format("a: int; b: int"), "x now requires b"),
        (TABLE.format("a"), TABLE.format("b"), "x has lost the column a, or its type"),
    ],
)
def test_comparison_catches_a_loss(old, new, loss):
    described = surface.describe_module(module_of(old), ["x"])
    assert surface.module_losses(described, module_of(new), "m") == [f"m:{loss}"] * bool(loss)


@pytest.mark.parametrize(
    ("name", "options", "loss"),
    [
        ("--b", {}, "--a is gone"),
        ("--a", {"nargs": 2}, "--a takes another number of values"),
        ("--a", {"type": click.Choice(["x"])}, "--a takes only x"),
        ("--a", {"required": True}, "now requires --a"),
    ],
)
def test_comparison_catches_a_changed_option(name, options, loss):
    old, new = (
        {"run": surface.command_parameters(click.Command("run", params=[option]))}
        for option in (
            click.Option(["--a"], type=click.Choice(["x", "y"])),
            click.Option([name], **options),
        )
    )
    assert surface.command_losses(old, new) == [f"`windindex run` {loss}"]


# The mechanism


def test_old_module_is_the_new_one_and_warns_at_the_import(monkeypatch):
    monkeypatch.delitem(sys.modules, "windindex.weibull", raising=False)
    with pytest.warns(DeprecationWarning, match="moved to windindex.wind.weibull") as caught:
        import windindex.weibull
    assert caught[0].filename == __file__
    assert windindex.weibull is windindex.wind.weibull


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    """A package that has been through two rounds of moves."""
    (tmp_path / "made_up").mkdir()
    for name, text in {
        "__init__": "",
        "kept": (
            "import pydantic\n"
            "class Job(pydantic.BaseModel):\n size: int\n"
            "def area(sides): return sides[0] * sides[1]\n"
        ),
        "home": "LIMIT = 3\ndef half(value): return value / 2",
        "adapters": (
            "double = property(lambda job: 2 * job.size)\n"
            "def of_two(width, height): return width * height\n"
            "def of_text(text): return int(text) ** 2\n"
        ),
    }.items():
        (tmp_path / "made_up" / f"{name}.py").write_text(text)
    entries = {
        "MODULES": {"made_up.first": "made_up.second", "made_up.second": "made_up.kept .limits"},
        "NAMES": {
            "made_up.kept:MOST": "made_up.home:LIMIT",
            "made_up.kept:half": "made_up.home:half",
        },
        "MEMBERS": {"made_up.kept:Job.double": "made_up.adapters:double"},
        "CALLS": [
            tables.Call("made_up.kept:area", "made_up.adapters:of_two"),
            tables.Call("made_up.kept:area", "made_up.adapters:of_text", (0, "text", "str")),
            tables.Call("made_up.kept:half", "made_up.adapters:of_two"),
        ],
    }
    for name, table in entries.items():
        monkeypatch.setattr(_released, name, table)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    _released.keep_old_names()
    yield importlib.import_module("made_up.kept")
    for name in [name for name in sys.modules if name.startswith("made_up")]:
        del sys.modules[name]


def test_todays_call_neither_warns_nor_loads_an_adapter(made_up, recwarn):
    assert made_up.area((2, 3)) == 6
    assert pickle.loads(pickle.dumps(made_up.area)) is made_up.area
    assert not recwarn.list
    assert "made_up.adapters" not in sys.modules
    with pytest.raises(TypeError, match="area"):
        made_up.area(1, 2, 3)
    assert not hasattr(made_up, "never")


def test_each_kind_of_entry_works_and_warns_its_user(made_up):
    with pytest.warns(DeprecationWarning) as caught:
        from made_up.kept import MOST

        found = MOST, made_up.Job(size=2).double, made_up.area(2, height=3), made_up.area("4")
    assert found == (3, 4, 6, 16)
    assert [one.filename for one in caught] == [__file__] * 4


def test_entries_chain(made_up):
    from made_up.first import MAX_ROWS, MOST, area, half

    assert (MOST, MAX_ROWS, area(2, 3), half(3), half(2, 3)) == (3, 5_000_000, 6, 1.5, 6)
    starred = {}
    exec("from made_up.first import *", starred)
    assert {"MOST", "MAX_ROWS", "area"} <= starred.keys()


def test_start_up_loads_no_adapter():
    loaded = set(python("-c", "import sys, windindex; print(*sys.modules)").split())
    assert not loaded & {"pandas", "pydantic", "config", "tasks", "flows"}
    assert {name for name in loaded if "_released." in name} == {tables.__name__}


def test_entries_are_in_force_before_their_module_is_imported():
    """If not, have the package's `__init__.py` import windindex first, as that of `tasks` does."""
    script = (
        "import os, sys\n"
        "sys.addaudithook(lambda event, given: event == 'import' and given[0] == 'windindex'"
        " and os._exit(sys.argv[1] in sys.modules))\n"
        "__import__(sys.argv[1]); sys.exit(1)"
    )
    entries = [*tables.MODULES, *tables.MEMBERS, *(call.name for call in tables.CALLS)]
    modules = {one.partition(":")[0] for one in entries if not one.startswith((".", "tasks."))}
    late = [
        name
        for name in sorted(modules)
        if subprocess.run([sys.executable, "-c", script, name], cwd=ROOT).returncode
    ]
    assert late == []


# Recipes and data folders


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """Small input files for every subject."""
    folder = tmp_path_factory.mktemp("given")
    files = SimpleNamespace(wind=folder / "wind.nc", config=folder / "settings.toml")
    files.config.write_text(site_settings("{ small = 0.7, large = 0.9 }"))
    times = era5.hours("2004-01", "2005-02")
    months, random = times.to_period("M"), np.random.default_rng(0)
    speed_ms = random.weibull(2, len(times)) * random.uniform(6, 10, 14)[months.factorize()[0]]
    era5.netcdf(era5.wind(times, speed_ms), files.wind)
    mwh = pd.Series(np.minimum(speed_ms / 12, 1) ** 3).groupby(months).sum()
    weather = generated_turbine.wind(1)
    place = "latitude,longitude,capacity_kw,hub_m,rotor_m"
    for name, text in {
        "meter": mwh.rename("production_mwh").to_csv(index_label="month"),
        "reference": pd.DataFrame(
            {"region_id": 1, "turbine_class": "large", "index_pct": 100 * mwh / mwh.mean()}
        ).to_csv(index_label="month"),
        "station": weather.to_csv(index=False),
        "T1": generated_turbine.production(weather).drop(columns="healthy_kw").to_csv(index=False),
        "curve": generated_turbine.CURVE.to_csv(index=False),
        "register": f"turbine,{place}\n" + "".join(f"T{n},55.5,8,2000,70,90\n" for n in range(6)),
        "meters": pd.concat(
            pd.DataFrame({"turbine": f"T{n}", "production_mwh": mwh * random.uniform(1, 1.1, 14)})
            for n in range(6)
        ).to_csv(index_label="month"),
        "masts": "name,latitude,longitude,height_m,mean_speed_ms\nM,55.5,8,100,7\n",
    }.items():
        setattr(files, name, folder / f"{name}.csv")
        getattr(files, name).write_text(text)
    times = era5.hours("2002-01", "2005-02")
    long_ms = np.append(8 * random.weibull(2, len(times) - len(speed_ms)), speed_ms)
    files.site_wind = era5.netcdf(era5.wind(times, long_ms, [55.5], [8.0]), folder / "site.nc")
    return files


@pytest.fixture(scope="module")
def indexed(given, tmp_path_factory):
    app = Windindex(tmp_path_factory.mktemp("indexed"), given.config)
    app("ingest", given.wind)
    app("run", "--offline")
    return app


@pytest.fixture
def old_flow(sources, plain_flows):
    """Runs a flow's file as 7481785 had it, on today's package."""

    def run(name, *arguments, **options):
        path = sources["7481785"] / "flows" / f"{name}.py"
        return runpy.run_path(str(path))[name](*arguments, **options)

    return run


@pytest.fixture
def same(old_flow, indexed, tmp_path):
    """Checks that an old flow publishes the tables that today's command does."""
    old, new = (Windindex(tmp_path / name, indexed.config) for name in ("old", "new"))
    for app in (old, new):
        shutil.copytree(indexed.data_dir, app.data_dir, symlinks=True)

    def check(command, flow, *arguments, **options):
        published = old_flow(flow, old.data_dir, *arguments, **options)
        new(*command)
        (one,) = published if isinstance(published, list) else [published]
        paths = [path for path in one.paths if path.suffix == ".parquet"]
        assert paths
        for path in paths:
            expected = pd.read_parquet(new.data_dir / path.relative_to(old.data_dir))
            pd.testing.assert_frame_equal(pd.read_parquet(path), expected)
        return one

    return check


def test_old_index_recipe(old_flow, given, indexed, app, tmp_path):
    old_flow("ingest", app.data_dir, [given.wind])
    run = old_flow("monthly_index", app.data_dir, given.config, offline=True)
    assert (str(run.month), run.published.is_new, len(run.rows)) == ("2005-02", True, 2)
    pd.testing.assert_frame_equal(app.table(), indexed.table())
    with pytest.raises(NotAvailableError, match="not complete"):
        old_flow("monthly_index", app.data_dir, given.config, "2005-03", offline=True)
    assert old_flow("report", app.data_dir).exists()
    assert old_flow("export", app.data_dir, tmp_path / "index.csv").id == run.published.release.id

    from tasks.status import read_status

    status = read_status(app.data_dir, load_settings(given.config), datetime.now(UTC))
    assert status.newest_published_month == run.month


def test_old_download_recipes(old_flow, app, cds):
    cds.file_for = lambda inputs: era5.netcdf_bytes(era5.wind(times_asked(inputs), speed_ms))
    app.configure(site_settings() + IMPATIENT)
    folder = app.data_dir, app.config
    with pytest.raises(InputError, match="backfill"):
        old_flow("monthly_index", *folder, "2005-01")
    speed_ms = 12
    assert old_flow("backfill", *folder, "2004-01", "2004-12")
    assert old_flow("backfill", *folder, "2004-01", "2004-12", dry_run=True) == []
    speed_ms = 8
    run = old_flow("monthly_index", *folder, "2005-01")
    assert run.rows["index_pct"].item() == pytest.approx(JANUARY_AT_8, abs=0.01)


def test_old_mesoscale_recipe(old_flow, app, cds, tmp_path):
    cds.file_for = lambda inputs: era5.netcdf_bytes(zonal_flow(times_asked(inputs)))
    app.configure(IMPATIENT)
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    months = "2004-01", "2004-12"
    notes = old_flow("mesoscale_cases", app.data_dir, old, app.config, (56, 10), None, *months)
    assert "hours of geostrophic wind" in " ".join(notes)
    app("mesoscale-cases", "--at", "56,10", "--from", months[0], "--to", months[1], "--out", new)
    assert old.read_text() == new.read_text()


def test_old_grid_recipe(same, given):
    command = "grid-index", "--scale", 0.8
    same(command, "grid_index", GridJob(scale=0.8), given.config)
    job = GridJob(scale=0.8, era5=(given.wind,), name="files")
    same((*command, "--era5", given.wind, "--name", "files"), "grid_index", job, given.config)


def test_old_correction_recipe(same, given):
    job = CorrectionJob(file=given.meter, region=1, turbine_class="large")
    command = "correct", given.meter, "--region", 1, "--class", "large"
    published = same(command, "correct", job, given.config)
    assert "WARNING: the record is short" in "\n".join(published.notes)
    assert json.loads(published.release.metadata["settings"])["unit"] == "MWh"


def test_old_station_recipes(same, given):
    same(("durations", given.station), "durations", station=DurationStation(file=given.station))
    station = DownscalingStation(file=given.station, reference=WindFile(file=given.station))
    same(("downscale", given.station, "--reference", given.station), "downscale", station=station)


def test_old_calibration_recipes(same, given):
    files = {"curve": given.curve, "turbines": given.register}
    job = TurbineJob(production=(given.T1,), wind=WindFile(file=given.station), **files)
    options = "--wind", given.station, "--curve", given.curve, "--turbines", given.register
    same(("calibrate-turbines", given.T1, *options), "calibrate_turbines", job)
    same(["reference-index"], "reference_index", given.config)
    command = "reference-index", "--register", given.register, "--production", given.meters
    same(command, "reference_index", given.config, given.register, [given.meters])
    command = "calibrate-regions", "--reference", given.reference, "--rule", "slope-1"
    same(command, "calibrate_regions", given.reference, given.config)


def test_old_map_recipe(same, given, tmp_path):
    old, new = tmp_path / "map.tif", tmp_path / "new" / "map.tif"
    job = MapJob(out=(old,), masts=given.masts)
    same(("resource-map", "--masts", given.masts, "--out", new), "resource_map", job)
    assert old.read_bytes() == new.read_bytes()


def test_old_map_source_gives_the_maps_values(app, tmp_path):
    from tasks.map_layers import stage_layer
    from tasks.map_sources import open_source
    from tasks.map_sources.generalised import LibSource

    rough = np.add.outer(np.arange(6), np.arange(8)) / 50 + 0.01
    roughness, lib = gis_files.raster(tmp_path / "z0.tif", rough), gis_files.lib(tmp_path / "a.lib")
    app("resource-map", "--climate", lib, "--roughness", roughness, "--out", tmp_path / "map.tif")
    job = MapJob(out=(tmp_path / "map.tif",), climate=lib, roughness=roughness)
    found = open_source(app.data_dir, job, None, tmp_path)
    ((scale_ms, _),) = found.weibulls(found.grid, [100])
    with rasterio.open(tmp_path / "map.tif") as file:
        mapped_ms = file.read(file.descriptions.index("weibull_a_100") + 1)
    assert scale_ms == pytest.approx(mapped_ms, rel=1e-5)
    assert not found.steep_cells(found.grid).any()
    assert found.roughness.read(found.grid, 1) == pytest.approx(np.pad(rough, 1, "edge"))
    with pytest.raises(InputError, match="not a factor near 1"):
        stage_layer("regional_factor", roughness, found.grid, tmp_path)
    # A climate comes back over its own roughness.
    flat = [stage_layer("", value, found.grid, tmp_path) for value in (0.1, 0.0, 0.0)]
    ((scale_ms, _),) = LibSource(found.grid, found.climate, *flat, 0, []).weibulls(
        found.grid, [100]
    )
    assert scale_ms == pytest.approx(8, rel=0.01)


def test_old_library_calls(given, tmp_path):
    from windindex.formats.production_columns import Production

    from windindex.formats.era5.contents import Contents
    from windindex.formats.era5.netcdf import read_netcdf
    from windindex.formats.era5.timeseries import read_timeseries
    from windindex.formats.stations.layouts import WindColumns
    from windindex.store.archive import Archive
    from windindex.store.archive_update import ArchiveUpdate
    from windindex.store.chunk import Chunk

    day = era5.wind(era5.hours("2004-01")[:24], 10)
    (tmp_path / "day.csv").write_text(era5.csv_text(day))
    from_table = read_timeseries(tmp_path / "day.csv", "day", None, [])
    assert sum(block.values_ms.size for block in from_table) == 24 * 4 * 4
    contents, update = Contents("day"), ArchiveUpdate(Archive(tmp_path))
    with pytest.raises(InputError, match="every wind value is missing"):
        contents.require_hourly_wind()
    for block in read_netcdf(era5.netcdf(day, tmp_path / "day.nc"), "day"):
        update.add(block, "day")
    update.commit()
    stored = Archive(tmp_path).read(pd.Period("2004-01"), np.sort(block.cells))
    assert (stored.values_ms["u100"][:, :24] == 6).all()

    chunk, values = Chunk(3), np.array([[1, 2]], np.float32)
    assert chunk.merge("u10", block.cells[:1], np.array([1, 2]), values, block.status)["added"] == 2
    assert chunk.values_ms["u10"][0, 1:].tolist() == [1, 2]
    assert Production("kWh", {"a": 1}).by_turbine == Production("kWh", [], {"a": 1}).by_turbine
    assert [WindColumns(0, 0, "m/s", *utc).is_utc for utc in ([], [True])] == [False, True]


def test_moved_task_takes_the_call_of_either_release(given, indexed):
    from tasks import correction
    from windindex.production.outlook import NO_LOSSES, Uncertainty

    job = CorrectionJob(file=given.meter, region=1, turbine_class="large")
    index = correction.read_index_series(indexed.data_dir, None, 1, "large")
    first = correction.correct_production(job, index, load_settings(given.config))
    source, spread = job.source(job.file), Uncertainty(0.02, 0.1, len(index.reference_years))
    read = correction.read_production(source)
    second = correction.correct_production(read, source, index.rows, spread, NO_LOSSES)
    assert first.normal_year_production == second.normal_year_production
    assert (first.unit, index.release_id is None) == ("MWh", False)
    assert pickle.loads(pickle.dumps(first)).notes == list(map(str, second.notes))


def commands_of(commit, given):
    commands = [
        ("ingest", given.wind),
        ("run", "--offline"),
        ("grid-index", "--scale", 0.8),
        ("durations", given.station),
        ("downscale", given.station, "--reference", given.station),
        ("correct", given.meter, "--region", 1, "--class", "large"),
    ]
    if commit != "7481785":
        place = "--at", "55.5,8", "--era5", given.site_wind
        commands.append(("site", *place, "--production", given.meter, "--name", "farm"))
    return commands


@pytest.fixture(scope="module")
def old_folders(sources, given, tmp_path_factory):
    apps = {one: Windindex(tmp_path_factory.mktemp("data"), given.config) for one in RELEASED}

    def write(commit):
        lines = [" ".join(apps[commit].arguments(*one)) for one in commands_of(commit, given)]
        python("-c", OLD_RUN, sources[commit], *lines, cwd=sources[commit])

    for_each_commit(write)
    return apps


@pytest.mark.parametrize("commit", RELEASED)
def test_old_data_folder_opens_whole_and_makes_no_new_release(old_folders, given, commit, tmp_path):
    app, commands = old_folders[commit], commands_of(commit, given)
    # The index is overdue, which gives status 3.
    status = app.json("status", "--verify", status=3)
    assert (status["complete_months"], status["damaged"]) == ("2004-01 to 2005-02", [])
    app("report", "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Strong wind: station" in page
    app("export", "--out", tmp_path / "all.xlsx")
    sheets = pd.read_excel(tmp_path / "all.xlsx", sheet_name=None)
    assert len(sheets["monthly_index"]) == 28
    assert len(sheets["normal_year"]) == sum(one[0] in ("correct", "site") for one in commands)
    stored = app.table("corrections/meter/normal_year")["normal_year_production"].item()
    app("export", "--name", "meter", "--out", tmp_path / "meter.csv")
    exported = pd.read_csv(tmp_path / "meter.csv")["normal_year_production"].item()
    assert exported == pytest.approx(stored, abs=0.01)

    before = app.stored()
    # A correction now has more tables, so it is rightly released anew, beside the old release.
    for command in commands:
        if command[0] not in ("correct", "site"):
            app(*command)
    assert app.stored() == before
    for command in commands[5:]:
        app(*command)
    kept = {path: data for path, data in before.items() if "releases" in path.parts}
    assert kept.items() <= app.stored().items()
    again = app.table("corrections/meter/normal_year")["normal_year_production"].item()
    assert again == pytest.approx(stored)
