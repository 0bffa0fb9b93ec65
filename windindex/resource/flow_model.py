"""Hills and upwind roughness, as convolutions of limited reach. Rows run from north to south.

A cell feels nothing beyond `reach_cells`, so a tile with that margin equals the whole map.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import fft

from windindex.arrays import Flags, Floats

STEEP_SLOPE = 0.3
_REACH_M = 10_000
_MAX_REACH_CELLS = 200
# An internal boundary layer is taken to grow over this roughness, whatever the ground.
_GROWTH_ROUGHNESS_M = 0.1


def reach_cells(cell_m: float) -> int:
    return int(np.clip(np.ceil(_REACH_M / cell_m), 8, _MAX_REACH_CELLS))


def is_steep(elevation_m: Floats, cell_m: float) -> Flags:
    """Like every field here, `elevation_m` has the margin and the result does not."""
    inner = slice(reach_cells(cell_m), -reach_cells(cell_m))
    return np.asarray(np.hypot(*np.gradient(elevation_m, cell_m))[inner, inner] > STEEP_SLOPE)


class _Field:
    def __init__(self, values: Floats, reach: int) -> None:
        self._shape = tuple(fft.next_fast_len(size, real=True) for size in values.shape)
        self._inner = tuple(slice(2 * reach, size) for size in values.shape)
        self._spectrum = fft.rfft2(values.astype(float), self._shape)

    def convolved(self, kernel: Floats) -> Floats:
        product = self._spectrum * fft.rfft2(kernel, self._shape)
        return np.asarray(fft.irfft2(product, self._shape)[self._inner])


def speed_ups(
    elevation_m: Floats, cell_m: float, height_m: float, directions_deg: Floats
) -> Iterator[Floats]:
    """For each direction, the share by which linear potential flow is faster than on a plain."""
    field = _Field(elevation_m, reach_cells(cell_m))
    east, cross, north = map(field.convolved, _hill_kernels(cell_m, height_m))
    for angle in np.radians(directions_deg):
        yield np.sin(angle) ** 2 * east + np.sin(2 * angle) * cross + np.cos(angle) ** 2 * north


def upwind_roughness_m(
    roughness_m: Floats, cell_m: float, height_m: float, directions_deg: Floats
) -> Iterator[Floats]:
    """For each direction, the mean in logarithm over the sector's ground that this height feels."""
    field = _Field(np.log(roughness_m), reach_cells(cell_m))
    for direction_deg in directions_deg:
        kernel = _fetch_kernel(cell_m, height_m, direction_deg, 360 / len(directions_deg))
        yield np.exp(field.convolved(kernel))


@functools.lru_cache(maxsize=8)
def _hill_kernels(cell_m: float, height_m: float) -> list[Floats]:
    """The spectrum k_i · k_j / |k| · exp(−|k| z), for east-east, east-north and north-north."""
    reach = reach_cells(cell_m)
    size = 8 * reach + 1
    east = 2 * np.pi * fft.fftfreq(size, cell_m)[None, :]
    north = -east.T
    total = np.hypot(east, north)
    decay = np.exp(-total * height_m) / np.where(total > 0, total, 1)
    # Ground beyond the reach is taken to lie as it does at the rim, so its weight moves there.
    row, column = np.indices((size, size)) - size // 2
    shrink = reach / np.maximum(np.hypot(row, column), reach)
    return [
        _gather(
            row * shrink, column * shrink, fft.fftshift(fft.ifft2(one * other * decay).real), reach
        )
        for one, other in ((east, east), (east, north), (north, north))
    ]


def _fetch_kernel(cell_m: float, height_m: float, direction_deg: float, width_deg: float) -> Floats:
    """After the European Wind Atlas: a change of ground is felt from 0.3 to 0.09 of the height
    of its internal boundary layer."""
    reach = reach_cells(cell_m)
    layer_m = np.geomspace(height_m / 0.3, height_m / 0.09, 120)
    fetch_m = layer_m * (np.log(layer_m / _GROWTH_ROUGHNESS_M) - 1) / 0.9
    distance = np.minimum(fetch_m / cell_m, reach)[:, None]
    angle = np.radians(direction_deg + width_deg * (np.arange(40) - 19.5) / 40)
    # A convolution mirrors its kernel, so upwind ground lies downwind in it.
    row, column = distance * np.cos(angle), -distance * np.sin(angle)
    return _gather(row, column, np.full(row.shape, 1 / row.size), reach)


def _gather(row: Floats, column: Floats, weight: Floats, reach: int) -> Floats:
    """Weights at offsets in cells, summed into a square kernel."""
    side = 2 * reach + 1
    cell = (np.rint(row).astype(int) + reach) * side + np.rint(column).astype(int) + reach
    return np.bincount(cell.ravel(), weight.ravel(), side**2).reshape(side, side).astype(float)
