"""From a mast's record to a generalised climate, after the European Wind Atlas."""

from dataclasses import dataclass, field, replace

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.notes import Note
from windindex.resource.flow_model import Terrain, sector_flows
from windindex.resource.generalised import GeneralisedClimate, local_moments, turned, weibull_of
from windindex.wind.histogram import Histogram, count_speeds
from windindex.wind.profiles import SEA_ROUGHNESS_M, geostrophic_speed, move_speed
from windindex.wind.series import CALM_MS, WindSeries

STANDARD_ROUGHNESS_M = np.array([SEA_ROUGHNESS_M, 0.03, 0.1, 0.4, 1.5])
STANDARD_HEIGHTS_M = np.array([10.0, 25, 50, 100, 200])
# WAsP's mean and RMS heat fluxes at the surface, in W/m², for the sea and the four kinds of land.
_HEAT_FLUX = np.array([-8, -40, -40, -40, -40])[:, None]
_HEAT_FLUX_RMS = np.array([30, 100, 100, 100, 100])[:, None]
_BUOYANCY_PER_HEAT_FLUX = 2.77e-5
# The correction is too strong with the true Coriolis parameter of low latitudes, or in weak wind.
_CORIOLIS_PER_S, _MIN_GEOSTROPHIC_MS = 1.2e-4, 12
# The correction is taken at this multiple of the mean geostrophic speed, where the energy is.
_ENERGETIC_SPEED = 1.65


@dataclass(frozen=True)
class Mast:
    """An observed climate, with its latitude and longitude and its height above the ground."""

    observed: Histogram
    position: tuple[float, float]
    height_m: float
    notes: list[Note] = field(default_factory=list)
    is_modelled: bool = False
    """A model's wind is that over flat ground with the mean roughness of its cell."""


def observed_climate(series: WindSeries) -> Histogram:
    """Calms and winds with no direction are shared among the sectors, so that the mean is kept."""
    sectors = series.sectors()
    is_known = sectors > 0
    if is_known.sum() < 0.5 * (series.speed_ms > CALM_MS).sum() or not is_known.any():
        raise InputError(f"{series.source}: has no wind direction, which a map needs. Add it.")
    # Each takes the sector of the last wind that had one.
    last_known = np.maximum.accumulate(
        np.where(is_known, np.arange(len(sectors)), is_known.argmax())
    )
    return count_speeds(sectors[last_known], series.speed_ms)


def generalise(mast: Mast, terrain: Terrain) -> GeneralisedClimate:
    """Take the hills, the roughness and the air's stability out of a mast's climate.

    1. Divide each sector's speeds by the hill and roughness factors of `sector_flows`.
    2. Divide their mean and their spread by the `stability_factors` at the mast.
    3. Take them to each standard roughness and height with `move_speed`.
    4. Multiply by the stability factors there, and take the hills' turning off.
    5. Fit A and k to the mean and the mean cube. The Atlas would use the fit of `fit_atlas`.
    6. Scale A, by a fraction of a per cent as a rule, so that the same flow model gives the mast
       its own mean speed back.

    Shelter from obstacles is not taken out, and the result is of the mast's own years.

    Parameters
    ----------
    mast : Mast
        It must reach 2 m above the displacement and lie 5° from the equator, or `InputError` is
        raised.
    terrain : Terrain
        With the mast as its one site.

    Returns
    -------
    GeneralisedClimate
        At five roughnesses and five heights, with k within 0.6 to 19. A sector with no wind has
        A = 0 and k = 2.

    References
    ----------
    Troen and Petersen (1989), "European Wind Atlas", chapter 8.
    """
    observed, position, height_m = mast.observed, mast.position, mast.height_m
    latitude, above_m = position[0], height_m - terrain.displacement_m.item()
    if abs(latitude) < 5 or above_m < 2:
        raise InputError(
            "A mast must reach 2 m above the displacement height, and lie 5° or more from the "
            "equator, where the drag law fails. Check its height and its position."
        )
    counts = [one[0] for one in observed.counts]
    flows = list(sector_flows(terrain, [height_m], len(counts)))
    roughness_m = [flow.mesoscale_roughness_m.item() for flow in flows]
    flat_ms = [
        np.maximum(speed_ms, 0.01) / (flow.hill_factors[0] * flow.roughness_factors[0]).item()
        for speed_ms, flow in zip(observed.speed_ms, flows, strict=True)
    ]
    total = sum(one.sum() for one in counts)
    geostrophic_ms = sum(
        count @ geostrophic_speed(speed_ms, above_m, roughness, latitude) / total
        for count, speed_ms, roughness in zip(counts, flat_ms, roughness_m, strict=True)
    )
    at_mast = stability_factors(np.array([above_m]), geostrophic_ms)[..., 0]
    at_standard = stability_factors(STANDARD_HEIGHTS_M, geostrophic_ms)[..., None]

    sums: Floats = np.zeros((3, len(counts), len(STANDARD_ROUGHNESS_M), len(STANDARD_HEIGHTS_M)))
    for sector in np.flatnonzero([one.sum() for one in counts]):
        shares, roughness = counts[sector] / counts[sector].sum(), roughness_m[sector]
        own = [np.interp(np.log(roughness), np.log(STANDARD_ROUGHNESS_M), one) for one in at_mast]
        neutral_ms = _stretched(flat_ms[sector], shares, 1 / np.array(own))
        levels = STANDARD_HEIGHTS_M[:, None], STANDARD_ROUGHNESS_M[:, None, None]
        moved_ms = move_speed(neutral_ms, above_m, roughness, *levels, latitude)
        speed_ms = _stretched(moved_ms, shares, at_standard)
        sums[:, sector] = [counts[sector].sum() / total * speed_ms**n @ shares for n in (0, 1, 3)]
    turning_deg = np.array([flow.turnings_deg[0] for flow in flows])
    sums = np.moveaxis(turned(sums, -turning_deg), 1, -1)
    scale_ms, shape = weibull_of(sums)
    # A sector that the wind never came from still needs figures that a .lib file can hold.
    scale_ms, shape = np.nan_to_num(scale_ms), np.nan_to_num(shape, nan=2).clip(0.6, 19)
    climate = GeneralisedClimate(
        STANDARD_ROUGHNESS_M, STANDARD_HEIGHTS_M, sums[0, :, 0], scale_ms, shape, position
    )
    frequency, speed_sum, _ = local_moments(climate, terrain, [height_m])[0].ravel()
    mean_ms = sum(map(np.dot, counts, observed.speed_ms)) / total
    return replace(
        climate, scale_ms=scale_ms * np.nan_to_num(mean_ms * frequency / speed_sum, nan=1)
    )


