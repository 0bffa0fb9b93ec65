"""Natural Earth's land, as rings of longitude and latitude."""

import functools
import gzip
import json
from pathlib import Path

import numpy as np

from windindex.arrays import Floats

_LAND = Path(__file__).parents[1] / "data/land-10m.json.gz"


@functools.lru_cache(maxsize=8)
def land_rings(west: float, south: float, east: float, north: float) -> list[Floats]:
    """The rings that reach into the box. Outside it they are pressed onto a frame around it."""
    topology = json.loads(gzip.decompress(_LAND.read_bytes()))
    scale, shift = (topology["transform"][name] for name in ("scale", "translate"))
    # TopoJSON stores each arc as steps from its first point, and ~n for arc n backwards.
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    low, high = np.array([west, south]), np.array([east, north])
    margin, rings = 0.05 * (high - low), []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for numbers in polygon:
            ring = np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers])
            # Most islands lie far north or south of the box, and this test is the cheapest.
            if ring[:, 1].max() <= south or ring[:, 1].min() >= north:
                continue
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            for turn in (-360, 0, 360):
                turned = ring + np.array([turn, 0])
                if turned[:, 0].max() > west and turned[:, 0].min() < east:
                    rings.append(_without_straight_runs(turned.clip(low - margin, high + margin)))
    return rings


def _without_straight_runs(ring: Floats) -> Floats:
    ring = ring[np.append(True, np.diff(ring, axis=0).any(axis=1))]
    before, after = np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0)
    is_needless = ((ring == before) & (ring == after)).any(axis=1)
    is_needless[[0, -1]] = False
    return np.asarray(ring[~is_needless])
