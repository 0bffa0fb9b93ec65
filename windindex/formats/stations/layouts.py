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
from windindex.formats.tables.columns import (
    base_name,
    find_column,
    list_columns,
    list_names,
    matching,
    remarks,
)
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.statements import column_statements
from windindex.formats.tables.table import Table
from windindex.notes import Note, warning
from windindex.wind.series import direction_of
from windindex.wind.units import ANY_SPEED_UNIT, degrees_in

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
# Where no name fits as a whole, one may hold the word among others, as in "A1;wind_speed;Avg".
_SPEED_WITHIN = (
    r".*(windspeed|windspd|vindhastighe[dt]|windgeschwindigkeit).*|(ws|si|wspd|spd|wnd)\d+m?"
)
_DIRECTION_WITHIN = r".*(winddir|vindretning|vindriktning|windrichtung).*|wd(ir)?\d+m?"
_NO_MEASUREMENT = (
    r"(?i)qual|kval|flag|qc|code|unit|source|status|count|peak|\bsd\b|sigma|dev|forecast|vertic"
)
_GUST = r".*(gust|byvind|vindkast|vindstød|windmax|maxwind|høyeste|højeste).*|fx\d*"
_NOT_MEAN = (
    r"(?i)gust|kast|stød|byvind|\b(max|maks|min)(imum)?\b(?<!\d min)(?<!\dmin)(?<!\d-min)|std"
)
_COMPONENT = r"([uv])(\d{2}|[12]\d\d)m?"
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
    height_m: float = np.nan
    """If the column's name states it."""


def has_wind_column(header: list[str]) -> bool:
    shapes = "|".join([*_SPEED_SHAPES, _GUST, _ELEMENT, "wnd", _SPEED_WITHIN])
    return bool(matching(header, shapes) or find_provider(header).name or other_components(header))


def other_components(header: list[str]) -> dict[int, tuple[int, int]]:
    """The columns of u and v by height, if some height is none of ERA5's, as MERRA-2's 50 m."""
    found = {
        (match[1], int(match[2])): at
        for at, name in enumerate(header)
        if (match := re.fullmatch(_COMPONENT, base_name(name)))
    }
    heights_m = [one for axis, one in found if axis == "u" and ("v", one) in found]
    pairs = {one: (found["u", one], found["v", one]) for one in heights_m}
    return pairs if pairs.keys() - {10, 100} else {}


def is_mean(label: str) -> bool:
    """And no gust, extreme or standard deviation."""
    return not re.search(_NOT_MEAN, label.replace("_", " "))


def quantity_of(name: str) -> str | None:
    """Whether a column's name is that of a "speed" or a "direction"."""
    shapes = {"speed": "|".join(_SPEED_SHAPES[:-1]), "direction": _DIRECTION}
    return next((one for one, shape in shapes.items() if matching([name], shape)), None)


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
        if options.speed_column:
            raise _no_element(table.source, options.speed_column, names)
        raise _no_mean_wind(table.source, names, ", ".join(names[:15]))
    direction = ["wind_from_direction", speed.replace("speed", "dir")]
    if options.direction_column:
        direction = [options.direction_column.lower()]
        if not element.isin(direction).any():
            raise _no_element(table.source, options.direction_column, sorted(set(element)))
    is_kept = (element == speed) | element.isin(direction)
    table.cells[column] = np.where(element == speed, "speed", "direction")
    table.cells = table.cells[is_kept]


def _no_element(source: str, name: str, names: list[str]) -> InputError:
    return InputError(f"{source}: has no element {name!r}. It has {list_names(names)}.")


def read_wind(table: Table, options: WindOptions) -> WindColumns:
    if (column := element_column(table)) is not None:
        return _from_elements(table, column, options)
    if not options.speed_column and (column := find_column(table, "wnd")) is not None:
        find_column(table, named=options.direction_column)
        return _from_isd(table, column, options)
    is_named = options.speed_column or options.direction_column
    if not is_named and other_components(table.header) and not matching(table.header, _DIRECTION):
        return _from_components(table, options)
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
    direction_deg = read_directions(table, direction)
    if provider.is_zero_variable:
        direction_deg = direction_deg.mask(direction_deg == 0)
    if provider.remark:
        table.notes.append(Note(provider.remark))
    return WindColumns(speed, direction_deg, unit, provider, stated_height_m(table.header[column]))


def _only_means(table: Table) -> Table:
    """The table, with no names for gusts, extremes and standard deviations."""
    labels = table.units or [[] for _ in table.header]
    header = [
        name if is_mean(" ".join([name, *under])) else ""
        for name, under in zip(table.header, labels, strict=True)
    ]
    return replace(table, header=header)


