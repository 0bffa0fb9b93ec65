"""A copy of the releases for readers, as plain files.

An update adds the releases that the mirror lacks, replaces the files at the top, and then writes
`latest.json`. So wherever it is cut short, `latest.json` names a release that is complete.
"""

import hashlib
import json
import logging
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from windindex.errors import InputError
from windindex.store.files import FORMAT_VERSION, damaged_store, require_known_format
from windindex.store.places import Place
from windindex.store.releases import SYNTHETIC_NOTICE, Release

LATEST = "latest.json"
REPORT = "report.html"
DATA_PACKAGE = "datapackage.json"
_MANIFEST = "release.json"
_RELEASE_ID = re.compile(r"[0-9]{5}")
_IN_RELEASE = re.compile(r"releases/([0-9]{5})/[^.]")
_ADVICE = "Nothing was uploaded. Give [publish] another place."

logger = logging.getLogger(__name__)

Listing = dict[str, dict[str, Any]]
"""For each path on the mirror, its `bytes` and its `sha256`."""


@dataclass(frozen=True)
class Latest:
    """What latest.json holds."""

    format_version: int
    release_id: str
    released_at: str
    newest_month: str
    is_synthetic: bool
    files: Listing
    """The release's own files, which never change."""
    top_files: Listing
    """The files at the top, which the next update replaces before it replaces latest.json."""
    report_edition: str

    @classmethod
    def parse(cls, data: bytes, address: str) -> "Latest":
        try:
            content = json.loads(data)
            require_known_format(content["format_version"], Path(LATEST))
            latest = cls(**{one.name: content[one.name] for one in fields(cls)})
            entries = [*latest.files.values(), *latest.top_files.values()]
            if _RELEASE_ID.fullmatch(latest.release_id) and all(
                {"bytes", "sha256"} <= entry.keys() for entry in entries
            ):
                return latest
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        raise InputError(
            f"{address}/{LATEST} is damaged, or is not windindex's. Check the place. If it is the "
            "mirror, delete that file, and the next run writes it anew."
        )


@dataclass(frozen=True)
class Contents:
    """All that a mirror is to hold. Nothing else is ever uploaded."""

    releases: Sequence[Release]
    """Oldest first."""
    table_names: Collection[str]
    newest_month: str
    other_tables: Mapping[str, Path | None]
    """Tables that lie at the top only. None stands for one that the newest release lacks."""
    render_report: Callable[[], bytes]
    report_edition: str
    """Changes when the same tables would give another page, as with another language."""
    state: Mapping[str, bytes | None] = field(default_factory=dict)
    """What a lost data folder needs beside its releases. None removes a file."""
    describe: Callable[[Mapping[str, bytes]], bytes] | None = None
    """Gives datapackage.json, from the tables by their paths on the mirror."""

    @property
    def file_names(self) -> list[str]:
        """The manifest comes last, so a release's folder that has one is complete."""
        return [*self.table_names, _MANIFEST]


