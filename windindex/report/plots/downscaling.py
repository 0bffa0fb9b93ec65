"""Pictures of a station's climate and its downscaling factors."""

from itertools import pairwise

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.ticker import FormatStrFormatter

from windindex.report.plots.canvas import BLUE, GREY, ORANGE, as_png, new_plot
from windindex.wind.histogram import Histogram
from windindex.wind.weibull import fit_atlas, histogram_moments, share_above

_SECTOR_NAMES = ["N", "30°", "60°", "E", "120°", "150°", "S", "210°", "240°", "W", "300°", "330°"]


def wind_rose(name: str, frequencies: pd.DataFrame) -> bytes:
    axes = new_plot(f"{name}: where the wind comes from", projection="polar")
    axes.figure.subplots_adjust(left=0, right=0.85, bottom=0.08, top=0.85)
    axes.set(theta_zero_location="N", theta_direction=-1, rlabel_position=15)
    shares = frequencies.query("sector > 0").pivot_table("share_pct", "sector", "from_ms")
    angles = np.radians(30 * np.arange(12))
    labels = [f"{low:g}–{high:g}" for low, high in pairwise(shares.columns)]
    labels.append(f"{shares.columns[-1]:g} or more")
    colours = matplotlib.colormaps["YlGnBu"](np.linspace(0.25, 1, len(labels)))
    bottoms = shares.cumsum(axis=1) - shares
    for edge, label, colour in zip(shares.columns, labels, colours, strict=True):
        axes.bar(angles, shares[edge], 0.47, bottoms[edge], color=colour, label=label)
    axes.set_xticks(angles, _SECTOR_NAMES)
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g %%"))
    axes.set_yticks(axes.get_yticks()[1:-1:2])
    axes.set_axisbelow(True)
    axes.legend(title="m/s", loc="center left", bbox_to_anchor=(1.15, 0.5))
    return as_png(axes)


def speed_histogram(name: str, histogram: Histogram) -> bytes:
    speed_ms, level = np.unique(np.concatenate(histogram.speed_ms).round(2), return_inverse=True)
    counts = np.bincount(level, np.concatenate([counts[0] for counts in histogram.counts]))
    scale_ms, shape = fit_atlas(*histogram_moments(speed_ms, counts.astype(float)))
    axes = new_plot(f"{name}: speeds with a direction", "Speed, m/s", "% per m/s")
    # Bins are centred on the recorded values, be they whole or half m/s.
    start_ms = 0 if np.allclose(speed_ms % 1, 0.5) else -0.5
    edges_ms = np.arange(start_ms, speed_ms[counts > 0].max() + 1.5)
    axes.hist(speed_ms, edges_ms, weights=100 * counts / counts.sum(), color=BLUE, rwidth=0.9)
    fine_ms = np.linspace(0, edges_ms[-1], 200)
    density = -100 * np.gradient(share_above(fine_ms, scale_ms, shape), fine_ms)
    axes.plot(
        fine_ms, density, color=ORANGE, label=f"Weibull, A = {scale_ms:.2f} m/s, k = {shape:.2f}"
    )
    axes.legend()
    return as_png(axes)


def factors_by_sector(name: str, factors: pd.DataFrame) -> bytes:
    axes = new_plot(
        f"{name}: factor to the open sea", "Sector, and where the wind comes from", "Factor"
    )
    sectors = factors["sector"]
    axes.axhline(1, color=GREY, linewidth=0.8)
    if factors["factor_low"].notna().any():
        height = factors["factor_high"] - factors["factor_low"]
        axes.bar(
            sectors,
            height,
            0.9,
            factors["factor_low"],
            color=BLUE,
            alpha=0.25,
            label="95 % interval",
        )
    axes.hlines(factors["factor"], sectors - 0.45, sectors + 0.45, BLUE, linewidth=2, label="Group")
    if factors["sector_factor"].notna().any():
        axes.plot(sectors, factors["sector_factor"], "o", color=ORANGE, label="Sector alone")
    axes.set_xticks(sectors, [f"{number}\n{text}" for number, text in enumerate(_SECTOR_NAMES, 1)])
    axes.figure.subplots_adjust(bottom=0.17)
    axes.use_sticky_edges = False
    axes.margins(y=0.1)
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.98))
    return as_png(axes)
