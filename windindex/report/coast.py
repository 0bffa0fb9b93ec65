"""Natural Earth's land, as rings of longitude and latitude."""

import functools
import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from windindex.arrays import Floats

_LAND = Path(__file__).parents[1] / "data/land-10m.parquet"


@functools.lru_cache(maxsize=8)
def land_rings(west: float, south: float, east: float, north: float) -> list[Floats]:
    """The rings that reach into the box. Outside it they are pressed onto a frame around it."""
    with pq.ParquetFile(_LAND) as file:
        points = file.read()
    transform = json.loads(points.schema.metadata[b"transform"])
    degrees = np.column_stack([points["x"], points["y"]]) * transform["scale"]
    degrees += transform["translate"]
    starts = np.flatnonzero(np.diff(points["ring"].to_numpy(), prepend=-1))
    ends = np.append(starts[1:], len(degrees))
    # Most islands lie far north or south of the box, and this test is the cheapest.
    is_near = (np.maximum.reduceat(degrees[:, 1], starts) > south) & (
        np.minimum.reduceat(degrees[:, 1], starts) < north
    )
    low, high = np.array([west, south]), np.array([east, north])
    margin, rings = 0.05 * (high - low), []
    for start, end in zip(starts[is_near], ends[is_near], strict=True):
        ring = degrees[start:end]
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
        for turn in (-360, 0, 360):
            if ring[:, 0].max() + turn > west and ring[:, 0].min() + turn < east:
                turned = ring + np.array([turn, 0])
                rings.append(_without_straight_runs(turned.clip(low - margin, high + margin)))
    return rings


def _without_straight_runs(ring: Floats) -> Floats:
    ring = ring[np.append(True, np.diff(ring, axis=0).any(axis=1))]
    before, after = np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0)
    is_needless = ((ring == before) & (ring == after)).any(axis=1)
    is_needless[[0, -1]] = False
    return np.asarray(ring[~is_needless])
