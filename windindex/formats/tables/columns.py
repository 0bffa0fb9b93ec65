"""Finds a table's columns by what they are called."""

import functools
import re
from collections.abc import Callable, Iterable

from windindex._wording import for_caller, say
from windindex.errors import InputError
from windindex.formats.tables.table import Table, plain_name
from windindex.notes import Note

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_NAMES_IN_A_LIST = 40
_TIMES = ("date", "time")


@functools.lru_cache(maxsize=10_000)
def base_name(name: str) -> str:
    """The plain name, without anything in brackets."""
    return plain_name(_BRACKETS.sub("", name))


def remarks(table: Table, column: int) -> list[str]:
    """What stands in brackets in the column's name, and in a row of units under it."""
    found = [
        *_BRACKETS.findall(table.header[column]),
        *(table.units[column] if table.units else []),
    ]
    return [remark for remark in found if remark.strip("- ")]


def matching(header: list[str], shape: str) -> list[int]:
    return [
        position for position, name in enumerate(header) if re.fullmatch(shape, base_name(name))
    ]


def find_column(
    table: Table, *shapes: str, named: str | None = None, option: str | None = None
) -> int | None:
    """The column that the user named, or the one that fits the first shape that any fits.

    `option` is the key of the option that names the column.
    """
    if named:
        return _named_column(table, named)
    for shape in shapes:
        found = matching(table.header, shape)
        if len(found) > 1:
            names = " and ".join(repr(table.header[position]) for position in found)
            advice = "Remove or rename all but one."
            if option:
                either = say("[Choose one with <column>.|{otherwise}]", otherwise=advice)
                advice = for_caller(either, renamed={"column": option.lstrip("-")})
            raise InputError(
                say(
                    "{source}: {listed} could each be the column to read. {advice}",
                    source=table.source,
                    listed=names,
                    advice=advice,
                )
            )
        if found:
            return found[0]
    return None


def _named_column(table: Table, name: str) -> int:
    """What stands in brackets may be left out, but never stands for something else."""
    if name in table.header:
        return table.header.index(name)
    asked = set(map(plain_name, _BRACKETS.findall(name)))
    is_only_units = not any(re.search(r"\d", one) for one in asked)

    def is_loosely(column: int) -> bool:
        own = set(map(plain_name, remarks(table, column)))
        is_same = base_name(table.header[column]) == base_name(name)
        # A column of times that was found by its values has its own name in brackets.
        is_renamed = table.header[column].lower() in (f"{one} ({name.lower()})" for one in _TIMES)
        return is_renamed or (is_same and (asked <= own or (is_only_units and not own)))

    found = [at for at, own in enumerate(table.header) if plain_name(own) == plain_name(name)]
    found = found or list(filter(is_loosely, range(len(table.header))))
    if not found:
        raise InputError(f"{table.source}: has no column {name!r}. It has {list_columns(table)}.")
    if len(found) > 1:
        listed = " and ".join(repr(table.header[at]) for at in found[:15])
        raise InputError(f"{table.source}: {name!r} could be {listed}. Give the whole name.")
    return found[0]


def require_column(table: Table, what: str, *shapes: str) -> int:
    column = find_column(table, *shapes)
    if column is None:
        raise InputError(f"{table.source}: has no column {what}. It has {list_columns(table)}.")
    return column


def list_columns(table: Table) -> str:
    return list_names(filter(None, table.header))


def list_names(names: Iterable[str]) -> str:
    every = [repr(name[:60]) for name in names]
    more = f" and {len(every) - _NAMES_IN_A_LIST} more" if len(every) > _NAMES_IN_A_LIST else ""
    return ", ".join(every[:_NAMES_IN_A_LIST]) + more


def unit_of_all_rows(table: Table, column: int, unit_in: Callable[[str], str | None]) -> str | None:
    units = {unit_in(text) for text in table.cells[column].unique() if text}
    if len(units) != 1 or None in units:
        raise InputError(
            f"{table.source}: its column of units does not hold one that we know, in all "
            "rows. Convert the figures to one."
        )
    return units.pop()


def stated_unit(table: Table, unit_in: Callable[[str], str | None]) -> str | None:
    """The unit in a column of units, or else in the lines above the header."""
    if (column := find_column(table, "units?|enhe[dt]")) is not None:
        return unit_of_all_rows(table, column, unit_in)
    units = {unit_in(cell) for row in table.preamble for cell in row} - {None}
    if len(units) == 1 and (unit := units.pop()):
        table.notes.append(Note(say("took the unit {unit} from above the header", unit=unit)))
        return unit
    return None
