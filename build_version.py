"""Gives each commit a version of its own, such as 0.1.20261221095022+g13a2271. Only builds run it.

The version comes from the commit's time in UTC, which a shallow clone and an archive know too.
hatch-vcs and its like count the commits since a tag, which neither of those can do. A wheel from an
sdist does not come here, since hatchling takes its version from PKG-INFO.
"""

import hashlib
import subprocess
import tomllib
from datetime import UTC, datetime
from pathlib import Path

SERIES = "0.1"
ROOT = Path(__file__).parent
# `git archive` fills this in, as .gitattributes tells it to.
ARCHIVED_COMMIT = "$Format:%ct %H$"


def version() -> str:
    commits = _history() or [ARCHIVED_COMMIT]
    seconds, commit = commits[0].split()
    if not seconds.isdigit():
        return f"{SERIES}.0+src{_source_digest()}"
    # A rebase makes several commits in one second.
    earlier = sum(one.startswith(f"{seconds} ") for one in commits[1:])
    time = f"{datetime.fromtimestamp(int(seconds), UTC):%Y%m%d%H%M%S}"
    return f"{SERIES}.{time}{f'.{earlier}' if earlier else ''}+g{commit[:7]}"


def _history() -> list[str]:
    """The time and the hash of each commit, from the present one back."""
    # Without this, a copy that lies inside another repository would take that one's commits.
    if not (ROOT / ".git").exists():
        return []
    command = ["git", "rev-list", "--timestamp", "HEAD", "--"]
    try:
        return subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    except (OSError, subprocess.CalledProcessError):
        return []


def _source_digest() -> str:
    """Files alone have no order, but pip installs any version that differs from the present one."""
    project = ROOT / "pyproject.toml"
    digest = hashlib.sha256(project.read_bytes())
    build = tomllib.loads(project.read_text(encoding="utf-8"))["tool"]["hatch"]["build"]
    written = ROOT / build["hooks"]["version"]["path"]
    for package in build["targets"]["wheel"]["packages"]:
        for path in sorted((ROOT / package).rglob("*")):
            if path.is_file() and path != written and path.parent.name != "__pycache__":
                digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:7]
