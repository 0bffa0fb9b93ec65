"""A generalised wind climate, taken to sites with their own roughness, hills and displacement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windindex.arrays import Floats
from windindex.resource.figures import log_position, yearly_production_mwh
from windindex.resource.flow_model import Terrain as Terrain
from windindex.resource.flow_model import sector_flows
from windindex.turbines.curve import TurbineCurve
from windindex.wind.weibull import fit_moments, moment


@dataclass(frozen=True)
class GeneralisedClimate:
    roughness_m: Floats
    height_m: Floats
    frequency: Floats
    """Roughnesses by sectors."""
    scale_ms: Floats
    """Roughnesses by heights by sectors, like `shape`."""
    shape: Floats
    position: tuple[float, float] | None = None
    """Latitude and longitude, if they are known."""


def local_moments(
    climate: GeneralisedClimate,
    terrain: Terrain,
    heights_m: Sequence[float],
    sectors_at_m: float | None = None,
) -> tuple[Floats, Floats | None]:
    """The wind at each site, as three sums over the sectors: Σ f, Σ f · g · m1 and Σ f · (g · m3)³.

    f is a sector's frequency, m1 its mean speed and m3 the cube root of its mean cube, both in m/s.
    They are read from the climate at the mesoscale roughness and the height above the displacement,
    linearly in the logarithm of each. g is the product of the factors of `sector_flows`.

    Parameters
    ----------
    climate : GeneralisedClimate
        A roughness outside its range takes the nearest one that it has.
    terrain : Terrain
        The ground, and the sites on it.
    heights_m : sequence of float
        Above the ground.
    sectors_at_m : float, optional
        One of `heights_m`, at which to give each sector too.

    Returns
    -------
    totals : numpy.ndarray
        Heights by sums by rows by columns. The two sums of speed are NaN where the height above the
        displacement is outside the climate's heights.
    by_sector : numpy.ndarray or None
        Sums by sectors by rows by columns at `sectors_at_m`, with the wind turned by the hills.

    References
    ----------
    Troen and Petersen (1989), "European Wind Atlas", chapter 8.
    """
    sector_count = climate.frequency.shape[1]
    levels = [
        log_position(one - terrain.displacement_m.astype(float), climate.height_m)
        for one in heights_m
    ]
    speeds_ms = {
        power: moment(climate.scale_ms, climate.shape, power) ** (1 / power) for power in (1, 3)
    }
    totals, kept, turnings_deg = (
        np.zeros((len(heights_m), 3, *terrain.displacement_m.shape)),
        [],
        [],
    )
    for sector, flow in enumerate(sector_flows(terrain, heights_m, sector_count)):
        roughness_m = flow.mesoscale_roughness_m.astype(float).clip(*climate.roughness_m[[0, -1]])
        kind, rougher = log_position(roughness_m, climate.roughness_m)
        frequency = np.interp(
            kind + rougher, range(len(climate.roughness_m)), climate.frequency[:, sector]
        )
        rows = [one * len(climate.height_m) for one in (kind, kind + 1)]
        for number, (level, up) in enumerate(levels):
            next_level = np.minimum(level + 1, len(climate.height_m) - 1)
            factor = flow.roughness_factors[number] * flow.hill_factors[number]
            sums = [frequency]
            for power, table in speeds_ms.items():
                own = table[..., sector].ravel()
                smooth, rough = (
                    (1 - up) * own.take(row + level) + up * own.take(row + next_level)
                    for row in rows
                )
                sums.append(
                    frequency * (((1 - rougher) * smooth + rougher * rough) * factor) ** power
                )
            totals[number] += sums
            if heights_m[number] == sectors_at_m:
                kept.append(np.array(sums, np.float32))
                turnings_deg.append(flow.turnings_deg[number])
    return totals, turned(np.stack(kept, axis=1), np.array(turnings_deg)) if kept else None


def weibull_of(sums: Floats) -> tuple[Floats, Floats]:
    """A and k that keep the mean and the mean cube, from the three sums of `local_moments`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return fit_moments(sums[1] / sums[0], sums[2] / sums[0])


def production_by_sector_mwh(sums: Floats, speed_factor: Floats, curve: TurbineCurve) -> Floats:
    """Σ f · `yearly_production_mwh`(A · `speed_factor`, k), over the sectors of `local_moments`."""
    total_mwh = np.zeros(sums.shape[2:])
    for sector in np.moveaxis(sums, 1, 0):
        scale_ms, shape = weibull_of(sector)
        own_mwh = yearly_production_mwh(scale_ms * speed_factor, shape, curve)
        total_mwh += np.where(sector[1] == 0, 0, sector[0] * own_mwh)
    return np.asarray(total_mwh / sums[0].sum(axis=0))


def local_weibull(
    climate: GeneralisedClimate, terrain: Terrain, height_m: float
) -> tuple[Floats, Floats]:
    """A and k of all sectors together."""
    return weibull_of(local_moments(climate, terrain, [height_m])[0][0])


def turned(sums: Floats, turning_deg: Floats) -> Floats:
    """Share each sector's sums (the second axis) among those that its turned edges overlap.

    An edge turns clockwise by the mean of the two sectors beside it, each held to one sector's
    width. The wind is taken as evenly spread within a sector.
    """
    turning = np.clip(turning_deg * len(turning_deg) / 360, -1, 1)
    start = (turning + np.roll(turning, 1, axis=0)) / 2
    end = np.maximum(1 + np.roll(start, -1, axis=0), start + 0.01)
    moved = np.zeros_like(sums)
    for step in (-1, 0, 1):
        overlap = np.maximum(np.minimum(end, step + 1) - np.maximum(start, step), 0)
        moved += np.roll(sums * (overlap / (end - start)), step, axis=1)
    return moved
