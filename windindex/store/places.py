"""Whole files in a folder or at an address that fsspec knows, such as s3://bucket/folder."""

import mimetypes
import os
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from windindex.errors import InputError, WindIndexError, require_extra
from windindex.store.files import sync_folder


class PlaceError(WindIndexError):
    """A place cannot be reached, or refuses us."""


class Place:
    """Names are relative to the place, with slashes."""

    def __init__(self, address: str, is_anonymous: bool = False) -> None:
        self.address = address
        self._filesystem, self._root = _connect(address, is_anonymous)

    def sizes(self, folder: str, *, is_recursive: bool) -> dict[str, int]:
        """The number of bytes in each file. A missing folder is empty."""
        with self._explaining():
            try:
                entries = self._filesystem.find(
                    self._path(folder), maxdepth=None if is_recursive else 1, detail=True
                )
            except FileNotFoundError:
                return {}
        return {posixpath.relpath(path, self._root): one["size"] for path, one in entries.items()}

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        with self._explaining():
            try:
                return bytes(self._filesystem.cat_file(self._path(name)))
            except FileNotFoundError:
                return None

    def write(self, name: str, data: bytes) -> None:
        """A reader finds the old file or the new one, and never a part."""
        path = self._path(name)
        with self._explaining():
            if "://" not in self.address:
                _write_for_everyone(Path(path), data)
            elif "s3" in self._filesystem.protocol:
                # S3 shows an object only when all of it has arrived.
                kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
                self._filesystem.pipe_file(path, data, ContentType=kind, CacheControl="no-cache")
            else:
                folder, file_name = posixpath.split(path)
                self._filesystem.makedirs(folder, exist_ok=True)
                self._filesystem.pipe_file(f"{folder}/.{file_name}.partial", data)
                self._filesystem.mv(f"{folder}/.{file_name}.partial", path)

    def remove(self, name: str) -> None:
        with self._explaining():
            self._filesystem.rm_file(self._path(name))

    def _path(self, name: str) -> str:
        return posixpath.join(self._root, name).rstrip("/")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        # Each file system has errors of its own, and S3's are not all OSError.
        except Exception as error:
            raise PlaceError(str(error).rstrip(".") or type(error).__name__) from None


def _connect(address: str, is_anonymous: bool) -> tuple[Any, str]:
    import fsspec

    if "://" not in address:
        return fsspec.filesystem("file"), str(Path(address).expanduser().absolute())
    # A process that lives for months must not trust what it listed on an earlier run.
    options: dict[str, object] = {"skip_instance_cache": True, "use_listings_cache": False}
    if address.startswith(("s3://", "s3a://")):
        require_extra("s3", "s3fs")
        # One request for each file, where s3fs would first ask for its size.
        options["max_concurrency"] = 1
        options |= {"anon": True} if is_anonymous else {}
    try:
        filesystem, root = fsspec.url_to_fs(address, **options)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"{address.partition('://')[0]}:// cannot be used ({error}). Give a folder, or an "
            "address like s3://bucket/folder."
        ) from None
    except OSError as error:
        raise PlaceError(str(error)) from None
    return filesystem, root


def _write_for_everyone(path: Path, data: bytes) -> None:
    """A web server runs as another user, so it must be able to read whatever our umask is."""
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir()
            _permit(folder, 0o755)
            sync_folder(folder.parent)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _permit(partial, 0o644)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)


def _permit(path: Path, permissions: int) -> None:
    mode = path.stat().st_mode
    if mode & permissions != permissions:
        path.chmod(mode | permissions)
