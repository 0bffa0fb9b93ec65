"""What a run of the index would do."""

from pathlib import Path

from config import load_settings
from tasks.download import estimate_download, plan_run, reference_lacking, servable, sum_at_nodes
from tasks.engine import flow, options_as_parameters, scheduled_time
from tasks.index import preview, sum_at_archived_cells
from windindex._options.declared import RunOptions
from windindex._options.fields import SourceName
from windindex.cds.request import Effort, Request
from windindex.jobs.index.release import Draft
from windindex.wind.months import month_before, parse_month


@flow
@options_as_parameters
def preview_run(
    data_dir: Path, options: RunOptions, source: SourceName | None = None
) -> tuple[list[Request], Effort, Draft | None]:
    """What `monthly_index` would download, and what it would publish from the archive as it is.

    There is no draft while reference months or damaged ones must be fetched. Nothing is changed.
    """
    settings, now, regions = (
        load_settings(options.config, data_dir),
        scheduled_time(),
        options.regions or [],
    )
    method, whole = settings.index_method(regions), settings.index_method()
    wanted = parse_month(options.month) if options.month else None
    if options.offline:
        sums = sum_at_archived_cells(data_dir, method)
        return [], Effort(0, 0, []), preview(sums, wanted, whole, regions)
    sums, final_after_days = sum_at_nodes(data_dir, method), settings.cds.final_after_days
    first, confirmations = plan_run(sums, wanted or month_before(now), now, final_after_days)
    source = source or settings.download.source
    requests = servable(sums, first + confirmations, source)
    needs_download = reference_lacking(sums) or sums.archive.damaged
    draft = None if needs_download else preview(sums, None, whole, regions)
    return requests, estimate_download(sums, requests, settings.cds.patience(), source), draft
