"""The compressed wind of a NetCDF4 file from the CDS, inflated on all cores.

The NetCDF library inflates one chunk at a time, and that would be most of the work of reading.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import deflate
import numpy as np

from windindex.arrays import Floats
from windindex.threads import thread_pool

Variable = Any

# Smaller chunks are not worth a thread.
_MIN_CHUNK_BYTES = 2**16
_MAX_BYTES_HELD = 256 * 2**20
_HOURS_IN_LONGEST_MONTH = 31 * 24
# With any of these, the stored numbers are not simply the values.
_CODING_ATTRIBUTES = {
    "scale_factor",
    "add_offset",
    "missing_value",
    "valid_min",
    "valid_max",
    "valid_range",
}
# HDF5's numbers for its shuffle and deflate filters.
_CDS_FILTERS = [2, 1]


class ChunkedWind:
    """A variable along time, latitude and longitude, to be read in the order of time."""

    def __init__(self, stored: Any, threads: ThreadPoolExecutor) -> None:
        self._stored, self._threads = stored, threads
        self._shape, self._chunk_shape = stored.shape, stored.chunks
        self._chunks: dict[tuple[int, ...], Future[Floats]] = {}
        """By the position of their first value."""

    def prepare(self, hours: slice) -> None:
        """Start on the chunks of these hours and on the next ones, and forget all others."""
        stop = max(hours.stop, hours.start + self._chunk_shape[0] + 1)
        where = slice(hours.start, stop), slice(None), slice(None)
        self._chunks = {
            corner: self._chunks.get(corner) or self._threads.submit(self._inflate, corner)
            for corner in self._corners(self._ranges(where))
        }

    def read(self, where: tuple[slice, ...]) -> Floats | None:
        """Values from the prepared hours. None if a chunk is damaged or stored in another way."""
        wanted = self._ranges(where)
        values = _time_innermost(tuple(map(len, wanted)))
        for corner in self._corners(wanted):
            try:
                chunk = self._chunks[corner].result()
            except (OSError, RuntimeError, ValueError, deflate.DeflateError):
                return None
            in_values, in_chunk = [], []
            for axis, first, size in zip(wanted, corner, chunk.shape, strict=True):
                start, stop = max(axis.start, first), min(axis.stop, first + size)
                in_values.append(slice(start - axis.start, stop - axis.start))
                in_chunk.append(slice(start - first, stop - first))
            values[tuple(in_values)] = chunk[tuple(in_chunk)]
        return values

    def _ranges(self, where: tuple[slice, ...]) -> list[range]:
        return [range(size)[part] for size, part in zip(self._shape, where, strict=True)]

    def _corners(self, wanted: list[range]) -> Iterator[tuple[int, ...]]:
        starts = [
            range(axis.start - axis.start % size, axis.stop, size)
            for axis, size in zip(wanted, self._chunk_shape, strict=True)
        ]
        return itertools.product(*starts)

    def _inflate(self, corner: tuple[int, ...]) -> Floats:
        skipped_filters, packed = self._stored.id.read_direct_chunk(corner)
        if skipped_filters:
            raise ValueError("the chunk is not stored as the others are")
        size_bytes = 4 * math.prod(self._chunk_shape)
        # Shuffling stores the first bytes of all numbers, then their second bytes, and so on.
        shuffled = np.frombuffer(deflate.zlib_decompress(packed, size_bytes), np.uint8)
        numbers = np.stack(list(shuffled.reshape(4, -1)), axis=1).view("<f4")
        return numbers.reshape(self._chunk_shape)


@contextlib.contextmanager
def open_chunked(path: Path, variables: Mapping[str, Variable]) -> Iterator[dict[str, ChunkedWind]]:
    """Those of `variables` that are stored as the CDS stores them."""
    suitable = {role: one for role, one in variables.items() if _is_suitable(one)}
    with contextlib.ExitStack() as stack:
        chunked = {}
        if suitable:
            import h5py

            # What h5py cannot open is left to the NetCDF library, which reads or refuses it.
            with contextlib.suppress(OSError, RuntimeError, KeyError, ValueError):
                file = stack.enter_context(h5py.File(path, "r"))
                threads = stack.enter_context(thread_pool())
                for role, variable in suitable.items():
                    stored = file[variable.name]
                    if stored.shape == variable.shape and _filters(stored) == _CDS_FILTERS:
                        chunked[role] = ChunkedWind(stored, threads)
        yield chunked


def _is_suitable(variable: Variable) -> bool:
    chunk_shape = variable.chunking()
    if not isinstance(chunk_shape, list) or variable.dtype != "<f4" or variable.ndim != 3:
        return False
    hours_held = chunk_shape[0] * (1 + math.ceil(_HOURS_IN_LONGEST_MONTH / chunk_shape[0]))
    values_held = min(hours_held, variable.shape[0]) * math.prod(variable.shape[1:])
    return (
        str(getattr(variable, "_FillValue", None)) == "nan"
        and _CODING_ATTRIBUTES.isdisjoint(variable.ncattrs())
        and 4 * math.prod(chunk_shape) >= _MIN_CHUNK_BYTES
        and 4 * values_held <= _MAX_BYTES_HELD
    )


def _filters(stored: Any) -> list[int]:
    settings = stored.id.get_create_plist()
    return [settings.get_filter(number)[0] for number in range(settings.get_nfilters())]


def _time_innermost(shape: tuple[int, ...]) -> Floats:
    """An empty array in which each cell's hours are adjacent, as the archive and kernel want."""
    return np.moveaxis(np.empty((*shape[1:], shape[0]), np.float32), -1, 0)
