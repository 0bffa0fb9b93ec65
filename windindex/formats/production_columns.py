"""Finds each turbine's production in a table: one column with ids beside it, or a column each."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from windindex.errors import InputError
from windindex.formats.columns import find_column, list_columns, matching, remarks
from windindex.formats.numbers import parse_amounts
from windindex.formats.table import Table, plain_label, plain_name

TURBINE_ID = (
    r"(wind)?(turbine|turbin|mølle|vindmølle|wtg|verk|farm|park|anlæg)"
    r"(id|identifier|name|navn|namn|nr|no|number|nummer)?|gsrn|id"
)
UNITS_KILO = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6}
PRODUCTION = (
    r"(net|netto|metered|monthly|active|el)?(production|produktion|produksjon|energy|energi|"
    r"generation|output|yield|power|effekt|p)(avg|mean)?(in|i)?([kmg]?wh?)?|[kmg]wh"
)
_SOMETHING_ELSE = (
    r"|(grand)?total\w*|sum\w*|ialt|akk\w*|accum\w*|.*(avail|rådighed|tilgjeng|index|indeks|speed|"
    r"hastighe|hours|timer|price|pris|budget|expected|comment|note|bemærk|capacity|kapacitet).*"
)


def production_by_turbine(
    table: Table, taken: Collection[int | None], only: Sequence[str], default_name: str
) -> tuple[dict[str, "pd.Series[float]"], str | None]:
    """Series labelled by row, and the unit if the header has one.

    `taken` are the columns of time. `only` names the columns or turbines to keep.
    """
    ids = find_column(table, TURBINE_ID)
    free = [at for at in range(len(table.header)) if at not in taken and at != ids]
    named = [at for at in free if plain_name(table.header[at]) in map(plain_name, only)]
    columns = named or [at for at in matching(table.header, PRODUCTION) if at in free]
    is_wide = ids is None and (len(named) > 1 or not columns)
    if is_wide and not columns:
        others = matching(table.header, _SOMETHING_ELSE)
        columns = [
            at for at in free if at not in others and table.cells[at].str.match(r"-?\d").any()
        ]
    if not columns or (len(columns) > 1 and not is_wide):
        raise InputError(
            f"{table.source}: has no single column of production among {list_columns(table)}. "
            "Choose it with --only NAME."
        )
    units = {column_unit(table, column) for column in columns}
    names = [table.header[column] for column in columns]
    if len(units) > 1 or len(set(names)) < len(names):
        raise InputError(
            f"{table.source}: its columns differ in unit or share a name. Choose with --only NAME."
        )
    values = parse_amounts(table, columns)
    found = dict(zip(names if is_wide else [default_name], values, strict=True))
    if ids is not None:
        labels = table.cells[ids].replace("", None).ffill().fillna(default_name)
        spellings = {label: plain_label(label) for label in labels.unique()}
        groups = values[0].groupby(labels.map(spellings), sort=False)
        found = {str(labels[rows.index[0]]): rows for _, rows in groups}
    wanted = set(map(plain_name, only)) - set(map(plain_name, names))
    if lacking := wanted - set(map(plain_name, found)):
        raise InputError(
            f"{table.source}: has no column or turbine {min(lacking)!r}. Check --only."
        )
    chosen = {
        name: rows.dropna()
        for name, rows in found.items()
        if not wanted or plain_name(name) in wanted
    }
    return {name: rows for name, rows in chosen.items() if len(rows)}, units.pop()


def column_unit(table: Table, column: int) -> str | None:
    words = re.findall(r"[a-z]+", " ".join([table.header[column], *remarks(table, column)]).lower())
    return next((unit for unit in UNITS_KILO if unit.lower() in words), None)
