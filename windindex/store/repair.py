"""What becomes of a damaged chunk: its file is kept aside, and the user hears what was lost."""

import contextlib
from pathlib import Path

import numpy as np

from windindex._wording import say
from windindex.arrays import Integers
from windindex.notes import Note, warning
from windindex.store.archive import Archive, ChunkKey
from windindex.store.chunk import Chunk, read_chunk
from windindex.store.files import DamageError
from windindex.wind.grid import describe_area, tiles_of
from windindex.wind.hourly import WIND_VARIABLES, Era5Status
from windindex.wind.months import hours_in


def set_aside(path: Path) -> None:
    """Move a chunk's file to damaged/. An earlier one of that name gets a number."""
    aside = _aside_path(path)
    aside.parent.mkdir(exist_ok=True)
    if aside.exists():
        number = 1
        while aside.with_suffix(f".{number}.arrow").exists():
            number += 1
        aside.rename(aside.with_suffix(f".{number}.arrow"))
    path.rename(aside)


def describe_repair(archive: Archive, key: ChunkKey, damaged_path: Path) -> Note:
    """How the chunk that `archive` now has compares with the damaged one that it replaced."""
    month, aside = key[0], _aside_path(damaged_path)
    fate = f"was damaged, and is kept as damaged/{aside.name}" if aside.exists() else "was missing"
    start = f"the archive's chunk of {month} {fate}."
    if archive.chunk_path(*key) == damaged_path:
        return Note(say("{start} It is mended, and holds exactly what it held before", start=start))
    new = archive.chunk(*key)
    start += " It now holds only the new data."
    advice = "Add them with `windindex ingest` if you need them"
    if old := _read_unchecked(aside, key):
        losses = _losses(old, new.select(old.cells))
        if not losses:
            return Note(
                say(
                    "{start} They have every cell and hour that the damaged file shows", start=start
                )
            )
        return warning(
            say(
                "{start} These are lost: {listed}. {advice}",
                start=start,
                listed="; ".join(losses),
                advice=advice,
            )
        )
    text = f"{start} What it held before cannot be read, so other cells or hours may be lost"
    lacking = np.setdiff1d(_cells_of_neighbours(archive, key), new.cells)
    if lacking.size:
        text += f": the months beside it also have {describe_area(lacking)}"
    return warning(say("{text}. {advice}", text=text, advice=advice))


def _aside_path(path: Path) -> Path:
    return path.parent / "damaged" / path.name


def _read_unchecked(path: Path, key: ChunkKey) -> Chunk | None:
    """Good enough to tell what the file held. Its values are never used."""
    try:
        chunk = read_chunk(path, hours_in(key[0]), None)
    except DamageError:
        return None
    shape = (len(chunk.cells), chunk.hour_count)
    is_plausible = (
        chunk.statuses.keys() == chunk.values_ms.keys() <= set(WIND_VARIABLES)
        and all(one.shape == shape for one in chunk.statuses.values())
        and chunk.cells.size > 0
        and (np.diff(chunk.cells) > 0).all()
        and (tiles_of(chunk.cells) == key[1]).all()
    )
    return chunk if is_plausible else None


def _losses(old: Chunk, new: Chunk) -> list[str]:
    """Both have the same cells."""
    names = sorted(old.statuses)
    for name in names:
        new.add_variable(name)
    before, after = (np.stack([one.statuses[name] for name in names]) for one in (old, new))
    is_lost = {
        "": (before > 0) & (after == 0),
        "the final data for ": (before == Era5Status.FINAL) & (after > 0) & (after < before),
    }
    return [
        f"{what}{flags.any(axis=(0, 1)).sum()} hours of "
        f"{', '.join(np.array(names)[flags.any(axis=(1, 2))])} "
        f"at {describe_area(old.cells[flags.any(axis=(0, 2))])}"
        for what, flags in is_lost.items()
        if flags.any()
    ]


def _cells_of_neighbours(archive: Archive, key: ChunkKey) -> Integers:
    month, tile = key
    cells = np.empty(0, np.int64)
    for neighbour in (month - 1, month + 1):
        with contextlib.suppress(DamageError):
            cells = np.union1d(cells, archive.chunk(neighbour, tile).cells)
    return cells
