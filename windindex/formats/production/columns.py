"""Finds each turbine's production in a table: one column with ids beside it, or a column each."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windindex.errors import InputError
from windindex.formats.tables.columns import (
    find_column,
    list_columns,
    matching,
    remarks,
    stated_unit,
)
from windindex.formats.tables.numbers import parse_amounts
from windindex.formats.tables.table import Table, plain_label, plain_name
from windindex.notes import Note, warning

_TURBINE = "(wind)?(turbine|turbin|mølle|moelle|vindmølle|wtg|verk)"
_SUFFIX = "(id|identifier|name|navn|namn|nr|no|number|nummer)?"
# Tried in turn, since a table may name both the farm and the turbine.
ID_SHAPES = ("gsrn", _TURBINE + _SUFFIX, f"(farm|park|anlæg){_SUFFIX}", "name|navn|namn", "id")
TURBINE_ID = "|".join(ID_SHAPES)
UNITS_KILO = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6}
PRODUCTION = (
    r"(net|netto|metered|monthly|active|el)?(production|produktion|produksjon|energy|energi|"
    r"generation|output|yield|power|effekt|p|produce[dr]\w{0,2}|produsert|mængde|mengde)"
    r"(avg|mean)?(in|i)?([kmg]?wh?)?|[kmg]wh"
)
_SOMETHING_ELSE = (
    r"|sum\w*|akk\w*|accum\w*|wind|vind|id|nr|.*(total|ialt|samlet|avail|rådighed|tilgjeng|tillgäng|"
    r"index|indeks|speed|hastighe|middelvind|medelvind|hours|timer|price|pris|revenue|income|indtægt|"
    r"inntekt|intäkt|afregn|budget|expected|comment|note|bemærk|capacity|kapacitet|temp|dato|date).*"
)
MISSING_CODES = (-999, -9999, -99999)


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
    other_shape: str | None = None,
) -> Production:
    """`taken` are the columns of time. `only` names the columns or turbines to keep.

    `other_shape` finds the column of production where none has a usual name.
    """
    ids = id_column(table)
    free = [at for at in range(len(table.header)) if at not in taken and at != ids]
    named = [at for at in free if plain_name(table.header[at]) in map(plain_name, only)]
    columns = named or [at for at in matching(table.header, PRODUCTION) if at in free]
    if other_shape and not columns:
        columns = [at for at in matching(table.header, other_shape) if at in free]
    is_wide = ids is None and (len(named) > 1 or not columns)
    if is_wide and not columns:
        columns = _turbine_columns(table, free)
    if not columns or (len(columns) > 1 and not is_wide):
        raise InputError(
            f"{table.source}: has no single column of production among {list_columns(table)}. "
            "Choose it with --only NAME."
        )
    units, names = {column_unit(table, at) for at in columns}, [table.header[at] for at in columns]
    if len(units) > 1 or len(set(names)) < len(names):
        raise InputError(
            f"{table.source}: its columns differ in unit or share a name. Choose with --only NAME."
        )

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
    wanted = set(map(plain_name, only)) - set(map(plain_name, names))
    for name in sorted(wanted - set(map(plain_name, places))):
        raise InputError(f"{table.source}: has no column or turbine {name!r}. Check --only.")
    places = {
        name: place for name, place in places.items() if not wanted or plain_name(name) in wanted
    }
    return _parse(table, columns, places, Production(units.pop(), columns))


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


def column_unit(table: Table, column: int) -> str | None:
    return _unit_in(" ".join([table.header[column], *remarks(table, column)])) or stated_unit(
        table, _unit_in
    )


def without_total(values: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Whatever it is called, a series that is the sum of two or more others is no turbine."""
    largest = values.sum(axis=1).idxmax()
    others = values.drop(index=largest)
    if len(others) < 2 or not np.allclose(others.sum(), values.loc[[largest]].sum(), rtol=2e-3):
        return values
    notes.append(Note(f"left out {largest}, which is the sum of the others"))
    return others


def _unit_in(text: str) -> str | None:
    """Also at the end of a word, as in PowerMW."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=(k|M|G)?Wh?\b)", " ", text).lower())
    return next((unit for unit in reversed(UNITS_KILO) if unit.lower() in words), None)


def _turbine_columns(table: Table, free: list[int]) -> list[int]:
    """Any column of numbers that is not known to be something else."""
    others = matching(table.header, _SOMETHING_ELSE)
    columns = [
        at
        for at in free
        if at not in others
        and table.cells[at].str.match(r"-?\d").any()
        and not re.search(
            r"(?i)%|m/s|€|\b(kr|dkk|nok|sek|eur)\b",
            " ".join([table.header[at], *remarks(table, at)]),
        )
    ]
    certain = matching(table.header, rf"{_TURBINE}\w*|[tv]?\d+")
    if len(set(certain) & set(columns)) > 1:
        columns = [at for at in columns if at in certain or re.search(r"\d", table.header[at])]
    elif len(columns) > 1:
        table.notes.append(
            warning("each column of numbers is taken as a turbine; --only picks among them")
        )
    if unused := [table.header[at] for at in free if at not in columns and table.header[at]]:
        table.notes.append(Note(f"left out the columns {', '.join(unused[:12])}"))
    return columns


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
        if len(known := own[~own.isin(MISSING_CODES)].dropna()):
            found.by_turbine[name] = known
    return found
