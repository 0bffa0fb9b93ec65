"""The one assembly of a correction: production and an index in, a normal year and P90 out."""

import contextlib
import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windindex._options.declared import MeterOptions, NormalYearOptions
from windindex._wording import say
from windindex.api._assumptions import DEFAULT_REFERENCE, Assumptions, reference_years
from windindex.api._statement import with_statement
from windindex.api.checks import by_day, by_month, has_days
from windindex.arrays import Floats
from windindex.defaults import read_defaults
from windindex.errors import InputError
from windindex.formats.production._budget import Budget
from windindex.formats.production._files import source_of
from windindex.formats.production.choice import could_be_production
from windindex.formats.production.columns import UNITS_KILO, without_total
from windindex.formats.production.fine import sum_days
from windindex.formats.production.monthly import MonthlyProduction, read_monthly_production
from windindex.formats.production.units import known_unit
from windindex.notes import Note, warning
from windindex.production._fleet import new_names
from windindex.production._months import normal_months_pct
from windindex.production.correction import Corrected, MonthOverrides, correct_turbines
from windindex.production.outlook import Uncertainty, usual_losses
from windindex.report.denmark import is_in_denmark
from windindex.wind.grid import Point
from windindex.wind.months import parse_month, whole_year_means

# A release keeps a value that has moved by less than 1e-4, and those moves cancel in the mean.
_MEAN_OF_100_WITHIN = 2e-5
_LEAST_TOP_OF_AN_INDEX = 10


@dataclass(frozen=True)
class IndexSeries:
    rows: pd.DataFrame
    """Labelled by month."""
    release_id: str | None
    reference_years: tuple[int, int]
    notes: list[Note]
    """On a reference period that had to be assumed."""
    turbine_class: str | None = None
    points: Sequence[Point] = ()
    """Where it is of, if that is known."""
    reference_year_count: int | None = None
    """If some years of the period are lacking."""
    scale_uncertainty: float = 0.0
    index_without: pd.DataFrame | None = None
    """If it is fitted to the production: for each month, the index of a fit without that month."""

    @functools.cached_property
    def normal_months(self) -> tuple[Floats, bool]:
        return normal_months_pct(self.rows, self.reference_years)

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        metadata: Mapping[str, str],
        region: int | None,
        turbine_class: str | None,
        points: Sequence[Point] = (),
    ) -> "IndexSeries":
        """`metadata` is that of a release, or empty. `points` serve if it does not give them."""
        years, notes = None, []
        if {"latitude", "longitude"} <= set(rows.columns):
            places = rows[["latitude", "longitude"]].dropna().drop_duplicates()
            points = list(places.itertuples(index=False, name=None)) or points
        # A file that is not ours has no such settings.
        with contextlib.suppress(KeyError, TypeError, ValueError):
            stated = Assumptions(json.loads(metadata["settings"]))
            years = reference_years(stated.reference_years)
            points = stated.points_of(region) or points
        if not (years := years or _years_at_100(rows["index_pct"])):
            years = DEFAULT_REFERENCE
            notes = [
                Note(
                    say(
                        "the index does not state its reference period, so P90 assumes 15 years[; "
                        "<reference> gives it]"
                    )
                )
            ]
        return cls(rows, metadata.get("release_id"), years, notes, turbine_class, points)


def correct_metered(
    metered: MonthlyProduction,
    index: IndexSeries,
    options: NormalYearOptions,
    assumed: Assumptions,
    source: object,
) -> Corrected:
    """The notes include those on the production and on the index."""
    metered = under_new_names(metered, index.rows["index_pct"])
    result = normal_year_of(metered, index, options, assumed, source)
    return with_statement(result, metered, index, options)


