"""Where a table keeps its wind: in columns, in NOAA's packed field, or one element to a row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windindex._options.declared import WindOptions
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.stations.cleaning import MET_NORWAY_BAD_QUALITY
from windindex.formats.stations.providers import Provider, find_provider
from windindex.formats.stations.speed_unit import choose_unit
from windindex.formats.tables.columns import find_column, list_columns, matching
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import Table
from windindex.notes import Note
from windindex.wind.units import ANY_SPEED_UNIT

_MEAN = r"(mean|avg|average|middel|medel|gennemsnitlig|observed)?"
_DETAIL = r"(mean|avg|average|at|\d+m|\d+min|past1h)*"
_SPEED = (
    rf"{_MEAN}(windspeed|windspd|speed|ws|wspd|windvelocity|(vind)?hastighe[dt]|vindstyrk[ae]"
    rf"|vindfart|middelvind|medelvind|windgeschwindigkeit){_DETAIL}(in|i)?({ANY_SPEED_UNIT})?"
    rf"{_DETAIL}"
)
_BARE_WIND = rf"{_MEAN}[wv]ind{_DETAIL}({ANY_SPEED_UNIT})?"
_SPEED_SHAPES = (_SPEED, "ff", "fh", _BARE_WIND, ANY_SPEED_UNIT)
_DIRECTION = (
    rf"{_MEAN}(wind(from)?dir(ection)?|dir(ection)?|wd|wdir|dd|drct|(vind)?retning|(vind)?riktning)"
    rf"{_DETAIL}(in|i)?(deg|degrees|grader)?|winddeg|windbearing|wddir|winddir|windrichtung"
)
_GUST = r".*(gust|byvind|vindkast|vindstød|windmax|maxwind|høyeste|højeste).*|fx\d*"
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
    """None where m/s has to be assumed."""
    provider: Provider


def has_wind_column(header: list[str]) -> bool:
    shapes = "|".join([*_SPEED_SHAPES, _GUST, _ELEMENT, "wnd"])
    return bool(matching(header, shapes) or find_provider(header).name)


def element_column(table: Table) -> int | None:
    return find_column(table, _ELEMENT)


def keep_wind_elements(table: Table, column: int, options: WindOptions) -> None:
    """In Frost's and DMI's layout, drops the rows of other elements."""
    element = table.cells[column].str.lower()
    choices = (
        [options.speed_column.lower()]
        if options.speed_column
        else ["wind_speed", "wind_speed_past1h"]
    )
    speed = next((name for name in choices if (element == name).any()), None)
    if speed is None:
        names = sorted(set(element))
        raise _no_mean_wind(table.source, names, ", ".join(names[:15]))
    direction = ["wind_from_direction", speed.replace("speed", "dir")]
    if options.direction_column:
        direction = [options.direction_column.lower()]
    is_kept = (element == speed) | element.isin(direction)
    table.cells[column] = np.where(element == speed, "speed", "direction")
    table.cells = table.cells[is_kept]


def read_wind(table: Table, options: WindOptions) -> WindColumns:
    if (column := element_column(table)) is not None:
        return _from_elements(table, column, options)
    if not options.speed_column and (column := find_column(table, "wnd")) is not None:
        return _from_isd(table, column, options)
    column = find_column(table, named=options.speed_column)
    provider = find_provider(table.header, column)
    if column is None:
        column = _speed_column(table, provider, options.era5_height_m)
    direction = _direction_column(table, provider, column, options.direction_column)
    _apply_flags(table, provider, column)
    for at in (column, direction):
        if at is not None and provider.missing_words:
            table.cells[at] = table.cells[at].mask(table.cells[at].isin(provider.missing_words), "")
    speed, unit = choose_unit(table, column, parse_numbers(table, column), options.unit, provider)
    direction_deg = _directions(table, direction)
    if provider.is_zero_variable:
        direction_deg = direction_deg.mask(direction_deg == 0)
    if provider.remark:
        table.notes.append(Note(provider.remark))
    return WindColumns(speed, direction_deg, unit, provider)


def _only_means(table: Table) -> Table:
    """The table, with no names for gusts, extremes and standard deviations."""
    labels = table.units or [[] for _ in table.header]
    header = [
        "" if re.search(_NOT_MEAN, " ".join([name, *under]).replace("_", " ")) else name
        for name, under in zip(table.header, labels, strict=True)
    ]
    return replace(table, header=header)


def _speed_column(table: Table, provider: Provider, height_m: int) -> int:
    means = _only_means(table)
    at_height = matching(means.header, f"windspeed{height_m}m")
    if len(at_height) == 1 and len(matching(means.header, r"windspeed\d+m")) > 1:
        table.notes.append(
            Note(say("read {column!r}, one of several heights", column=table.header[at_height[0]]))
        )
        return at_height[0]
    shapes = filter(None, [provider.speed, *_SPEED_SHAPES])
    column = find_column(means, *shapes, option="speed_column")
    if column is None:
        raise _no_mean_wind(table.source, table.header, list_columns(table))
    return column


def _direction_column(
    table: Table, provider: Provider, speed: int, named: str | None
) -> int | None:
    """Of vanes at several heights, the one nearest to the anemometer."""
    if named:
        return find_column(table, named=named)
    means = _only_means(table)
    for shape in filter(None, [provider.direction, _DIRECTION]):
        found = matching(means.header, shape)
        gaps_m = np.abs(
            [_height_m(table.header[at]) - _height_m(table.header[speed]) for at in found]
        )
        if len(found) > 1 and (gaps_m == gaps_m.min()).sum() == 1:
            nearest = found[gaps_m.argmin()]
            table.notes.append(
                Note(say("read {column!r}, the nearest direction", column=table.header[nearest]))
            )
            return nearest
        if found:
            return find_column(means, shape, option="direction_column")
    for name in means.header:
        if re.search(r"(?i)[wv]i?nd.*dir|dir.*[wv]ind|vane|retning|richtung", name):
            table.notes.append(
                Note(say("no direction is read; give <direction_column> for {name!r}", name=name))
            )
            break
    return None


def _height_m(name: str) -> float:
    match = re.search(r"(?i)(\d{1,3}(\.\d+)?) ?m(?![a-z/])", name)
    return float(match[1]) if match else np.nan


def _apply_flags(table: Table, provider: Provider, speed: int) -> None:
    for flag in provider.flags:
        if not (columns := matching(table.header, flag.column)):
            continue
        # Where each quantity has a flag of the same name, the speed's is the one after it.
        column = next((at for at in columns if at > speed), columns[0])
        is_flagged = table.cells[column].str.upper().str.fullmatch(flag.values)
        if count := is_flagged.sum():
            done = "kept" if flag.is_kept else "left out"
            table.notes.append(
                Note(
                    say(
                        "{done} {count:,} values {reason}",
                        done=done,
                        count=count,
                        reason=flag.reason,
                    )
                )
            )
            if not flag.is_kept:
                table.cells = table.cells[~is_flagged]


def _directions(table: Table, column: int | None) -> "pd.Series[float]":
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


def _from_isd(table: Table, column: int, options: WindOptions) -> WindColumns:
    parts = table.cells[column].str.extract(r"^(\d{3}),(\w),(\w),(\d{4}),(\w)$")
    is_wrong = parts[0].isna() & (table.cells[column] != "")
    if is_wrong.any():
        raise table.error(is_wrong.idxmax(), column, "is not like 230,1,N,0046,1. Correct it.")
    direction_deg = parts[0].astype(float).mask(parts[1].isin(_ISD_DOUBTFUL))
    speed = parts[3].astype(float)
    speed_ms = 0.1 * speed.mask((parts[2] == "C") & (speed == 9999), 0)
    if count := (parts[1].isin(_ISD_DOUBTFUL) & (parts[0] != "999")).sum():
        table.notes.append(
            Note(say("the provider marks {count:,} directions as doubtful or wrong", count=count))
        )
    provider = Provider("NOAA", unit="m/s", zone="UTC")
    speed, unit = choose_unit(table, column, speed_ms, options.unit, provider)
    wind = WindColumns(speed, direction_deg, unit, provider)
    _drop(table, wind, parts[4].isin(_ISD_DOUBTFUL))
    return wind


def _from_elements(table: Table, element: int, options: WindOptions) -> WindColumns:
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
        if count := (is_speed & (height_m != chosen_m)).sum():
            table.notes.append(Note(say("left out {count:,} speeds at other heights", count=count)))
        is_speed &= height_m == chosen_m
        if chosen_m != 10:
            table.notes.append(
                Note(say("the wind is measured at {chosen_m:g} m, not 10 m", chosen_m=chosen_m))
            )
    is_direction = (cells[element] == "direction") & ~is_bad & (values != 0)
    directions = values[is_direction].groupby(cells[stamp][is_direction]).first()
    if count := ((cells[element] == "direction") & is_bad).sum():
        table.notes.append(
            Note(say("the provider marks {count:,} directions as doubtful or wrong", count=count))
        )
    table.cells = cells[is_speed]
    direction_deg = table.cells[stamp].map(directions).astype(float)
    provider = Provider("the provider", unit="m/s", zone="UTC")
    speed, unit = choose_unit(table, column, values[is_speed], options.unit, provider)
    wind = WindColumns(speed, direction_deg, unit, provider)
    _drop(table, wind, is_bad[is_speed])
    return wind


def _drop(table: Table, wind: WindColumns, is_bad: "pd.Series[bool]") -> None:
    wind.speed = wind.speed.mask(is_bad)
    if is_bad.any():
        table.notes.append(
            Note(
                say("the provider marks {count:,} speeds as doubtful or wrong", count=is_bad.sum())
            )
        )


def _no_mean_wind(source: str, names: list[str], listed: str) -> InputError:
    if matching(names, _GUST) or any(
        re.search(_NOT_MEAN, one) and re.search("(?i)[wv]ind", one) for one in names
    ):
        return InputError(
            f"{source}: has only gusts or maxima, which are not mean wind. Export the mean "
            "wind speed."
        )
    return InputError(
        say(
            "{source}: has no wind speed among {listed}. Export it, or name it with "
            "<speed_column>.",
            source=source,
            listed=listed,
        )
    )
