"""One station's wind from a table."""

import numpy as np
import pandas as pd

from windindex._options.declared import WindOptions
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.stations import layouts
from windindex.formats.stations.cleaning import clean_series
from windindex.formats.tables.columns import matching
from windindex.formats.tables.table import Table, plain_label, plain_name
from windindex.formats.tables.times import has_time_column, read_utc_seconds
from windindex.notes import Note
from windindex.wind.series import WindSeries

_STATION_ID = (
    r"(station|stasjon|stations|stasjons)(id|nr|no|number|nummer)?|stn|sourceid|site|siteid"
    r"|srcid|locationid"
)
_STATION_NAME = r"(station|stations|stasjons)?(name|navn|namn)"


def is_header(names: list[str], options: WindOptions) -> int:
    """A sure header has both a time and a wind. Lines above it may name one of them."""
    if all(name[:1].isdigit() or not name for name in names[1:]) and not options.speed_column:
        return 0
    plain = set(map(plain_name, names)) - {""}
    has_time = has_time_column(names) or bool(plain & set(map(plain_name, options.time.columns)))
    has_wind = plain_name(options.speed_column or "") in plain or layouts.has_wind_column(names)
    if has_time and has_wind:
        return 2
    return (has_time or has_wind) and not any(name[:1].isdigit() for name in names[1:])


def read_station_table(table: Table, options: WindOptions) -> WindSeries:
    if (element := layouts.element_column(table)) is not None:
        layouts.keep_wind_elements(table, element, options)
    elif not (options.speed_column or layouts.has_wind_column(table.header)):
        layouts.read_wind(table, options)  # Lack of wind is the fault to report, before stations.
    station = _choose_station(table, options.station)
    wind = layouts.read_wind(table, options)
    if table.cells.empty:
        raise InputError(f"{table.source}: has no wind speed for station {station}.")
    provider = wind.provider
    time_s, is_zone_assumed = read_utc_seconds(table, options.time, provider_zone=provider.zone)
    if provider.utc_plus_one_before and not options.time.zone:
        is_early = time_s < np.datetime64(provider.utc_plus_one_before, "s").astype(np.int64)
        if is_early.any():
            time_s = time_s - 3600 * is_early
            when = provider.utc_plus_one_before
            table.notes.append(
                Note(
                    say(
                        "times before {when} are UTC+1, as {name} has them",
                        when=when,
                        name=provider.name,
                    )
                )
            )
    series = clean_series(
        table.source,
        time_s,
        wind.speed.to_numpy(),
        wind.unit or "m/s",
        wind.direction_deg.to_numpy(),
        table.notes,
    )
    series.station = station
    series.assumed = {
        name for name, so in [("unit", not wind.unit), ("zone", is_zone_assumed)] if so
    }
    return series


def _choose_station(table: Table, wanted: str | None) -> str | None:
    """Keeps that station's rows, and gives its id."""
    columns = matching(table.header, _STATION_ID) + matching(table.header, _STATION_NAME)
    if not columns:
        return wanted
    ids = table.cells[columns[0]].replace("", None).ffill().fillna("")
    if wanted:
        is_chosen = pd.Series(False, ids.index)
        for names in [ids, *(table.cells[column] for column in columns[1:])]:
            same = [name for name in names.unique() if _is_same_station(name, wanted)]
            is_chosen |= names.isin(same)
        if not is_chosen.any():
            raise InputError(
                f"{table.source}: has no wind for station {wanted!r}. It has {_list(ids)}."
            )
        if count := (~is_chosen).sum():
            table.notes.append(Note(say("left out {count:,} rows of other stations", count=count)))
        table.cells, ids = table.cells[is_chosen], ids[is_chosen]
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


def _is_same_station(name: str, wanted: str) -> bool:
    """Spreadsheets drop leading zeros, and Frost adds SN and a sensor's number."""
    spellings = [name, name.partition(":")[0], wanted]
    *own, asked = (plain_name(text).removeprefix("sn").lstrip("0") for text in spellings)
    return asked in own


def _list(ids: "pd.Series[str]") -> str:
    names = sorted(ids.unique())
    more = f" and {len(names) - 30} more" if len(names) > 30 else ""
    return ", ".join(names[:30]) + more
