"""A turbine's power curve."""

from dataclasses import dataclass

import numpy as np

from windindex.arrays import Floats

STANDARD_DENSITY = 1.225
_POWER_COEFFICIENT, _TURBULENCE = 0.44, 0.10
_LEARNED_KNOTS_MS = np.arange(0.0, 26.0)


@dataclass(frozen=True)
class TurbineCurve:
    """At standard air density. Linear between its points, and zero outside them."""

    speed_ms: Floats
    power_kw: Floats
    thrust_coefficient: Floats | None = None
    rotor_m: float | None = None

    def __call__(self, speed_ms: Floats) -> Floats:
        return np.asarray(np.interp(speed_ms, self.speed_ms, self.power_kw, left=0, right=0))

    def slope(self, speed_ms: Floats) -> Floats:
        slopes = np.pad(np.diff(self.power_kw) / np.diff(self.speed_ms), 1)
        return np.asarray(slopes[np.searchsorted(self.speed_ms, speed_ms)])


def generic_curve(rated_kw: float, rotor_m: float) -> TurbineCurve:
    """A power coefficient of 0.44 up to the rated power, smoothed for 10 % turbulence.

        P(u) = mean of min(0.44 · ½ · 1.225 kg/m³ · π · `rotor_m`² / 4 · v³, rated power)

    The gusts v are normal, with mean u and SD 0.1 · u. The curve runs from 3 to 25 m/s. Our own
    model; docs/maps.md compares it with makers' curves.
    """
    speed_ms = np.arange(3, 25.1, 0.25)
    deviations, weights = np.polynomial.hermite_e.hermegauss(31)
    gusts_ms = speed_ms[:, None] * np.maximum(1 + _TURBULENCE * deviations, 0)
    wind_kw = STANDARD_DENSITY / 2000 * np.pi * rotor_m**2 / 4 * gusts_ms**3
    return TurbineCurve(
        speed_ms, np.minimum(_POWER_COEFFICIENT * wind_kw, rated_kw) @ weights / weights.sum()
    )


def learn_curve(speed_ms: Floats, power_kw: Floats) -> TurbineCurve:
    """Mean power against modelled speed. It is softer than a maker's, as that speed is in error.

        cost = Σ (`power_kw` − curve(`speed_ms`))² + 2 · Σ (c[i+1] − c[i])²

    The powers c at 0, 1, … 25 m/s are those of least cost. The curve is then made never to fall, so
    it has no cut-out. Our own method.
    """
    position = np.clip(speed_ms, 0, _LEARNED_KNOTS_MS[-1] - 1e-9)
    low, part = position.astype(int), position % 1
    size = len(_LEARNED_KNOTS_MS)
    normal = np.diag(np.bincount(low, (1 - part) ** 2, size) + np.bincount(low + 1, part**2, size))
    beside = np.diag(np.bincount(low, part * (1 - part), size - 1), 1)
    sums = np.bincount(low, (1 - part) * power_kw, size) + np.bincount(
        low + 1, part * power_kw, size
    )
    # Where data are few, this holds the curve level.
    steps = np.diff(np.eye(size), axis=0)
    fitted_kw = np.linalg.solve(normal + beside + beside.T + 2 * steps.T @ steps, sums)
    rising_kw = np.clip(np.maximum.accumulate(fitted_kw), 0, power_kw.max())
    return TurbineCurve(np.append(_LEARNED_KNOTS_MS, 100), np.append(rising_kw, rising_kw[-1]))


def air_density(temperature_c: Floats | float, elevation_m: float) -> Floats:
    """In kg/m³, of dry air at the standard atmosphere's pressure p.

        p = 101,325 Pa · (1 − 2.25577e-5 · `elevation_m`)^5.25588
        density = p / (287.05 J/(kg·K) · (`temperature_c` + 273.15))

    It misses the weather's own swings in pressure, which are a few per cent.
    """
    pressure_pa = 101_325 * (1 - 2.25577e-5 * elevation_m) ** 5.25588
    return np.asarray(pressure_pa / (287.05 * (np.asarray(temperature_c) + 273.15)))


def speed_factor_for_density(elevation_m: Floats | float) -> Floats:
    """(density / 1.225 kg/m³)^⅓ in the standard atmosphere: 15 °C, less 6.5 K a kilometre.

    IEC 61400-12-1 reads a pitched turbine's curve at the speed times this.
    """
    return np.asarray(np.cbrt((1 - 2.25577e-5 * np.asarray(elevation_m)) ** 4.25588))
