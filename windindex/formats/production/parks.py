"""Shares out the production of parks whose turbines have no meter of their own."""

import pandas as pd

from windindex._wording import say
from windindex.notes import Note


def share_parks(production: pd.DataFrame, members: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Each park's row becomes a row for each turbine that was connected for the whole month.

    `members` is the register's. The shares are equal, so that the park counts as one meter.
    """
    parks = production.rename(index=lambda name: str(name).casefold())
    members = members[members["park"].isin(parks.index)]
    if members.empty:
        return production
    is_park = parks.index.isin(members["park"])
    months = pd.PeriodIndex(production.columns)
    own = production.reindex(members.index)
    first, last = members["connected"], members["decommissioned"]
    is_present, is_whole = own.isna(), own.isna()
    for month in months:
        is_present[month] &= ~(first > month.end_time) & ~(last < month.start_time)
        is_whole[month] &= ~(first > month.start_time) & ~(last < month.end_time.normalize())
    counts = is_present.groupby(members["park"]).transform("sum")
    # In a month when a turbine comes or goes, nobody's share is known.
    is_known = is_whole & (is_whole.groupby(members["park"]).transform("sum") == counts)
    sums = parks[is_park].groupby(level=0).max().reindex(members["park"]).set_axis(members.index)
    shares = (sums / counts).where(is_known).dropna(how="all")
    notes.append(
        Note(
            say(
                "shared the production of {count} parks among {turbine_count} turbines",
                count=is_park.sum(),
                turbine_count=len(shares),
            )
        )
    )
    return production[~is_park].combine_first(shares)
