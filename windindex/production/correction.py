"""From an owner's monthly production to that of a normal year, and to what the meter will show."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from windindex._wording import about, joined, say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.notes import Note, warning
from windindex.production import _doubts, _fleet, outlook, screening
from windindex.production._months import DOWNTIME_REASONS, normal_months_pct, screen
from windindex.production._months import MonthOverrides as MonthOverrides
from windindex.production._months import Reason as Reason
from windindex.production._months import delivered_share as delivered_share
from windindex.production.outlook import NO_LOSSES, Losses
from windindex.production.outlook import Uncertainty as Uncertainty
from windindex.wind.months import as_years, describe_months

MIN_MONTHS = 6


@dataclass(frozen=True)
class Corrected:
    """The tables of docs/data-dictionary.md, and totals in the unit of the production.

    `turbines` is the table `normal_year`.
    """

    turbines: pd.DataFrame
    months: pd.DataFrame
    notes: list[Note]
    ended_months: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """As `months`, for the turbines that are not in the totals since they have ended."""
    performance: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    statement: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    exceedance: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    way_to_p50: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    currency: str = ""
    """Of the statement's money, if it is known."""

    @property
    def normal_year_production(self) -> float:
        return float(self.turbines["normal_year_production"].sum())

    @property
    def expected_production(self) -> float:
        return float(self.turbines["expected_production"].sum())

    @property
    def p50(self) -> float:
        return float(self.turbines["p50"].sum())

    @property
    def p90(self) -> float:
        return float(self.turbines["p90"].sum())

    @property
    def p90_one_year(self) -> float:
        return float(self.turbines["p90_one_year"].sum())

    @property
    def excluded_months(self) -> list[str]:
        return sorted(set(map(str, self.months["month"][self.months["is_excluded"]])))

    @property
    def months_as_metered(self) -> pd.DataFrame:
        """`months`, with the production as the file holds it."""
        if self.performance.empty:
            return self.months
        held = self.months.merge(self.performance, "left", ["turbine", "month"])["metered"]
        return self.months.assign(production=held.to_numpy())

    @property
    def all_months(self) -> pd.DataFrame:
        """`months` and `ended_months`."""
        return (
            pd.concat([self.months, self.ended_months]) if len(self.ended_months) else self.months
        )


def correct_turbines(
    production: pd.DataFrame,
    index: pd.DataFrame,
    overrides: MonthOverrides,
    uncertainty: Uncertainty,
    source: str,
    losses: Losses = NO_LOSSES,
    availability: pd.DataFrame | None = None,
    shifted_months: int = 0,
    electrical_loss_pct: float = 0,
    normal_pct: Floats | None = None,
) -> Corrected:
    """Correct each row of `production` (turbines by months) with the column `index_pct`.

    `availability` has the same shape, as shares of 1. A turbine that has ended, or that cannot be
    corrected, is left out with a warning, unless none is left. `shifted_months` is the shift that
    it has had, and `normal_pct` is the normal index of January to December.
    """
    if unknown := {*overrides.exclude, *overrides.include} - set(production.columns):
        raise InputError(
            f"{source}: has no production for {min(unknown)}, so that month can be neither "
            f"excluded nor included. It has {describe_months(pd.PeriodIndex(production.columns))}."
        )
    if normal_pct is None:
        normal_pct, _ = normal_months_pct(index, (0, 0))
    results, errors, ended_months, index_pct = [], [], [], index["index_pct"]
    production = _fleet.from_the_start(production)
    ended = _fleet.ended_turbines(production)
    for name, values in production.iterrows():
        recorded = None if availability is None else availability.reindex([name]).iloc[0]
        own = values.dropna().sort_index().loc[: ended.get(name)]  # type: ignore[call-overload]
        try:
            given = overrides, uncertainty, losses, recorded, electrical_loss_pct, normal_pct
            figures, rows = correct(str(name), own, index_pct, *given)
        except InputError as error:
            errors += [] if name in ended else [error]
            continue
        if name in ended:
            ended_months.append(rows)
        else:
            results.append((figures, rows))
    total = production.dropna(how="all").sum(skipna=False)
    notes = _doubts.shift_warning(
        total if total.count() >= 8 else production.iloc[0], index_pct, shifted_months
    )
    notes += _fleet.notes_on_fleet(production, ended)
    if not results:
        remarks = [say("Note: {note}.", note=one.text) for one in notes]
        raise InputError(
            joined([say("{source}, {error}", source=source, error=errors[0]), *remarks])
        )
    turbines = pd.DataFrame([figures for figures, _ in results]).drop(columns="steps")
    months = pd.concat([rows for _, rows in results], ignore_index=True)
    notes += [warning(say("not in the total: {note}", note=error)) for error in errors]
    if lacking := set(pd.PeriodIndex(production.columns)) - set(index.index):
        text = say(
            "left out {months}, for which there is no index", months=describe_months(lacking)
        )
        notes.append(Note(text))
    restored = months["month"][~months["is_excluded"] & (months["lost_production"] > 0)]
    if len(restored):
        text = say("added the recorded losses back in {months}", months=describe_months(restored))
        notes.append(Note(text))
    doubts = _doubts.doubts_about_index(index.loc[months["month"].unique()])
    turbines_by_doubt: dict[str, list[str]] = {}
    for figures, rows in results:
        for doubt in _doubts.doubts_about_record(figures, rows, normal_pct):
            turbines_by_doubt.setdefault(doubt, []).append(figures["turbine"])
    for doubt, names in turbines_by_doubt.items():
        doubts.append(doubt if len(names) == len(results) else about(", ".join(names), doubt))
    of_ended = pd.concat(ended_months, ignore_index=True) if ended_months else pd.DataFrame()
    return Corrected(turbines, months, notes + list(map(warning, doubts)), of_ended)


