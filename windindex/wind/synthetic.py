"""Generated weather for the demo: plausible for a mid-latitude coast, and true of nowhere."""

import calendar
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from windindex.arrays import Floats, Integers
from windindex.wind.grid import cell_centres

_SEED = 20040101
_WAVE_COUNT = 48
_KM_PER_DEG = 111.2
_WEATHER_SIZE_KM = 450.0
_WEATHER_MEMORY_HOURS = 30.0
_REGIME_MEMORY_HOURS = 400.0


def generate_years(
    cells: Integers, first_year: int, last_year: int
) -> Iterator[tuple[int, dict[str, Floats]]]:
    """Each year's four wind components, in m/s, as hours by cells.

    The wind is a westerly plus waves in space whose amplitudes wander in time, so storms last and
    neighbours agree. A cell's weather depends neither on the other cells nor on `last_year`.
    """
    random = np.random.default_rng(_SEED)
    latitude, longitude = cell_centres(cells)
    position_km = _KM_PER_DEG * np.stack([latitude, longitude * np.cos(np.radians(latitude))])
    phase = random.normal(0, 1 / _WEATHER_SIZE_KM, (_WAVE_COUNT, 2)) @ position_km
    waves = np.concatenate([np.cos(phase), np.sin(phase)]) / np.sqrt(_WAVE_COUNT)
    weather = _RedNoise(random, (2, len(waves)), _WEATHER_MEMORY_HOURS)
    regime = _RedNoise(random, (1,), _REGIME_MEMORY_HOURS)
    for year in range(first_year, last_year + 1):
        hour = np.arange(24 * (365 + calendar.isleap(year)))[:, None]
        winter = np.cos(2 * np.pi * (hour / len(hour) - 0.02)) * np.sign(latitude)
        anomaly = weather.advance(len(hour))
        spell = regime.advance(len(hour))
        strength = (1 + 0.17 * winter) * np.exp(0.06 * spell)
        east_ms = strength * (2.6 + 1.2 * spell + 6.1 * anomaly[:, 0] @ waves)
        north_ms = strength * (1.0 + 5.8 * anomaly[:, 1] @ waves)
        # Afternoon mixing brings more of the wind down to 10 m.
        share_at_10m = 0.76 + 0.04 * np.cos(2 * np.pi * (hour + longitude / 15 - 14) / 24)
        components = {
            "u10": east_ms * share_at_10m,
            "v10": north_ms * share_at_10m,
            "u100": east_ms,
            "v100": north_ms,
        }
        yield year, components


class _RedNoise:
    """Noise of unit variance that forgets its past over `memory_hours`."""

    def __init__(
        self, random: np.random.Generator, shape: tuple[int, ...], memory_hours: float
    ) -> None:
        self._random = random
        self._persistence = np.exp(-1 / memory_hours)
        self._state = self._persistence * random.standard_normal((1, *shape))

    def advance(self, hour_count: int) -> Floats:
        shocks = self._random.standard_normal((hour_count, *self._state.shape[1:]))
        gain = np.sqrt(1 - self._persistence**2)
        noise, self._state = lfilter(
            [gain], [1, -self._persistence], shocks, axis=0, zi=self._state
        )
        return np.asarray(noise)
