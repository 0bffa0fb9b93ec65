"""The listed sites in one table and one page, and which of their low months are news."""

import contextlib
import json
import logging
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windindex.errors import WindIndexError
from windindex.production._performance import LOW, UNKNOWN
from windindex.production._statement import MONTH, PARTS, YEAR_SO_FAR, newest_rows
from windindex.production.schemas import NORMAL_YEAR, PERFORMANCE, PORTFOLIO, STATEMENT
from windindex.report._portfolio import render_portfolio
from windindex.report.display import figure
from windindex.store.files import read_json, write_json
from windindex.store.lock import writer_lock
from windindex.store.releases import OPEN_METEO_CREDIT, Release, copernicus_notice
from windindex.store.subjects import Published, latest_release, publish_subject

logger = logging.getLogger(__name__)

_SUBJECT, _NAME = "portfolio", "sites"
_TOLD = ".told.json"


def release_portfolio(
    data_dir: Path, names: Sequence[str], renewed: Collection[str], language: str
) -> Published | None:
    """Of each site's newest release, if any has one. One that was not `renewed` is marked."""
    if not (renewed or any(_with_statement(data_dir, name) for name in names)):
        return None
    rows = pd.DataFrame([_row(data_dir, name) | {"is_renewed": name in renewed} for name in names])
    rows = rows.reindex(columns=[column.name for column in PORTFOLIO.columns])
    rows["month"] = pd.PeriodIndex(rows["month"], freq="M")
    rows["order"] = np.where(rows["verdict"] == LOW, 0, 1 + rows["is_renewed"])
    rows = rows.sort_values(["order", "plant_pct", "site"], ignore_index=True)
    releases = filter(None, (_with_statement(data_dir, name) for name in names))
    notice = copernicus_notice(any(OPEN_METEO_CREDIT in one.metadata["notice"] for one in releases))
    return publish_subject(
        data_dir,
        _SUBJECT,
        _NAME,
        {PORTFOLIO: rows},
        settings=json.dumps({"language": language}),
        inputs=[],
        notes=[],
        other_files=lambda: {"report.html": render_portfolio(rows, language, notice).encode()},
        notice=notice,
    )


def tell_of_lows(data_dir: Path, names: Sequence[str], send: Callable[[str, str], bool]) -> None:
    """`send` takes a subject and a body. What it fails to send is tried again the next time.

    A site's news start with the month that was its newest when it was first seen.
    """
    folder = data_dir / "published" / _SUBJECT / _NAME
    releases = {name: one for name in names if (one := _with_statement(data_dir, name))}
    if not releases:
        return
    with writer_lock(folder):
        told: dict[str, Any] = {}
        with contextlib.suppress(OSError, KeyError, WindIndexError):
            told = read_json(folder / _TOLD)["sites"]
        lines, sent = [], {}
        for name, release in releases.items():
            newest = str(release.read(STATEMENT)["month"].max())
            own = told.setdefault(name, {"since": newest, "lows": []})
            rows, unit = release.read(PERFORMANCE), json.loads(release.metadata["settings"])["unit"]
            sent[name] = {"since": own["since"], "lows": list(own["lows"])}
            # A renamed turbine brings its past along, of which we have told under the old name.
            known = set(rows["turbine"])
            renamed_in = [month for turbine, month in own["lows"] if turbine not in known]
            is_news = rows["month"] >= min(own["since"], newest)
            is_news &= ~rows["month"].astype(str).isin(renamed_in)
            for row in rows[(rows["verdict"] == LOW) & is_news].to_dict("records"):
                if (key := [row["turbine"], str(row["month"])]) not in own["lows"]:
                    sent[name]["lows"].append(key)
                    lines.append(_describe_low(name, row, unit))
        subject = f"windindex: {len(lines)} low month{'s' * (len(lines) > 1)}"
        if lines and send(subject, "\n".join(lines)):
            told |= sent
        write_json(folder / _TOLD, {"sites": told})


def _describe_low(site: str, row: dict[Any, Any], unit: str | None) -> str:
    decimals = 0 if row["expected_for_wind"] >= 100 else 2
    metered, expected = (figure(row[one], decimals) for one in ("metered", "expected_for_wind"))
    return (
        f"{site}, {row['turbine']}: {row['month']} is low. It metered {metered}"
        f"{f' {unit}' if unit else ''}, and its wind should have given {expected}."
    )


def _with_statement(data_dir: Path, name: str) -> Release | None:
    """None too if the release is damaged, so that the other sites are still served."""
    try:
        release = latest_release(data_dir, "sites", name)
        if release is None or STATEMENT.file_name not in release.file_names:
            return None
        for schema in (STATEMENT, PERFORMANCE, NORMAL_YEAR):
            release.read_arrow(schema)
    except WindIndexError as error:
        logger.warning("Warning: the portfolio has no figures of site %r: %s", name, error)
        return None
    return release


def _row(data_dir: Path, name: str) -> dict[str, Any]:
    row = {"site": name, "verdict": UNKNOWN, "warning_count": 0}
    row |= dict.fromkeys(["low_turbines", "unit", "currency"], "")
    if not (release := _with_statement(data_dir, name)):
        return row
    newest, performance = newest_rows(release.read(STATEMENT)), release.read(PERFORMANCE)
    month, used = newest.loc[MONTH], json.loads(release.metadata["settings"])
    is_low = (performance["month"] == month["month"]) & (performance["verdict"] == LOW)
    expected = newest["normal"] + newest["wind"]
    wind_pct = 100 * newest["wind"] / newest["normal"]
    plant_pct = 100 * newest["plant"] / expected.where(expected > 0)
    return row | {
        **{key: month[key] for key in ("month", "verdict", "plant_value", *PARTS)},
        "low_turbines": ", ".join(performance["turbine"][is_low]),
        "unit": used["unit"] or "",
        "currency": used.get("currency") or "",
        "wind_pct": wind_pct[MONTH],
        "plant_pct": plant_pct[MONTH],
        "year_wind_pct": wind_pct[YEAR_SO_FAR],
        "year_plant_pct": plant_pct[YEAR_SO_FAR],
        "p50": release.read(NORMAL_YEAR)["p50"].sum(),
        "warning_count": release.metadata["notes"].count("WARNING: "),
    }
