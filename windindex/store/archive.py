"""Reading the hourly archive: immutable chunks, and a catalogue that names the current ones."""

import copy
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.arrays import Integers
from windindex.errors import InputError, WindIndexError
from windindex.store.chunk import Chunk, read_chunk
from windindex.store.files import damaged_store, read_json, write_json
from windindex.wind.grid import (
    Point,
    describe_areas,
    describe_point,
    find_cell,
    tiles_near,
    tiles_of,
)
from windindex.wind.hourly import WIND_VARIABLES
from windindex.wind.months import hours_in


class Archive:
    """The archive as it stood when this object was made."""

    def __init__(self, data_dir: Path) -> None:
        self.data_dir, self.folder = data_dir, data_dir / "archive"
        self.catalogue = self.folder / "catalogue.json"
        self.is_synthetic = False
        self.digests: dict[pd.Period, dict[int, str]] = {}
        """Each chunk's digest, by month and tile."""
        self.from_arco: list[tuple[set[pd.Period], set[int]]] = []
        """The months and cells of each download from the ARCO store."""
        if self.catalogue.exists():
            content = read_json(self.catalogue)
            self.is_synthetic = content["is_synthetic"]
            self.digests = {
                pd.Period(month, "M"): {int(tile): digest for tile, digest in tiles.items()}
                for month, tiles in content["chunks"].items()
            }
            self.from_arco = [
                ({pd.Period(month, "M") for month in one["months"]}, set(one["cells"]))
                for one in content.get("from_arco", [])
            ]
        elif any(self.folder.glob("*.arrow")):
            raise damaged_store(self.catalogue)

    def save_catalogue(self) -> None:
        chunks = {str(month): tiles for month, tiles in self.digests.items()}
        from_arco = [
            {"months": sorted(map(str, months)), "cells": sorted(cells)}
            for months, cells in self.from_arco
        ]
        write_json(
            self.catalogue,
            {"is_synthetic": self.is_synthetic, "chunks": chunks, "from_arco": from_arco},
        )

    def cells_from_arco(self, month: pd.Period) -> set[int]:
        return {cell for months, cells in self.from_arco if month in months for cell in cells}

    def chunk_path(self, month: pd.Period, tile: int) -> Path:
        return self.folder / f"{month}_{tile:04d}_{self.digests[month][tile]}.arrow"

    def chunk(self, month: pd.Period, tile: int) -> Chunk:
        """The verified chunk, or an empty one."""
        if digest := self.digests.get(month, {}).get(tile):
            return self._read_chunk(month, tile, digest)
        return Chunk(hours_in(month))

    def only(self, tiles: Collection[int]) -> "Archive":
        """A view of some tiles, small enough to send to a worker."""
        view = copy.copy(self)
        kept = {
            month: {t: own[t] for t in tiles if t in own} for month, own in self.digests.items()
        }
        view.digests = {month: own for month, own in kept.items() if own}
        return view

    def _read_chunk(self, month: pd.Period, tile: int, digest: str | None) -> Chunk:
        try:
            return read_chunk(self.chunk_path(month, tile), hours_in(month), digest)
        except WindIndexError:
            if Archive(self.data_dir).digests.get(month, {}).get(tile) == self.digests[month][tile]:
                raise
        raise WindIndexError(
            f"Another run changed {month} in the archive meanwhile. Run this again."
        )

    def read(self, month: pd.Period, cells: Integers) -> Chunk:
        """All four variables at `cells` (in rising order); NaN where the archive has nothing."""
        wind = Chunk(hours_in(month), cells)
        for variable in WIND_VARIABLES:
            wind.add_variable(variable)
        for tile in np.unique(tiles_of(cells)):
            wind.fill_from(self.chunk(month, int(tile)))
        return wind

    def cells(self, tiles: Collection[int] | None = None) -> Integers:
        """Every cell that has data in any month, optionally only in some tiles."""
        found: dict[bytes, Integers] = {b"": np.empty(0, np.int64)}
        for month, digests in self.digests.items():
            for tile in digests:
                if tiles is None or tile in tiles:
                    cells = self._read_chunk(month, tile, None).cells
                    found[cells.tobytes()] = cells
        return np.unique(np.concatenate(list(found.values())))

    def locate(self, points: list[Point]) -> dict[Point, int | None]:
        cells = self.cells(tiles_near(points))
        return {point: find_cell(point, cells) for point in points}

    def not_covered(
        self, point: Point, owner: str, all_lacking: Collection[Point], advice: str
    ) -> InputError:
        """The error for a point that has no cell, and is one of `all_lacking`."""
        cells = self.cells()
        areas = describe_areas(cells)
        shown = "; ".join(areas[:4]) + (f"; and {len(areas) - 4} more" if len(areas) > 4 else "")
        if any(find_cell((east, north), cells) is not None for north, east in all_lacking):
            advice = (
                "Latitude and longitude look swapped. A position is latitude first, and a "
                "CDS area is north, west, south, east."
            )
        others = f", nor at {len(all_lacking) - 1} more" if len(all_lacking) > 1 else ""
        return InputError(
            f"The archive has no data at {describe_point(point)}, a point of {owner}{others}. "
            f"It covers {shown}. {advice}"
        )
