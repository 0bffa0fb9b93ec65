"""One writer at a time for a data folder."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from windindex._wording import say
from windindex.errors import InputError, WindIndexError
from windindex.store.files import explaining_read_only

WAIT_SECONDS = 60

logger = logging.getLogger(__name__)


@contextmanager
def writer_lock(data_dir: Path) -> Iterator[None]:
    """The operating system frees the lock when its holder dies, so none is ever stale."""
    require_writable(data_dir)
    with explaining_read_only(data_dir):
        lock = _acquire(data_dir)
    try:
        yield
    finally:
        lock.release()


def require_writable(data_dir: Path) -> None:
    """Make the folder if it is new."""
    with explaining_read_only(data_dir):
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError) as error:
            raise InputError(
                say(
                    "{data_dir} cannot be the data folder ({cause}). Give another <data_dir>.",
                    data_dir=data_dir,
                    cause=error.strerror,
                )
            ) from None
        # An old lock file may open for writing in a folder that takes no new file.
        tempfile.TemporaryFile(dir=data_dir).close()


def _acquire(data_dir: Path) -> FileLock:
    lock = FileLock(data_dir / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        logger.info("Another run is writing to %s; waiting up to %d s", data_dir, WAIT_SECONDS)
        try:
            lock.acquire(timeout=WAIT_SECONDS)
        except Timeout:
            raise WindIndexError(
                f"Another run is still writing to {data_dir}. Try again when it has ended."
            ) from None
    return lock
