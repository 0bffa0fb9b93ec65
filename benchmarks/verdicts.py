"""How often a sound month is called low, and how often a loss of a fifth is found.

Each small turbine of the Danish register gets a newest month, drawn by lot, and the 24 months
before it. The index is the metered one of its region. The even regions chose the band's rule, so
the odd ones test it. The year's end is tried on the same records, with the index cut off too.
"""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import windindex
from benchmarks.p90 import onshore_meters
from windindex.production._months import normal_months_pct

MONTHS_BEFORE = 24


def trials(meters: Iterable[tuple]) -> pd.DataFrame:
    """`meters` are as `onshore_meters` gives them."""
    random, rows = np.random.default_rng(0), []
    for region, name, meter, index_pct in meters:
        newest = random.choice(meter.index[MONTHS_BEFORE:])
        record = meter[newest - MONTHS_BEFORE : newest]
        if name != "small" or newest not in index_pct.index:
            continue
        index = index_pct.to_frame()
        normal_pct = normal_months_pct(index, (0, 0))[0][index.index.month - 1]
        index = index.assign(anomaly_pct=100 * index_pct / normal_pct)[:newest]
        short = record.mask(record.index == newest, 0.8 * record)
        with warnings.catch_warnings(action="ignore", category=windindex.WindIndexWarning):
            try:
                found = [
                    windindex.correct_production(one, index, turbine=name)
                    for one in (record, short)
                ]
            except windindex.InputError:
                continue
        verdicts = [one.performance["verdict"].iloc[-1] for one in found]
        low, high = found[0].statement.iloc[-1][["year_end_low", "year_end_high"]]
        is_within = low <= meter[str(newest.year)].sum() <= high
        rows.append(
            {
                "region_id": region,
                "low_as_metered": verdicts[0] == "low",
                "high_as_metered": verdicts[0] == "high",
                "low_with_a_fifth_off": verdicts[1] == "low",
                "year_within_range": np.nan if newest.month == 12 else float(is_within),
            }
        )
    return pd.DataFrame(rows)


def main(denmark: Path) -> None:
    rows = trials(onshore_meters(denmark))
    groups = rows.groupby(np.where(rows.pop("region_id") % 2, "odd regions", "even regions"))
    print((100 * groups.mean()).assign(meters=groups.size()).round(1).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data/denmark"))
