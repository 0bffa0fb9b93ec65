"""What changed between the last release and a new computation."""

from collections.abc import Collection
from enum import StrEnum

import numpy as np
import pandas as pd

from windindex.index.method import MONTH_KEY, SERIES_KEY

# Processors round float32 sums differently. Within these bounds the published value stands, so
# that a move to another machine revises nothing.
TOLERANCES = {"index_pct": 1e-4, "anomaly_pct": 1e-4, "mean_wind_speed_ms": 1e-6}


class Reason(StrEnum):
    FINAL_DATA = "final data replaced preliminary"
    DATA_CHANGED = "data changed"
    REFERENCE_CHANGED = "reference data changed"
    SETTINGS_CHANGED = "settings changed"
    WITHDRAWN = "withdrawn"
    RESTORED = "restored"


def revise(
    computed: pd.DataFrame,
    published: pd.DataFrame,
    history: pd.DataFrame,
    series_with_new_settings: Collection[tuple[int, str]],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The monthly table with its revision numbers, and the rows to add to the history."""
    new, old = computed.set_index(MONTH_KEY).align(published.set_index(MONTH_KEY), axis=0)
    is_in_new, is_in_old = new["index_pct"].notna(), old["index_pct"].notna()
    has_moved = {}
    for column, tolerance in TOLERANCES.items():
        difference = (new[column] - old[column]).abs()
        has_moved[column] = difference > tolerance
        new[column] = new[column].mask(difference <= tolerance, old[column])

    # A source with no marks that gives the same value takes nothing from what was known of it.
    is_same = is_in_old & ~(has_moved["index_pct"] | has_moved["mean_wind_speed_ms"])
    new["era5_status"] = new["era5_status"].mask(
        is_same & (new["era5_status"] == "unknown") & (old["era5_status"] == "final"), "final"
    )

    last_revision = history.groupby(MONTH_KEY)["revision"].max().reindex(new.index)
    is_restored = is_in_new & ~is_in_old & last_revision.notna()
    is_revised = has_moved["index_pct"] | has_moved["anomaly_pct"] | ~is_in_new | is_restored
    new["revision"] = last_revision.fillna(0).astype(int) + is_revised

    # The mean speed depends on the month's own data alone, so it tells whose data changed.
    has_new_data = has_moved["mean_wind_speed_ms"]
    has_become_final = (old["era5_status"] == "preliminary") & (new["era5_status"] == "final")
    series = pd.MultiIndex.from_frame(new.index.to_frame()[SERIES_KEY])
    causes = {
        Reason.WITHDRAWN: ~is_in_new,
        Reason.RESTORED: is_restored,
        Reason.SETTINGS_CHANGED: series.isin(list(series_with_new_settings)),
        Reason.FINAL_DATA: has_new_data & has_become_final,
        Reason.DATA_CHANGED: has_new_data,
    }
    changes = pd.DataFrame(
        {
            "revision": new["revision"],
            "old_index_pct": old["index_pct"],
            "new_index_pct": new["index_pct"],
            "reason": np.select(
                [np.asarray(applies) for applies in causes.values()],
                [reason.value for reason in causes],
                Reason.REFERENCE_CHANGED.value,
            ),
        }
    )
    return new[is_in_new].sort_index().reset_index(), changes[is_revised].sort_index().reset_index()
