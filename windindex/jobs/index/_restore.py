"""From the mirror back into a data folder that has lost its releases, or some of them."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from windindex._wording import say
from windindex.errors import InputError, WindIndexError
from windindex.index.schemas import INDEX_TABLES
from windindex.jobs.index.changed_settings import describe_changes
from windindex.jobs.index.mirror import STATE_FILES, require_apart
from windindex.jobs.index.points import RESTORED_NAME
from windindex.notes import Note, warning
from windindex.store import mirror
from windindex.store.archive import Archive
from windindex.store.files import ADOPTIONS_NAME, require_known_format, write_atomically
from windindex.store.places import Place, PlaceError
from windindex.store.releases import SYNTHETIC_NOTICE, index_releases

_MANIFEST = "release.json"
_FILE_NAMES = [*(schema.file_name for schema in INDEX_TABLES), _MANIFEST]

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Restored:
    release_ids: list[str]
    """Those that were put back or mended."""
    newest_id: str
    notes: list[Note]


def restore(data_dir: Path, address: str) -> Restored:
    """Put back what the data folder lacks or has damaged. The caller holds the writer's lock."""
    require_apart(data_dir, address)
    try:
        source = _Mirror(Place(address))
        if not source.ids:
            raise InputError(f"{address} holds no release. Check the place.")
        if obstacle := _obstacle(data_dir, source):
            raise InputError(
                f"Nothing is taken from {address}, since {obstacle}. Use an empty data folder."
            )
        return _put_back(data_dir, source, source.ids)
    except PlaceError as error:
        raise _unreadable(address, error) from None


def catch_up(data_dir: Path, address: str, stamp: Callable[[bytes | None], str]) -> None:
    """Before a run, take back the mirror's releases from the data folder's newest on.

    `stamp` gives the run's settings as a release would record them, with those adoptions laid on.
    A mirror that is another folder's is left for the upload to refuse.
    """
    local = sorted(path.name for path in (data_dir / "published" / "releases").glob("[0-9]" * 5))
    is_empty = not local and not Archive(data_dir).digests
    try:
        require_apart(data_dir, address)
        place = Place(address)
    except WindIndexError:
        return  # The upload says what is wrong with the place.
    try:
        source = _Mirror(place)
        wanted = [one for one in source.ids if one >= max(local, default="")]
        is_up_to_date = wanted == local[-1:] and not (local and _damaged_names(data_dir, local[-1]))
        sums = data_dir / RESTORED_NAME
        has_history = mirror.read_if_whole(sums) if sums.exists() else Archive(data_dir).digests
        if not wanted or (is_up_to_date and has_history) or _obstacle(data_dir, source):
            return
        if not local:
            _require_same_settings(data_dir, source, stamp)
        done = _put_back(data_dir, source, wanted)
    except PlaceError as error:
        # A first release here could take an id that the mirror has given to other figures.
        if is_empty and "://" in address:
            raise _unreadable(address, error) from None
        return
    if done.release_ids:
        logger.info(
            "Took %d releases back from the mirror, up to %s", len(done.release_ids), done.newest_id
        )
    for note in done.notes:
        logger.warning("Warning: %s.", note.text)


class _Mirror:
    def __init__(self, place: Place) -> None:
        self.place = place
        sizes = place.sizes("releases", is_recursive=True)
        self.taken_ids = sorted(mirror.release_ids(sizes))
        """With that of an upload which was cut short."""
        self.ids = [
            one
            for one in self.taken_ids
            if one != self.taken_ids[-1]
            or f"releases/{one}/{_MANIFEST}" in sizes
            or self._is_named(one)
        ]

    def read(self, release_id: str, name: str) -> bytes | None:
        """None unless there is a whole copy. The newest tables also lie at the top."""
        data = self.place.read(f"releases/{release_id}/{name}")
        if not mirror.is_whole(name, data) and name != _MANIFEST and self._is_named(release_id):
            data = self.place.read(name)
            if _stamp_of(data).get("release_id") != release_id:
                return None
        return data if mirror.is_whole(name, data) else None

    def newest_stamp(self) -> dict[str, str]:
        if not (stamp := _stamp_of(self.read(self.ids[-1], _FILE_NAMES[0]))):
            raise self.damaged(_FILE_NAMES[0])
        require_known_format(stamp["format_version"], Path(_FILE_NAMES[0]))
        return stamp

    def damaged(self, name: str) -> WindIndexError:
        return WindIndexError(
            f"{self.place.address}/releases/{self.ids[-1]}/{name} is missing or damaged, so "
            "nothing is taken back. Put a sound copy there, from a backup or from a reader."
        )

    def _is_named(self, release_id: str) -> bool:
        try:
            return bool(
                json.loads(self.place.read(mirror.LATEST) or b"")["release_id"] == release_id
            )
        except (ValueError, KeyError, TypeError):
            return False