def _speed_column(table: Table, provider: Provider, height_m: int) -> int:
    means = _only_means(table)
    # A short name's 10m may as well be ten minutes.
    shape = r"windspeed\d+m" if height_m == 10 else f"{_SPEED}|{_SPEED_WITHIN}"
    speeds = matching(_only_measured(means).header, shape)
    heights_m = {at: found for at in speeds if (found := stated_height_m(table.header[at])) > 0}
    at_height = [at for at in heights_m if round(heights_m[at]) == height_m]
    if len(at_height) == 1 and len(heights_m) > 1:
        table.notes.append(
            Note(say("read {column!r}, one of several heights", column=table.header[at_height[0]]))
        )
        return at_height[0]
    shapes = filter(None, [provider.speed, *_SPEED_SHAPES])
    column = find_column(means, *shapes, option="speed_column")
    is_plain = column is not None
    column = (
        column
        if is_plain
        else find_column(_only_measured(means), _SPEED_WITHIN, option="speed_column")
    )
    if column is None:
        raise _no_mean_wind(table.source, table.header, list_columns(table))
    if not is_plain or abs(stated_height_m(table.header[column]) - height_m) > 0:
        table.notes.append(Note(say("read {column!r} as the speed", column=table.header[column])))
    return column


def _only_measured(table: Table) -> Table:
    """With no names for flags and the like, which may have the speed's name in theirs."""
    names = [
        "" if re.search(_NO_MEASUREMENT, one.replace("_", " ")) else one for one in table.header
    ]
    return replace(table, header=names)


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
            [
                stated_height_m(table.header[at]) - stated_height_m(table.header[speed])
                for at in found
            ]
        )
        if len(found) > 1 and (gaps_m == gaps_m.min()).sum() == 1:
            nearest = found[gaps_m.argmin()]
            table.notes.append(
                Note(say("read {column!r}, the nearest direction", column=table.header[nearest]))
            )
            return nearest
        if found:
            return find_column(means, shape, option="direction_column")
    measured = _only_measured(means)
    in_degrees = [
        at
        for at, name in enumerate(measured.header)
        if re.fullmatch(r"[a-z]{0,3}\d*m?", base_name(name))
        and not re.match(r"(?i)lat|lon|t|az|el|ze", name)
        if name and any(map(degrees_in, remarks(table, at)))
    ]
    if len(found := matching(measured.header, _DIRECTION_WITHIN) or in_degrees) == 1:
        text = say("read {column!r} as the direction", column=table.header[found[0]])
        table.notes.append(Note(text))
        return found[0]
    for name in means.header:
        if re.search(r"(?i)[wv]i?nd.*dir|dir.*[wv]ind|vane|retning|richtung", name):
            table.notes.append(
                Note(say("no direction is read; give <direction_column> for {name!r}", name=name))
            )
            break
    return None


def stated_height_m(name: str) -> float:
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


def read_directions(table: Table, column: int | None) -> "pd.Series[float]":
    """In degrees, from points of the compass or from the unit that the file states."""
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
    numbers = parse_numbers(table, column)
    stated = (*remarks(table, column), *column_statements(table, column))
    size_deg = next(filter(None, map(degrees_in, stated)), 1)
    if re.search(r"[x×*] ?10\b", " ".join(stated)) and numbers.count():
        # That may mean either tens or tenths, and the figures tell which.
        size_deg = 10 if numbers.median() <= 36 else 0.1 if numbers.quantile(0.75) > 360 else 1
    if size_deg == 1 or is_word.any():
        return numbers
    # Someone may have converted the figures, and left the header.
    if (numbers * size_deg > 361).mean() > 0.5 > (numbers > 360).mean():
        text_of_note = say(
            "the directions are too large for the unit of {column!r}, and are read as degrees",
            column=table.header[column],
        )
        table.notes.append(warning(text_of_note))
        return numbers
    return (numbers * size_deg).round(6).mask((numbers * size_deg).between(360, 360.2), 360)


def _from_components(table: Table, options: WindOptions) -> WindColumns:
    pairs = other_components(table.header)
    height_m = min(pairs, key=lambda one: abs(np.log(one / options.era5_height_m)))
    east, north = (parse_numbers(table, at) for at in pairs[height_m])
    speed = (east**2 + north**2) ** 0.5
    speed, unit = choose_unit(table, pairs[height_m][0], speed, options.unit, Provider())
    direction_deg = pd.Series(direction_of(east.to_numpy(), north.to_numpy()), east.index)
    table.notes.append(Note(say("read the wind's components at {height_m} m", height_m=height_m)))
    return WindColumns(speed, direction_deg, unit, Provider(), height_m)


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
            say(
                "{source}: has only gusts or maxima under names that we know, and they are not "
                "mean wind. Export the mean wind speed, or if it is among {listed}, name it with "
                "<speed_column>.",
                source=source,
                listed=listed,
            )
        )
    return InputError(
        say(
            "{source}: has no wind speed among {listed}. Export it, or name it with "
            "<speed_column>.",
            source=source,
            listed=listed,
        )
    )
