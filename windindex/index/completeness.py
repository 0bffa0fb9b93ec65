"""Which months cannot be published, and why. The input is `point_months`, as in `regional`."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from windindex.errors import InputError
from windindex.index.method import SERIES_KEY, IndexMethod
from windindex.wind.grid import describe_cell
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M
from windindex.wind.months import describe_months, hours_in, month_range
from windindex.wind.profiles import heights_needed_m

_NO_DATA = "no data"


@dataclass(frozen=True)
class Gap:
    """Months that some regions lack for one reason."""

    months: str
    region_ids: tuple[int, ...]
    reason: str

    def __str__(self) -> str:
        regions = "region" if len(self.region_ids) == 1 else "regions"
        return f"{self.months}, {regions} {', '.join(map(str, self.region_ids))}: {self.reason}"


def complete_months(point_months: pd.DataFrame) -> set[pd.Period]:
    """The months that every series has."""
    is_complete = point_months.groupby("month")["is_complete"].all()
    return set(is_complete.index[is_complete])


def find_gaps(point_months: pd.DataFrame, months: list[pd.Period] | None = None) -> list[Gap]:
    """What is lacking in `months`; by default from the first month with data to the last."""
    if months is None:
        with_data = point_months["month"][point_months["status"] > 0]
        months = month_range(with_data.min(), with_data.max()) if len(with_data) else []
    all_regions = tuple(sorted(set(point_months["region_id"].tolist())))
    lacking = point_months[~point_months["is_complete"]]
    grouped: dict[tuple[tuple[int, ...], str], list[pd.Period]] = {}
    for month in sorted(set(months) - complete_months(point_months)):
        regions, reason = all_regions, _NO_DATA
        rows = lacking[lacking["month"] == month]
        if len(rows):
            regions = tuple(sorted(set(rows["region_id"].tolist())))
            missing, cell = rows[["hours_missing", "cell"]].to_numpy()[
                rows["hours_missing"].argmax()
            ]
            if "hours_flat" in rows and rows["hours_flat"].any():
                flat, cell = rows[["hours_flat", "cell"]].to_numpy()[rows["hours_flat"].argmax()]
                reason = (
                    f"{flat} of {hours_in(month)} hours missing at {describe_cell(cell)}, where "
                    "the archive holds zeros or one repeated value"
                )
            elif missing < hours_in(month):
                reason = f"{missing} of {hours_in(month)} hours missing at {describe_cell(cell)}"
            elif (rows["has_10m"] != rows["has_100m"]).all():
                reason = f"only {10 if rows['has_10m'].any() else 100} m wind"
        grouped.setdefault((regions, reason), []).append(month)
    return [Gap(describe_months(found), *cause) for cause, found in grouped.items()]


def require_heights(point_months: pd.DataFrame, method: IndexMethod) -> None:
    has_height = point_months.groupby([*SERIES_KEY, "cell"])[["has_10m", "has_100m"]].any()
    for series in method.series:
        at_cells = has_height.xs(series.key)
        for height_m in heights_needed_m(series.turbine_class.height_m):
            if lacking := at_cells.index[~at_cells[f"has_{height_m}m"]].tolist():
                east, north = COMPONENTS_BY_HEIGHT_M[height_m]
                raise InputError(
                    f"The archive has only {10 if height_m == 100 else 100} m wind at "
                    f"{describe_cell(lacking[0])}, but {series} needs {height_m} m wind. "
                    f"Ingest files with {east} and {north}, or take that class out of the "
                    "region's scale."
                )


def require_reference(point_months: pd.DataFrame, method: IndexMethod) -> None:
    lacking = set(method.reference_months) - complete_months(point_months)
    if lacking:
        first, last = method.reference_years
        gaps = find_gaps(point_months, sorted(lacking))
        partly = "".join([f" ({gap})" for gap in gaps if gap.reason != _NO_DATA][:1])
        raise InputError(
            f"The reference period {first}–{last} is incomplete: it lacks "
            f"{describe_months(lacking)}{partly}. Add those months with `windindex backfill` "
            "or `ingest`, or set first_year and last_year under [reference] in the settings."
        )


def unpublished_months(
    monthly: pd.DataFrame, series: Collection[tuple[int, str]]
) -> dict[tuple[int, str], pd.PeriodIndex]:
    """For each series that lacks any, its missing months from the release's first to its last."""
    span = pd.period_range(monthly["month"].min(), monthly["month"].max())
    published = dict(list(monthly.groupby(SERIES_KEY)["month"]))
    lacking = {key: span[~span.isin(published.get(key, []))] for key in sorted(series)}
    return {key: months for key, months in lacking.items() if len(months)}
