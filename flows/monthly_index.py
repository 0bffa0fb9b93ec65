"""The monthly wind energy index."""

import logging
from dataclasses import replace
from pathlib import Path

from config import adoption_notes, load_settings
from flows.site import describe_failures, renew_sites
from tasks.download import download, plan_run, require_reference_despite, sum_at_nodes
from tasks.engine import flow, is_in_flow_run, options_as_parameters, scheduled_time
from tasks.index import leave_artifact, publish, sum_at_archived_cells, update_mirror
from windindex._options.declared import RunOptions
from windindex.errors import WindIndexError
from windindex.jobs.index.release import IndexRun
from windindex.notes import Level
from windindex.store.lock import writer_lock
from windindex.wind.months import month_before, parse_month

logger = logging.getLogger(__name__)


@flow
@options_as_parameters
def monthly_index(data_dir: Path, options: RunOptions, may_backfill: bool = False) -> IndexRun:
    """Download, compute, check and publish. `month` (YYYY-MM) is by default the last that ended.

    Then confirm from the queue a year that an earlier run published from the ARCO store, and
    renew the sites that the settings list.
    `may_backfill` has no effect: every run fetches what it needs.
    """
    regions = options.regions or []
    settings, now = load_settings(options.config, data_dir), scheduled_time()
    method, patience = settings.index_method(regions), settings.cds.patience()
    whole = settings.index_method(), settings.index_json(), regions, settings.report.language
    wanted = parse_month(options.month) if options.month else None
    failure, confirmations, failures = None, None, list[str]()
    with writer_lock(data_dir):
        if options.offline:
            sums = sum_at_archived_cells(data_dir, method)
        else:
            wanted = wanted or month_before(now)
            sums = sum_at_nodes(data_dir, method)
            requests, confirmations = plan_run(sums, wanted, now, settings.cds.final_after_days)
            if requests:
                failure = download(sums, requests, patience)
                sums = sums.after_update()
                require_reference_despite(failure, sums)
        run = publish(sums, None if failure else wanted, *whole)
        if confirmations and not failure:
            failure = download(sums, confirmations, patience)
            run = run.followed_by(publish(sums.after_update(), wanted, *whole))
        if address := settings.publish.to:
            try:
                update_mirror(data_dir, address, settings.report.language)
                run = replace(run, mirror=address)
            except WindIndexError as error:
                failures.append(str(error))
    of_settings = adoption_notes(options.config, data_dir) + settings.index_notes(regions)
    run = replace(run, notes=of_settings + run.notes)
    if is_in_flow_run():
        for note in run.notes:
            logger.log(logging.INFO if note.level is Level.INFO else logging.WARNING, "%s", note)
    leave_artifact(run)
    # Generated weather must not share a folder with an owner's real figures.
    if not run.is_synthetic:
        _, site_failures = renew_sites(data_dir, settings, not (options.offline or failure), wanted)
        failures.append(describe_failures(site_failures))
    release, others = run.published.release.id, " ".join(filter(None, failures))
    if failure:
        raise type(failure)(
            f"{failure} Release {release} has the complete months. {others}".strip()
        )
    if others:
        raise WindIndexError(f"The index is published, as release {release}. {others}")
    return run
