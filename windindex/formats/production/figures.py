"""A table's production by turbine and row, with its unit and any record of availability."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production.choice import ENERGY, POWER, PRODUCTION, is_not_metered
from windindex.formats.production.columns import (
    MISSING_CODES,
    Production,
    named_columns,
    production_by_turbine,
)
from windindex.formats.production.units import UNITS_KILO, column_unit
from windindex.formats.tables.columns import base_name, matching, remarks
from windindex.formats.tables.numbers import parse_amounts, parse_numbers
from windindex.formats.tables.table import Table
from windindex.notes import Note, warning

_AVAILABILITY = r".*(avail(?!able)|rådighe|raadighe|tilgjengelighe|tilgængelighe|tillgänglighe).*"
_LOST = (
    r".*(lost|loss|tabt|tapt|förlust|förlorad|bortfall|mistet|curtail).*"
    r"|(.*(produktions|produksjons|energi))?ta[bp]([kmg]wh)?"
)
_NO_ENERGY = r"(?i)%|€|\b(h|pct|hours?|timer|timmar|time|tid|revenue|income|kr|[dns][koe]k|eur)\b"
_COMMON_WORD = re.compile(f"{PRODUCTION}|{POWER}|{ENERGY}|[kmg]?w|net|mean|avg|active")


@dataclass(frozen=True)
class Figures:
    by_turbine: dict[str, pd.DataFrame]
    """Labelled by row: `value`, `lost` in the same unit, and `availability` from 0 to 1."""
    unit: str | None
    is_named_power: bool
    is_named_energy: bool


def energy_unit(unit: str) -> str:
    return unit.removesuffix("h") + "h"


def read_figures(
    table: Table,
    taken: Collection[int | None],
    only: Sequence[str],
    default_name: str,
    unit: str | None,
) -> Figures:
    """`taken` are the columns of time, and `unit` overrules the table's."""
    named = named_columns(table, only, range(len(table.header)))
    records = [at for at in matching(table.header, f"{_AVAILABILITY}|{_LOST}") if at not in named]
    aside = {*taken, *records}
    found = production_by_turbine(table, aside, only, default_name, unit)
    if found.errors:
        raise next(iter(found.errors.values()))
    if not found.by_turbine:
        raise InputError(f"{table.source}: has no production figures. Check the export.")
    by_turbine = {
        name: values.to_frame("value").assign(lost=float("nan"), availability=float("nan"))
        for name, values in found.by_turbine.items()
    }
    others = [
        name for at, name in enumerate(table.header) if at not in aside and not is_not_metered(name)
    ]
    for column in sorted(records, key=lambda at: _preference(table.header[at])):
        try:
            _add_record(table, column, found, by_turbine, others, has_all_turbines=not only)
        except InputError as error:
            table.notes.append(
                warning(
                    say(
                        "left out the column {column}: {cause}",
                        column=table.header[column],
                        cause=error,
                    )
                )
            )
    names = [base_name(table.header[at]) for at in found.columns]
    return Figures(
        by_turbine,
        found.unit,
        is_named_power=all(re.fullmatch(rf"(.*\d)?{POWER}", name) for name in names),
        is_named_energy=all(re.search("energ", name) for name in names),
    )


def _preference(name: str) -> int:
    """Of several columns, the one nearest to the energy that downtime cost is used."""
    for rank, shape in enumerate(("downtime|avail.*wh", "total", "energ|produ")):
        if re.search(shape, name.lower()):
            return rank
    return 3


def _add_record(
    table: Table,
    column: int,
    found: Production,
    by_turbine: dict[str, pd.DataFrame],
    other_columns: list[str],
    has_all_turbines: bool,
) -> None:
    """Gives a column of availability or lost energy to the turbines that it speaks of."""
    name = table.header[column]
    is_wide = set(by_turbine) <= set(table.header)
    owners = [one for one in other_columns if is_wide and _is_about(name, one)]
    turbines = [one for one in by_turbine if one in owners or not owners]
    label = " ".join([name, *remarks(table, column)]).replace("_", " ")
    is_availability = column in matching(table.header, _AVAILABILITY)
    if is_availability and not re.search(r"(?i)\b[kmg]?wh?\b", label):
        if "data" in base_name(name):
            return
        kind, figures = "availability", _shares(table, column)
    elif re.search(_NO_ENERGY, label):
        return
    else:
        kind, figures = "lost", _lost(table, column, found.unit)
        produced = pd.concat([by_turbine[one]["value"] for one in by_turbine]).groupby(level=0)
        if is_availability and figures.sum() > produced.sum().sum() / 2:
            raise InputError("it could hold the possible energy or the lost.")
        is_shared = is_wide and not owners
        if is_shared and not has_all_turbines:
            raise InputError("it does not say which turbine lost the energy.")
    turbines = [one for one in turbines if by_turbine[one][kind].isna().all()]
    for one in turbines:
        rows = by_turbine[one]
        rows[kind] = figures
        if kind == "lost" and is_shared:
            rows[kind] *= (rows["value"] / produced.sum()).fillna(1 / len(by_turbine))
    if turbines:
        table.notes.append(Note(say("the column {name} tells of availability", name=name)))


def _is_about(record_name: str, turbine_name: str) -> bool:
    def words(name: str) -> set[str]:
        return set(re.findall(r"[^\W\d_]+|\d+", name.lower()))

    own = {word for word in words(turbine_name) if not _COMMON_WORD.fullmatch(word)}
    return bool(own) and own <= words(record_name)


def _shares(table: Table, column: int) -> "pd.Series[float]":
    """The figures tell per cent from shares, since a spreadsheet keeps 98 % as 0.98."""
    figures = parse_numbers(table, column)
    if re.search(r"(?i)\b(h|hours|timer|timmar)\b", table.header[column]):
        raise InputError("it is in hours. Give it in per cent.")
    if figures[figures > 0].median() > 1.5:
        figures = figures / 100
    if count := ((figures < 0) | (figures > 1.05)).sum():
        table.notes.append(
            warning(
                say(
                    "left out {count} figures of {column} outside 0 to 100 %",
                    count=count,
                    column=table.header[column],
                )
            )
        )
    return figures.where(figures.between(0, 1.05)).clip(upper=1)


def _lost(table: Table, column: int, production_unit: str | None) -> "pd.Series[float]":
    (figures,) = parse_amounts(table, [column])
    figures = figures.mask(figures.isin(MISSING_CODES))
    unit = column_unit(table, column)
    if unit and production_unit:
        if unit.endswith("h") != production_unit.endswith("h"):
            raise InputError(f"it is in {unit}, and the production in {production_unit}.")
        figures = figures * UNITS_KILO[unit] / UNITS_KILO[production_unit]
    if not (figures > 0).any():
        # Some reports write a loss with a minus.
        figures = -figures
    return figures.where(figures >= 0)
