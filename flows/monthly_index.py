"""The monthly wind energy index."""

import logging
from dataclasses import replace
from pathlib import Path

from config import adoption_notes, load_settings
from flows.site import describe_failures, renew_sites
from tasks.download import download, plan_run, require_reference_despite, servable, sum_at_nodes
from tasks.engine import flow, is_in_flow_run, options_as_parameters, scheduled_time
from tasks.index import (
    catch_up_with_mirror,
    leave_artifact,
    publish,
    sum_at_archived_cells,
    sums_for_mirror,
    update_mirror,
)
from windindex._options.declared import RunOptions
from windindex._options.fields import SourceName
from windindex.errors import WindIndexError
from windindex.jobs.index.points import PointMonths
from windindex.jobs.index.release import IndexRun
from windindex.notes import Level
from windindex.store.lock import writer_lock
from windindex.wind.months import month_before, parse_month

logger = logging.getLogger(__name__)


@flow
@options_as_parameters
def monthly_index(
    data_dir: Path,
    options: RunOptions,
    may_backfill: bool = False,
    source: SourceName | None = None,
) -> IndexRun:
    """Download, compute, check and publish. `month` (YYYY-MM) is by default the last that ended.

    First take back from the mirror any releases that the data folder has lost. Afterwards confirm
    from the queue a year that an earlier run published from another source, and renew the sites
    that the settings list. `may_backfill` has no effect: every run fetches what it needs.
    """
    regions, now = options.regions or [], scheduled_time()
    wanted = parse_month(options.month) if options.month else None
    failure, confirmations, failures = None, None, list[str]()
    given = load_settings(options.config)
    with writer_lock(data_dir):
        if address := given.publish.to:
            catch_up_with_mirror(data_dir, address, given)
        settings = load_settings(options.config, data_dir)
        method, patience = settings.index_method(regions), settings.cds.patience()
        source, language = source or settings.download.source, settings.report.language
        whole = settings.index_method(), settings.index_json(), regions, language

        def mirrored(run: IndexRun, sums: PointMonths) -> IndexRun:
            failures.clear()
            try:
                if address:
                    of_all = sums_for_mirror(sums, whole[0])
                    update_mirror(data_dir, address, language, of_all)
            except WindIndexError as error:
                failures.append(str(error))
            return replace(run, mirror=None if failures else address)

        if options.offline:
            sums = sum_at_archived_cells(data_dir, method)
        else:
            wanted = wanted or month_before(now)
            sums = sum_at_nodes(data_dir, method)
            planned = plan_run(sums, wanted, now, settings.cds.final_after_days)
            requests, confirmations = (servable(sums, one, source) for one in planned)
            if requests:
                failure = download(sums, requests, patience, source)
                sums = sums.after_update()
                require_reference_despite(failure, sums)
        # Readers get the new month now, since a confirmation can wait for hours in the queue.
        run = mirrored(publish(sums, None if failure else wanted, *whole), sums)
        if confirmations and not failure:
            failure = download(sums, confirmations, patience, source)
            sums = sums.after_update()
            run = mirrored(run.followed_by(publish(sums, wanted, *whole)), sums)
    of_settings = adoption_notes(options.config, data_dir) + settings.index_notes(regions)
    run = replace(run, notes=of_settings + run.notes)
    if is_in_flow_run():
        for note in run.notes:
            logger.log(logging.INFO if note.level is Level.INFO else logging.WARNING, "%s", note)
    leave_artifact(run)
    # Generated weather must not share a folder with an owner's real figures.
    if not run.is_synthetic:
        _, site_failures = renew_sites(
            data_dir, settings, not (options.offline or failure), wanted, source
        )
        failures.append(describe_failures(site_failures))
    release, others = run.published.release.id, " ".join(filter(None, failures))
    if failure:
        raise type(failure)(
            f"{failure} Release {release} has the complete months. {others}".strip()
        )
    if others:
        raise WindIndexError(f"The index is published, as release {release}. {others}")
    return run
