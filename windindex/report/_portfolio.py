"""The page of the listed sites."""

from datetime import UTC, datetime
from urllib.parse import quote

import pandas as pd

from windindex import __version__
from windindex.report._statement import Amounts, known_decimals
from windindex.report.templates import load_template
from windindex.store.subjects import folder_name


def render_portfolio(rows: pd.DataFrame, language: str, notice: str) -> str:
    """`rows` is the table `portfolio`."""
    sites = [
        row
        | {
            "has_figures": pd.notna(row["month"]),
            "amounts": Amounts.of(row["p50"], row["unit"]),
            "money_decimals": min(known_decimals(abs(row["plant_value"])), 0),
            "link": f"../../sites/{quote(folder_name(row['site']))}/report.html",
        }
        for row in rows.to_dict("records")
    ]
    return load_template("portfolio.html", language).render(
        sites=sites,
        newest=rows["month"].max(),
        has_money=rows["plant_value"].notna().any(),
        notice=notice,
        today=datetime.now(UTC).date(),
        version=__version__,
    )
