"""What providers' production files mean, where their headers do not say it in usual words."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.tables.columns import matching
from windindex.formats.tables.table import Table, plain_name
from windindex.formats.tables.times import TimeOptions
from windindex.notes import Note


@dataclass(frozen=True)
class Provider:
    """Columns are given as shapes of their plain names, without what stands in brackets."""

    name: str
    proof: tuple[str, ...]
    """The header has all of these."""
    signature: str = ""
    """And this stands above it."""
    time: str = ""
    power: str = ""
    energy: str = ""
    lost: str = ""
    turbine: str = ""
    turbine_above: str = ""
    """The label of the turbine's name above the header."""
    code: str = ""
    """Tells apart turbines of one name."""
    fuel: str = ""
    suffix: str = ""
    """Follows each name, where the columns are plants."""
    unit: str | None = None
    zone: str | None = None
    day_first: bool | None = None
    has_production: bool = True
    adds_repeated_rows: bool = False


_MTU = "(mtu|timeinterval)(utc|cetcest)?"
_OUTPUT = "(actual)?generation(output)?(mw)?"
_UNIT_NAME = "(generation|production)?unit(name)?|powersystemresourcename"
_UNIT_CODE = "(generation)?unit(eic)?(code|eic)"
_FUEL = "(generationunit|production|unit)type(name)?"
PROVIDERS = (
    Provider(
        "Greenbyte",
        proof=("dateandtime", "power|energyexport"),
        signature="Greenbyte",
        time="dateandtime",
        power="power",
        energy="energyexport",
        lost="lostproductionto(downtime|curtailment)",
        turbine_above="Turbine",
    ),
    Provider(
        "Greenbyte's log of events",
        proof=("timestampstart", "timestampend", "status", "code", "message"),
        has_production=False,
    ),
    Provider(
        "ENTSO-E's bulk file",
        proof=("datetime(utc)?", "resolutioncode", _UNIT_NAME, _OUTPUT),
        time="datetime(utc)?",
        power=_OUTPUT,
        turbine=_UNIT_NAME,
        code=_UNIT_CODE,
        fuel=_FUEL,
        unit="MW",
        zone="UTC",
    ),
    Provider(
        "ENTSO-E's web export",
        proof=(_MTU, _OUTPUT),
        time=_MTU,
        power=_OUTPUT,
        turbine=_UNIT_NAME,
        code=_UNIT_CODE,
        fuel=_FUEL,
        unit="MW",
        day_first=True,
    ),
    Provider(
        "ENTSO-E's older web export",
        proof=(_MTU, ".+actualaggregated"),
        time=_MTU,
        power=".+actualaggregated",
        suffix=r"\s*- Actual Aggregated",
        unit="MW",
        day_first=True,
    ),
    Provider(
        "the Danish Energy Agency's Vinddata",
        proof=("møllenummer", "parknummer", r"\d{6}"),
        unit="kWh",
    ),
    Provider(
        "the Danish Energy Agency's Parkproduktion",
        proof=("parknummer", r"\d{6}"),
        signature="Anlægsdata|Produktionsdata",
        unit="kWh",
        # A park that was registered anew has a row for each part of that month.
        adds_repeated_rows=True,
    ),
)
_ZONES = {"UTC": "UTC", "CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_WIND = r"(?i)wind|^B1[89]$"


def has_provider_header(header: list[str]) -> bool:
    return any(_fits(one, header) for one in PROVIDERS)


def find_provider(table: Table) -> Provider | None:
    for one in PROVIDERS:
        if _fits(one, table.header) and re.search(one.signature, str(table.preamble)):
            return one
    return None


class _NoWindPowerError(InputError):
    """Another batch of the table's rows may have some."""


def in_plain_batches(
    table: Table, only: Sequence[str], time: TimeOptions
) -> tuple[Table, TimeOptions]:
    """As `in_plain_form`, for a table that may have `more` rows."""
    provider = find_provider(table)
    if not (provider and provider.time and table.more):
        return in_plain_form(table, only, time, prefer_power=False)
    signals = [provider.time, provider.power, provider.energy, provider.lost]
    shapes = filter(None, [*signals, provider.turbine, provider.code, provider.fuel])
    named = set(map(plain_name, [*only, *time.columns]))
    needed = matching(table.header, "|".join(shapes))
    needed += [at for at, name in enumerate(table.header) if plain_name(name) in named]

    def plain(batches: Iterable[Table]) -> Iterator[tuple[Table, TimeOptions]]:
        for batch in batches:
            with contextlib.suppress(_NoWindPowerError):
                yield in_plain_form(batch, only, time, prefer_power=False)

    batches = plain(itertools.chain([table], table.more(needed)))
    if not (first := next(batches, None)):
        raise _no_wind_power(table)
    return replace(first[0], more=lambda _: (batch for batch, _ in batches)), first[1]


def _no_wind_power(table: Table) -> InputError:
    return _NoWindPowerError(f"{table.source}: has no figures of wind power. Check the export.")


def in_plain_form(
    table: Table, only: Sequence[str], time: TimeOptions, *, prefer_power: bool
) -> tuple[Table, TimeOptions]:
    """A provider's table as a time, a turbine and its production. The user's options stand."""
    provider = find_provider(table)
    if provider and not provider.has_production:
        raise InputError(f"{table.source}: is {provider.name}, with no production. Leave it out.")
    if provider is None or not provider.time:
        return table, time
    wanted = set(map(plain_name, only))
    names = [re.sub(provider.suffix, "", name) for name in table.header]
    chosen = [
        at
        for at, name in enumerate(table.header)
        if {plain_name(name), plain_name(names[at])} & wanted
    ]
    columns = chosen or _production_columns(table, provider, prefer_power)
    table.notes.append(Note(say("read as {names}", names=provider.name)))
    plain = {}
    for at in [*columns, *matching(table.header, provider.lost or "(?!)")]:
        name = table.header[at] if plain_name(table.header[at]) in wanted else names[at]
        has_unit = re.search(r"[(\[]", name) or not provider.unit or chosen
        plain[name if has_unit else f"{name} ({provider.unit})"] = table.cells[at]
    for name in time.columns:
        for at, own in enumerate(table.header):
            if plain_name(own) == plain_name(name):
                plain[own] = table.cells[at]
    at = matching(table.header, provider.time)[0]
    if not time.columns or table.header[at] in plain:
        stamps, name = table.cells[at], table.header[at]
        stated = re.search("|".join(_ZONES), f"{name} {stamps.iloc[0]}")
        time = replace(
            time,
            zone=time.zone or (_ZONES[stated[0]] if stated else provider.zone),
            day_first=provider.day_first if time.day_first is None else time.day_first,
        )
        # An interval is known by its start.
        plain[name if time.columns else "start"] = stamps.str.replace(r" (- |\().*", "", regex=True)
    if (turbines := _turbine_names(table, provider)) is not None:
        plain["turbine"] = turbines
    cells = pd.DataFrame(plain)[_rows_to_read(table, provider, columns, turbines, wanted)]
    if cells.empty:
        raise _no_wind_power(table)
    cells = cells.set_axis(range(len(plain)), axis=1)
    return replace(table, header=list(plain), cells=cells, units=[]), time


def _fits(provider: Provider, header: list[str]) -> bool:
    return all(matching(header, shape) for shape in provider.proof)


def _production_columns(table: Table, provider: Provider, prefer_power: bool) -> list[int]:
    if not provider.energy:
        return matching(table.header, provider.power)
    shapes = [provider.power, provider.energy]
    found = [
        at
        for shape in (shapes if prefer_power else shapes[::-1])
        for at in matching(table.header, shape)
    ]
    # A signal may have been logged for only a part of the record.
    counts = [table.cells[at].str.contains(r"\d").sum() for at in found]
    at = next(at for at, count in zip(found, counts, strict=True) if count >= 0.95 * max(counts))
    table.notes.append(
        Note(say("took the column {column}[; <only> picks another]", column=table.header[at]))
    )
    return [at]


def _turbine_names(table: Table, provider: Provider) -> "pd.Series[str] | None":
    if provider.turbine_above:
        for row in table.preamble:
            if found := re.fullmatch(rf"\W*{provider.turbine_above}: *(.+?),*", ",".join(row)):
                return pd.Series(found[1], table.cells.index)
    if not provider.turbine:
        return None
    codes = matching(table.header, provider.code)
    columns = matching(table.header, provider.turbine) or codes
    columns = columns or matching(table.header, provider.fuel)
    if not columns:
        return None
    names = table.cells[columns[0]]
    if not codes:
        return names
    is_shared = table.cells[codes[0]].groupby(names).transform("nunique") > 1
    return names.mask(is_shared, names + " " + table.cells[codes[0]])


def _rows_to_read(
    table: Table,
    provider: Provider,
    columns: list[int],
    turbines: "pd.Series[str] | None",
    wanted: set[str],
) -> "pd.Series[bool]":
    is_kept = pd.Series(True, table.cells.index)
    named = [] if turbines is None else [n for n in turbines.unique() if plain_name(n) in wanted]
    if turbines is not None and named:
        is_kept = turbines.isin(named)
    elif provider.fuel and (fuels := matching(table.header, provider.fuel)):
        is_kept = table.cells[fuels[0]].str.contains(_WIND)
        if count := (~is_kept).sum():
            table.notes.append(
                Note(say("left out {count} rows that are not of wind power", count=count))
            )
    # The hour that summer time skips has a row too.
    is_empty = is_kept & (table.cells[columns] == "").all(axis=1)
    if count := is_empty.sum():
        table.notes.append(Note(say("left out {count} rows without a figure", count=count)))
    return is_kept & ~is_empty
