"""The HTML report."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow, options_as_parameters
from tasks.report import write_report
from windindex._options.declared import ReportOptions


@flow
@options_as_parameters
def report(data_dir: Path, options: ReportOptions) -> Path:
    """Write the page again, with the newest release and any other results.

    `language` is "en" or "da". By default it is that of the settings.
    """
    language = options.language or load_settings(options.config, data_dir).report.language
    return write_report(data_dir, options.out, language)
