"""A check of every file in the archive and in the releases. It only reads, and takes no lock."""

import base64
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from windindex.index.schemas import ANNUAL_INDEX, GRID_TILES, MONTHLY_INDEX, REVISIONS
from windindex.jobs.index.grid import part_name
from windindex.jobs.index.points import RESTORED_NAME
from windindex.progress import track
from windindex.store import _prefect_database
from windindex.store.archive import CATALOGUE_REMEDY, Archive
from windindex.store.chunk import chunk_remedy
from windindex.store.files import ADOPTIONS_NAME, ADOPTIONS_REMEDY, DamageError, read_json

_MANIFEST = "release.json"
_OLDER_REMEDY = "Restore it from a backup. An earlier release cannot be made again."
_NEWEST_REMEDY = "Restore it from a backup, or move the folder {id} out of releases/ and {command}."


@dataclass(frozen=True)
class DamagedFile:
    path: Path
    is_missing: bool
    remedy: str


@dataclass
class Verification:
    chunk_count: int = 0
    release_count: int = 0
    damaged: list[DamagedFile] = field(default_factory=list)

    def add(self, path: Path, remedy: str) -> None:
        self.damaged.append(DamagedFile(path, not path.exists(), remedy))


def verify_store(data_dir: Path) -> Verification:
    found = Verification()
    _verify_archive(data_dir, found)
    _verify_other_files(data_dir, found)
    published = data_dir / "published"
    stores = [published / "releases", *sorted(published.glob("*/*/releases"))]
    for store in track(stores, "Checking releases"):
        _verify_releases(store, store.parent == published, found)
    return found


def _verify_other_files(data_dir: Path, found: Verification) -> None:
    if (path := data_dir / ADOPTIONS_NAME).exists():
        try:
            read_json(path)["adoptions"]
        except (DamageError, KeyError):
            found.add(path, ADOPTIONS_REMEDY)
    if (path := data_dir / RESTORED_NAME).exists() and _read_whole(path) is None:
        found.add(path, "Use `windindex restore`. Or delete it, and the history is downloaded.")
    if _prefect_database.is_damaged(path := data_dir / "prefect" / "prefect.db"):
        found.add(path, _prefect_database.REMEDY)


def _verify_archive(data_dir: Path, found: Verification) -> None:
    try:
        archive = Archive(data_dir)
    except DamageError:
        found.add(data_dir / "archive" / "catalogue.json", CATALOGUE_REMEDY)
        return
    for month in track(sorted(archive.digests), "Checking chunks"):
        found.chunk_count += len(archive.digests[month])
        for key in archive.find_damage(months=[month]):
            found.add(archive.chunk_path(*key), chunk_remedy(archive.chunk_path(*key)))


def _verify_releases(store: Path, is_index: bool, found: Verification) -> None:
    current = store.with_name("current")
    # Read first: a writer links a release only after its folder is in place.
    linked = current.readlink().name if current.is_symlink() else None
    linked_names = {one.name for one in store.parent.glob("*.*") if one.is_symlink()} - {".link"}
    folders = sorted(store.glob("[0-9]" * 5))
    command = "use `windindex run`" if is_index else "repeat the command that made it"
    if linked and not (store / linked).exists():
        found.add(store / linked, f"Restore it from a backup, or {command}.")
    for folder in folders:
        found.release_count += 1
        # The manifest lists no files, so only these are known to belong to the release.
        expected = set(linked_names) if folder.name == linked else set()
        if is_index:
            expected |= {table.file_name for table in (MONTHLY_INDEX, ANNUAL_INDEX, REVISIONS)}
        remedy = _NEWEST_REMEDY.format(id=folder.name, command=command)
        for path in _damaged_in(folder, expected):
            found.add(path, remedy if folder == folders[-1] else _OLDER_REMEDY)


def _damaged_in(folder: Path, expected_names: set[str]) -> list[Path]:
    paths = {path for path in folder.rglob("*") if path.is_file()}
    paths |= {folder / name for name in expected_names if not (folder / name).is_dir()}
    stamps = {path: _read_whole(path) for path in paths - {folder / _MANIFEST}}
    damaged = {path for path, stamp in stamps.items() if stamp is None}
    if stamps.get(tiles_path := folder / GRID_TILES.file_name):
        tiles = pq.read_table(tiles_path).to_pandas()
        parts = {folder / part_name(tile) for tile in tiles["tile"][tiles["cell_count"] > 0]}
        damaged |= parts - paths

    # Each table repeats the manifest, and neither copy has a checksum.
    tables = {path: stamp for path, stamp in stamps.items() if stamp}
    manifest = _read_manifest(folder)
    at_odds = {path for path, stamp in tables.items() if not manifest or stamp != manifest}
    if not manifest or (tables and at_odds == tables.keys() and _are_alike(tables)):
        damaged.add(folder / _MANIFEST)
    else:
        damaged |= at_odds
    return sorted(damaged)


def _are_alike(stamps: Mapping[Path, dict[str, str]]) -> bool:
    first, *others = stamps.values()
    return all(other == first for other in others)


def _read_manifest(folder: Path) -> dict[str, str] | None:
    try:
        manifest = read_json(folder / _MANIFEST)
    except (DamageError, FileNotFoundError):
        return None
    if manifest.get("release_id") != folder.name:
        return None
    return {key: str(value) for key, value in manifest.items()}


def _read_whole(path: Path) -> dict[str, str] | None:
    """A table's copy of the manifest, an empty one for other files, and None for damage."""
    try:
        if path.suffix == ".parquet":
            return _read_table(path)
        _read_other(path)
    except (PermissionError, MemoryError):
        raise
    except (OSError, ValueError, KeyError, SyntaxError, pa.ArrowException):
        return None
    return {}


def _read_table(path: Path) -> dict[str, str]:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        table, footer = file.read(), file.metadata
        table.validate(full=True)
        if table.num_rows != footer.num_rows:
            raise ValueError("rows are lacking")
        # The footer has no checksum, but it holds the columns' names twice.
        arrow_copy = base64.b64decode((footer.metadata or {})[b"ARROW:schema"])
        if pa.ipc.read_schema(pa.py_buffer(arrow_copy)).names != table.column_names:
            raise ValueError("a column has two names")
    stamp: dict[bytes, bytes] = table.schema.metadata or {}
    # A grid's parts are written before their release is.
    if stamp.keys().isdisjoint([b"release_id", b"released_at"]):
        return {}
    return {key.decode(): value.decode() for key, value in stamp.items() if key != b"description"}


def _read_other(path: Path) -> None:
    """These have no digest, so they are checked as far as their own format allows."""
    data = path.read_bytes()
    if not data:
        raise ValueError("it is empty")
    if path.suffix == ".png":
        from PIL import Image

        with Image.open(path) as image:
            image.verify()
    elif path.suffix == ".toml":
        tomllib.loads(data.decode())
    elif path.suffix in (".json", ".geojson"):
        json.loads(data)
