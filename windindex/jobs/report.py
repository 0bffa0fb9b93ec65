"""The newest release, as a page and as spreadsheets."""

import json
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from windindex.errors import InputError, NotAvailableError
from windindex.formats.tables.export import encode_csv, encode_workbook
from windindex.index.schemas import INDEX_TABLES
from windindex.report.page import release_mark, render_report
from windindex.store.files import write_for_user
from windindex.store.releases import Release, index_releases


def report_path(data_dir: Path) -> Path:
    return data_dir / "published" / "report.html"


def newest_release(data_dir: Path) -> Release:
    release = index_releases(data_dir).latest()
    if release is None:
        raise NotAvailableError(
            f"{data_dir} has no release yet. Make one with `run`, or try `demo`."
        )
    return release


def write_report(data_dir: Path, out: Path | None = None) -> Path:
    path = out or report_path(data_dir)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: its name must end in .html.")
    write_for_user(path, render_report(data_dir, newest_release(data_dir)).encode())
    return path


def refresh_report(data_dir: Path, release: Release) -> None:
    """Also without a new release: a kill may have come between the release and its report."""
    path = report_path(data_dir)
    if not path.exists() or release_mark(release).encode() not in path.read_bytes():
        write_report(data_dir)


def write_spreadsheet(
    data_dir: Path, out: Path, regions: Collection[int], is_danish: bool
) -> Release:
    release = newest_release(data_dir)
    sheets = {schema.name: release.read(schema) for schema in INDEX_TABLES}
    known = sorted(set(sheets["monthly_index"]["region_id"]))
    if unknown := set(regions) - set(known):
        raise InputError(f"The index has no region {min(unknown)}. It has {str(known)[1:-1]}.")
    if regions:
        sheets = {
            name: rows[rows["region_id"].isin(list(regions))] for name, rows in sheets.items()
        }
    if out.suffix.lower() == ".csv":
        data = encode_csv(sheets["monthly_index"], is_danish)
    elif out.suffix.lower() == ".xlsx":
        data = encode_workbook(sheets | {"about": _about(release)})
    else:
        raise InputError(f"{out}: its name must end in .csv or .xlsx.")
    write_for_user(out, data)
    return release


def basis_of(release: Release) -> str:
    """What must go with the figures when they leave the data folder."""
    reference = json.loads(release.metadata["settings"])["reference"]
    return (
        "The reference period is {first_year}–{last_year}. The figures follow EMD's method, and "
        "are not the official index of vindstat.dk."
    ).format_map(reference)


def _about(release: Release) -> pd.DataFrame:
    keys = ("release_id", "released_at", "notice", "format_version")
    about = {key: release.metadata[key] for key in keys} | {"basis": basis_of(release)}
    for schema in INDEX_TABLES:
        about[schema.name] = schema.meaning
        for column in schema.columns:
            unit = f" Unit: {column.unit}." if column.unit else ""
            about[f"{schema.name}.{column.name}"] = column.meaning.replace("`", "") + unit
    return pd.DataFrame(about.items(), columns=["name", "meaning"])
