"""Warnings about a record of production, and about the index that corrects it."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats
from windindex.notes import Note, warning
from windindex.production import screening
from windindex.production._months import Reason, Step
from windindex.production.outlook import MIN_TREND_ERRORS
from windindex.wind.months import describe_months

SHORT_RECORD_MONTHS = 24
_MIN_CORRELATION, _MIN_CORRELATION_WITHIN_SEASONS = 0.8, 0.6
_MIN_MONTHS_TO_JUDGE_SEASONS = 10
_MIN_RISE_PCT = 15
_DOUBTFUL_STATUS = {
    "preliminary": "rests on preliminary ERA5T, and may be revised",
    "synthetic": "is SYNTHETIC, so this result describes no real turbine",
}


def shift_warning(
    production: "pd.Series[float]", index_pct: "pd.Series[float]", shifted_months: int
) -> list[Note]:
    if not (months := screening.find_shift(production.dropna(), index_pct)):
        return []
    cause = (
        "before its date, as when a meter is dated by its reading"
        if months < 0
        else "after its date"
    )
    return [
        warning(
            say(
                "production fits the wind far better with a shift of one month: each figure seems "
                "to be of the month {note}. If so, this result is wrong; give "
                "<shift_months={shift:d}>",
                note=cause,
                shift=shifted_months + months,
            )
        )
    ]


def doubts_about_index(used: pd.DataFrame) -> list[str]:
    found: list[str] = []
    for status, meaning in _DOUBTFUL_STATUS.items():
        if "era5_status" in used and (
            months := describe_months(used.index[used["era5_status"] == status])
        ):
            found.append(say("the index of {months} {note}", months=months, note=meaning))
    if "scale_origin" in used and (used["scale_origin"] == "estimated").any():
        found.append("the index's scale is estimated, not calibrated")
    return found


def doubts_about_record(
    figures: dict[str, Any], months: pd.DataFrame, normal_pct: Floats
) -> list[str]:
    """`normal_pct` is the normal index of January to December."""
    found: list[str] = []
    used = months[~months["is_excluded"]]
    if len(used) < SHORT_RECORD_MONTHS:
        found.append(
            say("the record is short ({count} months); two years are advised", count=len(used))
        )
    lacking = sorted(set(range(1, 13)) - set(used["month"].dt.month))
    if len(lacking) >= 3:
        names = ", ".join(calendar.month_name[one] for one in lacking)
        found.append(
            say(
                "the record lacks some seasons (no {names}), which can bias it by some per cent",
                names=names,
            )
        )
    is_other_level = months["reason"].isin([Reason.EARLIER_LEVEL, Reason.RECENT_LEVEL])
    found += map(_describe_step, figures["steps"])
    trend_pct, error_pct = figures["trend_pct_per_year"], figures["trend_error_pct_per_year"]
    if trend_pct > MIN_TREND_ERRORS * error_pct and trend_pct * len(used) / 12 > _MIN_RISE_PCT:
        found.append(
            say(
                "production rises by {trend_pct:.0f} % a year against the wind, and the result is "
                "for its mean level; if the plant has grown, give only the months since then",
                trend_pct=trend_pct,
            )
        )
    if (share := months["is_excluded"][~is_other_level].mean()) > 0.25:
        found.append(
            say(
                "{excluded_pct:.0f}% of the months are excluded; check that the index is the "
                "right one",
                excluded_pct=100 * share,
            )
        )
    if excess := describe_months(months["month"][months["reason"] == Reason.EXCESS]):
        found.append(
            say(
                "left out {months} for far too much; if that is a late reading, the loss before "
                "it is not real",
                months=excess,
            )
        )
    return found + _doubts_about_fit(used, normal_pct)


def _describe_step(step: Step) -> str:
    if step.is_trusted:
        taken = "only the months since then are used"
    elif step.factor < 1:
        taken = "the result is for the earlier level, so check that it will return"
    else:
        taken = "that is too recent to trust, so the result is for the earlier level"
    if step.other_months:
        months = describe_months(step.other_months)
        taken = say("it may also have come in {months}; {note}", months=months, note=taken)
    return say(
        "the level steps to {factor:.2f} times the earlier one in {months}; {note}",
        factor=step.factor,
        months=step.month,
        note=taken,
    )


def _doubts_about_fit(used: pd.DataFrame, normal_pct: Floats) -> list[str]:
    unhindered = (used["production"] + used["lost_production"]).to_numpy()
    (index_spread, shared), (_, spread) = np.cov(used["expected"], unhindered)
    if not index_spread > 0:
        return []
    correlation = shared / np.sqrt(index_spread * spread) if spread > 0 else 0.0
    normals = normal_pct[used["month"].dt.month - 1]
    within = screening.correlation_within_seasons(unhindered, used["index_pct"].to_numpy(), normals)
    found: list[str] = []
    if correlation < _MIN_CORRELATION:
        text = "production does not follow the wind well (r = {correlation:.2f})"
        found.append(say(text, correlation=correlation))
    elif not 0.5 < shared / index_spread < 2:
        found.append(
            say(
                "production does not follow the wind well: it swings {ratio:.1f} times as much as "
                "the index",
                ratio=shared / index_spread,
            )
        )
    is_long = len(used) >= _MIN_MONTHS_TO_JUDGE_SEASONS
    if is_long and within < min(_MIN_CORRELATION_WITHIN_SEASONS, correlation):
        found.append(
            say(
                "production follows the wind only through the seasons (r = {within:.2f} without "
                "them); check that the wind is of the right place and years",
                within=within,
            )
        )
    return found
