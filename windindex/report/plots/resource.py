"""A map as a picture, and pictures of its verification."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.report.plots.canvas import BLUE, GREY, as_png, new_plot


def draw_map(
    title: str,
    label: str,
    values: Floats,
    bounds: Sequence[float],
    is_in_degrees: bool,
    coast: Sequence[Floats],
    goodness: Floats | None = None,
) -> tuple[bytes, tuple[float, ...]]:
    """The picture, and its world file's six figures, so that a GIS can put it in place."""
    west, south, east, north = bounds
    labels = ("Longitude, °E", "Latitude, °N") if is_in_degrees else ("East, km", "North, km")
    axes = new_plot(title, *labels)
    axes.figure.set_size_inches(8, 7)
    aspect = 1 / np.cos(np.radians((south + north) / 2)) if is_in_degrees else 1
    extent = west, east, south, north
    colours = "viridis" if goodness is None else "gray"
    image = axes.imshow(
        values,
        colours,
        alpha=1 if goodness is None else 0.5,
        extent=extent,
        aspect=aspect,
        interpolation="nearest",
    )
    for ring in coast:
        axes.plot(*ring.T, color="black", linewidth=0.6, scalex=False, scaley=False)
    for axis in () if is_in_degrees else (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda metres, _: f"{metres / 1000:g}")
    axes.figure.colorbar(image, label=label, shrink=0.7)
    if goodness is not None:
        x, y, percent = goodness
        size = 40 if len(x) < 200 else 9
        marks = axes.scatter(
            x, y, size, percent, cmap="RdBu", vmin=70, vmax=130, edgecolors="black", linewidths=0.2
        )
        axes.set(xlim=(west, east), ylim=(south, north))
        about = "Measured, in % of predicted"
        axes.figure.colorbar(
            marks, label=about, location="bottom", shrink=0.6, pad=0.1, extend="both"
        )
    png = as_png(axes)  # Drawing settles the layout, so it comes before the pixels are placed.
    top = axes.figure.bbox.height - 0.5
    first, beside = axes.transData.inverted().transform([(0.5, top), (1.5, top - 1)])
    return png, (beside[0] - first[0], 0, 0, beside[1] - first[1], *first)


def against_measured(name: str, rows: pd.DataFrame, kind: str) -> bytes:
    unit = "MWh a year" if kind == "turbine" else "m/s"
    axes = new_plot(
        f"{name}: the map against the {kind}s", f"Measured, {unit}", f"Predicted, {unit}"
    )
    both = rows[["observed", "predicted"]].to_numpy()
    ends = np.array([0.9 * both.min(), 1.1 * both.max()])
    axes.fill_between(ends, ends / 1.1, ends / 0.9, color=GREY, alpha=0.25, label="Within 10 %")
    axes.plot(ends, ends, color="black", linewidth=0.8)
    axes.scatter(*both.T, 25 if len(rows) < 200 else 4, BLUE)
    if both.min() > 0 and ends[1] > 30 * ends[0]:
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,g}")
    axes.figure.subplots_adjust(left=0.14)
    axes.legend(loc="upper left")
    return as_png(axes)


def goodness_histogram(name: str, rows: pd.DataFrame, kind: str) -> bytes:
    percent = rows["goodness_pct"]
    title = (
        f"{name}: {(abs(percent - 100) <= 10).mean():.0%} of {len(rows):,} {kind}s are within 10 %"
    )
    axes = new_plot(title, "Measured, in % of predicted (the end bars hold all beyond)", "Count")
    axes.axvspan(90, 110, color=GREY, alpha=0.25)
    axes.hist(percent.clip(50, 150), np.arange(50, 151, 2.5), color=BLUE, rwidth=0.9)
    axes.yaxis.get_major_locator().set_params(integer=True)
    return as_png(axes)
