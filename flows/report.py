"""The HTML report."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow
from tasks.report import write_report


@flow
def report(
    data_dir: Path, out: Path | None = None, config: Path | None = None, language: str | None = None
) -> Path:
    """Write the page again, with the newest release and any other results.

    `language` is "en" or "da". By default it is that of the settings.
    """
    return write_report(data_dir, out, language or load_settings(config, data_dir).report.language)
