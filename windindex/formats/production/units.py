"""The unit of production, where a file states it."""

import re

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.tables.columns import find_column, remarks, unit_of_all_rows
from windindex.formats.tables.table import Table, plain_name
from windindex.notes import Note

UNITS_KILO = {
    **{"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6},
    **{"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6, "TWh": 1e9},
}
_PREFIXES = {
    1e9: r"billions?|bn|mia|mrd|milliarde[rn]?|miljarder|10\^?9|10⁹",
    1e6: r"million(?:s|er|en)?|miljoner|mill?|milj|mio|mln|1(?:[ .,']?000){2}|10\^6|10⁶|1e6",
    1e3: r"thousands?|tusind(?:e|er)?|tusen(?:tal)?|tausend|tsd|1[ .,']?000|'?000s?|10\^3|10³|1e3",
}
_PREFIX = "|".join(_PREFIXES.values())
_UNIT = r"(?P<size>[kmgt]?)w(?P<hours>h?)(?P<rate>/h)?"
_PHRASE = rf"(?:(?<!\d)(?P<prefix>{_PREFIX})\.? ?(?:of )?)?{_UNIT}"
_SUBJECT = (
    r"produ[ck]|generation|energ|output|yield|erzeug|figures|values|\b(tal|tall|værdier|data)\b"
)
_RATING = r"(?<![\w.,])\d[\d.,]* ?[kmg]w\b"


def unit_in(text: str) -> str | None:
    """The unit in a column's name. 1000 kWh is MWh, and the 2 MW of a rating is no unit."""
    text = _spelled_short(text)
    if not re.search(rf"(power|effekt)\W+({_PREFIX})", text):
        text = re.sub(_RATING, "", text)
    found = list(re.finditer(rf"(?<![^\W\d])(?<!/){_PHRASE}(?![^\W\d])", text))
    if not found:
        return None
    match = next((one for one in found if one["hours"]), found[0])
    # The prefix may also follow, as in "kWh x 1000" or "kWh, millions".
    after = re.match(rf"[ ,(\[]*(?:[x×*]|in|i)? ?({_PREFIX})\b", text[match.end() :])
    before = re.search(
        rf"((?<=[(\[])(?:{_PREFIX})|thousands?|[mb]illions?)\W*$", text[: match.start()]
    )
    prefix = match["prefix"] or next((one[1] for one in (after, before) if one), "")
    factor = next((size for size, shape in _PREFIXES.items() if re.fullmatch(shape, prefix)), 1)
    kilo = factor * 1000.0 ** (("", "k", "m", "g", "t").index(match["size"]) - 1)
    is_energy = bool(match["hours"]) and not match["rate"]
    if not re.search(r"[(\[] ?(10|100|10[ .,]?000|100[ .,]?000) ?$", text[: match.start()]):
        for unit, size in UNITS_KILO.items():
            if unit.endswith("h") == is_energy and abs(kilo / size - 1) < 1e-9:
                return unit
    raise InputError(f"{text[:60]!r} has a unit that we do not know. Convert it to kWh or MWh.")


def column_unit(table: Table, column: int) -> str | None:
    """What the column's own name or cells say, or else what the table says of all figures."""
    return own_unit(table, column) or table_unit(table)


def own_unit(table: Table, column: int) -> str | None:
    try:
        return next(
            filter(None, map(unit_in, [table.header[column], *remarks(table, column)])), None
        )
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def unit_column(table: Table) -> int | None:
    return find_column(table, "units?|enhe[dt]|einheit")


def table_unit(table: Table) -> str | None:
    """From a column of units, or else from a statement above the header."""
    if (column := unit_column(table)) is not None:
        return unit_of_all_rows(table, column, unit_in)
    lines = [text for row in table.preamble for text in (*row, " ".join(filter(None, row)))]
    units = {_unit_stated_by(line) for line in lines if len(line) < 200} - {None}
    if len(units) == 1 and (unit := units.pop()):
        table.notes.append(Note(say("took the unit {unit} from above the header", unit=unit)))
        return unit
    return None


def known_unit(unit: str | None) -> str | None:
    """The user's unit, in our spelling."""
    spellings = {known.lower(): known for known in UNITS_KILO}
    if unit and plain_name(unit) not in spellings:
        raise InputError(f"{unit!r} is no unit of production. Give one of {', '.join(UNITS_KILO)}.")
    return spellings[plain_name(unit)] if unit else None


def _unit_stated_by(line: str) -> str | None:
    """`Units: MWh` and `Production in MWh` are statements, and `Budget 12 GWh` is none."""
    line = _spelled_short(line).strip("# .:")
    match = re.fullmatch(rf"(?P<lead>.*?)[(\[]?(?<!\w)(?P<unit>{_PHRASE})[)\]]?", line)
    if not match:
        return None
    lead = match["lead"]
    is_label = re.fullmatch(r"((units?|enhe[dt]|einheit)( of \w+)?\W*)?", lead)
    is_set_apart = line.endswith((")", "]")) or re.search(r"(\bin?|,) $", lead)
    if is_label or (is_set_apart and re.search(_SUBJECT, lead)):
        return unit_in(match["unit"])
    return None


def _spelled_short(text: str) -> str:
    """In lower case, with `PowerMW` as two words and `megawatt hours` as `mwh`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[kMGT]Wh?\b|Wh?\b)", " ", text)
    text = " ".join(text.lower().replace("_", " ").replace("’", "'").split())
    text = re.sub(r"\b([kmgt]) (wh?)\b", r"\1\2", text)
    text = re.sub(r"(kilo|mega|giga|tera)[- ]?watts?", lambda word: word[1][0] + "w", text)
    return re.sub(r"\b([kmgt]w)[- ·]?(hours?|hrs?|tim(?:er|mar|e)|stunden|h)\b", r"\1h", text)
