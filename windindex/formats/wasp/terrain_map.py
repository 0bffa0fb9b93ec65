"""WAsP's map (.map): height contours, and lines with a roughness on either side."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.files import decode, read_input


@dataclass(frozen=True)
class MapLine:
    points_m: Floats
    """Points by x and y."""
    elevation_m: float | None
    roughness_m: tuple[float, float] | None
    """To the left and to the right."""


@dataclass(frozen=True)
class TerrainMap:
    lines: list[MapLine]
    crs: str | None
    """The system that the title names, if it names one in full."""


def read_terrain_map(path: Path) -> TerrainMap:
    """Each line starts with (height, n), (left, right, n) or (left, right, height, n)."""
    title, *rest = decode(read_input(path), str(path))[0].split("\n")
    rows = iter([(number, text) for number, text in enumerate(rest, start=2) if text.strip()])

    def figures(widths: tuple[int, ...] = ()) -> Floats:
        number, text = next(rows, (0, ""))
        if not number:
            raise InputError(f"{path}: ends in the middle of a line or the header. Get it again.")
        return _figures(path, number, text, widths)

    # Two points as the file has them and in metres, and then a factor and an offset for heights.
    (own, metric), (other_own, other_metric) = (figures((4,)).view(complex) for _ in range(2))
    height_factor, height_offset = figures((2,))
    scale = (other_metric - metric) / (other_own - own) if other_own != own else 1
    lines = []
    for number, text in rows:
        *values, count = _figures(path, number, text, (2, 3, 4)).tolist()
        parts: list[Floats] = [np.empty(0)]
        lacking = 2 * count
        while lacking > 0:
            parts.append(figures())
            lacking -= len(parts[-1])
        if lacking or count % 1:
            raise InputError(f"{path}, line {number}: its count of points is wrong. Correct it.")
        points = metric + scale * (np.concatenate(parts).view(complex) - own)
        elevation_m = None if len(values) == 2 else height_factor * (values[-1] + height_offset)
        roughness_m = None if len(values) == 1 else (values[0], values[1])
        if count:
            lines.append(
                MapLine(np.column_stack([points.real, points.imag]), elevation_m, roughness_m)
            )
    return TerrainMap(lines, _crs_in(title))


def _figures(path: Path, number: int, text: str, widths: tuple[int, ...]) -> Floats:
    try:
        values = np.array(text.replace(",", " ").split(), float)
    except ValueError:
        values = np.array([np.nan])
    if not (np.abs(values) < 1e9).all() or (widths and len(values) not in widths):
        wanted = f"{' or '.join(map(str, widths))} numbers" if widths else "only numbers"
        raise InputError(
            f"{path}, line {number}: should hold {wanted}, as in a WAsP map. Correct it."
        )
    return values


def _crs_in(title: str) -> str | None:
    if system := re.search(r"\+proj=.*", title):
        return system[0].strip()
    if code := re.search(r"(?i)EPSG:\d+", title):
        return code[0]
    if zone := re.search(r"UTM-Proj\.-([NS])\.hemisph\. Zone (\d\d?) \(WGS ?(19)?84\)", title):
        return f"EPSG:{(32600 if zone[1] == 'N' else 32700) + int(zone[2])}"
    return None
