"""Joins the tables of an owner's files into one record of each turbine."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.production._budget import WHOLE_FARM, Budget, site_budget
from windindex.formats.production._files import Part, overlap, turbine_names
from windindex.formats.production._steps import Steps
from windindex.formats.production.choice import are_turbines
from windindex.formats.production.columns import (
    require_known,
    without_total,
)
from windindex.formats.production.figures import FigureReader
from windindex.formats.production.fine import Sums, sum_steps
from windindex.formats.tables.columns import list_names
from windindex.formats.tables.table import Table, plain_label, plain_name
from windindex.notes import Note, merged, warning


@dataclass(frozen=True)
class Months:
    values: pd.DataFrame
    availability: pd.DataFrame
    plans: dict[str, pd.DataFrame] = field(default_factory=dict)

    def planned(self) -> dict[str, pd.DataFrame]:
        """As `Steps.planned`."""
        return self.plans


@dataclass
class Sheet:
    """One table that has been read."""

    part: Part
    table: Table
    content: Months | Steps
    unit: str | None
    figures: FigureReader | None
    """None where the months run across."""
    names: dict[str, str]
    """What each of its series is called in the result."""

    @property
    def span(self) -> tuple[float, float]:
        if isinstance(self.content, Steps):
            return self.content.stamps.span_s()
        ordinals = pd.PeriodIndex(self.content.values.columns).asi8
        return ordinals.min(), ordinals.max() + 1


def join_sheets(
    sheets: list[Sheet], only: Sequence[str], source: Path, notes: list[Note]
) -> tuple[Sums, Budget | None, str | None]:
    """The last is the unit. It adds the tables' notes."""
    of_turbines = _name_turbines(sheets, only, source)
    kept = [sheet for sheet in sheets if sheet.names]
    if not kept:
        raise InputError(f"{source}: has no production figures. Check the export.")
    _require_alike(kept)
    later: list[Note] = []
    if isinstance(kept[0].content, Steps):
        sums = sum_steps(_turbine_steps(kept), source, later, only)
    else:
        sums = Sums(*_join_months(kept, source, later, only))
    if not only and _are_several_meters(kept):
        sums = replace(sums, values=_without_farm_meter(sums.values, later))
        later += _doubts_about(sums.values)
    budget = _join_budgets(kept, sums.values, later)
    if len({sheet.unit is None for sheet in kept}) > 1:
        later.append(_note_of_unstated_unit(kept))
    of_tables = [note for sheet in sheets for note in sheet.table.notes]
    # A provider's table that changes its signal is two sheets with one list of notes.
    of_tables = list({id(note): note for note in of_tables}.values())
    notes[:] = merged([*notes, *of_tables, *of_turbines, *later])
    return sums, budget, next(filter(None, (sheet.unit for sheet in kept)), None)


def join_production(parts: list[pd.DataFrame], source: str) -> pd.DataFrame:
    values = [
        pd.Series(part.to_numpy().ravel(), pd.MultiIndex.from_product(part.axes)) for part in parts
    ]
    stacked = pd.concat(values).dropna().rename_axis(["turbine", "month"])
    rows = stacked.reset_index(name="value").drop_duplicates()
    if rows.empty:
        raise InputError(f"{source}: has no production figures. Check the export.")
    if (is_doubled := rows.duplicated(["turbine", "month"])).any():
        turbine, month, _ = rows[is_doubled].iloc[0]
        raise InputError(
            f"{source}: has two figures for {turbine} in {month}. Keep one row for each month. "
            "Files of several turbines need names that differ by more than a date, like T1 and T2."
        )
    return pd.DataFrame(rows.pivot(index="turbine", columns="month", values="value"))


def _join_budgets(sheets: list[Sheet], values: pd.DataFrame, notes: list[Note]) -> Budget | None:
    by_turbine: dict[str, pd.DataFrame] = {}
    for sheet in sheets:
        for own, rows in sheet.content.planned().items():
            if (name := (sheet.names | {WHOLE_FARM: WHOLE_FARM}).get(own)) is not None:
                by_turbine[name] = by_turbine.get(name, rows).combine_first(rows)
    records = [record for sheet in sheets if sheet.figures for record in sheet.figures.budgets]
    return site_budget(by_turbine, records, values, notes)


def _name_turbines(sheets: list[Sheet], only: Sequence[str], source: Path) -> list[Note]:
    """Sets each sheet's `names`, and leaves out what `only` does not ask for."""
    lone: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        if len(sheet.names) == 1 and not (sheet.figures and sheet.figures.layout.ids is not None):
            lone.setdefault(next(iter(sheet.names)), []).append(sheet)
    notes, of_places = [], list[str]()
    for name, alike in lone.items():
        is_one_file = len({sheet.part for sheet in alike}) == 1
        places = [sheet.table.sheet if is_one_file else _place(sheet, alike) for sheet in alike]
        if names := turbine_names(places, [sheet.span for sheet in alike], is_one_file):
            for sheet, own in zip(alike, names, strict=True):
                sheet.names = {name: own}
            of_places += dict.fromkeys(names)
    if of_places:
        listed = list_names(of_places)
        notes.append(
            Note(say("the files or sheets are read as the turbines {listed}", listed=listed))
        )

    if not of_places:
        _name_after_the_only_turbine(sheets)

    readers = [sheet.figures for sheet in sheets if sheet.figures]
    columns = {name for reader in readers for name in reader.layout.matched}
    if len(readers) == len(sheets):
        matched = {*map(plain_name, of_places), *(one for r in readers for one in r.matched)}
        offered = [*of_places, *(name for reader in readers for name in reader.offered)]
        require_known(only, matched, offered, source)
    wanted = set(map(plain_name, only))
    if wanted - columns:
        for sheet in itertools.chain(*lone.values()):
            sheet.names = {k: name for k, name in sheet.names.items() if plain_name(name) in wanted}

    spellings: dict[str, str] = {}
    for sheet in sheets:
        for own, name in sheet.names.items():
            sheet.names[own] = spellings.setdefault(plain_label(name), name)
    return notes


