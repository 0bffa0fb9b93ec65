"""Replace preliminary months with final data, between the monthly runs."""

from pathlib import Path

from flows.monthly_index import monthly_index
from tasks.engine import flow, run_flow, scheduled_time
from windindex.jobs.index.release import IndexRun
from windindex.wind.months import newest_era5_month


@flow
def revision_check(data_dir: Path, config: Path | None = None) -> IndexRun:
    """Fetch the months that should be final by now, and any that the monthly index has missed."""
    month = newest_era5_month(scheduled_time())
    return run_flow(monthly_index, data_dir=data_dir, config=config, month=str(month))
