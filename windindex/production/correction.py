"""From an owner's monthly production to that of a normal year, and to what the meter will show."""

import calendar
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from windindex._wording import about, joined, say
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.production import outlook, screening
from windindex.production.outlook import NO_LOSSES, Losses
from windindex.production.outlook import Uncertainty as Uncertainty
from windindex.wind.months import as_years, describe_months

MIN_MONTHS = 6
SHORT_RECORD_MONTHS = 24
# Everyday stops belong to a normal year. Recorded losses beyond these are added back.
_MIN_USUAL_AVAILABILITY = 0.95
# A month that lost more than a quarter says too little about what it would have made.
_MIN_RESTORED_SHARE = 0.75
_DOUBTFUL_STATUS = {
    "preliminary": "rests on preliminary ERA5T, and may be revised",
    "synthetic": "is SYNTHETIC, so this result describes no real turbine",
}


class Reason(StrEnum):
    """Why a month is left out."""

    DOWNTIME = "downtime"
    RECORDED_DOWNTIME = "recorded downtime"
    EXCESS = "far too much"
    EARLIER_LEVEL = "before the level changed"
    USER = "excluded by the user"


_DOWNTIME = [Reason.DOWNTIME, Reason.RECORDED_DOWNTIME]


@dataclass(frozen=True)
class MonthOverrides:
    exclude: Collection[pd.Period] = ()
    include: Collection[pd.Period] = ()


@dataclass(frozen=True)
class Corrected:
    """The tables `normal_year` and `months`, and totals in the unit of the production."""

    turbines: pd.DataFrame
    months: pd.DataFrame
    notes: list[Note]

    @property
    def normal_year_production(self) -> float:
        return float(self.turbines["normal_year_production"].sum())

    @property
    def expected_production(self) -> float:
        return float(self.turbines["expected_production"].sum())

    @property
    def p90(self) -> float:
        return float(self.turbines["p90"].sum())

    @property
    def p90_one_year(self) -> float:
        return float(self.turbines["p90_one_year"].sum())

    @property
    def excluded_months(self) -> list[str]:
        return sorted(set(map(str, self.months["month"][self.months["is_excluded"]])))


def correct_turbines(
    production: pd.DataFrame,
    index: pd.DataFrame,
    overrides: MonthOverrides,
    uncertainty: Uncertainty,
    source: str,
    losses: Losses = NO_LOSSES,
    availability: pd.DataFrame | None = None,
    shifted_months: int = 0,
) -> Corrected:
    """Correct each row of `production` (turbines by months) with the column `index_pct`.

    `availability` has the same shape, as shares of 1. A turbine that cannot be corrected is left
    out with a warning, unless none is left. `shifted_months` is the shift that it has had.
    """
    if unknown := {*overrides.exclude, *overrides.include} - set(production.columns):
        raise InputError(
            f"{source}: has no production for {min(unknown)}, so that month can be neither "
            f"excluded nor included. It has {describe_months(pd.PeriodIndex(production.columns))}."
        )
    results, errors, index_pct = [], [], index["index_pct"]
    for name, values in production.iterrows():
        recorded = None if availability is None else availability.reindex([name]).iloc[0]
        try:
            results.append(
                correct(
                    str(name), values.dropna(), index_pct, overrides, uncertainty, losses, recorded
                )
            )
        except InputError as error:
            errors.append(error)
    total = production.dropna(how="all").sum(skipna=False)
    notes = _shift_warning(
        total if total.count() >= 8 else production.iloc[0], index_pct, shifted_months
    )
    if not results:
        remarks = [say("Note: {note}.", note=one.text) for one in notes]
        raise InputError(
            joined([say("{source}, {error}", source=source, error=errors[0]), *remarks])
        )
    turbines = pd.DataFrame([figures for figures, _ in results])
    months = pd.concat([rows for _, rows in results], ignore_index=True)
    notes += [warning(say("not in the total: {note}", note=error)) for error in errors]
    if lacking := set(pd.PeriodIndex(production.columns)) - set(index.index):
        notes.append(
            Note(
                say(
                    "left out {months}, for which there is no index",
                    months=describe_months(lacking),
                )
            )
        )
    restored = months["month"][~months["is_excluded"] & (months["lost_production"] > 0)]
    if len(restored):
        notes.append(
            Note(
                say("added the recorded losses back in {months}", months=describe_months(restored))
            )
        )
    doubts = _doubts_about_index(index.loc[months["month"].unique()])
    turbines_by_doubt: dict[str, list[str]] = {}
    for figures, rows in results:
        for doubt in _doubts_about_record(figures, rows):
            turbines_by_doubt.setdefault(doubt, []).append(figures["turbine"])
    for doubt, names in turbines_by_doubt.items():
        doubts.append(doubt if len(names) == len(results) else about(", ".join(names), doubt))
    return Corrected(turbines, months, notes + list(map(warning, doubts)))