def correct(
    name: str,
    production: "pd.Series[float]",
    index_pct: "pd.Series[float]",
    overrides: MonthOverrides,
    uncertainty: Uncertainty,
    losses: Losses = NO_LOSSES,
    availability: "pd.Series[float] | None" = None,
    electrical_loss_pct: float = 0,
    normal_pct: Floats | None = None,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """One turbine's figures, and its months. All series are labelled by month.

        normal year = 1200 · Σ production / Σ index, over the months that count
        expected    = normal year · Π (1 − loss)

    The losses are the lasting one, the part of other downtime that recurs, the decline, the
    electrical one and the usual one. The normal year is after EMD, "DK-Vindindeks 2020", and the
    rest is our own; see docs/production.md.
    """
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
    reasons, restored, steps = screen(rows, overrides, availability)
    is_used = (reasons == "").to_numpy()
    metered, index, unhindered = map(np.asarray, (rows["production"], rows["index_pct"], restored))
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
    used, years = unhindered[is_used], as_years(rows.index)[is_used]
    normal_year = 1200 * used.sum() / index[is_used].sum()
    expected = normal_year / 1200 * index
    is_earlier = (reasons == Reason.EARLIER_LEVEL).to_numpy()
    for step in steps:
        if step.is_trusted:
            expected[is_earlier & (rows.index < step.month)] /= step.factor
    lost = np.where(is_earlier, 0, np.where(is_used, unhindered, expected) - metered).clip(0)
    trend, trend_error = screening.trend_pct_per_year(used / expected[is_used], years)

    if normal_pct is None:
        normal_pct, _ = normal_months_pct(index_pct.to_frame("index_pct"), (0, 0))
    is_counted = (is_used | reasons.isin(DOWNTIME_REASONS).to_numpy()) & (metered + lost > 0)
    counted = pd.PeriodIndex(rows.index[is_counted])
    lasting = outlook.lasting_loss_share(
        lost[is_counted] / (metered + lost)[is_counted],
        (1 - metered[is_counted] / np.maximum(expected[is_counted], 1e-9)).clip(0),
        normal_pct[counted.month - 1],
        counted.asi8,
    )
    own_downtime = lost[is_counted].sum() / expected[is_counted].sum()
    shares = {
        "lasting_loss": lasting,
        "recurring_downtime": outlook.RECURRING_DOWNTIME * max(own_downtime - lasting, 0),
        "decline": outlook.decline_share(trend, trend_error, years),
        "electrical_loss": electrical_loss_pct / 100,
    }
    level = normal_year * np.prod([1 - share for share in shares.values()])
    parts = {
        "months": outlook.sampling_error(used, expected[is_used]),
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
        "p50": level * outlook.exceeded_share(50, long_term, losses),
        "p90": level * outlook.exceeded_share(90, long_term, losses),
        "p90_one_year": level * outlook.exceeded_share(90, one_year, losses),
        "uncertainty_pct": 100 * long_term,
        **{f"{part}_uncertainty_pct": 100 * share for part, share in parts.items()},
        "year_to_year_pct": 100 * uncertainty.year_to_year,
        "usual_loss_pct": losses.mean_pct,
        "usual_loss_sd_pct": losses.sd_pct,
        **{f"{loss}_pct": 100 * share for loss, share in shares.items()},
        "availability_pct": np.nan if availability is None else 100 * availability.mean(),
        "lost_production": lost.sum(),
        "trend_pct_per_year": trend,
        "trend_error_pct_per_year": trend_error,
        "step_month": str(steps[-1].month) if steps else None,
        "step_factor": steps[-1].factor if steps else 1.0,
        "steps": steps,
    }
    months = rows.assign(
        turbine=name, expected=expected, is_excluded=~is_used, reason=reasons, lost_production=lost
    )
    return figures, months.reset_index(names="month")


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
