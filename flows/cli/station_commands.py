"""The commands on weather stations."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import FILE, parse_point, time_options, together
from windindex.errors import InputError

if TYPE_CHECKING:
    from flows.cli.output import Output

_station_options = together(
    click.argument("file", type=FILE, required=False),
    click.option("--station", help="Id or name, in a file of several."),
    click.option("--name", help="To publish under. Default: the station, or the file's name."),
    click.option("--speed-column", metavar="NAME"),
    click.option("--direction-column", metavar="NAME"),
    click.option("--unit", help="Of the speeds: m/s, kt, km/h, mph or 0.1m/s."),
    time_options,
    click.option("--reference-station", help="As --station, for the other files."),
    click.option("--reference-unit", help="As --unit, for the other files."),
    click.option("--reference-zone", help="As --zone, for the other files."),
    click.option("--reference-speed-column", metavar="NAME"),
    click.option("--reference-direction-column", metavar="NAME"),
    click.option(
        "--reference-time-column", "reference_time_columns", metavar="NAME", multiple=True
    ),
    click.option(
        "--reference-date-order",
        type=click.Choice(["day-first", "month-first"]),
        help="Default: as --date-order.",
    ),
    click.option("--reference-at", metavar="LAT,LON", help="Default: as --at."),
)


@command()
@_station_options
@click.option("--at", metavar="LAT,LON", help="The ERA5 cell: in FILE, or else the archive.")
@click.option("--threshold", metavar="SPEED", help="Like 22kt, the default, or 11.3m/s.")
@click.option("--neighbour", type=FILE, help="A station to fill missing observations from.")
@click.option(
    "--reference", type=FILE, multiple=True, help="An hourly station, for the step to 1 h."
)
@click.option("--episode-ratio", type=float, help="Hourly episodes for each one counted.")
def durations(
    invocation: Invocation, neighbour: Path | None, reference: tuple[Path, ...], **options: Any
) -> "Output":
    """Count and fit episodes of strong wind.

    Without FILE, it refits the stations that the settings list.
    """
    from config.loading import from_options
    from config.stations import DurationStation
    from flows.cli.station_output import describe_durations, describe_stations
    from flows.durations import durations

    others = _take_reference_options(options)
    options["at"] = parse_point(options["at"])
    options["references"] = [{"file": path, **others} for path in reference]
    options["neighbour"] = neighbour and {"file": neighbour, **others}
    station = from_options(DurationStation, options) if any(options.values()) else None
    published = invocation.run(durations, config=invocation.config, station=station)
    return describe_stations(published, describe_durations, invocation.data_dir)


@command()
@_station_options
@click.option("--reference", type=FILE, help="A sea station or ERA5 file of the same time.")
@click.option("--at", metavar="LAT,LON", help="The cell: in ERA5 files, or else the archive.")
@click.option("--site", type=FILE, metavar="TOML", help="A description of the station's site.")
@click.option("--weibull-table", type=FILE, metavar="CSV", help="A and k from a program like WAsP.")
@click.option("--preset", help="Published factors, like roesnaes.")
@click.option(
    "--group", "groups", metavar="4,5", multiple=True, help="Sectors that share a factor."
)
def downscale(
    invocation: Invocation,
    reference: Path | None,
    groups: tuple[str, ...],
    **options: Any,
) -> "Output":
    """Fit factors by direction, from a station to the open sea.

    Without options, it refits the stations that the settings list.
    """
    from config.loading import from_options
    from config.stations import DownscalingStation
    from flows.cli.station_output import describe_downscaling, describe_stations
    from flows.downscale import downscale
    from windindex.formats.files import is_gridded

    others = _take_reference_options(options)
    at = parse_point(options.pop("at"))
    has_other_source = any(options[name] for name in ("site", "weibull_table", "preset"))
    if at and options["file"] and (has_other_source or is_gridded(options["file"])):
        options["at"] = at
    if reference or (others["at"] and not (has_other_source and options.get("at"))):
        options["reference"] = {"file": reference, **others}
    options["groups"] = list(map(_parse_group, groups))
    station = from_options(DownscalingStation, options) if any(options.values()) else None
    published = invocation.run(downscale, config=invocation.config, station=station)
    return describe_stations(published, describe_downscaling, invocation.data_dir)


def _take_reference_options(options: dict[str, Any]) -> dict[str, Any]:
    names = [name for name in options if name.startswith("reference_")]
    others = {name.removeprefix("reference_"): options.pop(name) for name in names}
    others["date_order"] = others["date_order"] or options["date_order"]
    others["at"] = parse_point(others["at"] or options["at"])
    return others


def _parse_group(text: str) -> list[int]:
    if not re.fullmatch(r" *[0-9]+( *, *[0-9]+)* *", text):
        raise InputError(f"--group {text!r} is not a list of sectors. Write it like --group 4,5.")
    return list(map(int, text.split(",")))


COMMANDS = [durations, downscale]
