"""Pictures of production against an index or a model."""

import pandas as pd

from windindex.index.method import SERIES_KEY
from windindex.months import as_years
from windindex.plots import BLUE, GREY, ORANGE, as_png, new_plot, whole_years

_MOST_POINTS = 5000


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
