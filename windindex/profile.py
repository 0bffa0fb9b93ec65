"""Wind speed between ERA5's two heights."""

import math
from collections.abc import Mapping

from windindex.arrays import Floats


def heights_needed_m(height_m: float) -> tuple[int, ...]:
    return (int(height_m),) if height_m in (10, 100) else (10, 100)


def power_law_speed(speed_ms_by_height_m: Mapping[int, Floats], height_m: float) -> Floats:
    """Speed on each hour's own power law: u10^(1−p) · u100^p, with p = log10(height / 10 m).

    NaN wherever a height that is needed has NaN.
    """
    if height_m in (10, 100):
        return speed_ms_by_height_m[int(height_m)]
    weight = math.log10(height_m / 10)
    return speed_ms_by_height_m[10] ** (1 - weight) * speed_ms_by_height_m[100] ** weight
