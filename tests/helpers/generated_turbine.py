"""A turbine with planted factors, stops and noise, made without our model's code."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

CURVE = pd.DataFrame({"wind_speed": np.arange(3.0, 26)})
CURVE["power_kw"] = np.minimum(2000, 2000 * (CURVE["wind_speed"] ** 3 - 27) / (12**3 - 27))
OFFSET_MS = 0.5
MONTH_FACTORS = 1 + 0.05 * np.cos(np.arange(12) * np.pi / 6) + 0.02 * (np.arange(12) == 4)
DIRECTION_FACTORS = 0.9 + 0.1 * np.sin(np.radians(np.arange(0, 720, 20)))


def wind(year_count=3):
    random = np.random.default_rng(0)
    times = pd.date_range("2004", str(2004 + year_count), freq="h", inclusive="left")
    east, north = lfilter([1.25], [1, -0.98], random.normal(size=(2, len(times))))
    direction = np.degrees(np.arctan2(east, north)) % 360
    columns = {"wind_speed": np.hypot(east, north).round(2), "wind_direction": direction.round()}
    return pd.DataFrame(
        {"time": times, **columns, "temperature": 15 - 10 * np.cos(times.month * np.pi / 6)}
    )


def production(weather, seed=1):
    """With `healthy_kw`, the power without stops or noise."""
    random = np.random.default_rng(seed)
    sector = ((weather["wind_direction"] + 5) // 10 % 36).astype(int)
    gain = MONTH_FACTORS[weather["time"].dt.month - 1] * DIRECTION_FACTORS[sector]
    speed_ms = (
        (weather["wind_speed"] + OFFSET_MS)
        * gain
        * np.cbrt(288.15 / (273.15 + weather["temperature"]))
    )
    healthy_kw = np.interp(speed_ms, *CURVE.to_numpy().T, left=0, right=0)
    power_kw = np.minimum(2000, healthy_kw * random.normal(1, 0.08, len(weather)))
    for start in random.integers(0, len(weather), len(weather) // 900):
        power_kw[start : start + 40] *= random.choice([0, 0, 0.4])
    return pd.DataFrame(
        {"time": weather["time"], "power_kw": power_kw.round(1), "healthy_kw": healthy_kw}
    )
