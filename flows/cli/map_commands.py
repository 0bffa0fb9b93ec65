"""The commands that cover an area."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import FILE, ManyValues, parse_point, scheduler_option, time_options
from windindex.errors import InputError

if TYPE_CHECKING:
    from flows.cli.output import Output

_bbox = click.option("--bbox", metavar="W,S,E,N", help="Only this box, in degrees.")


@command()
@click.option("--era5", cls=ManyValues, type=FILE, help="ERA5 files. Default: the archive.")
@click.option("--climate", type=FILE, help="A .lib or .gwc file, or a mast's .tab or station file.")
@click.option("--at", metavar="LAT,LON", help="Where the mast stands, if its file does not say.")
@click.option("--mast-height", type=float, metavar="M", help="Likewise, how high it measures.")
@click.option("--station", help="In a mast's file of several: the id or name.")
@click.option("--speed-column", metavar="NAME", help="In a mast's file.")
@click.option("--direction-column", metavar="NAME", help="In a mast's file.")
@click.option("--unit", help="Of a mast's speeds: m/s, kt, km/h, mph or 0.1m/s.")
@time_options
@click.option("--runs", type=FILE, help="The table of mesoscale runs, from mesoscale-cases.")
@click.option("--height", "heights", cls=ManyValues, type=int, metavar="M...", help="Above ground.")
@click.option(
    "--out",
    cls=ManyValues,
    type=FILE,
    required=True,
    help=".gpkg, .shp, .parquet, .tif, .png, .wrg or .lib",
)
@click.option(
    "--roughness", metavar="FILE|M", help="Lengths, land cover, a WAsP .map, or one length."
)
@click.option(
    "--land-cover",
    metavar="NAME|FILE",
    help="corine, esa-cci, worldcover, or a table code,roughness_m.",
)
@click.option("--elevation", type=FILE, help="A raster, or a WAsP .map.")
@click.option("--input-crs", metavar="CRS", help="Of the input files that state none.")
@click.option("--displacement", type=FILE, metavar="RASTER", help="Displacement height.")
@click.option("--canopy", type=FILE, metavar="RASTER", help="Forest or town height; ¾ displaces.")
@click.option("--regional-factor", metavar="RASTER|X", help="A correction of energy. Default: 1.")
@click.option("--cell-m", type=float, help="Cell size, with --climate. Default: 200.")
@_bbox
@click.option("--clip", type=FILE, help="Only within these polygons.")
@click.option("--crs", help="Of the output, like EPSG:25832 or EPSG:4326.")
@click.option(
    "--classes", type=float, metavar="W/M2", help="Merge cells into classes of this width."
)
@click.option("--curve", type=FILE, help="A power curve, for yearly production.")
@click.option("--rated-kw", type=float, help="With --rotor, for a generic curve in its place.")
@click.option("--rotor", "rotor_m", type=float, metavar="M", help="The rotor's diameter.")
@click.option(
    "--hub-height", type=int, help="For production, classes and pictures. Default: the highest."
)
@click.option(
    "--turbines", type=FILE, help="Verify against a list of turbines, or the Danish register."
)
@click.option("--masts", type=FILE, help="Verify against their long-term mean speeds.")
@scheduler_option
def resource_map(invocation: Invocation, scheduler: str | None, **options: Any) -> "Output":
    """Map the wind resource, for a GIS."""
    from config.loading import from_options
    from config.maps import MapJob
    from config.stations import WindFile
    from flows.cli.map_output import describe_map
    from flows.resource_map import resource_map

    for name in ("roughness", "regional_factor"):
        with contextlib.suppress(TypeError, ValueError):
            options[name] = float(options[name])
    options["at"] = parse_point(options["at"])
    mast = {name: options.pop(name) for name in WindFile.model_fields if name in options}
    options["mast"] = {name: value for name, value in mast.items() if value}
    job = from_options(MapJob, options | {"bbox": _parse_box(options["bbox"])})
    published = invocation.run(resource_map, job=job, scheduler=scheduler, config=invocation.config)
    return describe_map(published, job.out, invocation.data_dir)


@command()
@click.option("--out", type=FILE, required=True, help="The CSV to write.")
@click.option("--at", metavar="LAT,LON", help="Where to compute the weights.")
@click.option(
    "--geopotential", cls=ManyValues, type=FILE, help="ERA5 at 850 hPa. Default: download it."
)
@click.option("--from", "first_month", metavar="YYYY-MM")
@click.option("--to", "last_month", metavar="YYYY-MM")
def mesoscale_cases(
    invocation: Invocation,
    out: Path,
    at: str | None,
    geopotential: tuple[Path, ...],
    **options: Any,
) -> "Output":
    """List the 192 mesoscale runs, with their weights."""
    from flows.cli.output import Output
    from flows.mesoscale_cases import mesoscale_cases

    notes = invocation.run(
        mesoscale_cases,
        out=out.absolute(),
        config=invocation.config,
        at=parse_point(at),
        geopotential=list(geopotential),
        **options,
    )
    return Output({"notes": notes, "out": str(out)}, [*notes, f"  {out.absolute()}"])


@command()
@click.option("--era5", cls=ManyValues, type=FILE, help="ERA5 files. Default: the archive.")
@click.option("--scale", type=float, help="One speed scale for all cells.")
@click.option("--land-scale", type=float)
@click.option("--sea-scale", type=float)
@click.option("--land-fraction", type=FILE, help="ERA5's land-sea mask, to blend those two.")
@click.option("--class", "turbine_class", metavar="CLASS", help="Default: large.")
@_bbox
@click.option("--name", default="grid", help="To publish under. Default: grid.")
@click.option("--at", metavar="LAT,LON", help="Look this place up. Without a scale, do only that.")
@scheduler_option
def grid_index(
    invocation: Invocation, at: str | None, scheduler: str | None, name: str, **options: Any
) -> "Output":
    """Compute the index for every cell of the archive, or look one up."""
    from config.loading import from_options
    from config.maps import GridJob
    from flows.cli.map_output import describe_grid, describe_place
    from flows.grid_index import grid_index

    point = parse_point(at)
    if any(options.values()) or not point:
        job = from_options(GridJob, options | {"name": name, "bbox": _parse_box(options["bbox"])})
        published = invocation.run(
            grid_index, job=job, config=invocation.config, scheduler=scheduler
        )
        if not point:
            return describe_grid(published, invocation.data_dir)
    return describe_place(invocation.data_dir, name, point)


def _parse_box(text: str | None) -> list[float] | None:
    try:
        return None if text is None else list(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"--bbox {text!r} is no box. Write it like 8,54.5,13,58.") from None


COMMANDS = [resource_map, mesoscale_cases, grid_index]