def _stamp_of(table: bytes | None) -> dict[str, str]:
    if not mirror.is_whole(".parquet", table):
        return {}
    stated = pq.read_schema(pa.BufferReader(table)).metadata or {}
    return {key.decode(): text.decode() for key, text in stated.items()}


def _obstacle(data_dir: Path, source: _Mirror) -> str | None:
    releases, archive = index_releases(data_dir).all(), Archive(data_dir)
    shared = [one for one in releases if one.id in source.ids]
    if releases and not shared:
        return "it shares no release with the data folder"
    if shared and mirror.is_another_release(source.place, shared[-1], _FILE_NAMES):
        return f"its release {shared[-1].id} differs from the data folder's"
    is_synthetic = not shared and source.newest_stamp()["notice"] == SYNTHETIC_NOTICE
    if archive.digests and not shared and archive.is_synthetic != is_synthetic:
        return "generated and real weather never share a folder"
    return None


def _require_same_settings(
    data_dir: Path, source: _Mirror, stamp: Callable[[bytes | None], str]
) -> None:
    """With other settings, the mirror may be another index's, and a run would revise all of it."""
    adoptions = mirror.read_if_whole(data_dir / ADOPTIONS_NAME) or source.place.read(
        STATE_FILES[ADOPTIONS_NAME]
    )
    if changes := describe_changes(source.newest_stamp()["settings"], stamp(adoptions)):
        raise InputError(
            say(
                "{address} holds releases that this data folder lacks, and they have other "
                "settings ({change}). If they are yours, take them back with `windindex restore`, "
                "and the next run revises them. If not, give publish.to another place.",
                address=source.place.address,
                change=changes[0],
            )
        )


def _damaged_names(data_dir: Path, release_id: str) -> list[str]:
    folder = data_dir / "published" / "releases" / release_id
    return [name for name in _FILE_NAMES if mirror.read_if_whole(folder / name) is None]


def _put_back(data_dir: Path, source: _Mirror, release_ids: list[str]) -> Restored:
    """The newest release comes last, so that a run which is cut short is followed by another."""
    releases, done, notes = index_releases(data_dir), [], []
    newest = {
        name: source.read(source.ids[-1], name) for name in _damaged_names(data_dir, source.ids[-1])
    }
    if lacking := [name for name, data in newest.items() if data is None and name != _MANIFEST]:
        raise source.damaged(lacking[0])
    is_behind = not (releases.folder / "releases" / source.ids[-1]).exists()
    for name, on_mirror in STATE_FILES.items():
        is_sound = mirror.read_if_whole(data_dir / name) is not None
        is_needed = (data_dir / name).exists() or (
            name == RESTORED_NAME and not Archive(data_dir).digests
        )
        if is_behind or (is_needed and not is_sound):
            if mirror.is_whole(name, data := source.place.read(on_mirror)):
                write_atomically(data_dir / name, data or b"")
            elif name == ADOPTIONS_NAME and data is not None:
                text = (
                    "the mirror's adopted calibrations are damaged; adopt them again before the "
                    "next run, or it revises the index"
                )
                notes.append(warning(text))
            elif name == RESTORED_NAME:
                notes.append(
                    warning(
                        "the mirror has no sums of the wind, so a run downloads the history again"
                    )
                )
    for release_id in release_ids:
        names = _damaged_names(data_dir, release_id)
        found = (
            newest
            if release_id == source.ids[-1]
            else {name: source.read(release_id, name) for name in names}
        )
        if whole := {name: data for name, data in found.items() if data is not None}:
            releases.put_back(release_id, whole)
            done.append(release_id)
        notes += [
            warning(
                say(
                    "the mirror has no sound {name} of release {release}",
                    name=name,
                    release=release_id,
                )
            )
            for name in found.keys() - whole.keys()
        ]
    releases.link_latest(int(source.taken_ids[-1]))
    return Restored(done, source.ids[-1], notes)


def _unreadable(address: str, error: PlaceError) -> WindIndexError:
    return WindIndexError(
        f"The mirror at {address} cannot be read ({error}), so the releases that it may hold are "
        "not taken back. Check the place and its keys, and try again."
    )
