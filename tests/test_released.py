"""What commit 7481785 offered still works: its modules and their names, and its data folders."""

import ast
import importlib
import os
import subprocess
import sys
import warnings

import pytest

from tests.helpers import era5_files as era5
from tests.helpers.support import ROOT, site_settings
from windindex._moved import MOVED

RELEASED = "7481785"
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
def released(tmp_path_factory):
    """The source as it was released."""
    archive = subprocess.run(["git", "archive", RELEASED], cwd=ROOT, capture_output=True)
    if archive.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the git history is absent")
    folder = tmp_path_factory.mktemp("released")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def test_old_modules_import_with_their_functions_and_classes(released):
    lost = []
    for path in sorted(released.glob("[cftw]*/**/*.py")):
        parts = path.relative_to(released).with_suffix("").parts
        if parts[0] == "tests" or parts[-1] == "__main__":
            continue
        name = ".".join(parts).removesuffix(".__init__")
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            module = importlib.import_module(name)
        # Prefect's steps and the command line's own parts were never offered to programs.
        if not name.startswith(("tasks", "flows.cli")):
            defined = [getattr(node, "name", "_") for node in ast.parse(path.read_text()).body]
            lost += [f"{name}.{n}" for n in defined if n[0] != "_" and not hasattr(module, n)]
    assert lost == []


def test_old_name_warns_at_the_import(monkeypatch):
    assert ".weibull" in MOVED
    monkeypatch.delitem(sys.modules, "windindex.weibull", raising=False)
    with pytest.warns(DeprecationWarning, match="moved to windindex.wind.weibull") as caught:
        import windindex.weibull
    assert caught[0].filename == __file__
    assert windindex.weibull.moment(2.0, 1.0, 1) == pytest.approx(2)


def test_old_data_folder_opens_whole_and_makes_no_new_release(released, app, tmp_path):
    app.configure(site_settings("{ small = 0.7, large = 0.9 }"))
    wind = era5.netcdf(era5.wind(era5.hours("2004-01", "2005-02")), tmp_path / "wind.nc")
    station = tmp_path / "station.csv"
    observed = era5.wind(era5.hours("2001-01", "2001-12")).isel(latitude=0, longitude=0)
    observed = observed.to_dataframe()
    observed.assign(wind_speed=abs(observed["u10"]), wind_direction=observed["v10"] * 100 % 360)[
        ["wind_speed", "wind_direction"]
    ].to_csv(station)
    commands = [
        ("ingest", wind),
        ("run", "--offline"),
        ("grid-index", "--scale", 0.8),
        ("durations", station),
        ("downscale", station, "--reference", station),
    ]
    lines = [" ".join(app.arguments(*command)) for command in commands]
    subprocess.run([sys.executable, "-c", OLD_RUN, released, *lines], cwd=released, check=True)
    before = app.stored()
    for command in commands:
        app(*command)
    assert app.stored() == before
    assert app.json("status", status=3)["complete_months"] == "2004-01 to 2005-02"
    app("report")
    assert "Strong wind: station" in (app.data_dir / "published/report.html").read_text()
