"""Fetches a job's result from the file server, and checks that it arrived unchanged.

ECMWF's client would hide the server's status and ignore the checksum. No call here has the token.
"""

import hashlib
import logging
from dataclasses import dataclass
from io import BufferedRandom
from pathlib import Path

import requests

from windindex.cds.causes import from_file_reply
from windindex.cds.errors import JobError, OutageError

_MAX_COPIES = 3
_MAX_RESUMES = 3
_SOCKET_SECONDS = 60
_BLOCK_BYTES = 2**16

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ResultFile:
    url: str
    size_bytes: int
    checksum: str
    """The object's ETag in hexadecimal, without leading zeros. Empty if the CDS gave none."""


def fetch_file(result: ResultFile, path: Path, verifies_tls: bool) -> None:
    """Write to `path` a copy that matches the checksum, or that equals an earlier copy.

    An ETag is the file's MD5 only if it was uploaded in one part, so a mismatch proves no damage.
    """
    earlier_md5s: set[str] = set()
    with path.open("w+b") as file:
        for _ in range(_MAX_COPIES):
            _fetch_copy(result, file, verifies_tls)
            file.seek(0)
            md5 = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
            if not result.checksum or md5.lstrip("0") == result.checksum.lower().lstrip("0"):
                return
            if md5 in earlier_md5s:
                logger.warning("A file does not match the CDS's checksum, but two copies are equal")
                return
            earlier_md5s.add(md5)
            logger.info("A file does not match the CDS's checksum; fetching it again")
    raise JobError(f"{_MAX_COPIES} copies of the file differ from its checksum and from each other")


def _fetch_copy(result: ResultFile, file: BufferedRandom, verifies_tls: bool) -> None:
    file.seek(0)
    for resumes_left in range(_MAX_RESUMES, -1, -1):
        start = file.tell()
        try:
            _fetch_rest(result, file, verifies_tls)
        except requests.RequestException:
            if not resumes_left or file.tell() == start:
                raise
        if file.tell() == result.size_bytes:
            return
    raise OutageError(f"the transfer was cut at {file.tell()} of {result.size_bytes} bytes")


def _fetch_rest(result: ResultFile, file: BufferedRandom, verifies_tls: bool) -> None:
    """Write from the file's position on, or from its start if the server does not resume."""
    headers = {"Accept-Encoding": "identity"}
    if file.tell():
        headers["Range"] = f"bytes={file.tell()}-"
    with requests.get(
        result.url, headers=headers, stream=True, timeout=_SOCKET_SECONDS, verify=verifies_tls
    ) as reply:
        if reply.status_code not in (200, 206):
            raise from_file_reply(reply)
        if reply.status_code == 200:
            file.seek(0)
        for block in reply.iter_content(_BLOCK_BYTES):
            file.write(block)
            if file.tell() > result.size_bytes:
                raise JobError(f"the file has more than the announced {result.size_bytes} bytes")
        # Without a stated length, a short reply cannot be told from a cut one.
        if file.tell() < result.size_bytes and "Content-Length" in reply.headers:
            raise JobError(f"the file has {file.tell()} of the announced {result.size_bytes} bytes")
