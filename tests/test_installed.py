"""The built package, run outside the checkout in processes of its own."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT
from tests.test_real_index import assert_reproduces_horns_rev


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, ROOT]
    subprocess.run(install, check=True)
    return folder


@pytest.mark.parametrize("options", [[], ["--prefect"]], ids=["in-process", "prefect"])
def test_horns_rev_from_the_wheel(installed, shared, app, tmp_path, options):
    def windindex(*arguments):
        command = [sys.executable, installed / "bin/windindex", *app.arguments(*arguments)]
        environment = os.environ | {"PYTHONPATH": str(installed)}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stderr

    windindex("ingest", *(shared / "data/era5/horns_rev").glob("*.nc"))
    log = windindex("run", "--offline", "--config", shared / "expected/horns_rev.toml", *options)
    assert ("Task run 'publish" in log) == bool(options)
    assert "Traceback" not in log
    assert_reproduces_horns_rev(app.table(), shared)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "flows.cli", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "prefect", "pydantic"}
