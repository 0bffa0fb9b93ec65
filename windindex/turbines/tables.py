"""A model's parameters as rows."""

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.turbines.model import DAY_SHAPES, DIRECTIONS, MONTHS, OFFSET, TurbineModel


def parameter_table(model: TurbineModel) -> pd.DataFrame:
    months, directions = model.parameters[MONTHS], model.parameters[DIRECTIONS]
    kinds = {
        "offset_ms": ([0], [model.parameters[OFFSET]]),
        "month_factor": (np.arange(1, 13), np.exp(months - months.mean())),
        "direction_factor": (np.arange(0, 360, 10), np.exp(directions + months.mean())),
        "power_kw": (model.curve.speed_ms, model.curve.power_kw),
    }
    parts = [
        pd.DataFrame({"kind": kind, "position": at, "value": value})
        for kind, (at, value) in kinds.items()
    ]
    return pd.concat(parts)


def day_cycle_table(day_cycle: Floats) -> pd.DataFrame:
    month, hour = np.divmod(np.arange(len(DAY_SHAPES)), 24)
    return pd.DataFrame(
        {"calendar_month": month + 1, "hour": hour, "factor": np.exp(DAY_SHAPES @ day_cycle)}
    )
