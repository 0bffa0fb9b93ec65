"""Where a table keeps its wind: in columns, in NOAA's packed field, or one element to a row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windindex.errors import InputError
from windindex.formats.stations.cleaning import MET_NORWAY_BAD_QUALITY
from windindex.formats.stations.options import StationOptions
from windindex.formats.tables.columns import (
    base_name,
    find_column,
    list_columns,
    matching,
    remarks,
    stated_unit,
)
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import Table
from windindex.notes import Note
from windindex.wind.units import ANY_SPEED_UNIT, speed_unit

_MEAN = r"(mean|avg|average|middel|medel|gennemsnitlig|observed)?"
_DETAIL = r"(mean|avg|average|at|\d+m|\d+min|past1h)*"
_SPEED = (
    rf"{_MEAN}(windspeed|windspd|speed|ws|wspd|windvelocity|(vind)?hastighe[dt]|vindstyrk[ae]"
    rf"|vindfart|middelvind|medelvind){_DETAIL}(?:in|i)?(?P<unit>{ANY_SPEED_UNIT})?"
)
_BARE_WIND = rf"{_MEAN}[wv]ind{_DETAIL}(?P<unit>{ANY_SPEED_UNIT})?"
_SPEED_SHAPES = (_SPEED, "ff", "fh", "sknt", "sped", _BARE_WIND)
_DIRECTION = (
    rf"{_MEAN}(wind(from)?dir(ection)?|dir(ection)?|wd|wdir|dd|drct|(vind)?retning|(vind)?riktning)"
    rf"{_DETAIL}(in|i)?(deg|degrees|grader)?"
)
_GUST = r".*(gust|byvind|vindkast|vindstød|windmax|maxwind|høyeste|højeste).*|fx"
_NOT_MEAN = (
    r"(?i)gust|kast|stød|byvind|\b(max|maks|min)(imum)?\b(?<!\d min)(?<!\dmin)(?<!\d-min)|std"
)
_ELEMENT = "elementid|parameterid"
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_NO_DIRECTION = r"vrb|var.*|calm|stille|vindstille|lugnt|skiftende"
_ISD_DOUBTFUL = list("2367")


@dataclass
class WindColumns:
    """Series labelled by the table's rows."""

    speed: "pd.Series[float]"
    direction_deg: "pd.Series[float]"
    unit: str | None
    is_utc: bool = False
    """Whether the provider is known to write UTC."""


def has_wind_column(header: list[str]) -> bool:
    return any(matching(header, shape) for shape in (*_SPEED_SHAPES, _GUST, _ELEMENT, "wnd"))


def element_column(table: Table) -> int | None:
    return find_column(table, _ELEMENT)


def keep_wind_elements(table: Table, column: int, options: StationOptions) -> None:
    """In Frost's and DMI's layout, drops the rows of other elements."""
    element = table.cells[column].str.lower()
    choices = (
        [options.speed_column] if options.speed_column else ["wind_speed", "wind_speed_past1h"]
    )
    speed = next((name for name in choices if (element == name).any()), None)
    if speed is None:
        names = sorted(set(element))
        raise _no_mean_wind(table.source, names, ", ".join(names[:15]))
    direction = ["wind_from_direction", speed.replace("speed", "dir")]
    is_kept = (element == speed) | element.isin(direction)
    table.cells[column] = np.where(element == speed, "speed", "direction")
    table.cells = table.cells[is_kept]


def read_wind(table: Table, options: StationOptions) -> WindColumns:
    if (column := element_column(table)) is not None:
        return _from_elements(table, column)
    if not options.speed_column and (column := find_column(table, "wnd")) is not None:
        return _from_isd(table, column)
    means = table
    if not options.speed_column:
        means = replace(
            table, header=["" if re.search(_NOT_MEAN, one) else one for one in table.header]
        )
    column = find_column(means, *_SPEED_SHAPES, named=options.speed_column, option="--speed-column")
    if column is None:
        raise _no_mean_wind(table.source, table.header, list_columns(table))
    wind = WindColumns(
        parse_numbers(table, column),
        _directions(table, options),
        options.unit or _unit(table, column),
    )
    name = base_name(table.header[column])
    is_knmi = name in ("ff", "fh") and bool(matching(table.header, "stn|yyyymmdd"))
    is_smhi = column + 1 in matching(table.header, r"kvalitet\d?")
    if is_knmi:
        wind.unit, wind.is_utc = "0.1m/s", True
    if name == "fh":
        table.notes.append(
            Note("FH holds hourly means, which give fewer episodes than 10-minute means")
        )
    if is_smhi:
        quality = table.cells[column + 1].str.upper()
        wind.unit, wind.is_utc = wind.unit or "m/s", True
        _drop(table, wind, quality == "R")
        if doubtful := (quality == "Y").sum():
            table.notes.append(
                Note(f"kept {doubtful:,} values that SMHI marks Y (unchecked or suspect)")
            )
    if is_knmi or is_smhi or name in ("sknt", "sped"):
        # These providers write north as 360, and 0 for calm or variable wind.
        wind.direction_deg = wind.direction_deg.mask(wind.direction_deg == 0)
    return wind


