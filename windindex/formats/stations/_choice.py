"""Which of a table's rows are of the station that is wanted."""

import re
from pathlib import Path

import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.stations.layouts import has_wind_column, quantity_of
from windindex.formats.tables.columns import list_columns, matching
from windindex.formats.tables.statements import preamble_lines
from windindex.formats.tables.table import Table, plain_label, plain_name
from windindex.formats.tables.times import has_time_column
from windindex.notes import Note, warning

_STATION_ID = (
    r"(station|stasjon|stations|stasjons)(id|nr|no|number|nummer)?|stn|sourceid|site|siteid"
    r"|srcid|locationid"
)
_STATION_NAME = r"(station|stations|stasjons)?(name|navn|namn)"
_CALENDAR = r"y+|yr|year|år|aar|jahr|an(nee)?|mm?|mo(n|nth)?|måned|dd?|day|dag|doy|week|min(ute)?"
_HEIGHT = r".*(height|level|elev|højde|høyde|höjd).*"
_COLUMNS_THAT_MAY_BE_IDS = 3


def choose_station(table: Table, wanted: str | None) -> str | None:
    """Keeps that station's rows, and gives its id."""
    known = matching(table.header, _STATION_ID) + matching(table.header, _STATION_NAME)
    known = [at for at in known if not _lists_sources(table, at, known)]
    if wanted and (named := _keep_station(table, known, wanted)) is not None:
        known = known or [named]
    if not known:
        if not wanted:
            _warn_of_other_ids(table)
        return wanted
    ids = _ids(table, known[0])
    if len(set(map(plain_label, ids.unique()))) > 1:
        raise InputError(
            say(
                "{source}: holds {count} stations: {listed}. Choose one with <station>.",
                source=table.source,
                count=ids.nunique(),
                listed=_list(ids),
            )
        )
    return str(ids.iloc[0]).removesuffix(":0") or wanted


def is_mentioned(wanted: str, source: str, texts: list[str]) -> bool:
    """Whether a file of one station says, in its name or in those texts, that it is this one."""
    words = re.findall(r"[^\W\d_]+|\d+", " ".join([Path(source).stem, *texts])[:100_000])
    count = len(re.findall(r"[^\W\d_]+|\d+", wanted.lower().removeprefix("sn")))
    phrases = ("".join(words[at : at + count]) for at in range(len(words)))
    return _spelling(wanted) in map(_spelling, phrases)


def no_such_station(source: str, wanted: str, found: str) -> InputError:
    return InputError(
        say(
            "{source}: does not name the station {wanted!r}. It has {found}. If it is of that "
            "station alone, leave out <station>[, and give <name>].",
            source=source,
            wanted=wanted,
            found=found,
        )
    )


def _keep_station(table: Table, known: list[int], wanted: str) -> int | None:
    """The column that names it. None if the lines above the header do."""
    for columns in (known, [at for at in _possible_ids(table) if at not in known]):
        named = {at: _rows_of(_ids(table, at), wanted) for at in columns}
        if found := [at for at, rows in named.items() if rows.any()]:
            is_chosen = pd.concat([named[at] for at in found], axis=1).any(axis=1)
            if count := (~is_chosen).sum():
                text = say("left out {count:,} rows of other stations", count=count)
                table.notes.append(Note(text))
            for at in {*known, *found}:
                table.cells[at] = _ids(table, at)
            table.cells = table.cells[is_chosen]
            return found[0]
    others = _changing_ids(table)
    if known or others:
        listed = _list(_ids(table, (known or others)[0]))
        raise InputError(f"{table.source}: has no wind for station {wanted!r}. It has {listed}.")
    if not is_mentioned(wanted, table.source, preamble_lines(table)):
        raise no_such_station(table.source, wanted, f"the columns {list_columns(table)}")
    return None


def _ids(table: Table, column: int) -> "pd.Series[str]":
    return table.cells[column].replace("", None).ffill().fillna("")


def _rows_of(ids: "pd.Series[str]", wanted: str) -> "pd.Series[bool]":
    asked = _spelling(wanted)
    return ids.isin(
        [one for one in ids.unique() if asked in map(_spelling, [one, one.partition(":")[0]])]
    )


def _spelling(name: str) -> str:
    """Spreadsheets drop leading zeros, and Frost adds SN and a sensor's number."""
    return plain_name(name.removesuffix(".0")).removeprefix("sn").lstrip("0")


def _lists_sources(table: Table, column: int, known: list[int]) -> bool:
    """A service that blends stations for one place lists them, as in "A" and "A,B"."""
    texts = table.cells[column].unique()
    lists = [frozenset(map(str.strip, re.split("[,;|]", text))) for text in texts[:200] if text]
    is_nested = any(one < other for one in lists for other in lists)
    has_one_place = any(table.cells[at].nunique() == 1 for at in known if at != column)
    is_plural = column in matching(table.header, "stations") and len(texts) > 1
    return is_nested or (is_plural and has_one_place)


def _possible_ids(table: Table) -> list[int]:
    """Whatever their names: the columns of a few words or codes."""
    found = []
    for at, name in enumerate(table.header):
        is_other = has_time_column([name]) or has_wind_column([name]) or quantity_of(name)
        if is_other or matching([name], f"{_CALENDAR}|{_HEIGHT}"):
            continue
        texts = pd.Series(table.cells[at].unique(), dtype="str")
        is_words = texts.str.match(r"[^\W\d]|$").all()
        # A short number may be a measurement, unless it comes first.
        least = 1 if at < _COLUMNS_THAT_MAY_BE_IDS else 3
        is_codes = texts.str.fullmatch(rf"([\w -]{{{least},}}(\.0)?)?").all()
        if (is_words or is_codes) and 2 * len(texts) <= max(len(table.cells), 4):
            found.append(at)
    return found


def _changing_ids(table: Table) -> list[int]:
    """The first column, if it holds a few codes that each have a block of rows or take turns."""
    if 0 not in _possible_ids(table):
        return []
    ids = _ids(table, 0)
    count, change_count = ids.nunique(), (ids != ids.shift()).sum()
    is_orderly = change_count == count or change_count > 0.9 * len(ids)
    is_years = ids.str.fullmatch(r"(19|20)\d\d.*").all()
    return [0] if count > 1 and is_orderly and not is_years and ids.str.len().min() > 2 else []


def _warn_of_other_ids(table: Table) -> None:
    for column in _changing_ids(table):
        text = say(
            "the column {column!r} holds {listed}; if these are stations, choose one with "
            "<station>",
            column=table.header[column],
            listed=_list(_ids(table, column)),
        )
        table.notes.append(warning(text))


def _list(ids: "pd.Series[str]") -> str:
    names = sorted(ids.unique())
    more = f" and {len(names) - 30} more" if len(names) > 30 else ""
    return ", ".join(names[:30]) + more
