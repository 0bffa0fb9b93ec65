"""Reading the hourly archive: immutable chunks, and a catalogue that names the current ones."""

import copy
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError, WindIndexError
from windindex.store.chunk import Chunk, read_chunk
from windindex.store.files import DamageError, damaged_store, has_digest, read_json, write_json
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

ChunkKey = tuple[pd.Period, int]
"""A month and a tile."""

CATALOGUE_REMEDY = (
    "Restore it from a backup, or move the folder archive away and fill it again with "
    "`windindex backfill` or `windindex ingest`."
)
# No setting lets a month with fewer of its hours be published.
_MIN_SHARE_OF_MONTH = 0.75
# What a nearer cell must hold of the fullest cell's hours, with and without a reference period.
_MIN_SHARE_SINCE_REFERENCE = 0.9
_MIN_SHARE_OF_ALL_HOURS = 0.5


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
        self.from_open_meteo: list[tuple[set[pd.Period], set[int]]] = []
        """The same for Open-Meteo."""
        self.damaged: list[ChunkKey] = []
        """The chunks that `without` has left out of this view."""
        if self.catalogue.exists():
            try:
                self._read_catalogue()
            except (DamageError, KeyError, ValueError, TypeError, AttributeError):
                raise damaged_store(self.catalogue, CATALOGUE_REMEDY) from None
        elif any(self.folder.glob("*.arrow")):
            raise damaged_store(self.catalogue, CATALOGUE_REMEDY)

    def _read_catalogue(self) -> None:
        content = read_json(self.catalogue)
        self.is_synthetic = content["is_synthetic"]
        self.digests = {
            pd.Period(month, "M"): {int(tile): digest for tile, digest in tiles.items()}
            for month, tiles in content["chunks"].items()
        }
        self.from_arco, self.from_open_meteo = (
            [({pd.Period(month, "M") for month in one["months"]}, set(one["cells"])) for one in own]
            for own in (content.get("from_arco", []), content.get("from_open_meteo", []))
        )

    def save_catalogue(self) -> None:
        chunks = {str(month): tiles for month, tiles in self.digests.items()}
        content = {"is_synthetic": self.is_synthetic, "chunks": chunks}
        for name, own in {
            "from_arco": self.from_arco,
            "from_open_meteo": self.from_open_meteo,
        }.items():
            content[name] = [
                {"months": sorted(map(str, months)), "cells": sorted(cells)}
                for months, cells in own
            ]
        write_json(self.catalogue, content)

    def cells_from_arco(self, month: pd.Period) -> set[int]:
        return {cell for months, cells in self.from_arco if month in months for cell in cells}

    def chunk_path(self, month: pd.Period, tile: int, digest: str | None = None) -> Path:
        """That of the current chunk, unless another's digest is given."""
        return self.folder / f"{month}_{tile:04d}_{digest or self.digests[month][tile]}.arrow"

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

    def find_damage(
        self, tiles: Collection[int] | None = None, months: Collection[pd.Period] | None = None
    ) -> list[ChunkKey]:
        """The chunks that are missing or fail their digest. It reads every byte of them."""
        failed = [
            (month, tile)
            for month, digests in sorted(self.digests.items())
            if months is None or month in months
            for tile, digest in sorted(digests.items())
            if (tiles is None or tile in tiles)
            and not has_digest(self.chunk_path(month, tile), digest)
        ]
        # A reader holds no lock, so a writer may have replaced a chunk meanwhile.
        current = Archive(self.data_dir).digests if failed else {}
        return [(m, t) for m, t in failed if current.get(m, {}).get(t) == self.digests[m][t]]

    def without(self, damaged: Collection[ChunkKey]) -> "Archive":
        """A view in which these chunks were never stored."""
        view = copy.copy(self)
        view.digests = {month: dict(own) for month, own in self.digests.items()}
        view.damaged = sorted(damaged)
        for month, tile in damaged:
            view.forget(month, tile)
        return view

    def forget(self, month: pd.Period, tile: int) -> None:
        """Drop a chunk from this object, with the record of where its hours came from."""
        del self.digests[month][tile]
        if not self.digests[month]:
            del self.digests[month]
        self.from_arco, self.from_open_meteo = (
            _without_chunk(own, month, tile) for own in (self.from_arco, self.from_open_meteo)
        )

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

    def locate(
        self,
        points: list[Point],
        reference_months: Sequence[pd.Period] = (),
        variables: Collection[str] = (),
    ) -> dict[Point, int | None]:
        """Each point's cell: the first within reach that does not hold much less than another.

        With `reference_months`, only the cells that have most of those compete, and earlier
        months do not count. With `variables`, only hours that have them count.
        """
        cells = self.cells(tiles_near(points))
        within_reach = {point: _cells_within_reach(point, cells) for point in points}
        rivals = {cell for own in within_reach.values() if len(own) > 1 for cell in own}
        if rivals:
            months = [m for m in self.digests if not reference_months or m >= reference_months[0]]
            ordered = np.array(sorted(rivals))
            held = [_shares_held(self.read(month, ordered), variables) for month in months]
            shares = pd.DataFrame(held, months, ordered, float)
            within_reach = {
                point: _with_history(shares[own], reference_months) if len(own) > 1 else own
                for point, own in within_reach.items()
            }
        return {point: own[0] if own else None for point, own in within_reach.items()}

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
            say(
                "The archive has no data at {place}, a point of {owner}{others}. It covers "
                "{areas}. {advice}",
                place=describe_point(point),
                owner=owner,
                others=others,
                areas=shown,
                advice=advice,
            )
        )


def _without_chunk(
    records: list[tuple[set[pd.Period], set[int]]], month: pd.Period, tile: int
) -> list[tuple[set[pd.Period], set[int]]]:
    kept = []
    for months, cells in records:
        if month in months:
            elsewhere = {cell for cell in cells if tiles_of(cell) != tile}
            kept += [(months - {month}, cells), ({month}, elsewhere)]
        else:
            kept.append((months, cells))
    return [(months, cells) for months, cells in kept if months and cells]


def _cells_within_reach(point: Point, cells: Integers) -> list[int]:
    """The point's own node first, and then the nearest."""
    found = []
    while (cell := find_cell(point, cells)) is not None:
        found.append(cell)
        cells = cells[cells != cell]
    return found


def _shares_held(wind: Chunk, variables: Collection[str]) -> Floats:
    """For each cell, the share of the hours that have all of `variables`, or else any wind."""
    if variables:
        has_hour = np.all([wind.statuses[name] for name in variables], axis=0)
    else:
        has_hour = np.any(list(wind.statuses.values()), axis=0)
    return np.asarray(has_hour.mean(axis=1))


def _with_history(shares: pd.DataFrame, reference_months: Sequence[pd.Period]) -> list[int]:
    """The cells that may stand for a point, from the shares of hours held as months by cells."""
    month_counts = (shares[shares.index.isin(reference_months)] >= _MIN_SHARE_OF_MONTH).sum()
    held = shares.sum()[month_counts == month_counts.max()]
    min_share = _MIN_SHARE_SINCE_REFERENCE if reference_months else _MIN_SHARE_OF_ALL_HOURS
    return list(held.index[held >= min_share * held.max()].tolist())
