"""Columns of availability and of losses. One counts only if its name and its values both say so."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from windindex._wording import say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.production.choice import ENERGY, POWER, PRODUCTION
from windindex.formats.production.columns import MISSING_CODES
from windindex.formats.production.units import UNITS_KILO, column_unit, own_unit
from windindex.formats.tables.columns import matching, remarks
from windindex.formats.tables.numbers import parse_amounts, parse_numbers
from windindex.formats.tables.table import Table
from windindex.notes import Note, warning

_AVAILABILITY = r"avail(?!able)|rådighe|raadighe|tilgjengelighe|tilgængelighe|tillgänglighe"
_UNAVAILABILITY = r"(un|non|not)\W?avail|\b(u|o|ikke\W?)(til+g|rådig|raadig)|down\W?time|nedetid"
_LOST = r"lost|tabt|tapt|förlorad|bortfall|mistet"
_LOSS = rf"{_LOST}|loss|förlust|curtail|(\b|produktions|produksjons|energi)ta[bp](\b|[kmg]wh)"
_RECORD = (
    rf".*({_AVAILABILITY}|unavail|downtime|nedetid|{_LOST}|loss|förlust|curtail).*"
    r"|(.*(produktions|produksjons|energi))?ta[bp]([kmg]wh)?"
)
_NET_OF_LOSSES = r".*(after|netof|efter|etter).*"
# What a turbine loses in normal running is in its normal year too.
_NO_DOWNTIME = (
    r"wake|array|park\W?eff|electric|elektri|transform|trafo|\bcable|kabel|\bline\b|transmi|"
    r"ohmic|collect|\bmlf\b|marginal|loss factor|perform|degrad|turbulen|blockage|hysteres|density"
)
_NO_RECORD = (
    r"€|\$|£|revenue|income|price|\b(kr|[dns][koe]k|eur|usd|gbp)\b|\bcount|events?\b|budget|"
    r"guarant|garant|warrant|target|expect|forecast|set ?point|limit|"
    rf"(data|sensor|signal|anemom\w*|vane|mast|lidar|comm\w*)\W*({_AVAILABILITY})|of data"
)
_OF_THE_LOGGER = rf"scada\W*({_AVAILABILITY})"
_ASIDE = r"\b(excl|incl|ekskl|inkl|without)\w*\.? \w+"
_TIME = r"\b(h|hrs?|hours?|timer|timmar|min|minutes?|sec|seconds?|days?)\b|[(\[]s[)\]]"
_SHARE = r"%|\b(pct|per ?cent|pro[cs]ent)\b"
# Each family, and the kinds of loss within it. A total holds its parts, and other kinds add up.
_FAMILIES = {
    "downtime": rf"{_AVAILABILITY}|{_UNAVAILABILITY}|stop|outage|fault|mainten|service",
    "curtailment": r"curtail|nedregul|constrain|redispatch|noise|\bbats?\b|bird|shadow|market",
    "ice": r"\bic(e|ing)\b|\bis(ing)?\b",
}
_KINDS = (
    *("grid", r"\bbop\b|balance", "fault", "mainten", "service", "forced|unsched|unplan"),
    *("sched|plan", "noise", r"\bbats?\b", "bird", "shadow", "sector", "market", "constrain"),
    *(r"\btso\b", r"\bdso\b", "extern", "intern", r"\bic(e|ing)\b"),
)
_TURBINE_NUMBER = r"\b(t|wtg|wea|turbine|mølle)\W?\d"
_COMMON_WORD = re.compile(
    f"{PRODUCTION}|{POWER}|{ENERGY}|[kmg]?w|net|mean|avg|active|actual|metered|measured|faktisk"
)

Kind = tuple[str, ...]
"""Nothing for losses in general, else a family, or a family and a kind in it."""


class Form(Enum):
    LOST_ENERGY = "energy"
    AVAILABILITY = "availability"
    LOST_PCT = "per cent"
    BUDGET = "budget"
    PRICE = "price"


@dataclass(frozen=True)
class Record:
    column: int
    name: str
    form: Form
    kind: Kind
    """For a price, its currency."""
    owners: frozenset[str]
    """The turbines that it names. With none, it speaks of all."""
    factor: float = 1
    """To the production's unit, or to a price per MWh."""


class _DoubtError(Exception):
    """Why a column is left alone."""


def record_columns(table: Table) -> list[int]:
    return sorted({*matching(table.header, _RECORD)} - {*matching(table.header, _NET_OF_LOSSES)})


