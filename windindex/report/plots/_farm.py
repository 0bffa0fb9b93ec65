"""A farm's wake losses on its layout, and its goodness month by month."""

from typing import Any

import numpy as np
import pandas as pd

from windindex.report.plots.canvas import BLUE, GREY, ORANGE, new_plot

_KM_PER_DEGREE = 111.2


def wake_losses(name: str, turbines: pd.DataFrame, loss_pct: float) -> Any:
    axes = new_plot(f"{name}: wakes take {loss_pct:.1f} % of the yield", "km east", "km north")
    latitude, longitude = turbines["latitude"], turbines["longitude"]
    east_km = (
        ((longitude - longitude.iloc[0] + 180) % 360 - 180)
        * np.cos(np.radians(latitude))
        * _KM_PER_DEGREE
    )
    north_km = (latitude - latitude.mean()) * _KM_PER_DEGREE
    losses_pct = turbines["wake_loss_pct"]
    dots = axes.scatter(
        east_km - east_km.mean(),
        north_km,
        70,
        losses_pct,
        cmap="YlOrRd",
        vmin=0,
        vmax=max(losses_pct.max(), 1),
        edgecolors=GREY,
    )
    axes.set_aspect("equal", "datalim")
    axes.figure.colorbar(dots, label="The turbine's wake loss, %")
    return axes


def goodness(name: str, monthly: pd.DataFrame) -> Any:
    axes = new_plot(f"{name}: metered against calculated", "", "Goodness, %")
    rows = monthly.dropna(subset="goodness_pct")
    for is_outage, own in rows.groupby("is_outage"):
        colour, label = (ORANGE, "Outage") if is_outage else (BLUE, "Normal month")
        axes.plot(
            own["month"].dt.to_timestamp(), own["goodness_pct"], "o", color=colour, label=label
        )
    axes.axhline(rows["goodness_pct"][~rows["is_outage"]].mean(), color=GREY, linewidth=1)
    axes.figure.autofmt_xdate()
    axes.legend()
    return axes
