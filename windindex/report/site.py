"""A site's page, for its owner to hand on: self-contained, with no script."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from windindex import __version__
from windindex.notes import Level, Note
from windindex.production._months import normal_months_pct
from windindex.production._outcome import STEPS, assumptions, exceedance
from windindex.production._performance import UNKNOWN
from windindex.production._statement import site_verdict
from windindex.production._tables import Ledger, with_tables
from windindex.production.correction import Corrected
from windindex.production.schemas import SITE
from windindex.report import drawing
from windindex.report._statement import Amounts, Row, describe_statement, known_decimals
from windindex.report.denmark import is_in_denmark
from windindex.report.templates import load_template
from windindex.store.releases import SYNTHETIC_NOTICE, copernicus_notice
from windindex.wind.grid import describe_point
from windindex.wind.months import describe_months, whole_year_means

_UNCERTAINTIES = {
    "months_uncertainty_pct": "Scatter of the months around the index",
    "method_uncertainty_pct": "The method (assumed)",
    "climate_uncertainty_pct": "Mean wind of the long term",
    "scale_uncertainty_pct": "The scale of the wind speed",
    "uncertainty_pct": "Together, for the normal year",
    "usual_loss_sd_pct": "Later downtime and ageing (skewed)",
    "year_to_year_pct": "Wind of a single year",
}
_CHANGES = {
    "other_turbines": "Turbines that have ended, or have too short a record",
    "other_months": "Months that do not count",
    "gaps_filled": "Gaps filled",
    "losses_added_back": "Stops and curtailment added back",
    "to_one_year": "Scaled to twelve months",
    "to_normal_wind": "Corrected to normal wind",
    "lasting_loss": "Losses that keep coming back",
    "recurring_downtime": "The part of other downtime that recurs",
    "decline": "A falling trend",
    "electrical_loss": "Electrical loss",
    "usual_loss": "Usual downtime and ageing in later years",
    "mean_to_median": "From the mean to the median, as losses are skewed",
}
_TOTALS = {
    "metered": "Metered, the sum of the file",
    "losses_added_back": "Production without stops",
    "to_one_year": "A year of the record's wind",
    "to_normal_wind": "Normal year",
    "usual_loss": "Expected",
    "mean_to_median": "P50",
}
_MEANS = ("availability_pct", "trend_pct_per_year", "trend_error_pct_per_year")


def render_site(
    name: str,
    facts: Mapping[str, Any],
    index: pd.DataFrame,
    corrected: Corrected | None,
    settings: Mapping[str, Any],
    notes: Sequence[Note],
    language: str = "en",
    directions: pd.DataFrame | None = None,
) -> str:
    """`facts` is the row of the table `site`, and `index` is labelled by month."""
    is_synthetic = (index["era5_status"] == "synthetic").any()
    at = facts["latitude"], facts["longitude"]
    if corrected and corrected.performance.empty:
        corrected = _with_tables(corrected, index, facts)
    amounts = Amounts.of(corrected.normal_year_production if corrected else 1, settings["unit"])
    return load_template("site.html", language).render(
        name=name,
        position=describe_point(at),
        is_in_denmark=is_in_denmark(at),
        site=dict.fromkeys((column.name for column in SITE.columns), math.nan) | dict(facts),
        directions=[] if directions is None else directions[::3].to_dict("records"),
        settings=settings,
        unit=amounts.unit,
        amounts=amounts,
        answer=_answer(corrected, index, amounts, is_in_denmark(at)) if corrected else None,
        newest=index.reset_index().iloc[-1],
        chart=drawing.history_chart(index["index_pct"]),
        years=whole_year_means(index["index_pct"]).to_dict(),
        warnings=[one.text for one in notes if one.level is Level.WARNING],
        notes=[one.text for one in notes if one.level is Level.INFO],
        notice=SYNTHETIC_NOTICE
        if is_synthetic
        else copernicus_notice(settings.get("source") == "open-meteo"),
        today=datetime.now(UTC).date(),
        version=__version__,
    )


def _with_tables(corrected: Corrected, index: pd.DataFrame, facts: Mapping[str, Any]) -> Corrected:
    """For a caller's own result, which has only the turbines and their months."""
    production = corrected.months.pivot(index="turbine", columns="month", values="production")
    normal_pct, _ = normal_months_pct(index, (facts["first_year"], facts["last_year"]))
    return with_tables(corrected, Ledger(production, production), index["index_pct"], normal_pct)