def stability_factors(heights_m: Floats, mean_geostrophic_ms: float) -> Floats:
    """What heating and cooling do to the mean speed and to its standard deviation.

        d(H) = 2.5 · 2.77e-5 · H / (f · G²),    zm = 0.002 · z0 · (G / (f · z0))^0.9
        p    = (z / 200) · ln(200 / z0) / ln(z / z0)
        a    = 0.31 · p · (z0 / 0.03)^−0.12 on land
        a    = 0.055 · (16 − G) · (p − 0.3) at sea, with 16 − G held within 0 to 2
        factor on the mean = 1 + d(H_mean) + a
        factor on the SD   = 1 + d(H_rms) · min(|1 − (z / zm) · ln(zm / z0) / ln(z / z0)|, 1)

    z is `heights_m`, and z0 a standard roughness in m. G is 1.65 · `mean_geostrophic_ms` but at
    least 12 m/s, and f is 1.2e-4 / s at any latitude. The heat fluxes H_mean and H_rms are WAsP's
    defaults: −40 and 100 W/m² on land, −8 and 30 at sea. The result is the two factors, by the
    standard roughnesses, by heights.

    The form follows Troen and Petersen, "European Wind Atlas". The term a, the limit on the SD,
    and the choices of G and f are our own fit to WAsP's climates; see docs/maps.md.
    """
    speed_ms = max(_ENERGETIC_SPEED * mean_geostrophic_ms, _MIN_GEOSTROPHIC_MS)
    roughness_m = STANDARD_ROUGHNESS_M[:, None]
    profile = np.log(heights_m / roughness_m)
    per_flux = 2.5 * _BUOYANCY_PER_HEAT_FLUX / (_CORIOLIS_PER_S * speed_ms**2)
    # At this height the day's and the night's effects on the speed cancel.
    least_varied_m = 0.002 * roughness_m * (speed_ms / (_CORIOLIS_PER_S * roughness_m)) ** 0.9
    rise = heights_m / least_varied_m * np.log(least_varied_m / roughness_m) / profile
    spread = 1 + per_flux * _HEAT_FLUX_RMS * np.minimum(np.abs(1 - rise), 1)
    # Stable air leaves more wind aloft: over land each night, and at sea when the wind is weak.
    upward = heights_m / 200 * np.log(200 / roughness_m) / profile
    aloft = 0.31 * upward * (roughness_m / 0.03) ** -0.12
    aloft[0] = 0.055 * np.clip(16 - speed_ms, 0, 2) * (upward[0] - 0.3)
    return np.array([1 + per_flux * _HEAT_FLUX + aloft, spread])


def _stretched(speed_ms: Floats, shares: Floats, factors: Floats) -> Floats:
    """The speeds of the last axis, with their mean and their spread multiplied by two factors."""
    mean_ms = (speed_ms @ shares)[..., None]
    return np.asarray(np.maximum(mean_ms * factors[0] + (speed_ms - mean_ms) * factors[1], 0.01))
