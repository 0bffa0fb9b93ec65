"""Pictures of a site's index, and of an owner's production against an index."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from windindex.report.plots.canvas import BLUE, GREY, ORANGE, as_png, new_plot, whole_years
from windindex.wind.months import as_years


def corrected_production(name: str, months: pd.DataFrame, unit: str) -> bytes:
    return as_png(draw_production(name, months, unit).axes[0])


def draw_index(name: str, index_pct: "pd.Series[float]") -> Figure:
    every = index_pct.reindex(pd.period_range(index_pct.index[0], index_pct.index[-1]))
    years = as_years(every.index) + 1 / 24
    axes = new_plot(f"{name}: wind energy index", "", "Index, %")
    axes.plot(years, every, color=GREY, linewidth=0.8, label="Month")
    axes.plot(years, every.rolling(12).mean(), color=BLUE, label="Last twelve months")
    return _finished(axes)


def draw_production(name: str, months: pd.DataFrame, unit: str) -> Figure:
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
    return _finished(axes)


def _finished(axes: Any) -> Figure:
    axes.set_ylim(bottom=0)
    whole_years(axes)
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.98))
    figure: Figure = axes.figure
    return figure
