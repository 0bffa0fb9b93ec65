"""Tells an ERA5 file's form from its first bytes, unpacks it and hands it to that form's module."""

import contextlib
import functools
import gzip
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from windindex import limits
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.era5._screening import screened
from windindex.formats.era5.contents import Contents, NoWindError, UnknownFormError, damaged
from windindex.formats.files import (
    UNPACKING_ERRORS,
    NotTextError,
    open_input,
    packed_files,
    zip_members,
)
from windindex.notes import Note, warning
from windindex.wind.grid import Point
from windindex.wind.hourly import WindBlock

_MAX_NESTED_PACKINGS = 3


def read_era5(path: Path, contents: Contents, at: Point | None = None) -> Iterator[WindBlock]:
    """The file's wind in blocks of bounded size, recorded in `contents` as they pass.

    Some faults show only at the end, so nothing may be kept until the last block is read.
    `at` places a time series that has no position of its own.
    """
    for block in screened(_read(path, contents.source, contents, at, depth=0), contents):
        contents.record(block)
        yield block
    contents.finish()


def _read(
    path: Path, source: str, contents: Contents, at: Point | None, depth: int
) -> Iterator[WindBlock]:
    with open_input(path) as file:
        start = file.read(8)
    if not start:
        raise damaged(source, "it is empty")
    if start.startswith((b"CDF\x01", b"CDF\x02", b"\x89HDF")):
        from windindex.formats.era5.netcdf import read_netcdf

        yield from read_netcdf(path, source, contents)
    elif start.startswith(b"GRIB"):
        from windindex.formats.era5.grib import read_grib

        yield from read_grib(path, source, contents.notes)
    elif start.startswith((b"\x1f\x8b", b"PK")) and not _is_zipped_workbook(path):
        if depth == _MAX_NESTED_PACKINGS:
            raise InputError(f"{source}: is packed many times over. Unpack it first.")
        yield from _read_packed(path, source, contents, at, depth + 1)
    else:
        from windindex.formats.era5.timeseries import read_timeseries

        yield from read_timeseries(path, source, at, contents, is_parquet=start[:4] == b"PAR1")


def _read_packed(
    path: Path, source: str, contents: Contents, at: Point | None, depth: int
) -> Iterator[WindBlock]:
    """A member may lack wind: the CDS zips accumulated variables apart, and people add notes."""
    without_wind: list[NoWindError] = []
    unknown: dict[str, InputError] = {}
    member_count = 0
    for name, member in _unpack(path, source):
        member_count += 1
        try:
            yield from _read(member, name, contents, at, depth)
        except NoWindError as error:
            without_wind.append(error)
        except (UnknownFormError, NotTextError) as error:
            unknown[name] = error
    if len(without_wind) + len(unknown) == member_count:
        if unknown and not without_wind:
            raise next(iter(unknown.values()))
        raise NoWindError(source, [name for error in without_wind for name in error.found])
    contents.notes += [
        Note(say("left out {source}: no wind", source=error.source)) for error in without_wind
    ]
    for name in unknown:
        text = say("left out {source}, which is in no form of ERA5", source=name)
        is_data = re.search(r"(?i)\.(nc4?|gri?b\d?|csv|parquet)\W*$", name)
        contents.notes.append(warning(text) if is_data else Note(text))


def _unpack(path: Path, source: str) -> Iterator[tuple[str, Path]]:
    """Each member in turn as a scratch file, whose name is ours and never the member's."""
    size, packed_bytes = 0, path.stat().st_size
    with tempfile.TemporaryDirectory(prefix="windindex-") as folder:
        scratch = Path(folder) / "member"
        for name, pieces in _members(path, source):
            with scratch.open("wb") as unpacked:
                for piece in pieces:
                    size += len(piece)
                    limits.require_at_most(
                        size, limits.MAX_ERA5_UNPACKED_BYTES, "bytes, unpacked", source
                    )
                    limits.require_honest_packing(size, packed_bytes, source)
                    unpacked.write(piece)
            yield name, scratch


def _members(path: Path, source: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    def pieces(open_member: Callable[[], IO[bytes] | gzip.GzipFile]) -> Iterator[bytes]:
        with _unpacking(source), open_member() as packed:
            yield from iter(lambda: packed.read(2**22), b"")

    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if not is_zip:
        yield source, pieces(lambda: gzip.open(path))  # noqa: SIM115
        return
    with _unpacking(source):
        archive = zipfile.ZipFile(path)
    with archive:
        for member in zip_members(archive, source):
            yield f"{source} ({member.filename!r})", pieces(functools.partial(archive.open, member))


@contextlib.contextmanager
def _unpacking(source: str) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise InputError(f"{source}: cannot be unpacked ({error}). Unpack it first.") from None
    except UNPACKING_ERRORS as error:
        raise damaged(source, f"it cannot be unpacked: {error}") from None


def _is_zipped_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(zip_members(archive, path)) and not packed_files(archive, path)
    except UNPACKING_ERRORS:
        return False
