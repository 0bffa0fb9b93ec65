"""Generic power curves, and the kernel that sums them over hours."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windindex.arrays import Floats

# A block's speeds, table positions and looked-up slopes then stay in the processor's cache.
_VALUES_PER_BLOCK = 400_000
_BYTE_TOP_MS, _NIBBLE_TOP_MS = 255, 15


@dataclass(frozen=True)
class PowerCurve:
    """(u / rated)^exponent at whole m/s, linear in between, as a share of rated power.

    `knee_factors` multiply the values just below and at rated speed. Power is zero below
    `cut_in_ms` and from `cut_out_ms` on.
    """

    exponent: float
    rated_speed_ms: int
    knee_factors: tuple[float, float]
    cut_in_ms: int | None = None
    cut_out_ms: int | None = None

    def segments(self) -> tuple[Floats, Floats]:
        """Intercept and slope from each whole m/s to the next. The last is flat and has no end."""
        rated = self.rated_speed_ms
        speed_ms = np.arange(max(rated + 1, self.cut_out_ms or 0) + 1)
        power = np.minimum(speed_ms / rated, 1.0) ** self.exponent
        power[rated - 1 : rated + 1] *= self.knee_factors
        slope = np.append(np.diff(power), 0.0)
        is_running = (speed_ms >= (self.cut_in_ms or 0)) & (speed_ms < (self.cut_out_ms or np.inf))
        return (power - slope * speed_ms) * is_running, slope * is_running


def full_load_hours(speed_ms: Floats, scale: Floats | float, curve: PowerCurve) -> Floats:
    """Energy of each row of hourly speeds (cells by hours), in hours at rated power.

    `scale` multiplies the speeds: one number, or one for each row. A row with NaN gives NaN.
    The sum runs in float32, so give it a month or so at a time.
    """
    slopes, intercepts = _look_up_tables(curve)
    group_size = slopes.shape[1]
    if odd_count := -speed_ms.shape[1] % group_size:
        speed_ms = np.pad(speed_ms, ((0, 0), (0, odd_count)))
    cell_count, hour_count = speed_ms.shape
    scales = np.asarray(scale, np.float32)
    rows_per_block = max(1, _VALUES_PER_BLOCK // hour_count)
    ones = np.ones(hour_count // group_size, np.float32)
    energy = np.empty(cell_count)
    with np.errstate(invalid="ignore"):
        for start in range(0, cell_count, rows_per_block):
            rows = slice(start, start + rows_per_block)
            factor = scales[rows, None] if scales.ndim else scales
            scaled_ms = np.multiply(speed_ms[rows], factor, dtype=np.float32, order="C")
            if not scaled_ms.max() <= _BYTE_TOP_MS:
                scaled_ms = np.minimum(scaled_ms, _BYTE_TOP_MS)
            whole_ms = scaled_ms.astype(np.uint8)
            if group_size == 4:
                whole_ms = _two_to_a_byte(whole_ms)
            keys = whole_ms.view("<u2").astype(np.intp)
            slope = slopes.take(keys, axis=0, mode="clip").reshape(scaled_ms.shape)
            intercept = intercepts.take(keys, mode="clip")
            # Unlike a matrix product, this rounds each row alike wherever it stands.
            energy[rows] = np.vecdot(slope, scaled_ms) + np.vecdot(intercept, ones)
    # Intercepts are negative, so rounding could leave a dead calm a hair under zero.
    return np.maximum(energy, 0.0)


def _two_to_a_byte(whole_ms: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Overwrites its argument."""
    # NumPy's minimum is many times faster against an array than against a number.
    np.minimum(whole_ms, np.full_like(whole_ms, _NIBBLE_TOP_MS), out=whole_ms)
    pairs = whole_ms.view("<u2")
    pairs |= pairs >> 4
    return pairs.astype(np.uint8)


@functools.lru_cache(maxsize=16)
def _look_up_tables(curve: PowerCurve) -> tuple[Floats, Floats]:
    """The slopes, and the sum of the intercepts, for every group of whole speeds in a 16-bit key.

    Look-ups are the kernel's main cost, so each serves several hours: four if the curve is flat
    from 15 m/s on, and else two.
    """
    intercept, slope = curve.segments()
    bits = 4 if len(slope) - 1 <= _NIBBLE_TOP_MS else 8
    speeds_ms = (np.arange(2**16)[:, None] >> np.arange(0, 16, bits)) % 2**bits
    segments = np.minimum(speeds_ms, len(slope) - 1)
    return slope[segments].astype(np.float32), intercept[segments].sum(axis=1).astype(np.float32)
