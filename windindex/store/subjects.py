"""Releases of everything but the index, under published/SUBJECT/NAME/."""

import contextlib
import json
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from windindex._wording import as_data
from windindex.errors import WindIndexError
from windindex.notes import Note
from windindex.store.archive import Archive
from windindex.store.files import DamageError, digest_bytes, digest_values
from windindex.store.lock import writer_lock
from windindex.store.releases import (
    OPEN_METEO_CREDIT,
    Release,
    Releases,
    copernicus_notice,
    index_releases,
)
from windindex.store.schema import Frames, TableSchema


@dataclass(frozen=True)
class Published:
    name: str
    release: Release
    earlier: Release | None
    """The release that this one replaced, if it is new and not the first."""
    notes: Sequence[Note]

    def read(self, schema: TableSchema) -> pd.DataFrame:
        return self.release.read(schema)

    @property
    def paths(self) -> list[Path]:
        return [self.release.folder.parents[1] / name for name in self.release.file_names]


def folder_name(name: str) -> str:
    """Safe as one step of a path, and different for different names."""
    name = unicodedata.normalize("NFC", name)
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:50]
    return name if safe == name and name else f"{safe or 'x'}-{digest_values(name)[:6]}"


def publish_subject(
    data_dir: Path,
    subject: str,
    name: str,
    frames: Frames,
    *,
    settings: str,
    inputs: Sequence[Path | None],
    notes: Sequence[Note],
    other_files: Callable[[], Mapping[str, bytes | Path]] = dict,
    notice: str | None = None,
) -> Published:
    """Each name has its own lock, so a long backfill holds none of them up.

    Without a `notice`, it gets those of all the wind that it may rest on.
    """
    folder = data_dir / "published" / subject / folder_name(name)
    now = datetime.now(UTC)
    metadata = {
        "name": name,
        "notes": "\n".join(map(str, notes)),
        "note_data": json.dumps([[note.level, as_data(note.text)] for note in notes]),
        "inputs_digest": digest_values([_digest_file(path) for path in inputs if path]),
        "notice": notice or _possible_notices(data_dir),
    }
    with writer_lock(folder):
        releases = Releases(folder)
        earlier = releases.latest_if_readable()
        release, is_new = releases.publish(frames, settings, metadata, now, other_files)
    is_replaced = is_new and earlier and _is_whole(earlier, frames)
    return Published(name, release, earlier if is_replaced else None, notes)


def _possible_notices(data_dir: Path) -> str:
    notice = f"Where ERA5 is an input: {copernicus_notice()}"
    with contextlib.suppress(WindIndexError):
        index = index_releases(data_dir).latest()
        is_in_index = index and OPEN_METEO_CREDIT in index.metadata["notice"]
        if is_in_index or Archive(data_dir).from_open_meteo:
            return f"{notice} Where it is from the data folder: {OPEN_METEO_CREDIT}"
    return notice


def _is_whole(release: Release, schemas: Iterable[TableSchema]) -> bool:
    try:
        for schema in schemas:
            release.read_arrow(schema)
    except WindIndexError:
        return False
    return True


def latest_release(data_dir: Path, subject: str, name: str) -> Release | None:
    return Releases(data_dir / "published" / subject / folder_name(name)).latest()


def replaceable_release(data_dir: Path, subject: str, name: str) -> Release | None:
    """As `latest_release`, for a run that can do without one that cannot be read."""
    return Releases(data_dir / "published" / subject / folder_name(name)).latest_if_readable()


def latest_releases(data_dir: Path, subject: str) -> list[Release]:
    """One that cannot be read is left out, with a warning."""
    found = []
    for folder in sorted((data_dir / "published" / subject).glob("*/")):
        try:
            found.append(Releases(folder).latest())
        except DamageError as error:
            logging.getLogger(__name__).warning("Warning: %s is left out: %s", folder.name, error)
    return [release for release in found if release]


def _digest_file(path: Path) -> str:
    with path.open("rb") as file:
        return digest_values([digest_bytes(part) for part in iter(lambda: file.read(2**24), b"")])
