"""Which of several series is the metered production. Only turbines are added together."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production.units import unit_in
from windindex.formats.tables.columns import base_name
from windindex.formats.tables.table import plain_label, plain_name

TURBINE = "(wind)?(turbine|turbin|mølle|moelle|vindmølle|wtg|verk)"
PRODUCTION = (
    r"(net|netto|metered|monthly|active|el)?(production|produktion|produksjon|energy|energi|"
    r"generation|output|yield|power|effekt|p|produce[dr]\w{0,2}|produsert|mængde|mengde)"
    r"(avg|mean)?(in|i)?([kmg]?wh?)?|[kmg]wh"
)
POWER = (
    r"(mean|average|avg|middel|medel|gennemsnitlig|gjennomsnittlig|lv)?(net|active|aktiv)?"
    r"(power|effekt|p)(avg|mean|average)?([kmg]?w)?"
)
ENERGY = r"(net|netto)?(energy|energi)?(export|exported|eksport|energy|energi)(energy)?([kmg]?wh)?"
_QUANTITY = "produ[ck][ts][ij]on|energ[yi]|generation|output|yield|power|effekt|erzeugung|[kmg]wh?"
_DELIVERED = (
    "actuals?|faktisk|metered|measured|målt|uppmätt|reali[sz]ed|realiseret|utfall|ist|net|netto|"
    "grid|sold|solgt|delivered|lever[ea]t"
)
_METERED = rf"({_QUANTITY})?({_DELIVERED})(meter|export|{_QUANTITY})*"
_WIND = rf"(.*: )?(wind|vind)(kraft|power)?\W*((on|off)shore)?\W*({_QUANTITY})*\W*([(\[].*)?"
_NOT_METERED = re.compile(
    r"budget|expect|forvent|förvänt|forecast|progno|estimat|target|theoreti|teoreti|potential|"
    r"possible|mulig|möjlig|normal|simul|beregn|calculated|lost|loss|tabt|tapt|förlust|curtail|"
    r"counter|tæller|teller|mätarställning|målerstand|cumul|akkum|ackum|consum|forbrug|forbruk|"
    r"förbruk|verbrauch|import|reactive|reaktiv|apparent|setpoint|deviation|afvig|avvik|varian|"
    r"(last|previous|prior) year|sidste år|i fjor|"
    r"\b(plan(ned)?|soll|p(50|75|90|99)|ytd|diff\w*|ta[bp]|std|min(imum)?|max(imum)?)\b"
)
_SOMETHING_ELSE = re.compile(
    r"|sum\w*|akk\w*|id|nr|.*(total|ialt|samlet|avail|rådighed|tilgjeng|tillgäng|index|indeks|"
    r"speed|hastighe|direction|retning|middelvind|medelvind|hours|timer|price|pris|revenue|income|"
    r"indtægt|inntekt|intäkt|afregn|comment|note|bemærk|capacity|kapacitet|temp|dato|date).*"
)
_OTHER_UNIT = re.compile(r"%|m/s|°|€|\b(kr|dkk|nok|sek|eur|rpm|hz|kv|kvarh?)\b")
# Numbered things that are no turbines.
_NO_TURBINE = re.compile(
    r"meter|måler|mätare|zähler|phase|fase|tarif|version|scenari|sensor|channel|column|kolonne|"
    r"unnamed|value|serie|region|zone|area|^(q|l|dk|se|no|ch|col)$"
)
# As in "T1 production", "2 kWh" and "A_mwh". "Production 2" may be a second copy of one series.
_OWN_LABEL = re.compile(r"(?i)\b[a-z]\d|^\d|^[a-z][\W_]+[kmg]wh")
_FEWEST_NAMED_PLANTS = 6


class WhichSeriesError(InputError):
    """A caller that has a list of turbines may know the answer."""

    names: Sequence[str] = ()


def choose_series(
    names: Sequence[str], figures: Callable[[list[int]], pd.DataFrame], source: str, what: str
) -> list[int]:
    """The position of the one metered series, or those of several turbines.

    `figures` gives the series at some positions as columns. `what` is "columns" or "rows".
    """
    possible = [at for at, name in enumerate(names) if could_be_production(name)]
    for shape in (_METERED, PRODUCTION, f"{POWER}|{ENERGY}"):
        found = [at for at in possible if _is_named(shape, names[at])]
        if len(found) == 1 or (found and len(_turbines(names, found)) == len(found)):
            return found
        if found:
            raise _question(names, found, source, what)
    winds = [at for at in possible if re.fullmatch(_WIND, plain_label(names[at]))]
    if len(winds) == 1 and (unit_in(names[winds[0]]) or what == "rows"):
        return winds
    possible = [at for at in possible if base_name(names[at]) not in ("wind", "vind")]
    # Rows beside a total may be regions, of which the user must pick.
    if len(possible) == 1 and (
        what == "columns" or sum(map(is_not_metered, names)) == len(names) - 1
    ):
        return possible
    turbines = _turbines(names, possible)
    others = [at for at in possible if at not in turbines]
    if turbines and (not others or _are_called_turbines(names, turbines, others)):
        return turbines
    if turbines and len(others) == 1 and _is_sum(figures(others), figures(turbines)):
        return turbines
    if what == "columns" and _are_named_plants([names[at] for at in possible], possible, figures):
        return possible
    raise _question(names, possible if len(possible) > 1 else range(len(names)), source, what)


def could_be_production(name: str) -> bool:
    text = name.lower().replace("_", " ")
    # The unit may be spelled out, as in "megawatt hours".
    base = re.sub("watthours?|wattimer", "", base_name(name))
    return not (is_not_metered(name) or _SOMETHING_ELSE.fullmatch(base) or _OTHER_UNIT.search(text))


def are_turbines(names: Sequence[str]) -> bool:
    """Whether the names differ only as T1 and T2 do, or each holds a word for turbine."""
    return len(_turbines(names, list(range(len(names))))) == len(names)


def is_plain_production(name: str) -> bool:
    """The name says what is measured, and not of which turbine."""
    return any(_is_named(shape, name) for shape in (_METERED, PRODUCTION, POWER, ENERGY))


def is_not_metered(name: str) -> bool:
    return bool(_NOT_METERED.search(name.lower().replace("_", " ")))


def _is_named(shape: str, name: str) -> bool:
    in_brackets = plain_name(name) if shape == _METERED else ""
    return bool(re.fullmatch(shape, base_name(name)) or re.fullmatch(shape, in_brackets))


def _turbines(names: Sequence[str], among: list[int]) -> list[int]:
    """The series whose names differ only by a number or a letter, like T1 and T2."""
    families: dict[str, list[int]] = {}
    for at in among:
        words = re.findall(r"[^\W\d_]+|\d+", names[at].lower())
        marks = [word for word in words if word.isdecimal() or len(word) == 1]
        stem = "".join(word for word in words if word not in marks)
        own = re.sub(_QUANTITY, "", stem)
        is_years = all(re.fullmatch(r"(19|20)\d\d", mark) for mark in marks)
        is_copy = not own and stem and not _OWN_LABEL.search(names[at])
        if _NO_TURBINE.search(own) or re.fullmatch(r"[ql]\d", "".join(marks)):
            continue
        if marks and not is_years and not is_copy:
            families.setdefault(stem, []).append(at)
        elif _is_named_turbine(own):
            families.setdefault("named turbines", []).append(at)
    several = {stem: found for stem, found in families.items() if len(found) > 1}
    for shape in (rf"({_DELIVERED})({_QUANTITY})*$", _QUANTITY):
        if len(several) > 1:
            several = {
                stem: one for stem, one in several.items() if re.search(shape, stem)
            } or several
    return next(iter(several.values())) if len(several) == 1 else []


def _is_named_turbine(name: str) -> bool:
    """Like Nordmøllen, and unlike "Turbine" or "Turbine gross"."""
    is_signal = re.fullmatch(TURBINE, name) or re.search(f"gross|brutto|({_DELIVERED})$", name)
    return bool(re.search(TURBINE, name)) and not is_signal


def _are_called_turbines(names: Sequence[str], turbines: list[int], others: list[int]) -> bool:
    """And the others are further signals of the same turbines, or of none."""

    def label(at: int) -> str | None:
        found = re.search(rf"({TURBINE}|\bw?t)[\W_]*\d+", names[at].lower())
        return found[0] if found else None

    labels = set(map(label, turbines))
    return None not in labels and all(
        label(at) in labels or not re.search(rf"\d|{TURBINE}", names[at].lower()) for at in others
    )


def _is_sum(whole: pd.DataFrame, parts: pd.DataFrame) -> bool:
    return bool(np.allclose(whole.sum(axis=1), parts.sum(axis=1), rtol=2e-3))


def _are_named_plants(
    names: list[str], positions: list[int], figures: Callable[[list[int]], pd.DataFrame]
) -> bool:
    """Many proper names, which rise and fall together, and of which none could be the total."""
    words = f"{_QUANTITY}|gross|brutto|netto|{_NO_TURBINE.pattern}"
    if len(names) < _FEWEST_NAMED_PLANTS or any(re.search(words, base_name(n)) for n in names):
        return False
    series = figures(positions)
    correlation = series.corr(min_periods=12).where(~np.eye(len(names), dtype=bool)).median()
    return bool(
        correlation.median() > 0.6
        and correlation.min() > 0.2
        and series.sum().max() < 0.4 * series.sum().sum()
    )


def _question(names: Sequence[str], among: Sequence[int], source: str, what: str) -> InputError:
    listed = ", ".join(repr(names[at][:60]) for at in among[:15])
    if not listed:
        return InputError(f"{source}: has no production figures. Check the export.")
    more = f" and {len(among) - 15} more" if len(among) > 15 else ""
    error = WhichSeriesError(
        say(
            "{source}: does not tell which of the {what} {listed}{more} is the metered "
            "production. [Choose it with <only=NAME>, or name each turbine so.|Keep only the "
            "turbines' production in the file, under the register's ids.]",
            source=source,
            what=what,
            listed=listed,
            more=more,
        )
    )
    error.names = [names[at] for at in among]
    return error
