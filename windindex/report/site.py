"""A site's page, for its owner to hand on: self-contained, with no script."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from windindex import __version__
from windindex.notes import Level, Note
from windindex.production.correction import Corrected, assumptions
from windindex.report import drawing
from windindex.report.denmark import is_in_denmark
from windindex.report.templates import load_template
from windindex.store.releases import SYNTHETIC_NOTICE, copernicus_notice
from windindex.wind.grid import describe_point
from windindex.wind.months import whole_year_means

_UNCERTAINTIES = {
    "months_uncertainty_pct": "Scatter of the months around the index",
    "method_uncertainty_pct": "The method (assumed)",
    "climate_uncertainty_pct": "Mean wind of the long term",
    "scale_uncertainty_pct": "The scale of the wind speed",
    "uncertainty_pct": "Together, for the normal year",
    "usual_loss_sd_pct": "Later downtime and ageing (skewed)",
    "year_to_year_pct": "Wind of a single year",
}


def render_site(
    name: str,
    facts: Mapping[str, Any],
    index: pd.DataFrame,
    corrected: Corrected | None,
    settings: Mapping[str, Any],
    notes: Sequence[Note],
    language: str = "en",
) -> str:
    """`facts` is the row of the table `site`, and `index` is labelled by month."""
    is_synthetic = (index["era5_status"] == "synthetic").any()
    at = facts["latitude"], facts["longitude"]
    return load_template("site.html", language).render(
        name=name,
        position=describe_point(at),
        is_in_denmark=is_in_denmark(at),
        site=facts,
        settings=settings,
        unit=settings["unit"] or "",
        answer=_answer(corrected, is_in_denmark(at)) if corrected else None,
        newest=index.reset_index().iloc[-1],
        chart=drawing.history_chart(index["index_pct"]),
        years=whole_year_means(index["index_pct"]).to_dict(),
        warnings=[one.text for one in notes if one.level is Level.WARNING],
        notes=[one.text for one in notes if one.level is Level.INFO],
        notice=SYNTHETIC_NOTICE if is_synthetic else copernicus_notice(),
        today=datetime.now(UTC).date(),
        version=__version__,
    )


def _answer(corrected: Corrected, is_danish_site: bool) -> dict[str, Any]:
    turbines, months = corrected.turbines, corrected.months
    weights = turbines["normal_year_production"] / corrected.normal_year_production
    sums = months.groupby("month").agg(
        production=("production", "sum"),
        expected=("expected", "sum"),
        index_pct=("index_pct", "first"),
        is_excluded=("is_excluded", "any"),
    )
    sums["has_all_turbines"] = months.groupby("month").size() == len(turbines)
    return {
        "totals": corrected,
        "decimals": 0 if corrected.normal_year_production >= 1000 else 2,
        "turbines": turbines.to_dict("records"),
        "months": sums.reset_index().to_dict("records"),
        "left_out": months[months["is_excluded"]].to_dict("records"),
        "uncertainties": {
            label: (float(turbines[name] @ weights), name == "uncertainty_pct")
            for name, label in _UNCERTAINTIES.items()
        },
        "assumptions": assumptions(turbines, is_danish_site),
        **_charts(sums, corrected.normal_year_production),
    }


def _charts(sums: pd.DataFrame, normal_year: float) -> dict[str, Any]:
    """Positions in per cent of a chart's width and height, from its top left corner."""
    levels = _round_levels(float(sums[["production", "expected"]].to_numpy().max()))
    index_levels = _round_levels(float(sums["index_pct"].max()))
    months = pd.period_range(sums.index[0], sums.index[-1])
    width = 100 / len(months)
    marks = pd.DataFrame(
        {
            "left": width * months.get_indexer(sums.index),
            "across": 100 * sums["index_pct"] / index_levels[-1],
            "metered": 100 * (1 - sums["production"] / levels[-1]),
            "expected": 100 * (1 - sums["expected"] / levels[-1]),
        }
    )
    # The line of the normal year ends at the top or at the right edge, whichever comes first.
    rise = normal_year / 1200 * index_levels[-1] / levels[-1]
    step = next(one for one in (3, 6, 12, 24, 60, 120, 600) if len(months) <= 4 * one)
    return {
        "marks": marks.round(2).join(sums[["is_excluded", "has_all_turbines"]]).to_dict("records"),
        "width": width,
        "levels": {level: 100 * (1 - level / levels[-1]) for level in levels},
        "level_decimals": max(0, -math.floor(math.log10(levels[1]))),
        "index_levels": {level: 100 * level / index_levels[-1] for level in index_levels[:-1]},
        "dates": {str(months[at]): at * width for at in range(0, len(months) - step // 2, step)},
        "line_end": (100 / max(rise, 1), 100 * (1 - min(rise, 1))),
    }


def _round_levels(highest: float) -> list[float]:
    """At most five round steps, from zero to just over `highest`."""
    power = 10.0 ** math.floor(math.log10(highest / 5))
    step = next(one * power for one in (1, 2, 5, 10, 20) if 5 * one * power >= highest)
    return [float(step * count) for count in np.arange(math.ceil(highest / step) + 1)]
