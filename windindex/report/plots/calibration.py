"""Pictures of the index against a reference index."""

import pandas as pd

from windindex.index.method import SERIES_KEY
from windindex.report.plots.canvas import BLUE, GREY, ORANGE, as_png, new_plot, whole_years
from windindex.wind.months import as_years

_MOST_POINTS = 5000


def reference_series(name: str, index: pd.DataFrame) -> bytes:
    axes = new_plot(f"{name}: reference index, a line for each region", "", "Index, %")
    classes = list(index["turbine_class"].unique())
    lines = {}
    for _, rows in index.groupby(SERIES_KEY):
        kind = rows["turbine_class"].iloc[0]
        colour = (BLUE, ORANGE, GREY)[classes.index(kind)]
        years = as_years(pd.Index(rows["month"])) + 1 / 24
        (lines[kind],) = axes.plot(years, rows["index_pct"], color=colour, linewidth=0.7)
    axes.set_ylim(bottom=0)
    whole_years(axes)
    axes.legend(
        lines.values(), lines.keys(), ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.98)
    )
    return as_png(axes)


def before_and_after(name: str, months: pd.DataFrame) -> bytes:
    used = months[months["is_used"]]
    axes = new_plot(f"{name}: our index against the reference", "Reference, %", "Our index, %")
    axes.axline((100, 100), slope=1, color=GREY, linewidth=0.8)
    axes.plot(
        used["reference_pct"], used["before_pct"], "+", color=ORANGE, label="Settings as given"
    )
    if not used["before_pct"].equals(used["after_pct"]):
        axes.plot(used["reference_pct"], used["after_pct"], ".", color=BLUE, label="Calibrated")
    axes.legend()
    return as_png(axes)


def running_means(means: pd.DataFrame) -> bytes:
    axes = new_plot(
        "The index's mean over the last years, a line for each series",
        "Number of years",
        "Index, %",
    )
    axes.axhline(100, color=GREY, linewidth=0.8)
    for _, rows in means.groupby(SERIES_KEY):
        axes.plot(rows["year_count"], rows["mean_pct"], ".-", color=BLUE, linewidth=0.8)
    whole_years(axes)
    return as_png(axes)