def find_records(
    table: Table, columns: Sequence[int], unit: str | None, series: Collection[str], is_wide: bool
) -> list[Record]:
    """By their names, the best first. `series` are the columns that a record may name."""
    labels = {at: label_of(table, at) for at in columns}
    has_normal_losses = any(map(_is_normal_running, labels.values()))
    records = []
    for column, label in labels.items():
        name = table.header[column]
        if re.search(_NO_RECORD, label):
            continue
        if _is_normal_running(label):
            text = say("the column {name} is a loss of normal running, and stays lost", name=name)
            table.notes.append(Note(text))
            continue
        owners = frozenset(one for one in series if is_about(name, one))
        try:
            if not owners and re.search(_TURBINE_NUMBER, label) and is_wide:
                raise _DoubtError(say("it names a turbine that has no production"))
            form, factor = _form(table, column, label, unit)
            kind = _kind(label, has_normal_losses)
        except (_DoubtError, InputError) as doubt:
            table.notes.append(left_alone(name, doubt))
            continue
        records.append(Record(column, name, form, kind, owners, factor))
    return sorted(records, key=lambda one: (not one.owners, _preference(labels[one.column])))


def parse_record(table: Table, record: Record) -> Floats:
    if record.form in (Form.LOST_ENERGY, Form.BUDGET):
        figures = parse_amounts(table, [record.column])[0].to_numpy()
    else:
        figures = parse_numbers(table, record.column).to_numpy()
    return np.where(np.isin(figures, MISSING_CODES), np.nan, figures * record.factor)


def lost_and_availability(
    produced: Floats, recorded: Mapping[Record, Floats], notes: list[Note]
) -> tuple[Floats, Floats]:
    """One turbine's lost energy, and its availability apart from that. NaN if unknown."""
    energy: dict[Kind, Floats] = {}
    shares: dict[Kind, Floats] = {}
    forms: dict[tuple[bool, Kind], Form] = {}
    for record, figures in recorded.items():
        known = energy if record.form is Form.LOST_ENERGY else shares
        if np.isnan(figures).all():
            continue
        try:
            losses = _judged(record, figures, produced, notes)
            if record.kind in known:
                # Availability has several measures, but two losses of one kind may be parts.
                is_same = np.allclose(losses, known[record.kind], 0.02, 1e-3, equal_nan=True)
                if is_same or Form.AVAILABILITY in (
                    record.form,
                    forms[known is energy, record.kind],
                ):
                    continue
                raise _DoubtError(say("it may be another measure of a loss that is counted"))
            known[record.kind], forms[known is energy, record.kind] = losses, record.form
        except _DoubtError as doubt:
            notes.append(left_alone(record.name, doubt))
            continue
        if record.form is Form.AVAILABILITY:
            notes.append(
                Note(say("availability is taken from the column {name}", name=record.name))
            )
        else:
            notes.append(Note(say("lost energy is taken from the column {name}", name=record.name)))
    # Energy comes first, since a share is often one of the time. Far less of it is another loss.
    for kind, share in shares.items():
        alike = {k: lost for k, lost in energy.items() if k[:1] == kind[:1] or not (k and kind)}
        if (lost := _together(alike)) is None:
            continue
        is_both = ~np.isnan(lost + share)
        possible = produced[is_both].clip(0) + lost[is_both]
        if 2 * lost[is_both].sum() >= possible @ share[is_both]:
            shares[kind] = np.where(is_both, np.nan, share)
    unknown = np.full(len(produced), np.nan)
    lost_energy, lost_share = _together(energy), _together(shares)
    return (
        unknown if lost_energy is None else lost_energy,
        unknown if lost_share is None else 1 - lost_share.clip(0, 1),
    )


def left_alone(name: str, cause: object) -> Note:
    return warning(say("left out the column {column}: {cause}", column=name, cause=cause))


def label_of(table: Table, column: int) -> str:
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", table.header[column])
    return re.sub(_ASIDE, "", " ".join([name, *remarks(table, column)]).lower().replace("_", " "))


def _is_normal_running(label: str) -> bool:
    """A cable has its losses, but a cable's fault is downtime."""
    return bool(re.search(_NO_DOWNTIME, label)) and not any(
        re.search(shape, label) for shape in _FAMILIES.values()
    )


def _form(table: Table, column: int, label: str, unit: str | None) -> tuple[Form, float]:
    is_loss = re.search(f"{_LOSS}|{_UNAVAILABILITY}", label)
    if re.search(_OF_THE_LOGGER, label):
        raise _DoubtError(say("it may be that of the data, and not of the turbine"))
    if re.search(_SHARE, label):
        return (Form.LOST_PCT if is_loss else Form.AVAILABILITY), 1
    stated = own_unit(table, column)
    if not stated and (
        re.search(_TIME, label) or (is_loss and re.search(r"\b(time|tid)\b", label))
    ):
        raise _DoubtError(say("it holds a time. Give it in per cent or as energy"))
    if not (stated or is_loss):
        return Form.AVAILABILITY, 1
    is_energy = re.search(f"{_LOST}|produ|energ", label)
    if not (stated or is_energy) and re.search(_FAMILIES["downtime"], label):
        raise _DoubtError(say("it could be energy, a share or a time. Write its unit in its name"))
    stated = stated or column_unit(table, column)
    if not (stated and unit):
        return Form.LOST_ENERGY, 1
    if stated.endswith("h") != unit.endswith("h"):
        raise _DoubtError(
            say("it is in {own}, and the production in {unit}", own=stated, unit=unit)
        )
    return Form.LOST_ENERGY, UNITS_KILO[stated] / UNITS_KILO[unit]


