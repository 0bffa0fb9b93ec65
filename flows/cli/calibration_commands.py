"""The commands that set the index beside real production."""

from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import scheduler_option
from windindex._options import declared
from windindex.errors import InputError

if TYPE_CHECKING:
    from flows.cli.output import Output


@command(declared.TurbineOptions)
@scheduler_option
def calibrate_turbines(
    invocation: Invocation, options: dict[str, Any], scheduler: str | None
) -> "Output":
    """Fit turbines to their hourly production.

    PRODUCTION is files, or folders of them, with a time, a turbine and its power.
    """
    from config import TurbineJob
    from flows.calibrate_turbines import calibrate_turbines
    from flows.cli.calibration_output import describe_turbines

    job = invocation.job(TurbineJob, options)
    published = invocation.run(calibrate_turbines, job=job, scheduler=scheduler)
    return describe_turbines(published).with_release(published, invocation.data_dir)


@command(declared.ReferenceOptions)
def reference_index(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Make an index from metered production or fitted turbines."""
    from flows.cli.calibration_output import describe_reference
    from flows.reference_index import reference_index

    published = invocation.run(reference_index, config=invocation.config, **options)
    return describe_reference(published).with_release(published, invocation.data_dir)


@command(declared.RegionOptions)
@click.option("--revert", is_flag=True, help="Fit nothing, and take back the last --adopt.")
def calibrate_regions(invocation: Invocation, options: dict[str, Any], revert: bool) -> "Output":
    """Fit scales and seasonal factors to a reference index.

    It writes a settings file for you to review. The published index changes only with --adopt,
    and then at the next run.
    """
    from config import adoption
    from flows.calibrate_regions import calibrate_regions
    from flows.cli.calibration_output import describe_calibration, describe_revert

    if revert:
        if options:
            raise InputError("--revert takes back the whole of the last adoption. Give it alone.")
        return describe_revert(*adoption.revert(invocation.data_dir))
    published = invocation.run(calibrate_regions, config=invocation.config, **options)
    output = describe_calibration(published, "validate" in options, "adopt" in options)
    return output.with_release(published, invocation.data_dir)


COMMANDS = [calibrate_turbines, reference_index, calibrate_regions]
