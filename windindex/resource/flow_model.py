"""The flow model: what hills and roughness do to the wind of each sector, and ruggedness.

It follows Troen and Petersen, "European Wind Atlas", chapter 8. Rows run from north to south. A
cell feels no hill beyond `reach_cells`, so a tile with that margin equals the whole map.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from windindex.arrays import Flags, Floats
from windindex.resource.roughness import RING_EDGES_M, RoughnessMap, roughness_effect, upwind_rings

STEEP_SLOPE = 0.3
MAX_CELL_M = 100
"""Coarser cells flatten the hills, so a map's cells are divided until they are no larger."""
RIX_RADIUS_M, RIX_STEP_M = 3500, 25
OPEN_LAND_ROUGHNESS_M = 0.03
_REACH_M = 10_000
_MAX_REACH_CELLS = 200
_MAX_OUTER_LAYER_M = 1000
# Linear theory can give any slow-down behind a cliff. Such cells are flagged as steep.
_MIN_SPEED_SHARE = 0.1


@dataclass(frozen=True)
class Terrain:
    """The ground of a tile. Roughness and elevation have a margin of `reach_cells` around it."""

    roughness_m: Floats
    elevation_m: Floats
    displacement_m: Floats
    """At the sites, which are the middle ones of each `stride` × `stride` cells."""
    cell_m: float
    north_deg: float
    """The bearing of true north on the grid."""
    stride: int = 1
    far_roughness: RoughnessMap | None = None
    """Coarser, for the ground beyond the margin."""
    hill_roughness_m: float = OPEN_LAND_ROUGHNESS_M

    def near_roughness(self) -> RoughnessMap:
        first = reach_cells(self.cell_m) + self.stride / 2
        south_m, east_m = (
            self.cell_m * (first + self.stride * np.arange(size))
            for size in self.displacement_m.shape
        )
        return RoughnessMap(
            np.log(self.roughness_m, dtype=np.float32), self.cell_m, east_m, south_m
        )


class SectorFlow(NamedTuple):
    """What the ground does to one sector's wind at each site. The lists run over the heights."""

    mesoscale_roughness_m: Floats
    roughness_factors: list[Floats]
    hill_factors: list[Floats]
    turnings_deg: list[Floats]
    """Clockwise."""


def reach_cells(cell_m: float) -> int:
    return int(np.clip(np.ceil(_REACH_M / cell_m - 1e-6), 8, _MAX_REACH_CELLS))


def sector_flows(
    terrain: Terrain, heights_m: Sequence[float], sector_count: int
) -> Iterator[SectorFlow]:
    """What roughness and hills do to the wind of each sector.

        speed at the site = speed over flat ground of the mesoscale roughness
                            × roughness factor × hill factor

    `roughness_effect` gives the first factor, and `_hill_effect` the second from `_hill_kernels`.
    The flow is linear and never separates, so the lee of a slope over 0.3 comes out too windy.
    Obstacles are not modelled. docs/maps.md compares the results with WAsP's.

    Parameters
    ----------
    terrain : Terrain
        The ground, and the sites on it.
    heights_m : sequence of float
        Above the ground. The displacement is taken off for the roughness, but not for the hills.
    sector_count : int
        The number of equal sectors.

    Yields
    ------
    SectorFlow
        For each sector in turn, clockwise from that which is centred on true north.

    References
    ----------
    Troen and Petersen (1989), "European Wind Atlas", chapter 8.
    """
    near, width_deg = terrain.near_roughness(), 360 / sector_count
    reach_m = reach_cells(terrain.cell_m) * terrain.cell_m
    field = _Field(terrain.elevation_m, reach_cells(terrain.cell_m), terrain.stride)
    hills = [
        list(map(field.convolved, _hill_kernels(terrain.cell_m, one, terrain.hill_roughness_m)))
        for one in heights_m
    ]
    # Under 1 m no climate has a height, so such sites give NaN in any case.
    above_m = [np.maximum(one - terrain.displacement_m, 1) for one in heights_m]
    for direction_deg in terrain.north_deg + width_deg * np.arange(sector_count):
        rings = upwind_rings(near, terrain.far_roughness or near, reach_m, direction_deg, width_deg)
        mesoscale_m, factors = roughness_effect(rings, RING_EDGES_M[:-1].tolist(), above_m)
        effects = [_hill_effect(one, direction_deg) for one in hills]
        yield SectorFlow(mesoscale_m, factors, *map(list, zip(*effects, strict=True)))


