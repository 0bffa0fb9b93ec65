"""A copy of the releases for readers, as plain files.

An update adds the releases that the mirror lacks, replaces the files at the top, and then writes
`latest.json`. So wherever it is cut short, `latest.json` names a release that is complete.
"""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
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
_MANIFEST = "release.json"
_RELEASE_ID = re.compile(r"[0-9]{5}")
_IN_RELEASE = re.compile(r"releases/([0-9]{5})/[^.]")
_ADVICE = "Nothing was uploaded. Give [publish] another place, or empty this one."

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
            latest = cls(**{field.name: content[field.name] for field in fields(cls)})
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

    @property
    def file_names(self) -> list[str]:
        """The manifest comes last, so a release's folder that has one is complete."""
        return [*self.table_names, _MANIFEST]


def describe_file(data: bytes) -> dict[str, Any]:
    return {"bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}


def update(place: Place, contents: Contents) -> None:
    """Upload what is new or missing. If nothing is, this reads one file and two listings."""
    newest = contents.releases[-1]
    stored = place.read(LATEST)
    old = None if stored is None else Latest.parse(stored, place.address)
    sizes = place.sizes("", is_recursive=False) | place.sizes("releases", is_recursive=True)
    own = {name: _read_checked(newest.folder / name) for name in contents.file_names}
    files = {_path(newest, name): describe_file(data) for name, data in own.items()}
    missing = [
        (release, name)
        for release in contents.releases
        for name in contents.file_names
        if sizes.get(_path(release, name)) != _size(release.folder / name)
    ]
    top = {name: own[name] for name in own if name != _MANIFEST}
    top |= {name: _read_checked(path) for name, path in contents.other_tables.items() if path}
    if old and old.files == files and not missing and _is_top_current(old, top, contents, sizes):
        return

    _require_ours(place, contents, old, sizes)
    top[REPORT] = contents.render_report()
    for release, name in missing:
        place.write(_path(release, name), _read_checked(release.folder / name))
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


def _size(path: Path) -> int:
    if not path.is_file():
        raise damaged_store(path)
    return path.stat().st_size


def _read_checked(path: Path) -> bytes:
    """Damage must not spread to the mirror, where a new digest would vouch for it."""
    try:
        data = path.read_bytes()
        if path.suffix == ".parquet":
            pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True).read()
    except (OSError, pa.ArrowException):
        raise damaged_store(path) from None
    return data


def _is_top_current(
    old: Latest, tables: Mapping[str, bytes], contents: Contents, sizes: Mapping[str, int]
) -> bool:
    listed = {name: entry for name, entry in old.top_files.items() if name != REPORT}
    return (
        old.report_edition == contents.report_edition
        and listed == {name: describe_file(data) for name, data in tables.items()}
        and all(sizes.get(name) == entry["bytes"] for name, entry in old.top_files.items())
    )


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
    ids = {found[1] for name in sizes if (found := _IN_RELEASE.match(name))}
    shared = [release for release in contents.releases if release.id in ids]
    for release in shared:
        if not _is_same_release(place, release, contents, sizes):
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
            f"is now. {_ADVICE} If the data folder has lost releases, copy their folders back "
            "from the mirror into published/releases/."
        )
    in_the_way = sorted(sizes.keys() & {*contents.table_names, *contents.other_tables, REPORT})
    if in_the_way and not ids:
        raise InputError(
            f"{place.address} is no mirror, and has its own {in_the_way[0]}. {_ADVICE}"
        )


def _is_listed(latest: Latest, release: Release) -> bool:
    manifest = describe_file((release.folder / _MANIFEST).read_bytes())
    return latest.files.get(_path(release, _MANIFEST)) == manifest


def _is_same_release(
    place: Place, release: Release, contents: Contents, sizes: Mapping[str, int]
) -> bool:
    """The manifest holds a release's time and digests. An unfinished upload has only tables."""
    found = [name for name in contents.file_names if _path(release, name) in sizes]
    return all(
        place.read(_path(release, name)) == _read_checked(release.folder / name)
        for name in ([_MANIFEST] if _MANIFEST in found else found)
    )
