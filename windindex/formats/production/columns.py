"""Finds each turbine's production in a table: one column with ids beside it, or a column each."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production.choice import (
    PRODUCTION,
    TURBINE,
    choose_series,
    is_not_metered,
    is_plain_production,
)
from windindex.formats.production.units import UNITS_KILO, column_unit
from windindex.formats.tables.columns import base_name, find_column, matching, remarks
from windindex.formats.tables.numbers import parse_amounts
from windindex.formats.tables.table import Table, plain_label, plain_name
from windindex.notes import Note

__all__ = ["PRODUCTION", "UNITS_KILO", "column_unit"]

_SUFFIX = "(id|identifier|name|navn|namn|nr|no|number|nummer)?"
# Tried in turn, since a table may name both the farm and the turbine.
ID_SHAPES = ("gsrn", TURBINE + _SUFFIX, f"(farm|park|anlæg){_SUFFIX}", "name|navn|namn", "id")
TURBINE_ID = "|".join(ID_SHAPES)
MISSING_CODES = (-999, -9999, -99999)
_NAMES_IN_A_NOTE = 12


@dataclass
class Production:
    unit: str | None
    columns: list[int]
    by_turbine: dict[str, "pd.Series[float]"] = field(default_factory=dict)
    """Labelled by row."""
    errors: dict[str, InputError] = field(default_factory=dict)
    """The turbines that have a cell which is no number."""


def production_by_turbine(
    table: Table,
    taken: Collection[int | None],
    only: Sequence[str],
    default_name: str,
    unit: str | None = None,
) -> Production:
    """`taken` are the columns of time. `only` names the columns or turbines to keep.

    `unit` is the user's, which overrules the table's.
    """
    ids = id_column(table)
    free = [at for at in range(len(table.header)) if at not in taken and at != ids]
    named = named_columns(table, only, free)
    columns = named or _production_columns(table, free)
    names = [table.header[at] for at in columns]
    if ids is not None and len(columns) > 1:
        raise InputError(
            say(
                "{source}: {listed} could each be the turbine's production. [Choose one with "
                "<only=NAME>.|Keep only the turbines' production in the file, under the "
                "register's ids.]",
                source=table.source,
                listed=", ".join(map(repr, names[:_NAMES_IN_A_NOTE])),
            )
        )
    if len(set(names)) < len(names):
        raise InputError(f"{table.source}: its columns of production share a name. Rename them.")
    is_wide = len(columns) > 1 or not (named or is_plain_production(names[0]))

    def stated_unit() -> str | None:
        units = {column_unit(table, at) for at in columns}
        if len(units) > 1:
            raise InputError(
                say(
                    "{source}: its columns differ in unit. [Choose with <only=NAME>.|Convert them "
                    "to one.]",
                    source=table.source,
                )
            )
        return units.pop()

    unit = unit_to_use(table, unit, stated_unit, must_agree=len(columns) > 1)
    rows = table.cells.index
    places = {
        name if is_wide else default_name: (at, rows)
        for name, at in zip(names, columns, strict=True)
    }
    if ids is not None:
        labels = turbine_ids(table, ids).replace("", None).ffill().fillna(default_name)
        groups = labels.groupby(
            labels.map({one: plain_label(one) for one in labels.unique()}), sort=False
        )
        places = {str(own.iloc[0]): (columns[0], own.index) for _, own in groups}
        if not only:
            require_metered(table, list(places))
    spellings = {spell(name) for name in names for spell in (plain_name, base_name)}
    wanted = set(map(plain_name, only)) - spellings
    if unknown := [
        name for name in only if plain_name(name) in wanted - {*map(plain_name, places)}
    ]:
        raise InputError(
            say(
                "{source}: has no column or turbine {name!r}.[ Check <only>.]",
                source=table.source,
                name=unknown[0],
            )
        )
    places = {
        name: place for name, place in places.items() if not wanted or plain_name(name) in wanted
    }
    return _parse(table, columns, places, Production(unit, columns))


def named_columns(table: Table, only: Sequence[str], among: Sequence[int]) -> list[int]:
    """The columns that the user named, with or without what they have in brackets."""
    found: set[int] = set()
    for name in map(plain_name, only):
        exact = [at for at in among if plain_name(table.header[at]) == name]
        loose = [at for at in among if base_name(table.header[at]) == name]
        found.update(exact or (loose if len(loose) == 1 else []))
    return sorted(found)


def unit_to_use(
    table: Table, asked: str | None, stated: Callable[[], str | None], must_agree: bool = False
) -> str | None:
    """The user's unit stands, also where the file's is one that we cannot read."""
    try:
        unit = stated()
    except InputError:
        if not asked or must_agree:
            raise
        unit = "something else"
    if asked and unit and asked != unit:
        table.notes.append(
            Note(
                say(
                    "read as {asked}, as asked, though the file says {unit}", asked=asked, unit=unit
                )
            )
        )
    return asked or unit


def require_metered(table: Table, turbines: list[str]) -> None:
    """A column of names may hold a budget or a loss among its turbines."""
    if len(turbines) > 1 and (odd := [name for name in turbines if is_not_metered(name)]):
        raise InputError(
            say(
                "{source}: {name!r} does not look like a turbine. [Name each of {listed} that is "
                "one with <only=NAME>.|Keep only the turbines' production in the file, under the "
                "register's ids.]",
                source=table.source,
                name=odd[0],
                listed=", ".join(map(repr, turbines[:_NAMES_IN_A_NOTE])),
            )
        )


def id_column(table: Table) -> int | None:
    """A bare `ID` that differs in every row numbers the rows, and not turbines."""
    column = find_column(table, *ID_SHAPES)
    is_bare = column in matching(table.header, "id")
    return None if column is not None and is_bare and table.cells[column].is_unique else column


def turbine_ids(table: Table, column: int) -> "pd.Series[str]":
    ids = table.cells[column].str.lstrip("'")
    if (is_rounded := ids.str.fullmatch(r"\d[.,]\d+[eE]\+?1\d")).any():
        raise table.error(
            is_rounded.idxmax(), column, "has lost digits in a spreadsheet. Save the ids as text."
        )
    return ids


def without_total(
    values: pd.DataFrame, notes: list[Note], only: Sequence[str] = ()
) -> pd.DataFrame:
    """Whatever it is called, a series that is the sum of two or more others is no turbine."""
    largest = values.sum(axis=1).idxmax()
    if plain_name(str(largest)) in map(plain_name, only):
        return values
    others = values.drop(index=largest)
    if len(others) < 2 or not np.allclose(others.sum(), values.loc[[largest]].sum(), rtol=2e-3):
        return values
    notes.append(Note(say("left out {largest}, which is the sum of the others", largest=largest)))
    return others


def _production_columns(table: Table, free: list[int]) -> list[int]:
    numeric = [
        at
        for at in free
        if table.header[at]
        and (
            is_plain_production(table.header[at]) or table.cells[at].str.match(r"'?[-+−]?\d").any()
        )
    ]
    labels = [_with_unit(table, at) for at in numeric]

    def figures(positions: list[int]) -> pd.DataFrame:
        try:
            return pd.concat(parse_amounts(table, [numeric[at] for at in positions]), axis=1)
        except InputError:
            return pd.DataFrame(np.nan, table.cells.index, positions)

    columns = [numeric[at] for at in choose_series(labels, figures, table.source, "columns")]
    if unused := [table.header[at] for at in numeric if at not in columns]:
        taken = table.header[columns[0]] if len(columns) == 1 else f"{len(columns)} turbines"
        table.notes.append(
            Note(
                say(
                    "took {taken} as the production, and left out {count} other columns: "
                    "{listed}[; <only> picks another]",
                    taken=taken,
                    count=len(unused),
                    listed=", ".join(unused[:_NAMES_IN_A_NOTE]),
                )
            )
        )
    elif len(columns) > 1:
        table.notes.append(
            Note(say("each of the {count} columns is a turbine or a plant", count=len(columns)))
        )
    return columns


def _with_unit(table: Table, column: int) -> str:
    name = table.header[column]
    return " ".join([name, *(f"({one})" for one in remarks(table, column) if one not in name)])


def _parse(
    table: Table,
    columns: list[int],
    places: dict[str, tuple[int, "pd.Index[int]"]],
    found: Production,
) -> Production:
    """All together, since one cell can prove what another's marks mean; failing that, apart."""
    try:
        together = dict(zip(columns, parse_amounts(table, columns), strict=True))
    except InputError:
        together = {}
    empty_count = code_count = 0
    for name, (column, rows) in places.items():
        try:
            own = (
                together[column][rows]
                if together
                else parse_amounts(replace(table, cells=table.cells.loc[rows]), [column])[0]
            )
        except InputError as error:
            found.errors[name] = error
            continue
        empty_count += own.isna().sum()
        code_count += own.isin(MISSING_CODES).sum()
        if len(known := own[~own.isin(MISSING_CODES)].dropna()):
            found.by_turbine[name] = known
    idle_count = len(places) - len(found.by_turbine) - len(found.errors)
    remarks = [
        say("left out {count} cells without a figure", count=empty_count),
        say("left out {count} codes for a missing value, like -999", count=code_count),
        say("left out {count} turbines without any figure", count=idle_count),
    ]
    table.notes += [Note(one) for one in remarks if one.values["count"]]
    return found
