"""Which of a file's turbines still run, and which are older ones under new names."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.notes import Note, warning

# A month or two may only be late. A repair can take most of a year.
_MONTHS_WITHOUT_FIGURES, _MONTHS_OF_ZEROS, _MONTHS_OF_ZEROS_TO_WARN = 3, 12, 3
# A turbine with a year of its own needs no past, and may well be a new one.
_MONTHS_TO_STAND_ALONE = 12
_SAME_SIZE = (0.7, 1.4)


def ended_turbines(production: pd.DataFrame) -> dict[str, pd.Period]:
    """The last month of production of each that has ended, while others have gone on.

    `production` is turbines by months.
    """
    last_figure, last_output = _last_months(production), _last_months(production[production > 0])
    newest = max(last_output.values(), default=None)
    return {
        name: month
        for name, month in last_output.items()
        if newest is not None
        and (
            (newest - last_figure[name]).n >= _MONTHS_WITHOUT_FIGURES
            or (newest - month).n >= _MONTHS_OF_ZEROS
        )
    }


def notes_on_fleet(production: pd.DataFrame, ended: dict[str, pd.Period]) -> list[Note]:
    notes = [
        warning(
            say(
                "not in the total, since the production ends in {months}: {listed}",
                months=month,
                listed=", ".join(str(name) for name in ended if ended[name] == month),
            )
        )
        for month in sorted(set(ended.values()))
    ]
    last_figure = _last_months(production)
    for name, month in _last_months(production[production > 0]).items():
        if name not in ended and (last_figure[name] - month).n >= _MONTHS_OF_ZEROS_TO_WARN:
            text = say(
                "has stood still from {months} on; the result holds only if it runs again",
                months=month + 1,
            )
            notes.append(warning(text).about(str(name)))
    return notes


def new_names(production: pd.DataFrame, index_pct: "pd.Series[float]") -> dict[str, str]:
    """The new name of each turbine that seems to have been renamed within the last year.

    As many must start as end at that time, and their sizes must be alike.
    """
    running = production[production > 0].dropna(how="all")
    ends, starts = _last_months(running), _last_months(running, is_reversed=True)
    index = index_pct.reindex(running.columns)
    sizes = running.div(index.where(index > 0), axis=1).median(axis=1).to_dict()
    newest, renamed = max(ends.values(), default=None), dict[str, str]()
    for end in sorted({*ends.values()} - {newest}):
        old = [name for name in ends if ends[name] == end]
        # The month of the change may stand under both names, or be too incomplete for either.
        new = [name for name in starts if end <= starts[name] <= end + 2 and ends[name] > end]
        if len(old) != len(new) or (newest - end).n > _MONTHS_TO_STAND_ALONE:  # type: ignore[operator]
            continue
        pairs = dict(zip(_in_order(old), _in_order(new), strict=True))
        ratios = np.array([sizes[after] / sizes[before] for before, after in pairs.items()])
        is_alike = (ratios > _SAME_SIZE[0]) & (ratios < _SAME_SIZE[1])
        # A first month that is shared or unknown is too small, or has no size.
        is_shared = np.array([starts[name] == end for name in pairs.values()])
        if (is_alike | np.isnan(ratios) | (is_shared & (ratios < 1))).all():
            renamed |= pairs
    return renamed


def _in_order(names: Iterable[str]) -> list[str]:
    """T2 comes before T10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda one: one[0].zfill(20), str(name)))


def _last_months(production: pd.DataFrame, is_reversed: bool = False) -> dict[str, pd.Period]:
    """Of the turbines that have any figure. Reversed, it gives the first months."""
    is_known = production.notna().sort_index(axis=1, ascending=is_reversed)
    return is_known[is_known.any(axis=1)].idxmax(axis=1).to_dict()  # type: ignore[return-value]
