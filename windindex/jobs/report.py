"""The newest release, as a page and as spreadsheets."""

import json
import logging
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from windindex.errors import InputError, NotAvailableError
from windindex.formats.tables.export import encode_csv, encode_workbook
from windindex.index.schemas import INDEX_TABLES
from windindex.jobs.calibration.metered import metered_credit
from windindex.jobs.index.accuracy import read_accuracy
from windindex.production.schemas import (
    CORRECTED_MONTHS,
    EXCEEDANCE,
    NORMAL_YEAR,
    PERFORMANCE,
    STATEMENT,
    WAY_TO_P50,
)
from windindex.report.denmark import has_danish_region
from windindex.report.page import Accuracy, is_up_to_date, render_report
from windindex.store.files import DamageError, write_for_user
from windindex.store.releases import Release, index_releases
from windindex.store.subjects import latest_releases

logger = logging.getLogger(__name__)

_CORRECTION_SHEETS = {"normal_year": NORMAL_YEAR, "corrected_months": CORRECTED_MONTHS} | {
    schema.name: schema for schema in (PERFORMANCE, STATEMENT, EXCEEDANCE, WAY_TO_P50)
}


def report_path(data_dir: Path) -> Path:
    return data_dir / "published" / "report.html"


def newest_release(data_dir: Path) -> Release:
    release = index_releases(data_dir).latest()
    if release is None:
        raise NotAvailableError(
            f"{data_dir} has no release yet. Make one with `run`, or try `demo`."
        )
    return release


def write_report(data_dir: Path, out: Path | None = None, language: str = "en") -> Path:
    path = out or report_path(data_dir)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: its name must end in .html.")
    release = newest_release(data_dir)
    page = render_report(data_dir, release, language, _accuracy_of(data_dir, release))
    write_for_user(path, page.encode())
    return path


def public_report(data_dir: Path, release: Release, language: str) -> bytes:
    """The page with the index and its accuracy alone: no other result, and no local path."""
    return render_report(None, release, language, _accuracy_of(data_dir, release)).encode()


def refresh_report(data_dir: Path, release: Release, language: str = "en") -> None:
    """Write the page unless it shows this release and its accuracy, in this language.

    Call it also without a new release: a kill may have come between the release and its report.
    """
    path, accuracy = report_path(data_dir), _accuracy_of(data_dir, release)
    if not path.exists() or not is_up_to_date(path.read_bytes(), release, language, accuracy):
        write_for_user(path, render_report(data_dir, release, language, accuracy).encode())


def _accuracy_of(data_dir: Path, release: Release) -> Accuracy:
    try:
        return Accuracy(read_accuracy(data_dir, release), metered_credit())
    except Exception as error:  # Whatever the damage is, the index must be reported.
        logger.warning("Warning: the report leaves out the accuracy: %s", error)
        return Accuracy(is_damaged=True)


def write_spreadsheet(
    data_dir: Path, out: Path, regions: Collection[int], is_danish: bool, name: str | None = None
) -> Release:
    """The index and all corrections, or with `name` one correction or site. Returns its release."""
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{out}: its name must end in .csv or .xlsx.")
    results = [
        one
        for subject in ("corrections", "sites")
        for one in latest_releases(data_dir, subject)
        if NORMAL_YEAR.file_name in one.file_names
    ]
    if name:
        known = ", ".join(one.metadata["name"] for one in results) or "none"
        results = [one for one in results if one.metadata["name"] == name]
        if not results:
            raise InputError(f"There is no corrected production named {name!r}. There is: {known}.")
    else:
        results = list(filter(_is_whole, results))
    has_index = not name and (not results or index_releases(data_dir).latest())
    release = newest_release(data_dir) if has_index else results[0]
    sheets = _index_sheets(release, regions) if has_index else {}
    if results:
        sheets |= _correction_sheets(results)
    if out.suffix.lower() == ".csv":
        data = encode_csv(next(iter(sheets.values())), is_danish)
    else:
        data = encode_workbook(sheets | {"about": _about(release, sheets)})
    write_for_user(out, data)
    return release


def _is_whole(result: Release) -> bool:
    try:
        _correction_sheets([result])
    except DamageError as error:
        logger.warning("Warning: the export leaves out %r: %s", result.metadata["name"], error)
        return False
    return True


def _index_sheets(release: Release, regions: Collection[int]) -> dict[str, pd.DataFrame]:
    sheets = {schema.name: release.read(schema) for schema in INDEX_TABLES}
    known = sorted(set(sheets["monthly_index"]["region_id"]))
    if unknown := set(regions) - set(known):
        raise InputError(f"The index has no region {min(unknown)}. It has {str(known)[1:-1]}.")
    return {k: rows[rows["region_id"].isin(list(regions or known))] for k, rows in sheets.items()}


def _correction_sheets(results: list[Release]) -> dict[str, pd.DataFrame]:
    """Each row is led by its result's name, its unit and the index release that it used."""
    sheets: dict[str, list[pd.DataFrame]] = {}
    for release in results:
        used = json.loads(release.metadata["settings"])
        labels = {
            "name": release.metadata["name"],
            "unit": used.get("unit") or "",
            "index_release": used.get("index_release") or "",
        }
        tables = {
            sheet: release.read(schema)
            for sheet, schema in _CORRECTION_SHEETS.items()
            if schema.file_name in release.file_names
        }
        tables["notes"] = pd.DataFrame({"note": release.metadata["notes"].splitlines()})
        for sheet, rows in tables.items():
            sheets.setdefault(sheet, []).append(rows.assign(**labels)[[*labels, *rows]])
    return {sheet: pd.concat(parts, ignore_index=True) for sheet, parts in sheets.items()}


def basis_of(release: Release) -> str:
    """What must go with the figures when they leave the data folder."""
    if "name" in release.metadata:
        return "The production is corrected with an index that follows EMD's method."
    settings = json.loads(release.metadata["settings"])
    period = "The reference period is {first_year}–{last_year}.".format_map(settings["reference"])
    if has_danish_region(settings["regions"]):
        return (
            f"{period} The figures follow EMD's method, and are not the official index of "
            "vindstat.dk."
        )
    return f"{period} The figures follow EMD's method."


def _about(release: Release, sheets: Collection[str]) -> pd.DataFrame:
    keys = ("release_id", "released_at", "notice", "format_version")
    about = {key: release.metadata[key] for key in keys} | {"basis": basis_of(release)}
    schemas = {schema.name: schema for schema in INDEX_TABLES} | _CORRECTION_SHEETS
    for sheet in filter(schemas.__contains__, sheets):
        schema = schemas[sheet]
        about[sheet] = schema.meaning
        for column in schema.columns:
            unit = f" Unit: {column.unit}." if column.unit else ""
            about[f"{sheet}.{column.name}"] = column.meaning.replace("`", "") + unit
    return pd.DataFrame(about.items(), columns=["name", "meaning"])
