"""Whether the SQLite file of Prefect's server is whole."""

import contextlib
import os
import sqlite3
from pathlib import Path

REMEDY = (
    "Stop `serve`, and restore it from a backup. Or move it away, with prefect.db-wal and "
    "prefect.db-shm: `serve` then makes a new one, without the history of runs, and you must make "
    "the notification block again. No figure depends on it."
)


def prefect_home(data_dir: Path) -> Path:
    return Path(os.environ.get("PREFECT_HOME") or data_dir / "prefect").absolute()


def is_damaged(path: Path) -> bool:
    """False if there is none, or if it is only busy."""
    if not path.is_file():
        return False
    try:
        with contextlib.closing(
            sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
        ) as database:
            return bool(database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))
