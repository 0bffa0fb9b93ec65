"""A table of production by the day or less, read in batches and handed out turbine by turbine."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from windindex import limits
from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production._scratch import Scratch
from windindex.formats.production.figures import FigureReader, energy_unit
from windindex.formats.production.fine import without_doubles
from windindex.formats.production.hourly import Readings, highest, require_plausible
from windindex.formats.production.stamps import (
    DAY_S,
    HOUR_S,
    STAMP_FIELDS,
    StampReader,
    calendar_columns,
    step_lengths_s,
)
from windindex.formats.tables.table import Table
from windindex.formats.tables.times import TimeOptions
from windindex.notes import warning


class Steps:
    def __init__(
        self,
        table: Table,
        only: Sequence[str],
        default_name: str,
        unit: str | None,
        time: TimeOptions,
        scratch: Scratch,
    ) -> None:
        self.table, self._scratch, self._key = table, scratch, object()
        self.stamps = StampReader(table, time)
        taken = [*self.stamps.columns, *calendar_columns(table)]
        self.figures = FigureReader(table, taken, only, default_name, unit)
        self.counts: Counter[str] = Counter()
        self.tops: dict[str, float] = {}
        """Each turbine's highest figure."""

    @property
    def unit(self) -> str:
        """Of the energy that `of` gives."""
        return energy_unit(self.figures.layout.unit or "kWh")

    def add(self, batch: Table) -> None:
        stamps = self.stamps.keep(batch)
        for name, rows, figures in self.figures.read(batch):
            kept = np.empty(len(rows), self._fields(name))
            kept["stamp"], kept["figures"] = stamps.take(rows), figures
            self._scratch.add((self._key, name), kept)
            self.counts[name] += len(rows)
            self.tops[name] = max(self.tops.get(name, 0), highest(figures[:, 0]))
        for count, limit, what in [
            (len(self.counts), limits.MAX_COLUMNS, "turbines"),
            (
                max(self.counts.values(), default=0),
                limits.MAX_FIGURES_OF_A_TURBINE,
                "rows of one turbine",
            ),
            (self.counts.total(), limits.MAX_PRODUCTION_FIGURES, "figures"),
        ]:
            limits.require_at_most(count, limit, what, batch.source)

    def finish(self) -> None:
        self.figures.finish()
        if self.counts:
            self.stamps.settle(self._kept(self.counts.most_common(1)[0][0])["stamp"])
        # The header and the lines above it are still needed, but not the rows.
        self.table.cells = self.table.cells.iloc[:0].astype(object).copy()
        self.table.more = None

    def of(self, name: str, top: float = 0) -> pd.DataFrame:
        """A turbine's steps, labelled by their middle in seconds.

        The columns are those of `FigureReader.judged`, as energy, and `step_s`. `top` is the
        turbine's highest figure in any table.
        """
        kept, table = self._kept(name), self.table
        # An empty row too tells which of the autumn's doubled hours another is.
        time_s = self.stamps.times_s(kept["stamp"])
        if not (is_known := ~np.isnan(kept["figures"][:, 0])).all():
            kept, time_s = kept[is_known], time_s[is_known]
        columns = self.figures.judged(name, kept["figures"])
        values = np.ascontiguousarray(columns["value"])
        # A turbine that never ran has only its own draw, which is no fault of the file.
        if np.abs(values).max() > 0.02 * max(top, *self.tops.values()):
            readings = Readings(time_s, values, kept["stamp"]["row"], table.source)
            require_plausible(readings, np.inf, self.figures.layout.unit or "", top)
        steps = without_doubles(pd.DataFrame(columns, time_s), name, table.source, table.notes)
        step_s = step_lengths_s(steps.index.to_numpy(), self.stamps.mark_ends)
        if (step_s > DAY_S).any():
            raise InputError(
                f"{table.source}: {name} has a value every {step_s.max() / DAY_S:.3g} days. Give "
                "one for each month, each day or a shorter step."
            )
        if not (self.figures.layout.unit or self._assumed_unit(step_s)).endswith("h"):
            steps = steps.assign(
                **{one: steps[one] * (step_s / HOUR_S) for one in ("value", "lost")}
            )
        return steps.assign(step_s=step_s).set_axis(self._middle_s(steps.index.to_numpy(), step_s))

    def planned(self) -> dict[str, pd.DataFrame]:
        """What `FigureReader.planned` gives, of all turbines."""
        found: dict[str, pd.DataFrame] = {}
        for name in self.counts if self.figures.budgets else ():
            kept = self._kept(name)
            time_s, first = np.unique(self.stamps.times_s(kept["stamp"]), return_index=True)
            step_s = step_lengths_s(time_s, self.stamps.mark_ends)
            months = pd.to_datetime(self._middle_s(time_s, step_s), unit="s").to_period("M")
            lengths = step_s / (months.days_in_month.to_numpy() * DAY_S)
            found |= self.figures.planned(name, kept["figures"][first], months, lengths)
        return found

    def _middle_s(self, time_s: np.ndarray, step_s: np.ndarray) -> np.ndarray:
        return np.asarray(time_s + (-step_s if self.stamps.mark_ends else step_s) / 2)

    def _fields(self, name: str) -> np.dtype:
        width = 1 + len(self.figures.records_of(name))
        return np.dtype([("stamp", STAMP_FIELDS), ("figures", "f8", (width,))])

    def _kept(self, name: str) -> np.ndarray:
        return self._scratch.read((self._key, name), self._fields(name))

    def _assumed_unit(self, step_s: np.ndarray) -> str:
        is_hourly = np.median(step_s) == HOUR_S and (step_s < HOUR_S).mean() < 0.01
        if not (self.figures.is_named_power or self.figures.is_named_energy or is_hourly):
            raise InputError(
                say(
                    "{source}: could hold mean power, or energy for each step. [Give its unit, as "
                    "in <unit=kW> or <unit=kWh>.|Write the unit in the header, as in Production "
                    "(kWh).]",
                    source=self.table.source,
                )
            )
        unit = "kW" if self.figures.is_named_power else "kWh"
        self.table.notes.append(
            warning(
                say(
                    "production has no unit and is taken as {unit}; [<unit> sets it|to change "
                    "that, write the unit in the header, as in Production (kWh)]",
                    unit=unit,
                )
            )
        )
        return unit


def read_batches(
    table: Table,
    only: Sequence[str],
    default_name: str,
    unit: str | None,
    time: TimeOptions,
    scratch: Scratch,
) -> Iterator[Steps]:
    """All of the table's rows. A provider's may change from one signal to another on the way."""
    header, more = list(table.header), table.more
    # Finding the times may join columns, and so change the header.
    steps = Steps(replace(table, header=list(header)), only, default_name, unit, time, scratch)
    steps.add(steps.table)
    joined = [at for at, name in enumerate(header) if name != steps.table.header[at]]
    of_time = [at for at in steps.stamps.columns if at is not None]
    for batch in more([*joined, *of_time, *steps.figures.needed_columns]) if more else ():
        if batch.header != header:
            steps.finish()
            yield steps
            header, steps = (
                list(batch.header),
                Steps(batch, only, default_name, unit, time, scratch),
            )
        steps.add(batch)
    steps.finish()
    yield steps