def speed_ups(
    elevation_m: Floats,
    cell_m: float,
    height_m: float,
    directions_deg: Floats,
    roughness_m: float = OPEN_LAND_ROUGHNESS_M,
) -> Iterator[Floats]:
    """For each direction, the share by which the wind is faster than on a plain.

    It is the factor of `_hill_effect` less 1, at `height_m` above the ground. Directions are where
    the wind comes from, on the grid. `elevation_m` has the margin, and the results do not.
    """
    field = _Field(elevation_m, reach_cells(cell_m))
    hills = list(map(field.convolved, _hill_kernels(cell_m, height_m, roughness_m)))
    return (_hill_effect(hills, one)[0] - 1 for one in directions_deg)


def ridge_speed_up(top_m: float, half_width_m: float, height_m: float, roughness_m: float) -> float:
    """The same model on the crest of a bell-shaped ridge across the wind, as a share of the speed.

        ground   = H / (1 + (x / L)²)
        speed-up = ∫ H · L · k · exp(−k · (L + z)) · F(1 / k) dk,    over wavenumbers k > 0

    H is `top_m`, L `half_width_m`, z `height_m` above the crest, and F the `_inner_layer_gain` over
    `roughness_m`. Unlike the rule of thumb 2H / L, it falls with height.
    """
    depth_m = half_width_m + height_m
    wavenumber = np.linspace(0.005, 15, 1500) / depth_m
    potential = top_m * half_width_m * wavenumber * np.exp(-wavenumber * depth_m)
    gain = _inner_layer_gain(1 / wavenumber, height_m, roughness_m)
    return float(np.trapezoid(potential * gain, wavenumber))


def upwind_roughness_m(
    roughness_m: Floats, cell_m: float, height_m: float, directions_deg: Floats
) -> Iterator[Floats]:
    """For each direction, the mesoscale roughness, at which the climate is looked up.

    It is a mean of ln z0 over the sector, with the weight exp(−x / 10 km) at x upwind.
    """
    sites = np.zeros(np.subtract(roughness_m.shape, 2 * reach_cells(cell_m)))
    near = Terrain(roughness_m, roughness_m, sites, cell_m, 0).near_roughness()
    for direction_deg in directions_deg:
        rings = upwind_rings(near, near, np.inf, direction_deg, 360 / len(directions_deg))
        yield roughness_effect(rings, RING_EDGES_M[:-1].tolist(), [height_m])[0]


def is_steep(elevation_m: Floats, cell_m: float) -> Flags:
    """Whether the steepest slope is over 0.3, where the flow separates and a linear model fails.

    Like every field here, `elevation_m` has the margin and the result does not.
    """
    inner = slice(reach_cells(cell_m), -reach_cells(cell_m))
    return np.asarray(np.hypot(*np.gradient(elevation_m, cell_m))[inner, inner] > STEEP_SLOPE)


