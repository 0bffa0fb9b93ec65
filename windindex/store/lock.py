"""One writer at a time for a data folder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from windindex.errors import InputError, WindIndexError

WAIT_SECONDS = 60

logger = logging.getLogger(__name__)


@contextmanager
def writer_lock(data_dir: Path) -> Iterator[None]:
    """The operating system frees the lock when its holder dies, so none is ever stale."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{data_dir} cannot be the data folder ({error.strerror}). Give another --data-dir."
        ) from None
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
    try:
        yield
    finally:
        lock.release()
