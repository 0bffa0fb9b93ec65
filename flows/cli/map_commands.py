"""The commands that cover an area."""

from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import parse_point, scheduler_option
from windindex._options import declared

if TYPE_CHECKING:
    from flows.cli.output import Output


@command(declared.MapOptions)
@scheduler_option
def resource_map(
    invocation: Invocation, options: dict[str, Any], scheduler: str | None
) -> "Output":
    """Map the wind resource, for a GIS."""
    from config import MapJob
    from flows.cli.map_output import describe_map
    from flows.resource_map import resource_map

    job = invocation.job(MapJob, options)
    published = invocation.run(resource_map, job=job, scheduler=scheduler, config=invocation.config)
    return describe_map(published, job.out, invocation.data_dir)


@command(declared.FarmOptions)
def farm(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Compute a farm's yield, with wakes.

    LAYOUT lists turbine, latitude, longitude, hub_m, rotor_m and capacity_kw. It may also be the
    Danish register, with --farm.
    """
    from config import FarmJob
    from flows.cli._farm_output import describe_farm
    from flows.farm import farm

    return describe_farm(
        invocation.run(farm, job=invocation.job(FarmJob, options)), invocation.data_dir
    )


@command(declared.CaseOptions)
def mesoscale_cases(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """List the 192 mesoscale runs, with their weights."""
    from flows.cli.output import Output
    from flows.mesoscale_cases import mesoscale_cases

    out = options.pop("out")
    notes = invocation.run(mesoscale_cases, out=out.absolute(), config=invocation.config, **options)
    return Output({"notes": notes, "out": str(out)}, [*notes, f"  {out.absolute()}"])


@command(declared.GridOptions)
@click.option("--at", metavar="LAT,LON", help="Look this place up. Without a scale, do only that.")
@scheduler_option
def grid_index(
    invocation: Invocation, options: dict[str, Any], at: str | None, scheduler: str | None
) -> "Output":
    """Compute the index for every cell of the archive, or look one up."""
    from config import GridJob
    from flows.cli.map_output import describe_grid, describe_place
    from flows.grid_index import grid_index

    point = parse_point(at)
    if options.keys() - {"name"} or not point:
        job = invocation.job(GridJob, options)
        published = invocation.run(
            grid_index, job=job, config=invocation.config, scheduler=scheduler
        )
        if not point:
            return describe_grid(published, invocation.data_dir)
    return describe_place(
        invocation.data_dir, options.get("name", declared.GridOptions.name), point
    )


COMMANDS = [farm, resource_map, mesoscale_cases, grid_index]
