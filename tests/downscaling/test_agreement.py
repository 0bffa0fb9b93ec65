"""The warning for a station and a reference that do not move together."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import windindex
from windindex.notes import WindIndexWarning

RANDOM = np.random.default_rng(0)
TIMES = pd.date_range("2021", periods=2 * 8760, freq="h", tz="UTC")
# Each component keeps 96 % of its value from hour to hour, much as real wind does.
SEA_MS = pd.Series(
    np.hypot(*lfilter([1.7], [1, -0.96], RANDOM.normal(size=(2, len(TIMES))))), TIMES
)
STATION = pd.DataFrame(
    {"wind_speed_ms": SEA_MS * RANDOM.uniform(0.6, 1, len(TIMES)), "wind_direction_deg": 90}
)


@pytest.mark.parametrize(
    ("hours", "step", "cause"),
    [(8760, 1, "dates and places"), (3, 1, "3 h late"), (-8, 1, "8 h early"), (5, 6, "5 h late")],
)
def test_shifted_reference_is_named(hours, step, cause):
    with pytest.warns(WindIndexWarning) as caught:
        windindex.downscaling_factors(STATION[::step], SEA_MS.shift(hours, "h"))
    assert any(
        "do not move together" in str(one.message) and cause in str(one.message) for one in caught
    )


def test_true_reference_is_not_doubted(recwarn):
    windindex.downscaling_factors(STATION, SEA_MS)
    assert not [one for one in recwarn if "move together" in str(one.message)]
