"""The commands that set the index beside real production."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from flows.cli.invocation import Invocation, command
from flows.cli.options import FILE, ManyValues, parse_point, scheduler_option, time_options
from flows.cli.production_commands import only_option
from windindex.errors import InputError

if TYPE_CHECKING:
    from flows.cli.output import Output


@command()
@click.argument("production", type=FILE, nargs=-1, required=True)
@click.option(
    "--turbines", type=FILE, help="A table of their positions and sizes, or the register."
)
@click.option("--curve", type=FILE, help="A power curve, as CSV or .wtg. Default: learn each.")
@click.option("--wind", type=FILE, help="Hourly wind. Default: the archive at each turbine.")
@click.option("--wind-zone", help="As --zone, for the wind.")
@click.option("--wind-unit", help="Of its speeds, if not m/s.")
@click.option("--wind-speed-column", metavar="NAME")
@click.option("--wind-direction-column", metavar="NAME")
@click.option(
    "--wind-time-column",
    "wind_time_columns",
    metavar="NAME",
    multiple=True,
    help="As --time-column, for the wind.",
)
@click.option("--wind-station", metavar="NAME", help="If the wind's file has several.")
@click.option(
    "--wind-date-order",
    type=click.Choice(["day-first", "month-first"]),
    help="Default: as --date-order.",
)
@click.option("--at", metavar="LAT,LON", help="The ERA5 cell: in --wind, or else the archive.")
@only_option
@click.option(
    "--unit", type=click.Choice(["W", "kW", "MW", "Wh", "kWh", "MWh", "GWh"], case_sensitive=False)
)
@time_options
@click.option("--name", help="To publish under. Default: fleet.")
@scheduler_option
def calibrate_turbines(
    invocation: Invocation, wind: Path | None, at: str | None, scheduler: str | None, **options: Any
) -> "Output":
    """Fit turbines to their hourly production.

    PRODUCTION is files, or folders of them, with a time, a turbine and its power.
    """
    from config.calibration import TurbineJob
    from config.loading import from_options
    from flows.calibrate_turbines import calibrate_turbines
    from flows.cli.calibration_output import describe_turbines

    for_wind = [name for name in options if name.startswith("wind_")]
    own = {name.removeprefix("wind_"): options.pop(name) for name in for_wind}
    own["date_order"] = own["date_order"] or options["date_order"]
    options["wind"] = {"file": wind, "at": parse_point(at), **own}
    published = invocation.run(
        calibrate_turbines, job=from_options(TurbineJob, options), scheduler=scheduler
    )
    return describe_turbines(published).with_release(published, invocation.data_dir)


@command()
@click.option("--register", type=FILE, help="The register's Vinddata.xlsx, or a table of turbines.")
@click.option("--production", cls=ManyValues, type=FILE, help="Their monthly production.")
@click.option("--fleet", default="fleet", help="Without those, the fitted turbines of this name.")
@click.option(
    "--assignments", type=FILE, help="turbine,region_id for those that you place yourself."
)
def reference_index(
    invocation: Invocation, production: tuple[Path, ...], **options: Any
) -> "Output":
    """Make an index from metered production or fitted turbines."""
    from flows.cli.calibration_output import describe_reference
    from flows.reference_index import reference_index

    published = invocation.run(
        reference_index, config=invocation.config, production=list(production), **options
    )
    return describe_reference(published).with_release(published, invocation.data_dir)


@command()
@click.option(
    "--reference",
    type=FILE,
    help="month,region_id,turbine_class,index_pct. Default: the metered Danish index.",
)
@click.option("--region", "regions", metavar="ID", type=int, multiple=True, help="Only these.")
@click.option("--from", "first_month", metavar="YYYY-MM")
@click.option("--to", "last_month", metavar="YYYY-MM")
@click.option("--keep-seasons", is_flag=True, help="Fit the scales only.")
@click.option("--validate", is_flag=True, help="Only compare, with the settings as they are.")
@click.option(
    "--rule",
    type=click.Choice(["held-out", "slope-1"]),
    default="held-out",
    show_default=True,
    help="Take what does best on years left out, or EMD's slope of 1 whatever its error.",
)
@click.option("--adopt", is_flag=True, help="Use the result in this data folder from the next run.")
@click.option("--revert", is_flag=True, help="Fit nothing, and take back the last --adopt.")
def calibrate_regions(
    invocation: Invocation, regions: tuple[int, ...], revert: bool, **options: Any
) -> "Output":
    """Fit scales and seasonal factors to a reference index.

    It writes a settings file for you to review. The published index changes only with --adopt,
    and then at the next run.
    """
    from config import adoption
    from flows.calibrate_regions import calibrate_regions
    from flows.cli.calibration_output import describe_calibration, describe_revert

    if revert:
        source_of = click.get_current_context().get_parameter_source
        if regions or any(source_of(name) is not ParameterSource.DEFAULT for name in options):
            raise InputError("--revert takes back the whole of the last adoption. Give it alone.")
        return describe_revert(*adoption.revert(invocation.data_dir))
    published = invocation.run(
        calibrate_regions, config=invocation.config, regions=list(regions), **options
    )
    output = describe_calibration(published, options["validate"], options["adopt"])
    return output.with_release(published, invocation.data_dir)


COMMANDS = [calibrate_turbines, reference_index, calibrate_regions]
