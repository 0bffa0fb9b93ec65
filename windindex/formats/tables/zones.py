"""Time zones, as the user gives them and as a table states them."""

import functools
import itertools
import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.tables.statements import column_statements, preamble_lines
from windindex.formats.tables.table import Table
from windindex.notes import Note

_OFFSET = r"(?:utc|gmt)?\s*([-+])\s*(\d\d?)(?::?(\d\d))?"
_IN_UTC = rf"(?=utc|gmt){_OFFSET}|utc|gmt"
_LOCAL = r"lo[ck]al|(?<![a-z])([cew]es?t|lst)\b|(time|tid)ces?t|(dansk|norsk|svensk) tid"
_ZONE_LINE = re.compile(
    r"(?i)(?:\W*|(?P<lead>.*[\s;,]))"
    r"(?:time ?zone|tids?zone?|tidssone|zeitzone|(?:utc|gmt|time) offset(?: from utc)?)"
    r"\s*(?P<unit>\(\w+\))?\s*[:=\t][\s:=]*(?P<zone>\S.*)"
)
_ADVICE = say(
    "[Give <zone>: a name like Europe/Copenhagen if they follow summer time, or an offset like "
    "+01:00.|Write each time with its offset from UTC, as in 2015-01-01T00:00+01:00.]"
)


def choose_zone(
    table: Table, columns: list[int], option: str | None, provider_zone: str | None
) -> tzinfo | None:
    """By the user's option, the time columns' labels, a line above the header, or the provider."""
    if option:
        return parse_zone(option)
    labels = " ".join(text for at in columns for text in column_statements(table, at)).lower()
    if match := re.search(_IN_UTC, labels.replace("−", "-")):
        return parse_zone(match[0])
    if "normaltid" in labels:
        return timezone(timedelta(hours=1))
    if zone := _zone_above_header(table):
        table.notes.append(Note(say("took the zone {zone} from above the header", zone=zone)))
        return zone
    if re.search(_LOCAL, labels):
        raise InputError(
            say("{source}: has local times. {advice}", source=table.source, advice=_ADVICE)
        )
    return parse_zone(provider_zone) if provider_zone else None


@functools.cache
def parse_zone(text: str) -> tzinfo:
    text = text.strip().lower()
    if (match := re.fullmatch(_OFFSET, text)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if text in ("utc", "gmt", "z"):
        return UTC
    for name in available_timezones():
        if name.lower() == text:
            return ZoneInfo(name)
    raise InputError(f"{text!r} is no time zone. Write it like Europe/Copenhagen, UTC or +01:00.")


def _zone_above_header(table: Table) -> tzinfo | None:
    # Open-Meteo shifts a whole file by one offset, whatever zone it names beside it.
    stated = _values_under(table, "utc_offset_seconds")
    zones = {_offset_zone(text, 1) for text in stated}
    if not stated:
        for row, line in zip(table.preamble, preamble_lines(table), strict=True):
            if not (match := _ZONE_LINE.match(line)) or _values_under(table, row[0].lower()):
                continue
            text = re.split(r"\t|[\s;,]+[^\W\d][\w-]* ?[:=]", match["zone"])[0]
            zone = _stated_zone(text, 60 if "min" in (match["unit"] or "") else 3600)
            # Within a line, the word may be mere prose.
            if zone or not match["lead"]:
                stated.append(text)
                zones.add(zone)
    if not stated:
        stated = _values_under(table, "time zone") or _values_under(table, "timezone")
        zones = {_stated_zone(text, 3600) for text in stated}
    if None in zones or len(zones) > 1:
        raise InputError(
            say(
                "{source}: states its times as {stated!r}, which is not one zone that we know. "
                "{advice}",
                source=table.source,
                stated=" and ".join(sorted(set(stated)))[:60],
                advice=_ADVICE,
            )
        )
    return zones.pop() if zones else None


def _values_under(table: Table, name: str) -> list[str]:
    """From a small table of its own above the header."""
    for position, row in enumerate(table.preamble):
        names = [cell.lower() for cell in row]
        if name in names and sum(map(bool, names)) > 3:
            rows = itertools.takewhile(any, table.preamble[position + 1 :])
            return [one[names.index(name)] for one in rows if len(one) == len(row)]
    return []


def _stated_zone(text: str, seconds_per_unit: int) -> tzinfo | None:
    text = text.lower().replace("−", "-")
    if number := re.fullmatch(r"([-+]?\d{1,3}(\.\d+)?)\s*(h|hours?|hrs?|min\w*)?", text):
        return _offset_zone(number[1], 60 if "min" in text else seconds_per_unit)
    match = re.search(rf"[a-z]+/[-+\w/]+|{_IN_UTC}|^{_OFFSET}", text)
    try:
        return parse_zone(match[0]) if match else None
    except InputError:
        return None


def _offset_zone(number: str, seconds_per_unit: int) -> tzinfo | None:
    if not re.fullmatch(r"[-+]?[0-9]{1,5}(\.[0-9]+)?", number):
        return None
    seconds = round(float(number) * seconds_per_unit)
    return timezone(timedelta(seconds=seconds)) if abs(seconds) <= 14 * 3600 else None