def correct(
    name: str,
    production: "pd.Series[float]",
    index_pct: "pd.Series[float]",
    overrides: MonthOverrides,
    uncertainty: Uncertainty,
    losses: Losses = NO_LOSSES,
    availability: "pd.Series[float] | None" = None,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """One turbine's figures, and its months. All series are labelled by month."""
    rows = pd.DataFrame({"production": production, "index_pct": index_pct}).dropna().sort_index()
    if rows.empty:
        raise InputError(
            say(
                "{name}: its production ({months}) and the index ({months2}) share no month. "
                "Extend the index, or check the years.",
                name=name,
                months=describe_months(production.index),
                months2=describe_months(index_pct.index),
            )
        )
    _require_monthly_amounts(name, rows)
    reasons, unhindered, step_month, step = screen_months(rows, overrides, availability)
    is_used = (reasons == "").to_numpy()
    if is_used.sum() < MIN_MONTHS or not unhindered[is_used].any():
        raise InputError(
            say(
                "{name}: has {count} months with both production and an index and no downtime, "
                "which is too few. Give at least {least}.",
                name=name,
                count=is_used.sum(),
                least=MIN_MONTHS,
            )
        )
    used, years = unhindered[is_used].to_numpy(), as_years(rows.index)[is_used]
    normal_year = 1200 * used.sum() / rows["index_pct"][is_used].sum()
    expected = normal_year / 1200 * rows["index_pct"]
    is_earlier = reasons == Reason.EARLIER_LEVEL
    expected[is_earlier] /= step
    lost = (
        (expected.mask(is_used, unhindered) - rows["production"]).clip(lower=0).mask(is_earlier, 0)
    )
    trend, trend_error = screening.trend_pct_per_year(used / expected[is_used].to_numpy(), years)

    own_downtime = lost[is_used | reasons.isin(_DOWNTIME)].sum() / expected[~is_earlier].sum()
    recurring = outlook.RECURRING_DOWNTIME * own_downtime
    decline = outlook.decline_share(trend, trend_error, years)
    level = normal_year * (1 - recurring) * (1 - decline)
    parts = {
        "months": outlook.sampling_error(used, expected[is_used].to_numpy()),
        "method": uncertainty.method,
        "climate": uncertainty.climate,
        "scale": uncertainty.scale,
    }
    long_term = float(np.linalg.norm(list(parts.values())))
    one_year = np.hypot(long_term, uncertainty.year_to_year)
    figures = {
        "turbine": name,
        "month_count": int(is_used.sum()),
        "normal_year_production": normal_year,
        "expected_production": level * (1 - losses.mean_pct / 100),
        "p90": level * outlook.p90_share(long_term, losses),
        "p90_one_year": level * outlook.p90_share(one_year, losses),
        "uncertainty_pct": 100 * long_term,
        **{f"{part}_uncertainty_pct": 100 * share for part, share in parts.items()},
        "year_to_year_pct": 100 * uncertainty.year_to_year,
        "usual_loss_pct": losses.mean_pct,
        "usual_loss_sd_pct": losses.sd_pct,
        "recurring_downtime_pct": 100 * recurring,
        "decline_pct": 100 * decline,
        "lost_production": lost.sum(),
        "trend_pct_per_year": trend,
        "trend_error_pct_per_year": trend_error,
        "step_month": step_month,
        "step_factor": step,
    }
    months = rows.assign(
        turbine=name, expected=expected, is_excluded=~is_used, reason=reasons, lost_production=lost
    )
    return figures, months.reset_index(names="month")


def screen_months(
    rows: pd.DataFrame, overrides: MonthOverrides, availability: "pd.Series[float] | None" = None
) -> tuple["pd.Series[str]", "pd.Series[float]", str | None, float]:
    """Judge each month of a table of `production` and `index_pct`.

    Returns the reason for leaving it out ("" if it counts), its production with recorded losses
    added back, and the month and factor of any step in the level (None and 1 if there is none).
    """
    reasons, unhindered = pd.Series("", rows.index), rows["production"].astype(float)
    if availability is not None and (recorded := availability.reindex(rows.index)).count():
        delivered = delivered_share(recorded)
        reasons[delivered < _MIN_RESTORED_SHARE] = Reason.RECORDED_DOWNTIME
        unhindered /= delivered.where(delivered.between(_MIN_RESTORED_SHARE, 0.99), 1)
    reasons[rows.index.isin(list(overrides.exclude))] = Reason.USER

    def open_months() -> tuple["pd.Index[Any]", Any, Any]:
        months = rows.index[reasons == ""]
        return months, unhindered[months].to_numpy(), rows["index_pct"][months].to_numpy()

    step_month, factor = None, 1.0
    months, production, index_pct = open_months()
    if len(months) and (step := screening.find_step(production, index_pct)):
        start, factor = step
        step_month = str(months[start])
        # A drop that has not lasted a year may still be a long outage.
        if factor < 1 and len(months) - start < 12:
            reasons[months[start:]] = Reason.DOWNTIME
        else:
            reasons[months[:start]] = Reason.EARLIER_LEVEL
        months, production, index_pct = open_months()
    if len(months):
        is_out = screening.find_implausible(production, index_pct, as_years(months))
        ratio = production / np.maximum(index_pct, 1e-9)
        reasons[months[is_out]] = Reason.DOWNTIME
        reasons[months[is_out & (ratio > np.quantile(ratio, 0.75))]] = Reason.EXCESS
    reasons[rows.index.isin(list(overrides.include))] = ""
    return reasons, unhindered, step_month, factor


def delivered_share(availability: "pd.Series[float]") -> "pd.Series[float]":
    """Each month's availability as a share of the record's usual one. It is 1 where unknown."""
    usual = availability.median() if availability.count() else 1
    return (availability / max(usual, _MIN_USUAL_AVAILABILITY)).fillna(1)


def assumptions(turbines: pd.DataFrame, is_in_denmark: bool = True) -> list[str]:
    """What lies between the normal year and P90, as sentences, from the table `normal_year`.

    Outside Denmark the later losses are an assumption, and no finding about the site's country.
    """
    weights = turbines["normal_year_production"] / turbines["normal_year_production"].sum()
    pct = turbines.filter(regex="_pct$").mul(weights, axis=0).sum()
    own = [
        say(
            ", and by {pct:.1f} % for the record's own downtime", pct=pct["recurring_downtime_pct"]
        ),
        say(", and by {pct:.1f} % for its falling trend", pct=pct["decline_pct"]),
    ]
    return [
        "The normal year has normal wind and no major downtime.",
        say(
            "Expected production is the meter's mean over the next {years} years. It is less by "
            "{loss_pct:.1f} % for the downtime, curtailment and ageing that such turbines "
            "{note}{note2}.",
            years=outlook.YEARS_AHEAD,
            loss_pct=pct["usual_loss_pct"],
            note="have in the Danish register" if is_in_denmark else "are assumed to have",
            note2=joined([one for one in own if one.values["pct"] >= 0.05], ""),
        ),
        say(
            "P90 is exceeded 9 times in 10. It joins the skewed spread of those losses with an "
            "uncertainty of {uncertainty_pct:.1f} %. For one year, the wind adds {year_pct:.1f} %.",
            uncertainty_pct=pct["uncertainty_pct"],
            year_pct=pct["year_to_year_pct"],
        ),
    ]


def _require_monthly_amounts(name: str, rows: pd.DataFrame) -> None:
    running = rows[rows["production"] > 0]
    if len(running) > 2 and (np.diff(as_years(running.index)) > 0.2).all():
        raise InputError(
            about(name, "has no two months in a row, so it looks quarterly or yearly. Give months.")
        )
    if (
        len(running) >= MIN_MONTHS
        and running["production"].nunique() == 1 < running["index_pct"].nunique()
    ):
        raise InputError(
            about(
                name,
                "is the same in every month, so it does not follow the wind. Give metered "
                "production, and not a budget.",
            )
        )
    # A meter's reading or a year's running total only rises. So may real autumn months.
    rises = screening.rising_months(rows[["production"]].T).item()
    if rises < 4:
        return
    follows_wind = rows["production"].corr(rows["index_pct"]) > 0.9
    if not follows_wind or (rises > 8 and not rows["index_pct"].is_monotonic_increasing):
        raise InputError(
            about(name, "its production only rises, so it looks cumulative. Give each month's own.")
        )


def _shift_warning(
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


def _doubts_about_index(used: pd.DataFrame) -> list[str]:
    found: list[str] = []
    for status, meaning in _DOUBTFUL_STATUS.items():
        if "era5_status" in used and (
            months := describe_months(used.index[used["era5_status"] == status])
        ):
            found.append(say("the index of {months} {note}", months=months, note=meaning))
    if "scale_origin" in used and (used["scale_origin"] == "estimated").any():
        found.append("the index's scale is estimated, not calibrated")
    return found


def _doubts_about_record(figures: dict[str, Any], months: pd.DataFrame) -> list[str]:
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
    is_earlier = months["reason"] == Reason.EARLIER_LEVEL
    if figures["step_month"]:
        taken = "only the months since then are used"
        if not is_earlier.any():
            taken = "the result is for the earlier level, so check that it will return"
        found.append(
            say(
                "the level steps to {factor:.2f} times the earlier one in {months}; {note}",
                factor=figures["step_factor"],
                months=figures["step_month"],
                note=taken,
            )
        )
    if (share := months["is_excluded"][~is_earlier].mean()) > 0.25:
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
    (index_spread, shared), (_, spread) = np.cov(
        used["expected"], used["production"] + used["lost_production"]
    )
    if index_spread > 0:
        correlation = shared / np.sqrt(index_spread * spread) if spread > 0 else 0.0
        if correlation < 0.8:
            found.append(
                say(
                    "production does not follow the wind well (r = {correlation:.2f})",
                    correlation=correlation,
                )
            )
        elif not 0.5 < shared / index_spread < 2:
            found.append(
                say(
                    "production does not follow the wind well: it swings {ratio:.1f} times as "
                    "much as the index",
                    ratio=shared / index_spread,
                )
            )
    return found