def describe_file(data: bytes) -> dict[str, Any]:
    return {"bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}


def update(place: Place, contents: Contents) -> None:
    """Upload what is new, missing or damaged. The newest release's files are read to check them."""
    newest = contents.releases[-1]
    sizes = place.sizes("", is_recursive=False) | place.sizes("releases", is_recursive=True)
    old = _read_latest(place, contents, sizes)
    own = {name: _read_checked(newest.folder / name) for name in contents.file_names}
    files = {_path(newest, name): describe_file(data) for name, data in own.items()}
    missing = [
        (release, name)
        for release in contents.releases[:-1]
        for name in contents.file_names
        if sizes.get(_path(release, name)) != _size(release.folder / name)
    ]
    missing += [
        (newest, name) for name in own if not _has(place, _path(newest, name), own[name], sizes)
    ]
    top = {name: own[name] for name in own if name != _MANIFEST}
    others = {name: _read_checked(path) for name, path in contents.other_tables.items() if path}
    top |= others
    if contents.describe:
        tables = {_path(newest, name): own[name] for name in contents.table_names}
        top[DATA_PACKAGE] = contents.describe(tables | others)
    state = {name: data for name, data in contents.state.items() if place.read(name) != data}
    is_current = old and old.files == files and _is_top_current(place, old, top, contents, sizes)
    if is_current and not missing and not state:
        return

    _require_ours(place, contents, old, sizes)
    # First, so that it is never older than the releases.
    for name, content in state.items():
        if content is None:
            place.remove(name)
        else:
            place.write(name, content)
    top[REPORT] = contents.render_report()
    for release in contents.releases:
        _upload(place, release, [name for one, name in missing if one is release], sizes)
    for name, data in top.items():
        place.write(name, data)
    for name in (contents.other_tables.keys() - top.keys()) & sizes.keys():
        place.remove(name)
    latest = Latest(
        FORMAT_VERSION,
        newest.id,
        newest.metadata["released_at"],
        contents.newest_month,
        _is_synthetic(newest),
        files,
        {name: describe_file(data) for name, data in top.items()},
        contents.report_edition,
    )
    place.write(LATEST, json.dumps(asdict(latest), indent=1).encode())


def _path(release: Release, name: str) -> str:
    return f"releases/{release.id}/{name}"


def _is_synthetic(release: Release) -> bool:
    return release.metadata["notice"] == SYNTHETIC_NOTICE


def _size(path: Path) -> int | None:
    return path.stat().st_size if path.is_file() else None


def _has(place: Place, name: str, data: bytes, sizes: Mapping[str, int]) -> bool:
    return sizes.get(name) == len(data) and place.read(name) == data


def is_whole(name: str, data: bytes | None) -> bool:
    """As far as a release's table or manifest can tell by itself."""
    try:
        if name.endswith(".parquet"):
            pq.ParquetFile(pa.BufferReader(data or b""), page_checksum_verification=True).read()
        else:
            json.loads(data or b"")["format_version"]
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return False
    return True


def read_if_whole(path: Path) -> bytes | None:
    data = path.read_bytes() if path.is_file() else None
    return data if is_whole(path.name, data) else None


def _read_checked(path: Path) -> bytes:
    """Damage must not spread to the mirror, where a new digest would vouch for it."""
    if (data := read_if_whole(path)) is None:
        raise damaged_store(path)
    return data


def _upload(place: Place, release: Release, names: list[str], sizes: Mapping[str, int]) -> None:
    """A damaged file of an older release holds nothing up."""
    for name in names:
        if (data := read_if_whole(release.folder / name)) is not None:
            place.write(_path(release, name), data)
        else:
            has_copy = _path(release, name) in sizes
            remedy = (
                "`windindex restore` takes it back from there" if has_copy else "it lacks it too"
            )
            logger.warning(
                "Warning: %s is damaged, and does not go to the mirror; %s.",
                release.folder / name,
                remedy,
            )


def _read_latest(place: Place, contents: Contents, sizes: Mapping[str, int]) -> Latest | None:
    """A damaged one is written anew, if it stands beside releases of ours."""
    if (stored := place.read(LATEST)) is None:
        return None
    try:
        return Latest.parse(stored, place.address)
    except InputError:
        if any(_path(one, _MANIFEST) in sizes for one in contents.releases):
            return None
        raise


def _is_top_current(
    place: Place,
    old: Latest,
    top: Mapping[str, bytes],
    contents: Contents,
    sizes: Mapping[str, int],
) -> bool:
    listed = {name: entry for name, entry in old.top_files.items() if name != REPORT}
    return (
        old.report_edition == contents.report_edition
        and listed == {name: describe_file(data) for name, data in top.items()}
        and all(_has(place, name, data, sizes) for name, data in top.items())
        and describe_file(place.read(REPORT) or b"") == old.top_files.get(REPORT)
    )


def release_ids(sizes: Mapping[str, int]) -> set[str]:
    return {found[1] for name in sizes if (found := _IN_RELEASE.match(name))}


def _require_ours(
    place: Place, contents: Contents, old: Latest | None, sizes: Mapping[str, int]
) -> None:
    """Claims are settled on a release's figures, so its id must never come to mean others."""
    newest = contents.releases[-1]
    if old and not old.is_synthetic and _is_synthetic(newest):
        raise InputError(
            f"{place.address} holds real figures, and this data folder has generated weather. "
            "Nothing was uploaded. Leave [publish] out of the settings for a demo."
        )
    ids = release_ids(sizes)
    shared = [release for release in contents.releases if release.id in ids]
    for release in shared:
        if is_another_release(place, release, contents.file_names):
            raise InputError(
                f"{place.address} holds another data folder's releases: its release {release.id} "
                f"differs from ours. {_ADVICE}"
            )
    if old:
        ids.add(old.release_id)
    is_listed = old is not None and any(_is_listed(old, one) for one in contents.releases)
    if ids and (max(ids) > newest.id or not (shared or is_listed)):
        raise InputError(
            f"{place.address} holds release {max(ids)}, which is not from this data folder as it "
            f"is now. {_ADVICE} If the data folder has lost releases, take them back with "
            "`windindex restore`."
        )
    in_the_way = sorted(
        sizes.keys() & {*contents.table_names, *contents.other_tables, REPORT, DATA_PACKAGE}
    )
    if in_the_way and not ids:
        raise InputError(
            f"{place.address} is no mirror, and has its own {in_the_way[0]}. {_ADVICE}"
        )


def _is_listed(latest: Latest, release: Release) -> bool:
    manifest = describe_file(read_if_whole(release.folder / _MANIFEST) or b"")
    return latest.files.get(_path(release, _MANIFEST)) == manifest


def is_another_release(place: Place, release: Release, file_names: Sequence[str]) -> bool:
    """Whether the mirror has other figures under this id.

    Each file holds its release's time and digests, so one equal file proves it ours, and a damaged
    one on either side proves nothing.
    """
    differs = False
    for name in reversed(file_names):
        theirs, ours = place.read(_path(release, name)), read_if_whole(release.folder / name)
        if ours is not None and ours == theirs:
            return False
        differs |= ours is not None and is_whole(name, theirs)
    return differs