def _answer(
    corrected: Corrected, index: pd.DataFrame, amounts: Amounts, is_danish_site: bool
) -> dict[str, Any]:
    turbines, months, performance = corrected.turbines, corrected.months, corrected.performance
    weights = turbines["normal_year_production"] / corrected.normal_year_production
    sums = _monthly_sums(corrected, amounts).join(index["index_pct"])
    every = pd.concat([corrected.exceedance, exceedance(turbines, [math.inf])])
    exceeded = every.pivot_table("production", "probability_pct", "horizon_years", aggfunc="sum")
    left_out = corrected.months_as_metered[months["is_excluded"].to_numpy()]
    is_listed = pd.MultiIndex.from_frame(performance[["turbine", "month"]]).isin(
        pd.MultiIndex.from_frame(corrected.all_months[["turbine", "month"]])
    )
    is_unused = ~is_listed & performance["turbine"].isin(turbines["turbine"])
    return {
        "totals": corrected,
        "statement": describe_statement(corrected.statement, performance, amounts),
        "exceeded": (amounts.factor * exceeded).to_dict("index"),
        "way": _way(corrected.way_to_p50, amounts),
        "turbine_decimals": known_decimals(
            amounts.factor * turbines["normal_year_production"].median()
        ),
        "turbines": turbines.to_dict("records"),
        "means": {name: (turbines[name] * weights).sum(min_count=len(turbines)) for name in _MEANS},
        "months": sums.reset_index().to_dict("records"),
        "left_out": left_out.to_dict("records"),
        "unused": describe_months(performance["month"][is_unused]),
        "uncertainties": {
            label: (float(turbines[name] @ weights), name == "uncertainty_pct")
            for name, label in _UNCERTAINTIES.items()
        },
        "assumptions": assumptions(turbines, is_danish_site),
        **_charts(
            sums.dropna(subset=["index_pct", "production", "expected"]),
            amounts.factor * corrected.normal_year_production,
        ),
    }


def _monthly_sums(corrected: Corrected, amounts: Amounts) -> pd.DataFrame:
    rows, months = corrected.performance, corrected.months
    by_month = rows.groupby("month")
    sums = amounts.factor * by_month[["metered", "expected_for_wind"]].sum(min_count=1)
    is_whole = (rows["verdict"] != UNKNOWN) & rows["turbine"].isin(corrected.turbines["turbine"])
    whole = is_whole.groupby(rows["month"]).agg(["all", "size"])
    return sums.set_axis(["production", "expected"], axis=1).assign(
        is_excluded=sums.index.isin(months["month"][months["is_excluded"]]),
        verdict=by_month["verdict"].agg(lambda own: site_verdict(set(own))),
        has_all_turbines=whole["all"] & (whole["size"] == len(corrected.turbines)),
    )


def _way(steps: pd.DataFrame, amounts: Amounts) -> list[Row]:
    """The changes are those between the rounded sums, so that the table adds up as it is shown."""
    totals = amounts.factor * steps.set_index("step")["total"]
    rows, shown = [], 0.0
    for step, total in totals.items():
        # The file's own sums are known exactly.
        is_exact = STEPS.index(str(step)) <= STEPS.index("losses_added_back")
        decimals = max(amounts.decimals + 1, 0) if is_exact else amounts.decimals
        change = round(total, decimals) - shown
        if step in _CHANGES and abs(change) > 1e-9:
            rows.append(Row(_CHANGES[step], [change], max(decimals, 0), is_change=True))
        shown += change
        if step in _TOTALS and (rows[-1].is_change if rows else True) | (
            step != "losses_added_back"
        ):
            rows.append(Row(_TOTALS[step], [shown], max(decimals, 0)))
    return rows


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
            "metered": 100 * (1 - sums["production"].clip(lower=0) / levels[-1]),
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
