"""Reads a published table, from a data folder or a mirror, while a run may be replacing it."""

import re
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from windindex.errors import InputError
from windindex.store.files import require_known_format
from windindex.store.mirror import LATEST, Latest, describe_file
from windindex.store.places import Place, PlaceError

_PASSWORD = re.compile(r"(?<=://)[^/\s]*:\S*@")


def read_published(place: str, file_name: str, release: int | str | None = None) -> pa.Table:
    """A table from a data folder, its published folder, a copy of that, or a mirror.

    Each file is fetched whole in one go, so that a new release cannot come between two reads.
    """
    if "://" not in place and Path(place, "published").expanduser().is_dir():
        place = str(Path(place, "published"))
    place = place.rstrip("/")
    name = file_name if release is None else f"releases/{release:0>5}/{file_name}"
    try:
        listed = None
        if release is None and (latest := _read_latest(place)):
            name = f"releases/{latest.release_id}/{file_name}"
            listed = latest.files.get(name)
        data = _fetch(place, name)
        if listed and describe_file(data)["sha256"] != listed["sha256"]:
            raise OSError(f"it is damaged, since its digest is not the one in {LATEST}")
        table = pq.read_table(pa.BufferReader(data), page_checksum_verification=True)
        version = table.schema.metadata[b"format_version"].decode()
    except (OSError, PlaceError, pa.ArrowException, KeyError, TypeError) as error:
        raise InputError(
            f"{_PASSWORD.sub('', place)}/{name}: cannot be read ({_PASSWORD.sub('', str(error))}). "
            "Check the place and the release, and that a run has published there."
        ) from None
    require_known_format(version, Path(name))
    return table


def _read_latest(place: str) -> Latest | None:
    """Only a mirror has one."""
    try:
        return Latest.parse(_fetch(place, LATEST), _PASSWORD.sub("", place))
    # S3 refuses a missing file to a reader who may not list the bucket.
    except (FileNotFoundError, PlaceError):
        return None


def _fetch(place: str, name: str) -> bytes:
    if "://" not in place:
        return Path(f"{place}/{name}").expanduser().read_bytes()
    if place.startswith(("http://", "https://")):
        import requests

        reply = requests.get(f"{place}/{name}", timeout=60)
        # A bucket that may not be listed answers 403 for a file that it lacks.
        if reply.status_code in (403, 404):
            raise FileNotFoundError(f"{reply.status_code} {reply.reason}")
        reply.raise_for_status()
        return reply.content
    data = Place(place).read(name)
    if data is None:
        raise FileNotFoundError("there is no such file")
    return data