def _name_after_the_only_turbine(sheets: list[Sheet]) -> None:
    """One export may name the meter, and the next not."""
    unnamed = [one for one in sheets if one.figures and one.figures.is_unnamed and one.names]
    named = [one for one in sheets if one.names and not any(one is own for own in unnamed)]
    names = {name for sheet in named for name in sheet.names.values()}
    is_apart = not any(overlap(one.span, other.span) for one in unnamed for other in named)
    if len(names) == 1 and is_apart:
        for sheet in unnamed:
            sheet.names = dict.fromkeys(sheet.names, min(names))


def _place(sheet: Sheet, alike: list[Sheet]) -> str:
    has_siblings = sum(one.part == sheet.part for one in alike) > 1
    return f"{sheet.part.name} {sheet.table.sheet}".strip() if has_siblings else sheet.part.name


def _are_several_meters(sheets: list[Sheet]) -> bool:
    """Whether some series is a turbine only because it has a file of its own."""
    names = {name for sheet in sheets for name in sheet.names.values()}
    has_lone = any(len(sheet.names) == 1 for sheet in sheets)
    return len(names) > 1 and has_lone and len({sheet.part for sheet in sheets}) > 1


def _without_farm_meter(values: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """The meter at the grid shows a little less than the turbines' sum."""
    largest = values.mean(axis=1).idxmax()
    others = values.drop(index=largest)
    ratio = (values.loc[[largest]].sum(min_count=1) / others.sum(min_count=1)).median()
    if len(others) < 2 or not 0.9 < ratio < 1.05 or are_turbines(list(values.index)):
        return values
    text = say(
        "left out {largest}, which is nearly the sum of the others[; <only> picks it instead]",
        largest=largest,
    )
    notes.append(warning(text))
    return others


def _doubts_about(values: pd.DataFrame) -> list[Note]:
    """Files that are taken for turbines may be exports of one meter, or of something else."""
    for one, other in itertools.combinations(values.index, 2):
        pair = values.loc[[one, other]].dropna(axis=1).to_numpy()
        if not pair.size:
            text = say(
                "{one} and {other} share no month, and are taken as two turbines; if they are "
                "one, name their files and columns alike but for the dates",
                one=one,
                other=other,
            )
            return [warning(text)]
        if pair.any() and np.isclose(pair[0], pair[1], rtol=1e-6).mean() > 0.5:
            text = say(
                "{one} and {other} have the same figures, and are added as two turbines; if "
                "they are one, name their files alike but for the dates",
                one=one,
                other=other,
            )
            return [warning(text)]
    if len(values) < 2 or are_turbines(list(values.index)):
        return []
    text = say(
        "{listed} are added as turbines, although they are not named as such[; <only> picks or "
        "confirms them]",
        listed=list_names(values.index),
    )
    return [warning(text)]


def _note_of_unstated_unit(sheets: list[Sheet]) -> Note:
    places = [sheet.table.sheet or sheet.part.name for sheet in sheets if not sheet.unit]
    unit = next(sheet.unit for sheet in sheets if sheet.unit)
    text = say(
        "no unit is stated in {listed}, so {unit} is taken", listed=", ".join(places), unit=unit
    )
    return warning(text)


def _require_alike(sheets: list[Sheet]) -> None:
    def place(sheet: Sheet) -> str:
        return sheet.table.source + (f", sheet {sheet.table.sheet!r}" if sheet.table.sheet else "")

    kinds = {isinstance(sheet.content, Steps): sheet for sheet in sheets}
    if len(kinds) > 1:
        raise InputError(
            say(
                "{one} has months, and {other} shorter steps. Keep one kind[, or if the first has "
                "a few days, give <date_order>].",
                one=place(kinds[False]),
                other=place(kinds[True]),
            )
        )
    if len(units := {sheet.unit: sheet for sheet in sheets if sheet.unit}) > 1:
        listed = " and ".join(f"{place(sheet)} is in {unit}" for unit, sheet in units.items())
        raise InputError(f"The tables have different units: {listed}. Convert them to one.")


class _TurbineSteps(Mapping[str, pd.DataFrame]):
    """A table's steps under the turbines' final names, made when they are asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], pd.DataFrame]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def _turbine_steps(sheets: list[Sheet]) -> list[_TurbineSteps]:
    read = [(one.content, one.names) for one in sheets if isinstance(one.content, Steps)]
    tops: dict[tuple[str, str | None], float] = {}
    for steps, names in read:
        for own, name in names.items():
            key = name, steps.figures.layout.unit
            tops[key] = max(tops.get(key, 0), steps.tops[own])
    return [
        _TurbineSteps(
            {
                name: partial(steps.of, own, tops[name, steps.figures.layout.unit])
                for own, name in names.items()
            }
        )
        for steps, names in read
    ]


def _join_months(
    sheets: list[Sheet], source: Path, notes: list[Note], only: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    read = [(one.content, one.names) for one in sheets if isinstance(one.content, Months)]
    parts = [own.values[own.values.index.isin(names)].rename(index=names) for own, names in read]
    shares = [own.availability.rename(index=names) for own, names in read]
    values = without_total(join_production(parts, str(source)), notes, only)
    return values, reduce(pd.DataFrame.combine_first, shares)
