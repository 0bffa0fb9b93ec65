"""Coordinates and colours for the report's drawings. The template makes SVG of them."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from windindex.arrays import Floats
from windindex.report.coast import land_rings
from windindex.wind.grid import Point
from windindex.wind.months import as_years

# As in the template's viewBox.
_CHART_WIDTH, _CHART_HEIGHT = 1000, 100
_MAP_WIDTH = 420
_MARKER_RADIUS = 15
_COAST_STEP = 1.0
_MIN_SPAN_DEG = 2.0
# Calm is brown and windy is blue, which colour-blind readers can tell apart too.
_COLOUR_STOPS_PCT = (55, 100, 145)
_COLOURS = np.array([(222, 152, 84), (246, 245, 240), (94, 162, 214)])


def colour(anomaly_pct: float) -> str:
    return _colour(round(anomaly_pct))


@functools.cache
def _colour(anomaly_pct: int) -> str:
    channels = (round(np.interp(anomaly_pct, _COLOUR_STOPS_PCT, one)) for one in _COLOURS.T)
    return "#" + "".join(f"{channel:02x}" for channel in channels)


def region_map(points: Mapping[int, Sequence[Point]]) -> dict[str, Any]:
    """The land around the regions, each one's points, and a place for its marker."""
    places = {key: np.array(own, float)[:, ::-1] for key, own in points.items()}
    west = _western_edge(np.concatenate(list(places.values()))[:, 0])
    for own in places.values():
        own[:, 0] = (own[:, 0] - west + 1e-6) % 360 + west
    every = np.concatenate(list(places.values()))
    middle = (every.min(axis=0) + every.max(axis=0)) / 2
    squeeze = np.array([max(np.cos(np.radians(middle[1])), 0.1), 1])
    span = np.maximum(np.ptp(every, axis=0) * squeeze * 1.15 + 0.4, _MIN_SPAN_DEG)
    span = np.maximum(span, span[::-1] * [0.9, 0.6])
    corner, reach = middle + span / squeeze / [-2, 2], span / squeeze / 2

    def project(degrees: Floats) -> Floats:
        return np.asarray((degrees - corner) * squeeze * [1, -1] * _MAP_WIDTH / span[0])

    rings = [_thinned(project(one)) for one in land_rings(*(middle - reach), *(middle + reach))]
    markers = _spread(np.array([project(own).mean(axis=0) for own in places.values()]))
    return {
        "width": _MAP_WIDTH,
        "height": round(_MAP_WIDTH * span[1] / span[0]),
        "radius": _MARKER_RADIUS,
        "land": "".join(f"M{_path(ring)}Z" for ring in rings if len(ring) > 2),
        "points": project(every).round(1).tolist(),
        "markers": dict(zip(places, markers.round(1).tolist(), strict=True)),
    }


def history_chart(index_pct: "pd.Series[float]") -> dict[str, Any]:
    """The months, and their mean over twelve. A line breaks where a month is lacking."""
    every = index_pct.reindex(pd.period_range(index_pct.index[0], index_pct.index[-1]))
    years, top_pct = as_years(every.index), 100 * np.ceil(max(index_pct.max(), 200) / 100)
    first, last = int(years[0]), int(years[-1]) + 1

    def line(values: "pd.Series[float]") -> str:
        x = (years + 1 / 24 - first) / (last - first) * _CHART_WIDTH
        at = np.column_stack([x, _CHART_HEIGHT * (1 - values.to_numpy() / top_pct)])
        runs = np.split(at, np.flatnonzero(values.isna()))
        return "".join(
            f"M{_path(known)}" for run in runs if len(known := run[~np.isnan(run[:, 1])])
        )

    step = -(-(last - first) // 6)
    return {
        "months": line(every),
        "mean": line(every.rolling(12).mean()),
        "levels": {
            int(level): 100 * (1 - level / top_pct) for level in np.arange(0, top_pct + 1, 100)
        },
        "years": {year: 100 * (year - first) / (last - first) for year in range(first, last, step)},
    }


def _western_edge(longitudes: Floats) -> float:
    """After the widest gap, so that regions on both sides of the date line stay together."""
    around = np.sort((longitudes + 180) % 360 - 180)
    return float(around[np.diff(around, prepend=around[-1] - 360).argmax()])


def _thinned(ring: Floats) -> Floats:
    """A wide map would else carry megabytes of coast that no screen can show."""
    return np.asarray(ring[np.append(True, np.diff(ring // _COAST_STEP, axis=0).any(axis=1))])


def _path(points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _spread(centres: Floats) -> Floats:
    """Pushes markers apart until none covers another."""
    centres = centres + np.random.default_rng(0).normal(0, 0.01, centres.shape)
    for _ in range(60):
        apart = centres[:, None] - centres
        distance = np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)
        centres = centres + (
            apart / distance * np.maximum(2.15 * _MARKER_RADIUS - distance, 0) / 3
        ).sum(axis=1)
    return centres
