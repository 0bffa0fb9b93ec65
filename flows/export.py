"""The index for a spreadsheet."""

from pathlib import Path

from tasks.engine import flow
from tasks.report import write_spreadsheet
from windindex.store.releases import Release


@flow
def export(
    data_dir: Path,
    out: Path,
    regions: list[int] | None = None,
    danish: bool = False,
    name: str | None = None,
) -> Release:
    """Write the newest index and corrections as CSV or xlsx, or with `name` one correction."""
    return write_spreadsheet(data_dir, out, regions or (), danish, name)
