"""The HTML report."""

from pathlib import Path

from tasks.engine import flow
from tasks.report import write_report


@flow
def report(data_dir: Path, out: Path | None = None) -> Path:
    """Write the page again, with the newest release and any other results."""
    return write_report(data_dir, out)
