"""What a run of the index would do."""

from pathlib import Path

from config import load_settings
from tasks.download import estimate_download, plan_run, sum_at_nodes
from tasks.engine import flow, scheduled_time
from windindex.cds.request import Effort, Request
from windindex.wind.months import month_before, parse_month


@flow
def preview_run(
    data_dir: Path,
    config: Path | None = None,
    month: str | None = None,
    offline: bool = False,
    regions: list[int] | None = None,
) -> tuple[list[Request], Effort]:
    """The downloads that `monthly_index` would make, and what they take. Nothing is changed."""
    settings, now = load_settings(config), scheduled_time()
    wanted = parse_month(month) if month else month_before(now)
    if offline:
        return [], Effort(0, 0, [])
    sums = sum_at_nodes(data_dir, settings.index_method(regions or ()))
    first, confirmations = plan_run(sums, wanted, now, settings.cds.final_after_days)
    requests = first + confirmations
    return requests, estimate_download(sums, requests, settings.cds.patience())
