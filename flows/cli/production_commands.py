"""The commands on an owner's production."""

from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import source_option
from windindex._options import declared
from windindex.errors import InputError

if TYPE_CHECKING:
    from flows.cli.output import Output


@command(declared.SiteOptions, may_lack=["at"])
@click.option(
    "--download/--offline",
    default=None,
    help="Fetch all ERA5 that the archive lacks, or none. Default: fetch if it has too little.",
)
@source_option
def site(
    invocation: Invocation, options: dict[str, Any], download: bool | None, source: str | None
) -> "Output":
    """Make the index of one place, and its owner's normal year and P90.

    It works anywhere on Earth, and writes one page with the answer.
    """
    from config import SiteJob
    from flows.cli.production_output import describe_site, describe_sites
    from flows.site import site

    if options and "at" not in options:
        raise InputError("These options describe one site. Give its position with --at LAT,LON.")
    job = invocation.job(SiteJob, options) if options else None
    published = invocation.run(
        site, job=job, config=invocation.config, download=download, source=source
    )
    if job:
        return describe_site(published[0], invocation.data_dir)
    output = describe_sites(published, invocation.data_dir)
    return output.for_caller("settings", *declared.settings_terms(SiteJob))


@command(declared.CorrectionOptions)
def correct(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Find normal-year production with a regional index.

    FILE can be as plain as month,production, for one turbine or many. It can also be several
    files, or a folder.
    """
    from config import CorrectionJob
    from flows.cli.production_output import describe_correction
    from flows.correct import correct

    job = invocation.job(CorrectionJob, options)
    published = invocation.run(correct, config=invocation.config, job=job)
    return describe_correction(published).with_release(published, invocation.data_dir)


COMMANDS = [site, correct]
