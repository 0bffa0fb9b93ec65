"""WAsP's resource grid (.wrg), which layout and wake tools read."""

from typing import TextIO

import numpy as np

from windindex.arrays import Floats

_POINT = "GridPoint %10.1f%10.1f%8.1f%5.0f%5.2f%6.2f%15.1f%3d"
_SECTOR = "%4.0f%4.0f%5.0f"


def write_wrg_header(
    file: TextIO, width: int, height: int, x: float, y: float, cell_m: float
) -> None:
    """`x` and `y` are the centre of the south-western cell."""
    file.write(f"{width} {height} {x:.1f} {y:.1f} {cell_m:.1f}\n")


def write_wrg_points(file: TextIO, points: Floats, sectors: Floats) -> None:
    """Points come from west to east, and then from south to north. NaN is written as 0.

    `points` has the columns x, y, elevation, height, A, k and power density. `sectors` is points
    by sectors by frequency (a share of 1), A and k.
    """
    count = sectors.shape[1]
    scaled = (sectors * [1000, 10, 100]).reshape(len(points), -1).clip(0, 9999)
    rows = np.column_stack([points, np.full(len(points), count), scaled])
    np.savetxt(file, np.nan_to_num(rows), _POINT + _SECTOR * count)
