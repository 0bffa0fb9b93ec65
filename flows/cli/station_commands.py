"""The commands on weather stations."""

from typing import TYPE_CHECKING, Any

from flows.cli.invocation import Invocation, command
from windindex._options import declared

if TYPE_CHECKING:
    from flows.cli.output import Output


@command(declared.DurationOptions)
def durations(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Count and fit episodes of strong wind.

    Without FILE, it refits the stations that the settings list.
    """
    from config import DurationStation
    from flows.cli.station_output import describe_durations, describe_stations
    from flows.durations import durations

    station = invocation.job(DurationStation, options) if options else None
    published = invocation.run(durations, config=invocation.config, station=station)
    output = describe_stations(published, describe_durations, invocation.data_dir)
    terms = declared.settings_terms(DurationStation)
    return output if station else output.for_caller("settings", *terms)


@command(declared.DownscalingOptions)
def downscale(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Fit factors by direction, from a station to the open sea.

    Without options, it refits the stations that the settings list. With a position and no
    --reference, the reference is that cell of the archive.
    """
    from config import DownscalingStation
    from flows.cli.station_output import describe_downscaling, describe_stations
    from flows.downscale import downscale
    from windindex.api._wind import with_positions_placed

    station = (
        invocation.job(DownscalingStation, with_positions_placed(options)) if options else None
    )
    published = invocation.run(downscale, config=invocation.config, station=station)
    output = describe_stations(published, describe_downscaling, invocation.data_dir)
    terms = declared.settings_terms(DownscalingStation)
    return output if station else output.for_caller("settings", *terms)


COMMANDS = [durations, downscale]
