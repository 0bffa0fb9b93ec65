"""Passes a file's wind through the one check, block by block, before anything keeps it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from windindex.arrays import Flags, Floats, Integers
from windindex.formats.era5.contents import Contents
from windindex.wind._check import (
    SAME_SPEED_MS,
    Origin,
    find_flat_component,
    find_flat_hours,
    flat_note,
    unit_notes,
    varies,
)
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, PARTNERS, Era5Status, WindBlock
from windindex.wind.units import SPEED_UNITS_MS

_HEIGHTS_M = {name: height_m for height_m, pair in COMPONENTS_BY_HEIGHT_M.items() for name in pair}
# Every third hour shows any run that cannot be bridged, and the level.
_SAMPLE_STEP = 3
_CELLS_FOR_THE_LEVEL = 10


def screened(blocks: Iterable[WindBlock], contents: Contents) -> Iterator[WindBlock]:
    """Filled gaps become missing, so that they replace nothing in an archive.

    What shows only beside other files' months is found when the months are summed.
    """
    screen, waiting = _Screen(), dict[str, WindBlock]()
    for block in blocks:
        if block.variable in waiting:
            yield screen.alone(waiting.pop(block.variable))
        partner = waiting.pop(PARTNERS[block.variable], None)
        if partner and _are_alike(partner, block):
            yield from screen.checked(partner, block)
            continue
        if partner:
            yield screen.alone(partner)
        waiting[block.variable] = block
    yield from map(screen.alone, waiting.values())
    screen.tell(contents)


def _are_alike(one: WindBlock, other: WindBlock) -> bool:
    is_same_place = np.array_equal(one.cells, other.cells)
    return one.status is other.status and is_same_place and np.array_equal(one.hours, other.hours)


class _Screen:
    def __init__(self) -> None:
        self._seen: dict[tuple[int, bytes], Integers] = {}
        """For a height and some cells, the changes and the pairs of hours so far."""
        self._samples_ms: dict[int, list[Floats]] = {}
        self._flat_hours: list[Integers] = []

    def checked(self, one: WindBlock, other: WindBlock) -> tuple[WindBlock, WindBlock]:
        if one.status is Era5Status.SYNTHETIC:
            return one, other
        height_m = _HEIGHTS_M[one.variable]
        sample_ms = _speed_ms(one, other, np.s_[::_SAMPLE_STEP])
        is_flat = self._flat_hours_of(one, other, sample_ms)
        for of_component in map(_flat_hours_of_component, (one, other)):
            if of_component is not None:
                is_flat = of_component if is_flat is None else is_flat | of_component
        if is_flat is not None:
            self._flat_hours.append(one.hours[is_flat.any(axis=1)])
            one, other = _without(one, is_flat), _without(other, is_flat)
            sample_ms[is_flat[::_SAMPLE_STEP]] = np.nan
        some_ms = sample_ms[:, :: 1 + len(one.cells) // _CELLS_FOR_THE_LEVEL]
        self._samples_ms.setdefault(height_m, []).append(some_ms.T.ravel())
        return one, other

    def alone(self, block: WindBlock) -> WindBlock:
        """The other component may be in another file."""
        if (is_flat := _flat_hours_of_component(block)) is None:
            return block
        self._flat_hours.append(block.hours[is_flat.any(axis=1)])
        return _without(block, is_flat)

    def tell(self, contents: Contents) -> None:
        if self._flat_hours:
            hours = np.unique(np.concatenate(self._flat_hours))
            contents.note(flat_note(len(hours), int(hours[0])))
        for height_m, samples_ms in self._samples_ms.items():
            if units := contents.units.get(height_m, ("m/s", Origin.FILE)):
                speeds = np.concatenate(samples_ms) / SPEED_UNITS_MS[units[0]]
                days = contents.hours.size / 24
                contents.notes += unit_notes(speeds, *units, days, height_m, has_option=False)

    def _flat_hours_of(self, one: WindBlock, other: WindBlock, sample_ms: Floats) -> Flags | None:
        """As hours by cells."""
        key = _HEIGHTS_M[one.variable], one.cells.tobytes()
        seen = self._seen.setdefault(key, np.zeros((2, len(one.cells)), np.int64))
        is_repeat = np.abs(np.diff(sample_ms, axis=0)) <= SAME_SPEED_MS
        is_suspect = np.asarray(is_repeat.any(axis=0) | (sample_ms == 0).any(axis=0))
        seen[:, ~is_suspect & ~np.isnan(sample_ms[0])] += len(one.hours)
        if not is_suspect.any():
            return None
        speed_ms = _speed_ms(one, other, np.s_[:, is_suspect]).T
        found = find_flat_hours(speed_ms, varies(*seen[:, is_suspect]))
        if found.is_flat is None:
            seen[:, is_suspect] += np.array([found.changes, found.pairs])
            return None
        is_flat = np.zeros(one.values_ms.shape, bool)
        is_flat[:, is_suspect] = found.is_flat.T
        return is_flat


def _flat_hours_of_component(block: WindBlock) -> Flags | None:
    if block.is_from_speed or block.status is Era5Status.SYNTHETIC:
        return None
    sample_ms = block.values_ms[::_SAMPLE_STEP]
    is_same = sample_ms[1:] == sample_ms[:-1]
    if not (is_suspect := (is_same[1:] & is_same[:-1]).any(axis=0)).any():
        return None
    is_flat = np.zeros(block.values_ms.shape, bool)
    is_flat[:, is_suspect] = find_flat_component(block.values_ms[:, is_suspect].T).T
    return is_flat if is_flat.any() else None


def _speed_ms(one: WindBlock, other: WindBlock, where: slice | tuple[slice, Flags]) -> Floats:
    with np.errstate(over="ignore"):
        speed_ms = np.sqrt(one.values_ms[where] ** 2 + other.values_ms[where] ** 2)
    speed_ms[np.isinf(speed_ms)] = np.nan
    return np.asarray(speed_ms)


def _without(block: WindBlock, is_flat: Flags) -> WindBlock:
    lone_ms = block.lone_speed_ms
    return replace(
        block,
        values_ms=np.where(is_flat, np.nan, block.values_ms),
        lone_speed_ms=None if lone_ms is None else np.where(is_flat, np.nan, lone_ms),
    )