def _kind(label: str, has_normal_losses: bool) -> Kind:
    families = [name for name, shape in _FAMILIES.items() if re.search(shape, label)]
    if {"downtime", "curtailment"} <= set(families):
        return ()
    if families:
        return (families[0], *[one for one in _KINDS if re.search(one, label)][:1])
    if re.search(r"grid|\bn[eä]t+(ta[bp]|förlust|\b)", label) or (
        has_normal_losses and "total" in label
    ):
        raise _DoubtError(
            say("it may hold wakes or electrical losses. Name its cause, as downtime")
        )
    return ()


def _preference(label: str) -> list[bool]:
    """Of several columns of one kind, the one nearest to the energy that it cost is used."""
    shapes = ("downtime|avail.*wh", "total", "energ|produ")
    return [not re.search(shape, label) for shape in shapes]


def is_about(record_name: str, turbine_name: str) -> bool:
    def words(name: str) -> set[str]:
        return set(re.findall(r"[^\W\d_]+|[1-9]\d*|0(?!\d)", name.lower()))

    own = {word for word in words(turbine_name) if not _COMMON_WORD.fullmatch(word)}
    return bool(own) and own <= words(record_name)


def _judged(record: Record, figures: Floats, produced: Floats, notes: list[Note]) -> Floats:
    """The lost energy or the lost share, if the values are what the name says."""
    if record.form is Form.AVAILABILITY:
        return 1 - _within_0_and_1(record, _availability(figures), notes)
    if not (figures > 0).any():
        figures = -figures  # Some reports write a loss with a minus.
    is_running = (produced > 0) & ~np.isnan(figures)
    of_running, whole = figures[is_running], produced[is_running]
    if record.form is Form.LOST_PCT:
        shares = of_running / 100
        if np.nanmax(figures) <= 1 and (of_running > 0).any() and np.median(of_running) < 0.1:
            raise _DoubtError(say("it could be per cent or a share of 1. Give it as energy"))
    else:
        shares = of_running / (whole + of_running.clip(0))
    if shares.size and np.median(shares) > 1 / 3:
        raise _DoubtError(say("it is too large for a loss, and may hold what was possible"))
    is_named = record.kind or re.search(f"(?i){_LOST}", record.name)
    if not is_named and shares.size > 2 and 4 * shares.std() < shares.mean() > 0.01:
        raise _DoubtError(
            say("it may hold wakes or electrical losses. Name its cause, as downtime")
        )
    if record.form is Form.LOST_PCT:
        return _within_0_and_1(record, figures / 100, notes)
    has_unit = re.search(r"(?i)[kmg]w", record.name)
    if not has_unit and 0 < np.nanmax(figures) <= 1 and produced.max() > 20:
        raise _DoubtError(say("it lies from 0 to 1, as a flag or a share does. Give it as energy"))
    return np.where(figures >= 0, figures, np.nan)


def _availability(figures: Floats) -> Floats:
    """The figures tell per cent from shares, since a spreadsheet keeps 98 % as 0.98."""
    positive = figures[figures > 0]
    if not positive.size:
        return figures
    shares = figures / 100 if np.median(positive) > 1.5 else figures
    low, high = np.quantile(shares[shares > 0], [0.5, 0.9])
    if high < 0.5 or low > 1.05:
        raise _DoubtError(say("its figures do not lie near 100 %, as an availability does"))
    return shares


def _within_0_and_1(record: Record, shares: Floats, notes: list[Note]) -> Floats:
    is_outside = (shares < 0) | (shares > 1.05)
    if count := is_outside.sum():
        notes.append(
            warning(
                say(
                    "left out {count} figures of {column} outside 0 to 100 %",
                    count=count,
                    column=record.name,
                )
            )
        )
    return np.where(is_outside, np.nan, shares.clip(max=1))


def _together(losses: Mapping[Kind, Floats], kind: Kind = ()) -> Floats | None:
    """A kind's own column counts alone if it holds its parts, and else beside them."""
    depth = len(kind)
    within = sorted({one[: depth + 1] for one in losses if one[:depth] == kind and one != kind})
    parts = [part for one in within if (part := _together(losses, one)) is not None]
    own = losses.get(kind)
    if own is None or not parts:
        return _sum(parts) if parts else own
    total = _sum(parts)
    if np.nansum((total - own).clip(0)) <= 0.02 * np.nansum(total):
        return np.where(np.isnan(own), total, own)
    return _sum([own, total])


def _sum(parts: Sequence[Floats]) -> Floats:
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
