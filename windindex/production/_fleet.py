"""Which of a file's turbines still run, and which are older ones under new names."""

import re

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.notes import Note, warning

# A month or two may only be late. A repair can take most of a year.
_MONTHS_WITHOUT_FIGURES, _MONTHS_OF_ZEROS, _MONTHS_OF_ZEROS_TO_WARN = 3, 12, 3
# A turbine with a year of its own needs no past, and may well be a new one.
_MONTHS_TO_STAND_ALONE = 12
_SAME_SIZE = (0.7, 1.4)


def from_the_start(production: pd.DataFrame) -> pd.DataFrame:
    """Without the zeros that a table has for the time before a turbine was built.

    `production` is turbines by months. A zero or two at the start may be an outage.
    """
    is_before = (production.fillna(0) != 0).sort_index(axis=1).cumsum(axis=1) == 0
    is_late = (is_before & production.notna()).sum(axis=1) >= _MONTHS_OF_ZEROS_TO_WARN
    return production.mask(is_before.mul(is_late & ~is_before.all(axis=1), axis=0))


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
        old, new = sorted(old, key=_numbers), sorted(new, key=_numbers)
        is_numbered_alike = list(map(_numbers, old)) == list(map(_numbers, new)) and _numbers(
            old[0]
        )
        if not is_numbered_alike and not np.isnan([sizes[name] for name in old + new]).any():
            old, new = (sorted(names, key=sizes.__getitem__) for names in (old, new))
        pairs = dict(zip(old, new, strict=True))
        ratios = np.array([sizes[after] / sizes[before] for before, after in pairs.items()])
        is_alike = (ratios > _SAME_SIZE[0]) & (ratios < _SAME_SIZE[1])
        # A first month that is shared or unknown is too small, or has no size.
        is_shared = np.array([starts[name] == end for name in pairs.values()])
        if (is_alike | np.isnan(ratios) | (is_shared & (ratios < 1))).all():
            renamed |= pairs
    return renamed


def _numbers(name: str) -> list[int]:
    """The last in a name, if it has any: T2 and Hill3-02 both have 2."""
    return list(map(int, re.findall(r"\d+", str(name))[-1:]))


def _last_months(production: pd.DataFrame, is_reversed: bool = False) -> dict[str, pd.Period]:
    """Of the turbines that have any figure. Reversed, it gives the first months."""
    is_known = production.notna().sort_index(axis=1, ascending=is_reversed)
    return is_known[is_known.any(axis=1)].idxmax(axis=1).to_dict()  # type: ignore[return-value]
