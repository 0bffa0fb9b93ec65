"""A map as a picture."""

from collections.abc import Sequence

import numpy as np

from windindex.arrays import Floats
from windindex.report.plots.canvas import as_png, new_plot


def draw_map(
    title: str,
    label: str,
    values: Floats,
    bounds: Sequence[float],
    is_in_degrees: bool,
    coast: Sequence[Floats],
) -> tuple[bytes, tuple[float, ...]]:
    """The picture, and its world file's six figures, so that a GIS can put it in place."""
    west, south, east, north = bounds
    labels = ("Longitude, °E", "Latitude, °N") if is_in_degrees else ("East, km", "North, km")
    axes = new_plot(title, *labels)
    axes.figure.set_size_inches(8, 7)
    aspect = 1 / np.cos(np.radians((south + north) / 2)) if is_in_degrees else 1
    extent = west, east, south, north
    image = axes.imshow(values, "viridis", extent=extent, aspect=aspect, interpolation="nearest")
    for ring in coast:
        axes.plot(*ring.T, color="black", linewidth=0.6, scalex=False, scaley=False)
    for axis in () if is_in_degrees else (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda metres, _: f"{metres / 1000:g}")
    axes.figure.colorbar(image, label=label, shrink=0.7)
    png = as_png(axes)  # Drawing settles the layout, so it comes before the pixels are placed.
    top = axes.figure.bbox.height - 0.5
    first, beside = axes.transData.inverted().transform([(0.5, top), (1.5, top - 1)])
    return png, (beside[0] - first[0], 0, 0, beside[1] - first[1], *first)
