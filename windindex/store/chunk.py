"""The archive's unit: one month of one tile, as an Arrow file with a row for each cell."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from windindex.arrays import Floats, Integers
from windindex.store.files import FORMAT_VERSION, damaged_store, digest_bytes
from windindex.wind.grid import cell_centres, cell_ids
from windindex.wind.hourly import Era5Status


@dataclass
class Chunk:
    """Cells in rising order. Each variable has values and statuses, as cells by hours."""

    hour_count: int
    cells: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    values_ms: dict[str, Floats] = field(default_factory=dict)
    statuses: dict[str, Integers] = field(default_factory=dict)

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in [*self.values_ms.values(), *self.statuses.values()])

    def merge(
        self, variable: str, cells: Integers, hours: Integers, new_ms: Floats, status: Era5Status
    ) -> Counter[str]:
        """Take in values (cells by hours of the month), and count what became of them.

        The newest value wins, but only final data replace final data, and NaN replaces nothing.
        """
        self._make_room(variable, cells)
        rows = np.searchsorted(self.cells, cells)
        is_run = bool((np.diff(hours) == 1).all())
        where = (rows, slice(hours[0], hours[-1] + 1)) if is_run else np.ix_(rows, hours)
        old_status = self.statuses[variable][where]
        is_given = np.isfinite(new_ms)
        if not old_status.any() and is_given.all():
            self.values_ms[variable][where], self.statuses[variable][where] = new_ms, status
            return Counter(added=new_ms.size)

        old_ms = self.values_ms[variable][where]
        is_different = is_given & (new_ms != old_ms)
        is_protected = (old_status == Era5Status.FINAL) & (status != Era5Status.FINAL)
        is_taken = is_different & ~is_protected
        is_confirmed = is_given & ~is_different & (old_status < status)
        self.values_ms[variable][where] = np.where(is_taken, new_ms, old_ms)
        self.statuses[variable][where] = np.where(is_taken | is_confirmed, status, old_status)
        return Counter(
            added=int((is_taken & (old_status == 0)).sum()),
            replaced=int((is_taken & (old_status > 0)).sum()),
            confirmed=int(is_confirmed.sum()),
            refused=int((is_different & is_protected).sum()),
        )

    def select(self, cells: Integers) -> "Chunk":
        """A copy that has just these cells, which must be in rising order."""
        chosen = Chunk(self.hour_count, cells)
        chosen.fill_from(self)
        return chosen

    def fill_from(self, other: "Chunk") -> None:
        """Copy in the rows of the cells that both have."""
        _, rows, other_rows = np.intersect1d(self.cells, other.cells, True, return_indices=True)
        for variable, values_ms in other.values_ms.items():
            self.add_variable(variable)
            self.values_ms[variable][rows] = values_ms[other_rows]
            self.statuses[variable][rows] = other.statuses[variable][other_rows]

    def add_variable(self, variable: str) -> None:
        if variable not in self.values_ms:
            shape = (len(self.cells), self.hour_count)
            self.values_ms[variable] = np.full(shape, np.nan, np.float32)
            self.statuses[variable] = np.zeros(shape, np.uint8)

    def _make_room(self, variable: str, cells: Integers) -> None:
        all_cells = np.union1d(self.cells, cells)
        if len(all_cells) > len(self.cells):
            wider = self.select(all_cells)
            self.cells, self.values_ms, self.statuses = all_cells, wider.values_ms, wider.statuses
        self.add_variable(variable)


def encode_chunk(chunk: Chunk) -> memoryview:
    columns = dict(zip(("latitude", "longitude"), cell_centres(chunk.cells), strict=True))
    for variable in sorted(chunk.values_ms):
        for name, array in (
            (variable, chunk.values_ms[variable]),
            (f"{variable}_status", chunk.statuses[variable]),
        ):
            columns[name] = pa.FixedSizeListArray.from_arrays(array.ravel(), chunk.hour_count)
    table = pa.table(columns, metadata={"format_version": str(FORMAT_VERSION)})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    return memoryview(sink.getvalue())


def read_chunk(path: Path, hour_count: int, expected_digest: str | None) -> Chunk:
    """A read-only view of the file. Without a digest to check, only the pages in use are read."""
    try:
        with pa.memory_map(str(path)) as file:
            data = file.read_buffer()
        if expected_digest and digest_bytes(memoryview(data)) != expected_digest:
            raise damaged_store(path)
        batch = pa.ipc.open_file(data).get_batch(0)
    except (FileNotFoundError, pa.ArrowInvalid):
        raise damaged_store(path) from None
    chunk = Chunk(hour_count, cell_ids(batch["latitude"].to_numpy(), batch["longitude"].to_numpy()))
    for name in batch.schema.names[2:]:
        target = chunk.statuses if name.endswith("_status") else chunk.values_ms
        target[name.removesuffix("_status")] = batch[name].values.to_numpy().reshape(-1, hour_count)
    return chunk
