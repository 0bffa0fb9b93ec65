"""Each commit has a version of its own, however its files reach the build."""

import os
import shutil
import subprocess
import sys

import pytest
from packaging.version import Version

from tests.helpers import era5_files as era5
from tests.helpers.support import ROOT

# Enough to build the package and to import it.
FILES = [".gitattributes", ".gitignore", "README.md", "build_version.py", "pyproject.toml"]
FILES += [f"windindex/{name}.py" for name in ("__init__", "_wording", "errors", "notes")]
FILES += ["windindex/_released/__init__.py", "windindex/_released/tables.py"]
# 2027-01-15 08:00:00 UTC. The second and the third commit share a second, as after a rebase.
SECONDS = [1_800_000_000, 1_800_000_001, 1_800_000_001, 1_800_057_600]
ASK_VERSIONS = """
import importlib.metadata, windindex
print(windindex.__version__, importlib.metadata.version("windindex"))
"""
AS_LATER_VERSION = """
import windindex
windindex.__version__ = "9.9"
from flows.cli import main
main()
"""


def run(folder, *command, **environment):
    """In a time zone far from UTC, and with none of the developer's settings for git."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    own |= {"GIT_CONFIG_GLOBAL": os.devnull, "TZ": "NZST-12", **environment}
    return subprocess.check_output(command, cwd=folder, env=own, text=True).strip()


def version_in(folder):
    return Version(
        run(folder, sys.executable, "-c", "import build_version as b; print(b.version())")
    )


def copy_files(folder):
    (folder / "windindex/_released").mkdir(parents=True)
    for name in FILES:
        shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture
def history(tmp_path):
    """A repository with no tag, and the version at each of its commits."""
    folder, versions = copy_files(tmp_path / "repository"), []
    run(folder, "git", "init", "-q")
    run(folder, "git", "add", ".")
    commit = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", "commit", "-qm", "A"]
    for second in SECONDS:
        run(folder, *commit, "--allow-empty", GIT_COMMITTER_DATE=f"{second} -0700")
        versions.append(version_in(folder))
    return folder, versions


def test_later_commits_sort_later_and_none_is_a_prerelease(history):
    folder, versions = history
    assert [one.public for one in versions] == [
        "0.1.20270115080000",
        "0.1.20270115080001",
        "0.1.20270115080001.1",
        "0.1.20270116000000",
    ]
    assert Version("0.1.0") < versions[0] < versions[1] < versions[2] < versions[3]
    assert versions[-1].local == "g" + run(folder, "git", "rev-parse", "HEAD")[:7]


def test_shallow_clone_and_archive_have_the_commits_version(history, tmp_path):
    folder, versions = history
    run(tmp_path, "git", "clone", "-q", "--depth", "1", folder.as_uri(), "shallow")
    run(folder, "git", "archive", "--prefix", "archive/", "-o", tmp_path / "a.tar", "HEAD")
    run(tmp_path, "tar", "-xf", "a.tar")
    assert version_in(tmp_path / "shallow") == version_in(tmp_path / "archive") == versions[-1]


def test_bare_copy_has_a_version_of_its_files_also_inside_a_repository(history, tmp_path):
    outside, inside = copy_files(tmp_path / "copy"), copy_files(history[0] / "copy")
    (inside / "windindex/_version.py").write_text("left by an earlier build")
    assert Version("0.1.0") < version_in(outside) == version_in(inside) < history[1][0]
    (inside / "windindex/notes.py").write_text("changed")
    assert version_in(inside) != version_in(outside)


def test_wheel_from_an_sdist_keeps_the_version_in_its_metadata_and_its_code(history, tmp_path):
    folder, versions = history
    run(folder, sys.executable, "-m", "pip", "install", "-q", "--target", "../tools", "hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "-d", tmp_path, "-t"]
    run(folder, *build, "sdist", PYTHONPATH=str(tmp_path / "tools"))
    run(tmp_path, "tar", "-xf", f"windindex-{versions[-1]}.tar.gz")
    run(tmp_path / f"windindex-{versions[-1]}", *build, "wheel", PYTHONPATH=str(tmp_path / "tools"))
    (wheel,) = tmp_path.glob("*.whl")
    said = run(tmp_path, sys.executable, "-c", ASK_VERSIONS, PYTHONPATH=str(wheel))
    assert said.split() == [str(versions[-1])] * 2


def test_new_version_alone_makes_no_release(operator, tmp_path):
    wind = era5.wind(era5.hours("2001-01", "2003-12"), 8, [40.0], [-100.0])
    site = ["site", "--at", "40,-100", "--era5", era5.netcdf(wind, tmp_path / "site.nc")]
    operator(*site)
    before = operator.stored()
    assert run(ROOT, sys.executable, "-c", AS_LATER_VERSION, "--version").endswith(" 9.9")
    for command in (["run", "--offline"], site):
        run(ROOT, sys.executable, "-c", AS_LATER_VERSION, *operator.arguments(*command))
    assert operator.stored() == before
