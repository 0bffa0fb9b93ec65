"""One self-contained page, with no script and nothing to fetch."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from windindex.index.method import SERIES_KEY
from windindex.index.schemas import ANNUAL_INDEX, MONTHLY_INDEX, REVISIONS
from windindex.report import drawing, summary
from windindex.report.display import figure
from windindex.store.releases import Release


def release_mark(release: Release) -> str:
    """Stands in the page, and tells which release it shows."""
    return f"{release.id} of {release.released_at:%Y-%m-%d %H:%M} UTC"


def render_report(release: Release, results: Sequence[Mapping[str, Any]], language: str) -> str:
    monthly, annual = release.read(MONTHLY_INDEX), release.read(ANNUAL_INDEX)
    settings, means = json.loads(release.metadata["settings"]), summary.overall(monthly)
    month = means.index[-1]
    newest, rows = monthly[monthly["month"] == month], summary.newest_rows(monthly, annual)
    regions = newest.groupby("region_id").agg(
        name=("region_name", "first"), anomaly_pct=("anomaly_pct", "mean")
    )
    points = {one["id"]: one["points"] for one in settings["regions"] if one["id"] in regions.index}
    histories = [
        {
            "title": "{region_id} {region_name}, {turbine_class}".format_map(own.iloc[0]),
            "chart": drawing.history_chart(own.set_index("month")["index_pct"]),
            "years": summary.years_by_months(own.set_index("month")["anomaly_pct"]),
        }
        for _, own in monthly.groupby(SERIES_KEY)
    ]
    return _template().render(
        month=month,
        headline=summary.headline(means),
        is_synthetic=(monthly["era5_status"] == "synthetic").any(),
        reference=settings["reference"],
        map=drawing.region_map(points),
        rank_count=summary.rank(means["anomaly_pct"])[1],
        absent=summary.names_lacking(newest, settings["regions"]),
        regions=regions.to_dict("index"),
        rows=rows,
        year_pct=summary.year_so_far_pct(rows),
        chart=drawing.history_chart(means["index_pct"]),
        years=summary.years_by_months(means["anomaly_pct"]),
        histories=histories,
        caveats=summary.caveats(monthly, settings["regions"]),
        revisions=summary.recent_revisions(release.read(REVISIONS)),
        results=results,
        release=release_mark(release),
        metadata=release.metadata,
    )


@functools.cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("windindex.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"figure": figure, "colour": drawing.colour}
    return templates.get_template("report.html")