def _unit(table: Table, column: int) -> str | None:
    name = base_name(table.header[column])
    in_name = [
        match["unit"] for shape in (_SPEED, _BARE_WIND) if (match := re.fullmatch(shape, name))
    ]
    texts = [*remarks(table, column), *in_name, table.header[column]]
    if unit := next(filter(None, map(_unit_in, filter(None, texts))), None):
        return unit
    for remark in remarks(table, column):
        if re.search(r"(?i)bft|beaufort|/", remark):
            raise InputError(
                f"{table.source}: the speed's unit {remark!r} is not one that we know. Convert the "
                "column, or give --unit."
            )
    return {"sknt": "kt", "sped": "mph"}.get(name) or (
        None if name in ("ff", "fh") else stated_unit(table, _unit_in)
    )


def _unit_in(text: str) -> str | None:
    return next(filter(None, map(speed_unit, [text, *re.split(r"[,;:]\s|[\s_()]", text)])), None)


def _directions(table: Table, options: StationOptions) -> "pd.Series[float]":
    column = find_column(
        table, _DIRECTION, named=options.direction_column, option="--direction-column"
    )
    if column is None:
        return pd.Series(np.nan, table.cells.index)
    text = table.cells[column].str.lower().str.rstrip("° ")
    is_word = text.str.match(r"[a-zø]")
    if is_word.any():
        words = text[is_word].str.replace(f"^({_NO_DIRECTION})$", "", regex=True)
        points = words.str.replace("[øo]", "e", regex=True).str.replace("v", "w")
        degrees = {point: str(22.5 * number) for number, point in enumerate(_COMPASS.split())}
        text[is_word] = points.map(degrees).fillna(words)
    table.cells[column] = text
    return parse_numbers(table, column)


def _from_isd(table: Table, column: int) -> WindColumns:
    parts = table.cells[column].str.extract(r"^(\d{3}),(\w),(\w),(\d{4}),(\w)$")
    is_wrong = parts[0].isna() & (table.cells[column] != "")
    if is_wrong.any():
        raise table.error(is_wrong.idxmax(), column, "is not like 230,1,N,0046,1. Correct it.")
    direction_deg = parts[0].astype(float).mask(parts[1].isin(_ISD_DOUBTFUL))
    speed = parts[3].astype(float)
    wind = WindColumns(
        speed.mask((parts[2] == "C") & (speed == 9999), 0), direction_deg, "0.1m/s", True
    )
    _drop(table, wind, parts[4].isin(_ISD_DOUBTFUL))
    return wind


def _from_elements(table: Table, element: int) -> WindColumns:
    """A speed's row gets the direction that was observed at the same time."""
    cells = table.cells
    column, stamp = (
        find_column(table, "value"),
        find_column(table, "referencetime", "observed", "time"),
    )
    if column is None or stamp is None:
        raise InputError(f"{table.source}: needs the columns value, and referenceTime or observed.")
    values = parse_numbers(table, column)
    is_speed = cells[element] == "speed"
    is_bad = pd.Series(False, cells.index)
    if (quality := find_column(table, "qualitycode")) is not None:
        is_bad = parse_numbers(table, quality).isin(MET_NORWAY_BAD_QUALITY)
    if (level := find_column(table, "level", "levelvalue")) is not None:
        height_m = cells[level].str.extract(r"(\d+(?:\.\d+)?)")[0].astype(float).fillna(10)
        chosen_m = min(set(height_m[is_speed]), key=lambda one: abs(one - 10), default=10)
        is_speed &= height_m == chosen_m
        table.notes += [Note(f"the wind is measured at {chosen_m:g} m, not 10 m")] * (
            chosen_m != 10
        )
    is_direction = (cells[element] == "direction") & ~is_bad & (values != 0)
    directions = values[is_direction].groupby(cells[stamp][is_direction]).first()
    unit = find_column(table, "unit")
    stated = (
        None if unit is None or not is_speed.any() else speed_unit(cells[unit][is_speed].iloc[0])
    )
    table.cells = cells[is_speed]
    direction_deg = table.cells[stamp].map(directions).astype(float)
    wind = WindColumns(values[is_speed], direction_deg, stated or "m/s", is_utc=True)
    _drop(table, wind, is_bad[is_speed])
    return wind


def _drop(table: Table, wind: WindColumns, is_bad: "pd.Series[bool]") -> None:
    wind.speed = wind.speed.mask(is_bad)
    if is_bad.any():
        table.notes.append(Note(f"the provider marks {is_bad.sum():,} speeds as doubtful or wrong"))


def _no_mean_wind(source: str, names: list[str], listed: str) -> InputError:
    if matching(names, _GUST) or any(
        re.search(_NOT_MEAN, one) and re.search("(?i)[wv]ind", one) for one in names
    ):
        return InputError(
            f"{source}: has only gusts or maxima, which are not mean wind. Export the mean "
            "wind speed."
        )
    return InputError(
        f"{source}: has no wind speed among {listed}. Export it, or name it with --speed-column."
    )
