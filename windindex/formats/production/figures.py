"""A table's production by turbine and row, with its unit and any record of availability."""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.production import _budget, _records, columns
from windindex.formats.production._records import Form, Record
from windindex.formats.production.choice import (
    POWER,
    are_turbines,
    could_be_production,
    is_not_metered,
)
from windindex.formats.production.units import unit_column
from windindex.formats.tables.columns import base_name
from windindex.formats.tables.table import Table, plain_label, plain_name


def energy_unit(unit: str) -> str:
    return unit.removesuffix("h") + "h"


class FigureReader:
    """Chooses a table's columns by its first batch of rows, and then reads any batch by them.

    `taken` are the columns of time, and `unit` overrules the table's.
    """

    def __init__(
        self,
        table: Table,
        taken: Collection[int | None],
        only: Sequence[str],
        default_name: str,
        unit: str | None,
    ) -> None:
        named = columns.named_columns(table, only, range(len(table.header)))
        of_records = [at for at in _records.record_columns(table) if at not in named]
        aside = {*taken, *of_records}
        others = [at for at in range(len(table.header)) if at not in {*aside, *named}]
        of_budgets = _budget.budget_columns(table, others)
        # With no production beside it, the user is asked about it as about any column.
        if named or any(could_be_production(table.header[at]) for at in others):
            aside |= set(of_budgets)
        self.layout = layout = columns.find_layout(table, aside, only, default_name, unit)
        self._table, self._only, self._is_unit_given = table, only, bool(unit)
        self._is_wide = layout.ids is None and layout.names != [default_name]
        self.is_unnamed = layout.ids is None and not self._is_wide
        free = [name for at, name in enumerate(table.header) if at not in aside]
        # A turbine that `only` leaves out, or that it makes the one series, still owns its records.
        series = [name for name in free if not is_not_metered(name)] if layout.ids is None else []
        self._records = _records.find_records(
            table, of_records, layout.unit, series, len(layout.columns) > 1
        )
        is_part = bool(only) and len(series) > 1 and (self._is_wide or are_turbines(series))
        self.budgets = _budget.find_budgets(table, of_budgets, layout.unit, series)
        for record in list(filter(self._is_farm_budget, self.budgets)) if is_part else ():
            self.budgets.remove(record)
            table.notes.append(_records.left_alone(record.name, say("it is for the whole farm")))
        self._records += self.budgets
        self._failed: set[Record] = set()
        if self._is_wide and only:
            for record in filter(self._is_shared, self._records):
                self._leave(record, say("it does not say which turbine lost the energy"))
        self._spellings: dict[str, str] = {}
        self._last_id: str | None = None
        self._has_figures: dict[str, bool] = {}
        names = [base_name(table.header[at]) for at in layout.columns]
        self.is_named_power = all(re.fullmatch(rf"(.*\d)?{POWER}", name) for name in names)
        self.is_named_energy = all(re.search("energ", name) for name in names)

    @property
    def needed_columns(self) -> list[int]:
        beside = [at for at in (self.layout.ids, unit_column(self._table)) if at is not None]
        return [*self.layout.columns, *beside, *(record.column for record in self._records)]

    @property
    def turbines(self) -> list[str]:
        """Those that are wanted and have any figure."""
        return [name for name, has_figures in self._has_figures.items() if has_figures]

    @property
    def offered(self) -> list[str]:
        """What `only` could have named."""
        of_rows = self._spellings.values() if self.layout.ids is not None else ()
        return [*of_rows, *filter(None, self._table.header)]

    @property
    def matched(self) -> set[str]:
        return self.layout.matched | set(map(plain_name, self._spellings.values()))

    def read(self, batch: Table) -> Iterator[tuple[str, Integers, Floats]]:
        """Each turbine, the positions of its rows, and as columns its production and records."""
        self._require_same_unit(batch)
        places = columns.turbine_places(batch, self.layout, self._last_id)
        self._last_id = max(places, key=lambda name: places[name][1][-1])
        places = {self._spellings.setdefault(plain_label(n), n): one for n, one in places.items()}
        produced = {}
        for name, values in columns.parse_places(batch, self.layout, places).items():
            if isinstance(values, InputError):
                raise values
            produced[name] = values
        recorded = {record: self._parse(batch, record) for record in self._records}
        has_shared = any(map(self._is_shared, self._records))
        total = np.nansum(list(produced.values()), axis=0) if has_shared else np.empty(0)
        for name, values in produced.items():
            rows, figures = places[name][1], [values]
            self._has_figures[name] = self._has_figures.get(name) or not np.isnan(values).all()
            for record in self.records_of(name):
                figures.append(recorded[record][rows])
                if self._is_shared(record):
                    equal = np.full(len(rows), 1 / len(produced))
                    figures[-1] *= np.divide(values, total, out=equal, where=total != 0)
            yield name, rows, np.column_stack(figures)

    def finish(self) -> None:
        """The checks that need all batches."""
        if not self._only and self.layout.ids is not None:
            columns.require_metered(self._table, list(self._spellings.values()))
        columns.note_idle(self._table, len(self._has_figures) - len(self.turbines))

    def records_of(self, turbine: str) -> list[Record]:
        column = turbine if self._is_wide else self._table.header[self.layout.columns[0]]
        return [one for one in self._records if column in one.owners or not one.owners]

    def judged(self, turbine: str, figures: Floats) -> dict[str, Floats]:
        """From all that `read` has given of a turbine: its production `value`, the energy `lost`
        in the same unit, and its `availability` apart from that, from 0 to 1.
        """
        recorded = dict(zip(self.records_of(turbine), figures.T[1:], strict=True))
        aside = {*self._failed, *self.budgets}
        sound = {record: own for record, own in recorded.items() if record not in aside}
        lost, availability = _records.lost_and_availability(figures[:, 0], sound, self._table.notes)
        return {"value": figures[:, 0], "lost": lost, "availability": availability}

    def planned(
        self, turbine: str, figures: Floats, months: pd.PeriodIndex, lengths: Floats
    ) -> dict[str, pd.DataFrame]:
        """From all that `read` has given of a turbine: its budget and price, or else the farm's."""
        own: dict[Form, Floats] = {}
        of_farm: dict[Form, Floats] = {}
        for record, column in zip(self.records_of(turbine), figures.T[1:], strict=True):
            if record in self.budgets and record not in self._failed:
                is_of_farm = self._is_wide and self._is_farm_budget(record)
                (of_farm if is_of_farm else own).setdefault(record.form, column)
        return {
            name: _budget.by_month(months, lengths, figures[:, 0], found)
            for name, found in [(turbine, own), (_budget.WHOLE_FARM, of_farm)]
            if found
        }

    def read_whole(
        self, months: "pd.Series[pd.Period] | None"
    ) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
        """For a table of one batch: what `judged` gives, by row, and what `planned` gives."""
        by_turbine, planned = {}, dict[str, pd.DataFrame]()
        for name, rows, figures in self.read(self._table):
            if (is_known := ~np.isnan(figures[:, 0])).any():
                numbers = self._table.cells.index[rows[is_known]]
                by_turbine[name] = pd.DataFrame(self.judged(name, figures[is_known]), numbers)
            if self.budgets and months is not None:
                own_months = pd.PeriodIndex(months.iloc[rows])
                is_first = ~own_months.duplicated()
                whole = np.ones(is_first.sum())
                planned |= self.planned(name, figures[is_first], own_months[is_first], whole)
        self.finish()
        return by_turbine, planned

    @staticmethod
    def _is_farm_budget(record: Record) -> bool:
        return record.form is Form.BUDGET and not record.owners

    def _is_shared(self, record: Record) -> bool:
        """A farm's lost energy is shared out as its production is."""
        return self._is_wide and record.form is Form.LOST_ENERGY and not record.owners

    def _parse(self, batch: Table, record: Record) -> Floats:
        if record not in self._failed:
            try:
                return _records.parse_record(batch, record)
            except InputError as error:
                self._leave(record, error)
        return np.full(len(batch.cells), np.nan)

    def _leave(self, record: Record, cause: object) -> None:
        self._failed.add(record)
        self._table.notes.append(_records.left_alone(record.name, cause))

    def _require_same_unit(self, batch: Table) -> None:
        if batch is self._table or self._is_unit_given or unit_column(batch) is None:
            return
        if columns.stated_unit(batch, self.layout.columns) != self.layout.unit:
            raise InputError(
                f"{batch.source}: its column of units changes by row {batch.cells.index[0]}. "
                "Convert the figures to one."
            )
