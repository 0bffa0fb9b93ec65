"""Rows that wait on disk, so that one turbine's record at a time is in memory."""

import io
import tempfile
from collections.abc import Hashable

import numpy as np

_BYTES_KEPT_IN_MEMORY = 2**25


class Scratch:
    """Arrays in a temporary file that has no name, and so goes when the process does."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_KEPT_IN_MEMORY)  # noqa: SIM115
        self._places: dict[Hashable, list[tuple[int, int]]] = {}

    def add(self, key: Hashable, rows: np.ndarray) -> None:
        self._places.setdefault(key, []).append((self._file.seek(0, io.SEEK_END), rows.nbytes))
        self._file.write(rows.view(np.uint8).data)

    def read(self, key: Hashable, dtype: np.dtype) -> np.ndarray:
        data, done = np.empty(sum(size for _, size in self._places[key]), np.uint8), 0
        for start, size in self._places[key]:
            self._file.seek(start)
            done += self._file.readinto(data[done : done + size].data)
        return data.view(dtype)

    def __del__(self) -> None:
        self._file.close()
