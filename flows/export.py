"""The index for a spreadsheet."""

from pathlib import Path

from tasks.engine import flow, options_as_parameters
from tasks.report import write_spreadsheet
from windindex._options.declared import ExportOptions
from windindex.store.releases import Release


@flow
@options_as_parameters
def export(data_dir: Path, options: ExportOptions) -> Release:
    """Write the newest index and corrections as CSV or xlsx, or with `name` one correction."""
    return write_spreadsheet(
        data_dir, options.out, options.regions or (), options.danish, options.name
    )
