"""How corrected production is shown."""

import json

from flows.cli.output import Output, frame_table, records
from windindex.production.correction import assumptions
from windindex.production.schemas import CORRECTED_MONTHS, NORMAL_YEAR
from windindex.report.display import figure
from windindex.store.subjects import Published

_TOTALS = (
    "normal_year_production",
    "expected_production",
    "p90",
    "p90_one_year",
    "lost_production",
)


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
    output.parts += assumptions(turbines)
    if summary["index_release"]:
        output.parts.append(f"The index is that of release {summary['index_release']}.")
    return output
