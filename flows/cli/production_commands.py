"""The command that corrects an owner's production."""

from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import FILE, time_options, together

if TYPE_CHECKING:
    from flows.cli.output import Output

only_option = click.option(
    "--only", metavar="NAME", multiple=True, help="A column or turbine to read."
)
# The options of `config.production.ProductionOptions`.
production_options = together(
    click.option("--exclude", metavar="YYYY-MM", multiple=True, help="Leave this month out."),
    click.option("--include", metavar="YYYY-MM", multiple=True, help="Keep it, downtime or not."),
    only_option,
    click.option(
        "--unit",
        type=click.Choice(["W", "kW", "MW", "Wh", "kWh", "MWh", "GWh"], case_sensitive=False),
        help="Of the production: energy in each step, or mean power.",
    ),
    click.option("--rated-kw", type=float, help="A turbine's rated power. More is refused."),
    click.option("--shift-months", type=int, help="-1 if each figure is dated by its reading."),
    time_options,
)


@command()
@click.argument("file", type=FILE)
@click.option("--region", type=int, metavar="ID", required=True)
@click.option("--class", "turbine_class", metavar="CLASS", required=True, help="Like large.")
@click.option("--index", type=FILE, help="An index to use in place of the published one.")
@production_options
@click.option("--name", help="To publish under. Default: the file's name.")
def correct(invocation: Invocation, **options: Any) -> "Output":
    """Find normal-year production with a regional index.

    FILE can be as plain as month,production, for one turbine or many.
    """
    from config.loading import from_options
    from config.production import CorrectionJob
    from flows.cli.production_output import describe_correction
    from flows.correct import correct

    published = invocation.run(
        correct, config=invocation.config, job=from_options(CorrectionJob, options)
    )
    return describe_correction(published).with_release(published, invocation.data_dir)


COMMANDS = [correct]
