"""Reads a published table, from a data folder or a mirror, while a run may be replacing it."""

import contextlib
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from windindex.errors import InputError
from windindex.store.files import require_known_format
from windindex.store.mirror import LATEST, Latest, describe_file
from windindex.store.places import Place, PlaceError

Fetch = Callable[[str], bytes | None]
"""Gives a whole file by its name, or None if there is none."""

_PASSWORD = re.compile(r"(?<=://)[^/\s]*:\S*@")


class _UnreadableError(InputError):
    """The place refused us, or could not be reached."""


def read_published(place: str, file_name: str, release: int | str | None = None) -> pa.Table:
    """A table from a data folder, its published folder, a copy of that, or a mirror.

    Each file is fetched whole in one go, so that a new release cannot come between two reads.
    """
    if "://" not in place and Path(place, "published").expanduser().is_dir():
        place = str(Path(place, "published"))
    place = place.rstrip("/") or place
    if place.startswith(("s3://", "s3a://")):
        # A public bucket needs no keys, and looking for some can take long.
        with contextlib.suppress(_UnreadableError):
            return _read(place, file_name, release, is_anonymous=True)
    return _read(place, file_name, release, is_anonymous=False)


def _read(place: str, file_name: str, release: int | str | None, is_anonymous: bool) -> pa.Table:
    name = file_name if release is None else f"releases/{release:0>5}/{file_name}"
    try:
        is_on_web = place.startswith(("http://", "https://"))
        fetch: Fetch = (
            partial(_fetch_from_web, place) if is_on_web else Place(place, is_anonymous).read
        )
        listed = None
        if release is None and (latest := _read_latest(fetch, place)):
            name = f"releases/{latest.release_id}/{file_name}"
            listed = latest.files.get(name)
        data = fetch(name)
        if data is None:
            raise OSError("there is no such file")
        if listed and describe_file(data)["sha256"] != listed["sha256"]:
            raise OSError(f"it is damaged, since its digest is not the one in {LATEST}")
        table = pq.read_table(pa.BufferReader(data), page_checksum_verification=True)
        version = table.schema.metadata[b"format_version"].decode()
    except (OSError, PlaceError, pa.ArrowException, KeyError, TypeError) as error:
        is_refused = isinstance(error, PlaceError)
        raise (_UnreadableError if is_refused else InputError)(
            f"{_PASSWORD.sub('', place)}/{name}: cannot be read ({_PASSWORD.sub('', str(error))}). "
            "Check the place and the release, and that a run has published there."
        ) from None
    require_known_format(version, Path(name))
    return table


def _read_latest(fetch: Fetch, place: str) -> Latest | None:
    """Only a mirror has one."""
    try:
        data = fetch(LATEST)
    except PlaceError:
        # S3 refuses a missing file to a reader who may not list the bucket.
        return None
    return None if data is None else Latest.parse(data, _PASSWORD.sub("", place))


def _fetch_from_web(address: str, name: str) -> bytes | None:
    import requests

    reply = requests.get(f"{address}/{name}", timeout=60)
    # A public bucket answers 403 for a file that it lacks.
    if reply.status_code == 404 or (reply.status_code == 403 and name == LATEST):
        return None
    reply.raise_for_status()
    return reply.content
