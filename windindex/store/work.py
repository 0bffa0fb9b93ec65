"""A long job's scratch files and finished tiles, kept so that it can go on after a kill."""

import contextlib
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from windindex import __version__
from windindex.errors import InputError
from windindex.store.archive import Archive
from windindex.store.files import (
    DIGESTS_FOLDER,
    FORMAT_VERSION,
    DamageError,
    digest_values,
    has_digest,
)
from windindex.store.lock import writer_lock
from windindex.store.subjects import folder_name


@contextlib.contextmanager
def work_folder(data_dir: Path, subject: str, name: str, recipe: object) -> Iterator[Path]:
    """It is empty unless the same `recipe` was cut short. Success or bad input removes it."""
    parent = data_dir / "work" / subject / folder_name(name)
    folder = parent / f"v{FORMAT_VERSION}-{digest_values([__version__, recipe])}"
    with writer_lock(parent):
        for other in parent.glob("v*"):
            if other != folder:
                shutil.rmtree(other)
        if folder.exists():
            _keep_what_is_whole(folder)
        (folder / DIGESTS_FOLDER).mkdir(parents=True, exist_ok=True)
        try:
            yield folder
        except InputError:
            shutil.rmtree(folder)
            raise
        shutil.rmtree(folder)


def _keep_what_is_whole(folder: Path) -> None:
    """Files build on each other, so after any damage the job starts again."""
    recorded = [mark.name.rsplit(".", 1) for mark in (folder / DIGESTS_FOLDER).glob("*.*")]
    try:
        is_whole = not Archive(folder).find_damage()
    except DamageError:
        is_whole = False
    if not (is_whole and all(has_digest(folder / name, digest) for name, digest in recorded)):
        shutil.rmtree(folder)
        return
    checked = {name for name, _ in recorded}
    for path in folder.iterdir():
        if path.is_file() and path.name not in checked:
            path.unlink()


def file_marks(paths: Sequence[Path | None]) -> list[object]:
    """What tells that an input has changed, without reading gigabytes."""
    states = {path: path.stat() for path in paths if path and path.exists()}
    return [[str(path), state.st_size, state.st_mtime_ns] for path, state in states.items()]
