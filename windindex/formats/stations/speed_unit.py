"""The unit of a column of speeds, by the best evidence that there is."""

import re

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.stations.providers import Provider
from windindex.formats.tables.columns import base_name, find_column, remarks
from windindex.formats.tables.statements import legend, preamble_lines
from windindex.formats.tables.table import Table, plain_name
from windindex.notes import Note, warning
from windindex.wind._check import step_doubt
from windindex.wind.units import ANY_SPEED_UNIT, SPEED_UNITS_MS, speed_unit, speed_units_in

_UNIT_AFTER_NAME = (
    rf".*(?:speed|spd|ws|[wv]ind|hastighe[dt]|styrk[ae]|fart|velocity|mean|avg|average|\dm|min)"
    rf"(?:in|i)?({ANY_SPEED_UNIT})(?:avg|mean)?"
)
_UNKNOWN_UNIT = r"(?i)bft|beaufort|\b(cm|ft|feet|mm) ?/ ?s|\b(fps|tenths?)\b|(0[.,]1|1/10) ?k"
_UNIT_LINE = r"(?i)\W*(speed |wind )*(units?|enhe[dt]|einheit)\s*[:=\t]"
_MIN_DISTINCT_SPEEDS = 12


def choose_unit(
    table: Table, column: int, speed: "pd.Series[float]", option: str | None, provider: Provider
) -> tuple["pd.Series[float]", str | None]:
    """The speeds in one unit, and that unit; None where m/s has to be assumed.

    The order is the user's option, what the file states for this column, and the provider.
    """
    if option:
        known = _unit_in_labels(table, column) or _unit_in_legend(table, column) or provider.unit
        if known not in (None, option):
            table.notes.append(
                warning(
                    say(
                        "[<unit={option}>|{option}] is used, but the file points to {known}",
                        option=option,
                        known=known,
                    )
                )
            )
        return speed, option
    _refuse_unknown_unit(table, column)
    if unit := _unit_in_labels(table, column):
        return speed, unit
    if (by_row := _units_by_row(table, speed, provider)) is not None:
        unit = str(by_row.mode().iloc[0])
        usual = _unit_in_legend(table, column) or unit
        if count := (by_row != usual).sum():
            table.notes.append(
                warning(
                    say(
                        "{count:,} rows state another unit than {usual}, and are read in their own",
                        count=count,
                        usual=usual,
                    )
                )
            )
        return speed * (by_row.map(SPEED_UNITS_MS) / SPEED_UNITS_MS[unit]), unit
    if unit := _unit_in_legend(table, column):
        if unit != provider.unit:
            table.notes.append(Note(say("took the unit {unit} from above the header", unit=unit)))
        return speed, unit
    if provider.unit:
        if provider.unit != "m/s":
            table.notes.append(
                Note(
                    say(
                        "speeds are in {unit}, as {name} has them",
                        unit=provider.unit,
                        name=provider.name,
                    )
                )
            )
        return speed, provider.unit
    if doubt := _doubt(table, speed.to_numpy(), provider):
        table.notes.append(
            warning(
                say(
                    "speeds are taken as m/s, but {cause}. [Give <unit>|Write the unit in the "
                    "column's name, as in (km/h)]",
                    cause=doubt,
                )
            )
        )
    else:
        table.notes.append(Note(say("speeds are taken as m/s[; <unit> says otherwise]")))
    return speed, None


def _unit_in_labels(table: Table, column: int) -> str | None:
    name = table.header[column]
    for text in (*remarks(table, column), name):
        if units := speed_units_in(text):
            return units[-1]
    match = re.fullmatch(_UNIT_AFTER_NAME, base_name(name))
    return speed_unit(match[1]) if match else None


def _refuse_unknown_unit(table: Table, column: int) -> None:
    name = table.header[column]
    for text in (*remarks(table, column), name, *legend(table, name)):
        is_ratio = text in remarks(table, column) and "/" in text
        is_known = bool(speed_units_in(text)) and not re.search(r"(?i)(0[.,]1|1/10) ?k|tenth", text)
        if not is_known and (is_ratio or re.search(_UNKNOWN_UNIT, text.replace("_", " "))):
            raise InputError(
                say(
                    "{source}: the speed's unit {unit!r} is not one that we know. Convert the "
                    "column to m/s[, or give <unit>].",
                    source=table.source,
                    unit=text[:60],
                )
            )
        if is_known:
            return


def _units_by_row(
    table: Table, speed: "pd.Series[float]", provider: Provider
) -> "pd.Series[str] | None":
    """From a column of units. A row that leaves it empty has the unit of the one above."""
    column = find_column(table, "(wind)?speedunits?(id)?", "units?|enhe[dt]")
    if column is None:
        return None
    texts = table.cells[column].reindex(speed.index)
    texts = texts.where(speed.notna() & ~texts.isin(["", "NA"])).ffill().bfill()
    units = {
        text: provider.unit_codes.get(text.removesuffix(".0")) or speed_unit(text)
        for text in texts.dropna().unique()
    }
    for text, unit in units.items():
        if unit is None:
            problem = say("is not a unit of speed that we know. Correct it[, or give <unit>].")
            raise table.error((table.cells[column] == text).idxmax(), column, problem)
    return texts.map(units) if units else None


def _unit_in_legend(table: Table, column: int) -> str | None:
    """From lines that name the column or begin "Unit:". A figure like "34 kt" states no unit."""
    name = table.header[column]
    lines = preamble_lines(table)
    plain = plain_name(name)
    for texts in (
        legend(table, name),
        [line for line in lines if len(plain) > 4 and plain in plain_name(line)],
        [line for line in lines if re.match(_UNIT_LINE, line)],
    ):
        units = {unit for text in texts for unit in speed_units_in(text, after_figure=False)}
        if units:
            return units.pop() if len(units) == 1 else None
    return None


def _doubt(table: Table, speed: Floats, provider: Provider) -> str | None:
    """Why another unit than m/s is likely, if it is."""
    distinct = np.unique(speed[(speed > 0) & (speed < 99)])
    if steps := step_doubt(speed, "m/s"):
        return steps
    if provider.usual_unit:
        return f"the header is like {provider.name}'s, whose usual unit is {provider.usual_unit}"
    for line in preamble_lines(table):
        for unit in speed_units_in(line, after_figure=False):
            if unit != "m/s":
                return f"a line above the header mentions {unit}"
    if len(distinct) >= _MIN_DISTINCT_SPEEDS and not (distinct % 1).any():
        return "they are whole numbers, as knots (kt) usually are, and often km/h or mph"
    return None