def ruggedness_pct(elevation_m: Floats, cell_m: float, detail: int, stride: int) -> Floats:
    """RIX: the share of 72 rays of 3,500 m along which the ground is steeper than 0.3.

    `elevation_m` has the margin, and `detail` × `detail` values in each cell of `cell_m`.
    """
    reach = min(int(np.ceil(RIX_RADIUS_M / cell_m)) + 1, reach_cells(cell_m))
    spare = (reach_cells(cell_m) - reach) * detail
    near_m = elevation_m[spare : len(elevation_m) - spare, spare : elevation_m.shape[1] - spare]
    southward, eastward = np.gradient(near_m, cell_m / detail)
    rix = np.zeros([(size // detail - 2 * reach) // stride for size in near_m.shape])
    if not (southward**2 + eastward**2 > STEEP_SLOPE**2).any():
        return rix
    distance = np.arange(RIX_STEP_M / 2, RIX_RADIUS_M, RIX_STEP_M)[:, None] / cell_m
    # Three neighbouring rays and the three opposite them share one direction of slope.
    for axis in np.radians(np.arange(0, 180, 15)):
        steep = np.abs(math.sin(axis) * eastward - math.cos(axis) * southward) > STEEP_SLOPE
        rays = axis + np.radians([-5, 0, 5, 175, 180, 185])
        row, column = distance * np.cos(rays), -distance * np.sin(rays)
        kernel = _gather(row, column, np.full(row.shape, 100 / 12 / row.size), reach)
        rix += _Field(block_means(steep, detail), reach, stride).convolved(kernel)
    return np.maximum(rix, 0).round(3)


def block_means(values: Floats | Flags, size: int) -> Floats:
    parts = (values[row::size, column::size] for row in range(size) for column in range(size))
    return sum(parts, np.zeros(np.floor_divide(values.shape, size), np.float32)) / size**2


def _inner_layer_gain(length_m: Floats, height_m: float, roughness_m: float) -> Floats:
    """Potential flow alone gives half of the real speed-up over a hill of this length, 1 / |k|.

    The pressure over a hill is set by the fast wind aloft, and acts on the slower wind of the
    inner layer. The gain is the square of their ratio.

        F = (ln(max(min(L, 1000 m), z) / z0) / ln(max(l, z) / z0))²,    l = 0.3 · z0 · (L / z0)^0.67

    L is `length_m`, z `height_m`, z0 `roughness_m`, and l the inner layer's depth. The cap of
    1000 m is our own.
    """
    inner_layer_m = 0.3 * roughness_m * (length_m / roughness_m) ** 0.67
    aloft = np.log(np.maximum(np.minimum(length_m, _MAX_OUTER_LAYER_M), height_m) / roughness_m)
    return np.asarray((aloft / np.log(np.maximum(inner_layer_m, height_m) / roughness_m)) ** 2)


def _hill_effect(hills: list[Floats], direction_deg: float) -> tuple[Floats, Floats]:
    """The factor on speed, and the clockwise turning in degrees.

        u = max(1 + s² · ee + 2sc · en + c² · nn, 0.1),    v = sc · (ee − nn) + (c² − s²) · en
        factor = hypot(u, v),    turning = atan2(v, u)

    s and c are the direction's sine and cosine. `hills` holds ee, en and nn: the elevation
    convolved with each of the `_hill_kernels`.
    """
    east, cross, north = hills
    sine, cosine = math.sin(math.radians(direction_deg)), math.cos(math.radians(direction_deg))
    along = 1 + sine**2 * east + 2 * sine * cosine * cross + cosine**2 * north
    across = sine * cosine * (east - north) + (cosine**2 - sine**2) * cross
    along = np.maximum(along, _MIN_SPEED_SHARE)
    return np.sqrt(along**2 + across**2), np.degrees(np.arctan2(across, along))


class _Field:
    def __init__(self, values: Floats, reach: int, stride: int = 1) -> None:
        self._shape = tuple(fft.next_fast_len(size, real=True) for size in values.shape)
        self._inner = tuple(slice(2 * reach + stride // 2, size, stride) for size in values.shape)
        self._spectrum = fft.rfft2(values.astype(float), self._shape)

    def convolved(self, kernel: Floats) -> Floats:
        product = self._spectrum * fft.rfft2(kernel, self._shape)
        return np.asarray(fft.irfft2(product, self._shape)[self._inner], np.float32)


@functools.lru_cache(maxsize=8)
def _hill_kernels(cell_m: float, height_m: float, roughness_m: float) -> list[Floats]:
    """The spectrum k_i · k_j / |k| · exp(−|k| z) · gain: east-east, east-north and north-north."""
    reach = reach_cells(cell_m)
    size = 6 * reach + 1
    east = 2 * np.pi * fft.fftfreq(size, cell_m)[None, :]
    north = -east.T
    total = np.hypot(east, north)
    length_m = 1 / np.where(total > 0, total, 1)
    decay = (
        np.exp(-total * height_m) * length_m * _inner_layer_gain(length_m, height_m, roughness_m)
    )
    # Ground beyond the reach is taken to lie as it does at the rim, so its weight moves there.
    row, column = np.indices((size, size)) - size // 2
    shrink = reach / np.maximum(np.hypot(row, column), reach)
    return [
        _gather(
            row * shrink, column * shrink, fft.fftshift(fft.ifft2(one * other * decay).real), reach
        )
        for one, other in ((east, east), (east, north), (north, north))
    ]


def _gather(row: Floats, column: Floats, weight: Floats, reach: int) -> Floats:
    """Weights at offsets in cells, summed into a square kernel."""
    side = 2 * reach + 1
    cell = (np.rint(row).astype(int) + reach) * side + np.rint(column).astype(int) + reach
    return np.bincount(cell.ravel(), weight.ravel(), side**2).reshape(side, side).astype(float)