def normal_year_of(
    metered: MonthlyProduction,
    index: IndexSeries,
    options: NormalYearOptions,
    assumed: Assumptions,
    source: object,
) -> Corrected:
    """The first half of `correct_metered`, which is all that a fit needs."""
    if index.rows["index_pct"].max() < _LEAST_TOP_OF_AN_INDEX:
        raise InputError("The index is far under 100. Give it in per cent, and not as shares of 1.")
    given = assumed.tables["correction"]
    uncertainty = Uncertainty.of(
        index.rows["index_pct"],
        index.reference_years,
        given["method_uncertainty_pct"],
        given["year_to_year_pct"],
    )
    count = index.reference_year_count or uncertainty.reference_year_count
    uncertainty = replace(uncertainty, reference_year_count=count, scale=index.scale_uncertainty)
    tables = given["losses"], read_defaults()["correction"]["losses"]
    danish, foreign = (
        usual_losses(index.turbine_class or "onshore", one, *tables) for one in (True, False)
    )
    is_abroad = bool(index.points) and not any(map(is_in_denmark, index.points))
    overrides = MonthOverrides(
        *(list(map(parse_month, one)) for one in (options.exclude, options.include))
    )
    result = correct_turbines(
        metered.values,
        index.rows,
        overrides,
        uncertainty,
        str(source_of(source) if isinstance(source, tuple) else source),
        foreign if is_abroad else danish,
        metered.availability,
        options.shift_months,
        options.electrical_loss_pct or 0,
        index.normal_months[0],
    )
    notes = [*metered.notes, *result.notes, *index.notes]
    if not index.turbine_class:
        notes.append(
            Note(
                say(
                    "the later losses are those of all onshore turbines[; <turbine_class> names a "
                    "class]"
                )
            )
        )
    if not index.points and danish != foreign:
        text = say(
            "the place is not known, so the later losses are those in Denmark[; <at> gives it]"
        )
        notes.append(Note(text))
    return replace(result, notes=notes)


def under_new_names(metered: MonthlyProduction, index_pct: "pd.Series[float]") -> MonthlyProduction:
    """A turbine that was renamed lately keeps its past."""
    if not (renamed := new_names(metered.values, index_pct)):
        return metered

    def joined(table: pd.DataFrame | None, how: str = "sum") -> Any:
        if table is None:
            return None
        by_name = table.rename(index=renamed).groupby(level=0, sort=False)
        return by_name.sum(min_count=1) if how == "sum" else by_name.mean()

    text = say(
        "{listed} end as {listed2} begin, and are taken as the same turbines under new names",
        listed=", ".join(map(str, renamed)),
        listed2=", ".join(map(str, renamed.values())),
    )
    return replace(
        metered,
        values=joined(metered.values),
        availability=joined(metered.availability, "mean"),
        metered=joined(metered.metered),
        days=joined(metered.days),
        notes=[*metered.notes, warning(text)],
    )


def read_metered(
    file: Path | Sequence[Path], options: MeterOptions, turbines_per_meter: int = 1
) -> MonthlyProduction:
    read = read_monthly_production(file, options.only, unit=options.unit, time=options.time)
    return _as_told(read, options, turbines_per_meter, source_of(file))


def metered_of(
    production: "pd.Series[float] | pd.DataFrame",
    options: MeterOptions,
    turbines_per_meter: int = 1,
) -> MonthlyProduction:
    """A caller's monthly or daily energy, with the options that apply to a file."""
    is_daily = has_days(production)
    if is_daily:
        amounts = _amounts(by_day(pd.DataFrame(production), "production"), "production", -np.inf)
    else:
        amounts = monthly_amounts(production, "production")
    names = amounts.columns.map(str)
    if unknown := [name for name in options.only if name not in names]:
        raise InputError(f"production has no column {unknown[0]!r}. It has {', '.join(names)}.")
    if (unit := known_unit(options.unit)) and not unit.endswith("h"):
        raise InputError(say("production in a pandas object is energy. Give <unit> like kWh."))
    notes: list[Note] = []
    values = without_total(amounts.loc[:, names.isin(options.only or names)].T, notes, options.only)
    odd = [name for name in map(str, values.index) if not could_be_production(name)]
    if odd and len(values) > 1 and not options.only:
        text = say("{name} is added as a turbine; <only> picks the turbines", name=odd[0])
        notes.append(warning(text))
    read = MonthlyProduction(values, unit, notes)
    if is_daily:
        read = MonthlyProduction.of(sum_days(values, notes), unit, notes)
    return _as_told(read, options, turbines_per_meter, "production")


