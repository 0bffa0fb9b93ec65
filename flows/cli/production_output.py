"""How corrected production and a site are shown."""

import json
from pathlib import Path

import pandas as pd

from flows.cli.output import Output, frame_table, records, table
from windindex.production._outcome import assumptions
from windindex.production._statement import newest_rows
from windindex.production.correction import Corrected
from windindex.production.schemas import (
    CORRECTED_MONTHS,
    EXCEEDANCE,
    NORMAL_YEAR,
    PERFORMANCE,
    PORTFOLIO,
    SITE,
    SITE_INDEX,
    STATEMENT,
    WAY_TO_P50,
)
from windindex.report._statement import Amounts, Row, describe_statement
from windindex.report.denmark import is_in_denmark
from windindex.report.display import figure, signed
from windindex.store.schema import TableSchema
from windindex.store.subjects import Published, latest_release
from windindex.wind.months import describe_months

_TOTALS = (
    "normal_year_production",
    "expected_production",
    "p50",
    "p90",
    "p90_one_year",
    "lost_production",
)
_ORIGINS = {"fitted": "fitted to the production", "default": "a default", "user": "as given"}


def describe_correction(published: Published) -> Output:
    turbines, months = published.read(NORMAL_YEAR), published.read(CORRECTED_MONTHS)
    excluded = Corrected(
        turbines, months, [], performance=_read_if_there(published, PERFORMANCE)
    ).months_as_metered
    excluded = excluded[excluded["is_excluded"]]
    used = json.loads(published.release.metadata["settings"])
    unit = used["unit"]
    totals = {name: float(turbines[name].sum()) for name in _TOTALS}
    decimals = 0 if totals["normal_year_production"] >= 1000 else 2
    summary = {
        **totals,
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
        "P50": "p50",
        "P90": "p90",
    }
    output = Output(summary)
    if STATEMENT.file_name in published.release.file_names:
        _add_statement(
            output, published, used.get("currency"), Amounts(unit or "", 1, decimals - 1)
        )
    for label, name in labels.items():
        output.parts.append(
            f"{label}: {figure(totals[name], decimals)} {unit or 'in the unit of the file'}"
        )
    output.parts.append(frame_table(turbines, columns))
    if exceeded := summary.get("exceedance"):
        sums = pd.DataFrame(exceeded).pivot(
            index="probability_pct", columns="horizon_years", values="production"
        )
        rows = [
            [f"P{pct}", *(figure(one, decimals) for one in row)] for pct, row in sums.iterrows()
        ]
        output.parts.append(table(["The yearly mean over", "1 year", "10 years", "20 years"], rows))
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


def _read_if_there(published: Published, schema: TableSchema) -> pd.DataFrame:
    is_there = schema.file_name in published.release.file_names
    return published.read(schema) if is_there else pd.DataFrame()


def _add_statement(
    output: Output, published: Published, currency: str | None, amounts: Amounts
) -> None:
    statement, performance = published.read(STATEMENT), published.read(PERFORMANCE)
    exceeded = published.read(EXCEEDANCE).groupby(["horizon_years", "probability_pct"])
    now = describe_statement(statement, performance, amounts)
    output.summary |= {
        "currency": currency,
        "statement": records(newest_rows(statement).reset_index()),
        "performance": records(performance[performance["month"] == now.month]),
        "exceedance": records(exceeded["production"].sum().reset_index()),
        "way_to_p50": records(published.read(WAY_TO_P50)),
    }

    def cells(row: Row) -> list[str]:
        return [(signed if row.is_change else figure)(one, row.decimals) for one in row.values]

    periods = [str(now.month), describe_months(pd.period_range(now.first_month, now.month))]
    header = [amounts.unit, *periods]
    rows = [[row.label, *cells(row)] for row in now.rows]
    if now.money_rows:
        header += [f"{period}, {currency or 'money'}" for period in ("Month", "Year")]
        rows = [own + cells(money) for own, money in zip(rows, now.money_rows, strict=True)]
    columns = {
        "turbine": ("Turbine", None),
        "verdict": ("Verdict", None),
        "metered": ("Metered", now.decimals),
        "expected_for_wind": ("For its wind", now.decimals),
        "expected_low": ("From", now.decimals),
        "expected_high": ("To", now.decimals),
        "year_plant_pct": ("Plant this year, %", 1),
        "low_count": ("Low months", 0),
    }
    output.parts += [
        f"{now.month} is {now.verdict}.",
        table(header, rows),
        frame_table(pd.DataFrame(now.turbines), columns),
    ]
    if now.year_end:
        low, middle, high = (figure(one, amounts.decimals + 1) for one in now.year_end)
        since = f", counted from {now.first_month}," * (now.first_month.month > 1)
        output.parts += [
            f"{now.month.year}{since} should end near {middle}, and 8 times in 10 between "
            f"{low} and {high}.",
            "",
        ]


def describe_site(published: Published, data_dir: Path) -> Output:
    has_production = NORMAL_YEAR.file_name in published.release.file_names
    output = describe_correction(published) if has_production else Output({})
    (facts,), index = records(published.read(SITE)), published.read(SITE_INDEX)
    newest, origin = index.iloc[-1], _ORIGINS[facts["scale_origin"]]
    if facts.get("index_model") == "directions":
        origin = "the mean of those fitted for each direction"
    output.summary |= facts | {
        "reference_years": [facts["first_year"], facts["last_year"]],
        "published_months": describe_months(index["month"]),
        "release_id": published.release.id,
    }
    output.parts += [
        f"Site {published.name}: the long term is {facts['first_year']}–{facts['last_year']}, and "
        f"the scale is {facts['scale']:.2f} ({origin}).",
        f"The index of {newest['month']} is {newest['index_pct']:.1f}, which is "
        f"{newest['anomaly_pct']:.0f} % of the normal for that month.",
    ]
    return output.with_release(published, data_dir)


def describe_sites(published: list[Published], data_dir: Path) -> Output:
    outputs = [describe_site(one, data_dir) for one in published]
    parts = [part for one in outputs for part in [*one.parts, ""]]
    output = Output({"sites": [one.summary for one in outputs]}, parts[:-1])
    if release := latest_release(data_dir, "portfolio", "sites"):
        portfolio = Published("sites", release, None, [])
        rows = portfolio.read(PORTFOLIO)
        columns = {
            "site": ("Site", None),
            "month": ("Month", None),
            "verdict": ("Verdict", None),
            "low_turbines": ("Low turbines", None),
            "wind_pct": ("Wind, %", 1),
            "plant_pct": ("Plant, %", 1),
            "year_plant_pct": ("Plant this year, %", 1),
        }
        output.summary["portfolio"] = records(rows)
        shown = rows.assign(month=[str(one) if pd.notna(one) else "" for one in rows["month"]])
        output.parts += ["", "The portfolio:", frame_table(shown, columns)]
        output.add_paths(data_dir, portfolio.paths)
    return output
