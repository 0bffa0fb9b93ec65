"""A picture of turbines' production against their models."""

import pandas as pd

from windindex.report.plots.calibration import (
    _MOST_POINTS,
)
from windindex.report.plots.canvas import BLUE, GREY, ORANGE, as_png, new_plot


def turbine_months(name: str, months: pd.DataFrame) -> bytes:
    shown = months.iloc[:: len(months) // _MOST_POINTS + 1]
    axes = new_plot(f"{name}: each turbine's months", "Calculated, MWh", "Measured, MWh")
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    axes.plot(shown["calculated_mwh"], shown["measured_mwh"], ".", color=BLUE, label="In sample")
    axes.plot(
        shown["held_out_mwh"], shown["measured_mwh"], "+", color=ORANGE, label="Year held out"
    )
    axes.legend()
    return as_png(axes)
