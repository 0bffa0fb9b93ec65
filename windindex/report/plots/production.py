"""A picture of an owner's production against the index."""

import pandas as pd

from windindex.report.plots.canvas import BLUE, ORANGE, as_png, new_plot, whole_years
from windindex.wind.months import as_years


def corrected_production(name: str, months: pd.DataFrame, unit: str) -> bytes:
    sums = months.groupby("month")[["production", "expected", "lost_production"]].sum()
    years = as_years(sums.index) + 1 / 24
    axes = new_plot(f"{name}: metered and expected production", "", f"{unit} a month".strip())
    axes.bar(years, sums["production"], 0.07, color=BLUE, label="Metered")
    if sums["lost_production"].any():
        axes.bar(
            years,
            sums["lost_production"],
            0.07,
            sums["production"],
            color=ORANGE,
            label="Lost in downtime",
        )
    axes.plot(years, sums["expected"], "_", color="black", label="Expected from the index")
    axes.yaxis.set_major_formatter("{x:,.0f}" if sums["expected"].max() > 50 else "{x:g}")
    axes.figure.subplots_adjust(left=0.16)
    axes.use_sticky_edges = False
    axes.set_ylim(bottom=0)
    whole_years(axes)
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.98))
    return as_png(axes)
