"""The readers' steps in 13a2271, which took a whole table at once."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from windindex._options.declared import TimeOptions
from windindex.api.index import Turbine, energy_of, months_of_speeds, turbine_class
from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.formats.production._scratch import Scratch
from windindex.formats.production._steps import Steps
from windindex.formats.production.columns import id_column, require_known
from windindex.formats.production.figures import FigureReader
from windindex.formats.production.fine import sum_steps
from windindex.formats.production.stamps import StampReader
from windindex.formats.tables.clutter import rows_of_figures, without_labels
from windindex.formats.tables.table import Table
from windindex.notes import Note

Batches = Iterator[tuple[Integers, pa.ListArray]]


@dataclass(frozen=True)
class Figures:
    by_turbine: dict[str, pd.DataFrame]
    unit: str | None
    is_named_power: bool
    is_named_energy: bool


@dataclass(frozen=True)
class Stamps:
    time_s: "pd.Series[int]"
    mark_ends: bool


def read_figures(
    table: Table,
    taken: Collection[int | None],
    only: Sequence[str],
    default_name: str,
    unit: str | None,
) -> Figures:
    reader = FigureReader(table, taken, only, default_name, unit)
    by_turbine, _ = reader.read_whole(None)
    _require_figures(reader, only, table)
    return Figures(by_turbine, reader.layout.unit, reader.is_named_power, reader.is_named_energy)


def read_steps(
    table: Table, only: Sequence[str], default_name: str, unit: str | None, time: TimeOptions
) -> tuple[dict[str, pd.DataFrame], str]:
    steps, cells = Steps(table, only, default_name, unit, time, Scratch()), table.cells
    steps.add(table)
    steps.finish()
    table.cells = cells
    _require_figures(steps.figures, only, table)
    return {name: steps.of(name) for name in steps.figures.turbines}, steps.unit


def sum_months(
    parts: Sequence[Mapping[str, pd.DataFrame]],
    path: Path | str,
    notes: list[Note],
    only: Sequence[str],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    sums = sum_steps(parts, path, notes, only)
    return sums.values, sums.availability


def read_stamps(table: Table, columns: tuple[int, int | None], time: TimeOptions) -> Stamps:
    reader, ids = StampReader(table, time), id_column(table)
    reader.columns = columns
    reader.settle(kept := reader.keep(table))
    series = None if ids is None else pd.factorize(table.cells[ids].replace("", None).ffill())[0]
    return Stamps(pd.Series(reader.times_s(kept, series), table.cells.index), reader.mark_ends)


def without_clutter(
    cells: pd.DataFrame, header: list[str], notes: list[Note]
) -> tuple[pd.DataFrame, list[list[str]]]:
    return without_labels(rows_of_figures(cells, header, notes, is_last=True), header)[:2]


def monthly_energy(
    speed_ms: "pd.Series[float] | pd.DataFrame", turbine: Turbine, scale: float
) -> pd.DataFrame:
    energy = energy_of(months_of_speeds(speed_ms), turbine_class(turbine), scale)
    return energy.set_axis(pd.DataFrame(speed_ms).columns, axis=1)


def _require_figures(reader: FigureReader, only: Sequence[str], table: Table) -> None:
    require_known(only, reader.matched, reader.offered, table.source)
    if not reader.turbines:
        raise InputError(f"{table.source}: has no production figures. Check the export.")
