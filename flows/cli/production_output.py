"""How corrected production and a site are shown."""

import json
from pathlib import Path

from flows.cli.output import Output, frame_table, records
from windindex.production.correction import assumptions
from windindex.production.schemas import CORRECTED_MONTHS, NORMAL_YEAR, SITE, SITE_INDEX
from windindex.report.denmark import is_in_denmark
from windindex.report.display import figure
from windindex.store.subjects import Published
from windindex.wind.months import describe_months

_TOTALS = (
    "normal_year_production",
    "expected_production",
    "p90",
    "p90_one_year",
    "lost_production",
)
_ORIGINS = {"fitted": "fitted to the production", "default": "a default", "user": "as given"}


def describe_correction(published: Published) -> Output:
    turbines, months = published.read(NORMAL_YEAR), published.read(CORRECTED_MONTHS)
    excluded = months[months["is_excluded"]]
    used = json.loads(published.release.metadata["settings"])
    unit = used["unit"]
    totals = {name: float(turbines[name].sum()) for name in _TOTALS}
    decimals = 0 if totals["normal_year_production"] >= 1000 else 2
    summary = {
        **totals,
        "p50": totals["normal_year_production"],
        "unit": unit,
        "index_release": used.get("index_release"),
        "reference_years": used.get("reference_years"),
        "excluded_months": sorted(set(map(str, excluded["month"]))),
        "downtime": records(excluded[["turbine", "month", "lost_production", "reason"]]),
        "turbines": records(turbines),
    }
    columns = {
        "turbine": ("Turbine", None),
        "month_count": ("Months", 0),
        "normal_year_production": ("Normal year", decimals),
        "expected_production": ("Expected", decimals),
        "p90": ("P90", decimals),
        "p90_one_year": ("P90, one year", decimals),
        "trend_pct_per_year": ("Trend, %/year", 1),
        "trend_error_pct_per_year": ("±", 1),
    }
    labels = {
        "Normal-year production": "normal_year_production",
        "Expected production": "expected_production",
        "P90": "p90",
    }
    output = Output(summary)
    for label, name in labels.items():
        output.parts.append(
            f"{label}: {figure(totals[name], decimals)} {unit or 'in the unit of the file'}"
        )
    output.parts.append(frame_table(turbines, columns))
    if len(excluded):
        amounts = {"production": "Metered", "expected": "Expected", "lost_production": "Lost"}
        shown = {"turbine": ("Turbine", None), "month": ("Month", None), "reason": ("Why", None)}
        output.parts += [
            "Months left out; overrule with --include and --exclude:",
            frame_table(
                excluded, {**shown, **{name: (label, decimals) for name, label in amounts.items()}}
            ),
        ]
    output.parts += assumptions(turbines, "at" in used and is_in_denmark(used["at"]))
    if summary["index_release"]:
        output.parts.append(f"The index is that of release {summary['index_release']}.")
    return output


def describe_site(published: Published, data_dir: Path) -> Output:
    has_production = NORMAL_YEAR.file_name in published.release.file_names
    output = describe_correction(published) if has_production else Output({})
    (facts,), index = records(published.read(SITE)), published.read(SITE_INDEX)
    newest = index.iloc[-1]
    output.summary |= facts | {
        "reference_years": [facts["first_year"], facts["last_year"]],
        "published_months": describe_months(index["month"]),
        "release_id": published.release.id,
    }
    output.parts += [
        f"Site {published.name}: the long term is {facts['first_year']}–{facts['last_year']}, and "
        f"the scale is {facts['scale']:.2f} ({_ORIGINS[facts['scale_origin']]}).",
        f"The index of {newest['month']} is {newest['index_pct']:.1f}, which is "
        f"{newest['anomaly_pct']:.0f} % of the normal for that month.",
    ]
    return output.with_release(published, data_dir)


def describe_sites(published: list[Published], data_dir: Path) -> Output:
    outputs = [describe_site(one, data_dir) for one in published]
    parts = [part for one in outputs for part in [*one.parts, ""]]
    return Output({"sites": [one.summary for one in outputs]}, parts[:-1])