def with_availability(
    metered: MonthlyProduction,
    availability: "pd.Series[float] | pd.DataFrame | None",
    options: MeterOptions,
) -> MonthlyProduction:
    """The caller's shares, in place of any that a file gave. They are dated as the production."""
    if availability is None:
        return metered
    recorded, turbines = monthly_amounts(availability, "availability").T, metered.values.index
    is_named = set(turbines) <= set(recorded.index)
    # Columns go by their order only where no name could say otherwise.
    is_in_order = len(recorded) == len(turbines) and not recorded.index.isin(turbines).any()
    is_of_another = options.only and isinstance(availability, pd.DataFrame)
    if not (is_named or (is_in_order and not is_of_another)) or (recorded > 1).any(axis=None):
        raise InputError(
            "availability needs a column for each turbine, with shares of 1. The turbines are "
            f"{', '.join(map(str, turbines))}."
        )
    recorded = recorded.loc[turbines] if is_named else recorded.set_axis(turbines)
    months = pd.PeriodIndex(recorded.columns) + options.shift_months
    return replace(metered, availability=recorded.set_axis(months, axis=1))


def monthly_amounts(data: "pd.Series[float] | pd.DataFrame", name: str) -> pd.DataFrame:
    amounts = by_month(pd.DataFrame(data) if isinstance(data, pd.Series) else data, name)
    return _amounts(amounts, name, 0)


def _amounts(amounts: pd.DataFrame, name: str, lowest: float) -> pd.DataFrame:
    try:
        amounts = amounts.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold only numbers.") from None
    if ((amounts < lowest) | np.isinf(amounts)).any(axis=None):
        raise InputError(f"{name} has a negative or infinite value. Use NaN for an unknown month.")
    return amounts


def require_under_rated(
    production: MonthlyProduction, unit: str | None, rated_kw: float, file: object
) -> None:
    if unit is None:
        raise InputError(
            say("{file}: does not state its unit, which <rated_kw> needs. Give <unit>.", file=file)
        )
    hours = 24 * pd.PeriodIndex(production.values.columns).days_in_month.to_numpy()
    mean_kw = production.values.max() * UNITS_KILO[unit] / hours
    if mean_kw.max() > rated_kw:
        raise InputError(
            f"{file}: {mean_kw.idxmax()} averages {mean_kw.max():,.0f} kW, over the rated "
            f"{rated_kw:,.0f} kW. Check the unit, and that the figures are not cumulative."
        )


def _as_told(
    read: MonthlyProduction, options: MeterOptions, turbines_per_meter: int, source: object
) -> MonthlyProduction:
    if shift := options.shift_months:

        def moved(data: Any) -> Any:
            return (
                None
                if data is None
                else data.rename(lambda month: month + shift, axis=data.ndim - 1)
            )

        if budget := read.budget:
            budget = Budget(moved(budget.energy), moved(budget.price_per_mwh), budget.currency)
        values, recorded, sums = map(moved, (read.values, read.availability, read.metered))
        read = replace(
            read, values=values, availability=recorded, metered=sums, days=None, budget=budget
        )
    if options.rated_kw:
        require_under_rated(read, read.unit, options.rated_kw * turbines_per_meter, source)
    return read


def _years_at_100(index_pct: "pd.Series[float]") -> tuple[int, int] | None:
    """The one run of whole years whose mean is 100. Rounded values might give that by chance."""
    if np.allclose(index_pct, index_pct.round(4), rtol=0, atol=1e-9):
        return None
    means = whole_year_means(index_pct)
    years, sums = means.index.to_numpy(), np.append(0, np.cumsum(means.to_numpy() - 100))
    errors = {
        (int(years[first]), int(years[last])): abs(sums[last + 1] - sums[first])
        / (last + 1 - first)
        for last in range(len(years))
        for first in range(last + 1)
        if years[last] - years[first] == last - first
    }
    found = [run for run, error in errors.items() if error < _MEAN_OF_100_WITHIN]
    exact = [run for run in found if errors[run] < 1e-9] or found
    return exact[0] if len(exact) == 1 else None
