"""Short gaps in hourly series."""

import numpy as np

from windindex.arrays import Floats


def fill_short_gaps(speed_ms: Floats, max_gap_hours: int) -> Floats:
    """Interpolate runs of NaN of up to `max_gap_hours` along each row.

    Longer runs, and runs that touch either end, stay NaN as a whole.
    """
    is_missing = np.isnan(speed_ms)
    if not is_missing.any():
        return speed_ms
    hour_count = speed_ms.shape[1]
    hour = np.arange(hour_count, dtype=np.int32)
    before = np.maximum.accumulate(np.where(is_missing, -1, hour), axis=1)
    after = np.minimum.accumulate(np.where(is_missing, hour_count, hour)[:, ::-1], axis=1)[:, ::-1]
    is_short = (before >= 0) & (after < hour_count) & (after - before <= max_gap_hours + 1)
    row, column = np.nonzero(is_missing & is_short)
    left, right = before[row, column], after[row, column]
    weight = (column - left) / (right - left)
    filled_ms = speed_ms.copy()
    filled_ms[row, column] = (1 - weight) * speed_ms[row, left] + weight * speed_ms[row, right]
    return filled_ms
