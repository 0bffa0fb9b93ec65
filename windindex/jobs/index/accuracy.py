"""How closely a release of the index follows the metered turbines, as a published table."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windindex.calibration.accuracy_schemas import ACCURACY
from windindex.calibration.comparison import slope_and_correlation
from windindex.calibration.schemas import COMPARED_MONTHS, COMPARISON, SEASONAL_FACTORS
from windindex.errors import WindIndexError
from windindex.index.method import MONTH_KEY, SERIES_KEY, IndexMethod, Series
from windindex.index.schemas import MONTHLY_INDEX
from windindex.jobs.calibration.metered import metered_credit, metered_reference
from windindex.store.files import digest_values
from windindex.store.lock import writer_lock
from windindex.store.releases import Release, Releases

# Less than a year is only part of the seasons' range, and a correlation would say little.
MIN_MONTHS = 12

FittedMonths = dict[tuple[int, str], set[pd.Period]]


def publish_accuracy(data_dir: Path, release: Release, method: IndexMethod) -> pd.DataFrame:
    """Compare `release`, which was made with `method`, and publish and return the table.

    When no series can be compared, an earlier table gives way to an empty one.
    """
    releases, metered = _accuracy_releases(data_dir), metered_reference(method)
    rows = _compare(release.read(MONTHLY_INDEX), metered, _fitted_months(data_dir, method))
    if rows.empty and not releases.folder.exists():
        return rows
    metadata = {
        "name": "index",
        "index_release_id": release.id,
        "inputs_digest": digest_values([release.metadata["inputs_digest"], metered.to_csv()]),
        "notice": f"{release.metadata['notice']} {metered_credit()}" if len(rows) else "",
    }
    # The settings are those of the index's release. Naming it makes each one a new table.
    settings = json.dumps({"index_release_id": release.id})
    with writer_lock(releases.folder):
        published, _ = releases.publish({ACCURACY: rows}, settings, metadata, datetime.now(UTC))
    return published.read(ACCURACY)


def read_accuracy(data_dir: Path, release: Release) -> pd.DataFrame:
    """The table of this release of the index. It is empty if the newest table is another's."""
    latest = _accuracy_releases(data_dir).latest()
    if latest is None or latest.metadata["index_release_id"] != release.id:
        return ACCURACY.empty_frame()
    return latest.read(ACCURACY)


def _accuracy_releases(data_dir: Path) -> Releases:
    return Releases(data_dir / "published" / "accuracy" / "index")


def _compare(monthly: pd.DataFrame, metered: pd.DataFrame, fitted: FittedMonths) -> pd.DataFrame:
    """No month is left out for disagreeing with ours, since that would flatter the result."""
    real = monthly[monthly["era5_status"] != "synthetic"]
    both = real.merge(metered.rename(columns={"index_pct": "metered_pct"}), on=MONTH_KEY)
    rows: list[dict[str, Any]] = []
    for _, months in both.groupby(SERIES_KEY):
        if len(months) < MIN_MONTHS or not months["index_pct"].any():
            continue
        ours, theirs = (
            100 * months[name].to_numpy() / months[name].mean()
            for name in ("index_pct", "metered_pct")
        )
        slope, correlation = slope_and_correlation(theirs, ours)
        first = months.iloc[0]
        key = (first["region_id"], first["turbine_class"])
        if key in fitted:
            is_in_sample = months["month"].isin(fitted[key]).any()
        else:
            is_in_sample = first["scale_origin"] == "calibrated"
        rows.append(
            {
                **{name: first[name] for name in (*SERIES_KEY, "region_name", "scale_origin")},
                "first_month": months["month"].min(),
                "last_month": months["month"].max(),
                "months": len(months),
                "correlation": correlation,
                "slope": slope,
                "rms_pct_points": np.sqrt(np.mean((ours - theirs) ** 2)),
                "is_in_sample": is_in_sample,
            }
        )
    return pd.DataFrame(rows) if rows else ACCURACY.empty_frame()


def _fitted_months(data_dir: Path, method: IndexMethod) -> FittedMonths:
    """For each series that uses a result of this folder's calibrations, the months of those."""
    fitted: FittedMonths = {}
    try:
        for folder in (data_dir / "published" / "calibration").glob("*/"):
            for calibration in Releases(folder).all():
                scales = calibration.read(COMPARISON).query("is_fitted")
                seasons = calibration.read(SEASONAL_FACTORS)
                months = calibration.read(COMPARED_MONTHS).query("is_used")
                for series in method.series:
                    if found := _months_behind(series, scales, seasons, months):
                        fitted.setdefault(series.key, set()).update(found)
    except WindIndexError:
        # A damaged calibration must not stop the index. Its months count as unknown.
        return {}
    return fitted


def _months_behind(
    series: Series, scales: pd.DataFrame, seasons: pd.DataFrame, months: pd.DataFrame
) -> set[pd.Period]:
    """The months of one calibration, if the series has its scale or its seasonal factors."""
    region_id, name = series.key
    scale = scales[(scales["region_id"] == region_id) & (scales["turbine_class"] == name)]["scale"]
    factors = seasons[seasons["turbine_class"] == name].sort_values("calendar_month")
    months = months[months["turbine_class"] == name]
    if (
        len(factors)
        and not np.allclose(factors["after"], factors["before"])
        and np.allclose(factors["after"], series.turbine_class.seasonal_factors)
    ):
        return set(months["month"])
    if np.isclose(scale, series.scale).any():
        return set(months[months["region_id"] == region_id]["month"])
    return set()
