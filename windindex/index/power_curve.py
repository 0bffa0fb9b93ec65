"""Generic power curves, and the kernel that sums them over hours."""

from dataclasses import dataclass

import numpy as np

from windindex.arrays import Floats

# A block's speeds, segments and slopes then stay in the processor's cache.
_VALUES_PER_BLOCK = 100_000


@dataclass(frozen=True)
class PowerCurve:
    """A generic turbine's power P as a share of its rated power, linear between whole m/s.

        P(n) = c(n) · (min(n, r) / r)^x    at n = 0, 1, 2, … m/s

    r is `rated_speed_ms` and x `exponent`. c(r − 1) and c(r) are the `knee_factors`, and c is 1
    elsewhere. Power is zero below `cut_in_ms` and from `cut_out_ms` on.

    The form is from EMD, "DK-Vindindeks 2020". The table and the factors are our own way to soften
    the knee; see docs/method.md.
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
    """Energy in hours at rated power: E = Σ P(s · u) · 1 h, over the hours of each row.

    P is not linear, so daily or monthly mean speeds give a wrong energy. Air density and losses
    are not modelled.

    Parameters
    ----------
    speed_ms : numpy.ndarray
        Hourly speeds u, as cells by hours. The sum runs in float32, so give a month or so at once.
    scale : float or numpy.ndarray
        The factor s on the speeds: one number, or one for each row.
    curve : PowerCurve
        P, as a share of rated power.

    Returns
    -------
    numpy.ndarray
        E for each row. A row with NaN gives NaN.

    References
    ----------
    EMD International (2020), "DK-Vindindeks 2020, metode, kalibrering og validering".
    """
    intercepts, slopes = (table.astype(np.float32) for table in curve.segments())
    cell_count, hour_count = speed_ms.shape
    scales = np.broadcast_to(np.asarray(scale, np.float32), cell_count)
    rows_per_block = max(1, _VALUES_PER_BLOCK // hour_count)
    energy = np.empty(cell_count)
    for start in range(0, cell_count, rows_per_block):
        rows = slice(start, start + rows_per_block)
        scaled_ms = np.multiply(speed_ms[rows], scales[rows, None], dtype=np.float32, order="C")
        scaled_ms.clip(0, len(slopes) - 1, out=scaled_ms)
        # NaN picks any segment, and stays NaN.
        with np.errstate(invalid="ignore"):
            segments = scaled_ms.astype(np.intp)
        slope, intercept = (table.take(segments, mode="clip") for table in (slopes, intercepts))
        # Unlike a matrix product, this rounds each row alike wherever it stands.
        energy[rows] = np.vecdot(slope, scaled_ms) + intercept.sum(axis=1)
    # Intercepts are negative, so rounding could leave a dead calm a hair under zero.
    return np.maximum(energy, 0.0)
