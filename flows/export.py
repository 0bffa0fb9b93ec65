"""The index for a spreadsheet."""

from pathlib import Path

from tasks.engine import flow
from tasks.report import write_spreadsheet
from windindex.store.releases import Release


@flow
def export(
    data_dir: Path, out: Path, regions: list[int] | None = None, danish: bool = False
) -> Release:
    """Write the newest release as CSV or xlsx."""
    return write_spreadsheet(data_dir, out, regions or (), danish)
