"""The command that gives one place its own index and correction."""

from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import FILE, ManyValues, parse_point
from flows.cli.production_commands import production_options
from flows.cli.report_commands import language_option
from windindex.errors import InputError

if TYPE_CHECKING:
    from flows.cli.output import Output


@command()
@click.option("--at", metavar="LAT,LON", help="Without it, the settings' sites are renewed.")
@click.option("--production", type=FILE, help="The site's metered production.")
@click.option("--era5", cls=ManyValues, type=FILE, metavar="FILE...", help="Default: the archive.")
@click.option("--name", help="To publish under. Default: the position.")
@click.option("--class", "turbine_class", metavar="CLASS", help="Default: large.")
@click.option("--scale", type=float, help="Of the wind speed. Default: fitted to the production.")
@click.option("--hub-height", "hub_height_m", type=float, help="In metres.")
@click.option("--rotor", "rotor_m", type=float, help="Its diameter in metres, with --rated-kw.")
@click.option("--turbines-per-meter", type=int, help="If several turbines share each figure.")
@click.option(
    "--download/--offline",
    default=None,
    help="Fetch all ERA5 that the archive lacks, or none. Default: fetch if it has too little.",
)
@language_option
@production_options
def site(invocation: Invocation, at: str | None, download: bool | None, **options: Any) -> "Output":
    """Make the index of one place, and its owner's normal year and P90.

    It works anywhere on Earth, and writes one page with the answer.
    """
    from config.loading import from_options
    from config.sites import SiteJob
    from flows.cli.site_output import describe_site, describe_sites
    from flows.site import site

    if at is None and any(value not in (None, ()) for value in options.values()):
        raise InputError("These options describe one site. Give its position with --at LAT,LON.")
    job = None if at is None else from_options(SiteJob, {**options, "at": parse_point(at)})
    published = invocation.run(site, job=job, config=invocation.config, download=download)
    if job:
        return describe_site(published[0], invocation.data_dir)
    return describe_sites(published, invocation.data_dir)


COMMANDS = [site]
