"""Finds each turbine's production in a table: one column with ids beside it, or a column each."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.production.choice import (
    PRODUCTION,
    TURBINE,
    choose_series,
    is_not_metered,
    is_plain_production,
)
from windindex.formats.production.units import UNITS_KILO, column_unit
from windindex.formats.tables.columns import base_name, find_column, list_names, matching, remarks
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


@dataclass(frozen=True)
class Layout:
    """Where a table has its production. Its first batch of rows settles that for the rest."""

    unit: str | None
    columns: list[int]
    names: list[str]
    """Of those columns' series."""
    ids: int | None
    wanted: set[str]
    """The plain names of the turbines to keep. With none, all are kept."""
    matched: set[str]
    """The plain names in `only` that are columns."""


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
    layout = find_layout(table, taken, only, default_name, unit)
    places = turbine_places(table, layout)
    if not only and layout.ids is not None:
        require_metered(table, list(places))
    offered = [*filter(None, table.header), *places]
    require_known(only, layout.matched | set(map(plain_name, places)), offered, table.source)
    found = Production(layout.unit, layout.columns)
    figures = parse_places(table, layout, places)
    for name, values in figures.items():
        if isinstance(values, InputError):
            found.errors[name] = values
        elif len(known := pd.Series(values, table.cells.index[places[name][1]]).dropna()):
            found.by_turbine[name] = known
    note_idle(table, len(figures) - len(found.by_turbine) - len(found.errors))
    return found


def find_layout(
    table: Table,
    taken: Collection[int | None],
    only: Sequence[str],
    default_name: str,
    unit: str | None,
) -> Layout:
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
                listed=list_names(names),
            )
        )
    if len(set(names)) < len(names):
        raise InputError(f"{table.source}: its columns of production share a name. Rename them.")
    unit = unit_to_use(table, unit, lambda: stated_unit(table, columns), len(columns) > 1)
    matched = {spell(name) for name in names for spell in (plain_name, base_name)}
    wanted = set(map(plain_name, only)) - matched
    # With more names in `only`, the column is one of several turbines, whose others may follow.
    is_chosen_signal = named and not wanted
    is_wide = ids is None and (
        len(names) > 1 or not (is_chosen_signal or is_plain_production(names[0]))
    )
    if ids is None and (named or not is_wide):
        wanted = set()
    return Layout(unit, columns, names if is_wide else [default_name], ids, wanted, matched)


def stated_unit(table: Table, columns: list[int]) -> str | None:
    units = {column_unit(table, at) for at in columns}
    if len(units) > 1:
        raise InputError(
            say(
                "{source}: its columns differ in unit. [Choose with <only=NAME>.|Convert them to "
                "one.]",
                source=table.source,
            )
        )
    return units.pop()


def turbine_places(
    table: Table, layout: Layout, above: str | None = None
) -> dict[str, tuple[int, Integers]]:
    """Each turbine's column and rows. `above` is the id of the row before the first."""
    if layout.ids is None:
        every = np.arange(len(table.cells))
        return {name: (at, every) for name, at in zip(layout.names, layout.columns, strict=True)}
    codes, texts = pd.factorize(table.cells[layout.ids])
    firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(texts)))
    labels = turbine_ids(replace(table, cells=table.cells[[layout.ids]].iloc[firsts]), layout.ids)
    names = [label or above or layout.names[0] for label in labels]
    if (is_blank := (labels == "").to_numpy()[codes]).any():
        codes = codes[np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(codes))))]
    same, _ = pd.factorize(np.array(list(map(plain_label, names)), object))
    # The smallest type sorts fastest.
    turbine_of = same.astype(np.min_scalar_type(len(names)))[codes]
    groups = np.split(
        np.argsort(turbine_of, kind="stable"), np.cumsum(np.bincount(turbine_of))[:-1]
    )
    return {names[codes[rows[0]]]: (layout.columns[0], rows) for rows in groups if len(rows)}


def parse_places(
    table: Table, layout: Layout, places: dict[str, tuple[int, Integers]]
) -> dict[str, Floats | InputError]:
    """Each wanted turbine's figures, with NaN for those that are missing, or else its fault.

    All are parsed together, since one cell can prove what another's marks mean.
    """
    try:
        numbers = parse_amounts(table, layout.columns)
        together = dict(zip(layout.columns, map(np.asarray, numbers), strict=True))
    except InputError:
        together = {}
    found: dict[str, Floats | InputError] = {}
    empty_count = code_count = 0
    for name, (column, rows) in places.items():
        if layout.wanted and plain_name(name) not in layout.wanted:
            continue
        try:
            own = together[column][rows] if together else _parse_rows(table, column, rows)
        except InputError as error:
            found[name] = error
            continue
        is_code = own <= max(MISSING_CODES)
        is_code[is_code] = np.isin(own[is_code], MISSING_CODES)
        empty_count += np.isnan(own).sum()
        code_count += is_code.sum()
        found[name] = np.where(is_code, np.nan, own)
    remarks = [
        say("left out {count} cells without a figure", count=empty_count),
        say("left out {count} codes for a missing value, like -999", count=code_count),
    ]
    table.notes += [Note(one) for one in remarks if one.values["count"]]
    return found


def _parse_rows(table: Table, column: int, rows: Integers) -> Floats:
    return parse_amounts(replace(table, cells=table.cells.iloc[rows]), [column])[0].to_numpy()


def note_idle(table: Table, count: int) -> None:
    if count:
        table.notes.append(Note(say("left out {count} turbines without any figure", count=count)))


def require_known(
    only: Sequence[str], matched: Collection[str], offered: Iterable[str], source: object
) -> None:
    """`matched` are plain names, and `offered` the columns and turbines that there are."""
    if unknown := [name for name in only if plain_name(name) not in matched]:
        raise InputError(
            say(
                "{source}: has no column, row or turbine {name!r}. It has {listed}."
                "[ Check <only>.]",
                source=source,
                name=unknown[0],
                listed=list_names(dict.fromkeys(offered)),
            )
        )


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
    def is_numeric(column: int) -> bool:
        cells, shape = table.cells[column], r"'?[-+−]?\d"
        if cells.head(100).str.match(shape).any() or cells.str.match(shape).any():
            return True
        # A turbine that was built later has no figure in the first batch.
        return bool(table.more and cells.str.fullmatch(r"(?i)\W*|nan?|n/[ae]|null|none").all())

    numeric = [
        at
        for at in free
        if table.header[at] and (is_plain_production(table.header[at]) or is_numeric(at))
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
