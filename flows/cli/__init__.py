"""The `windindex` command. Commands import their flows when run, so that --help is quick."""

import click

from flows.cli import (
    calibration_commands,
    index_commands,
    map_commands,
    operator_commands,
    production_commands,
    report_commands,
    site_commands,
    station_commands,
)
from windindex import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="windindex")
def main() -> None:
    """Monthly wind energy indices from ERA5, published as Parquet.

    \b
    Exit status: 0 done, 2 bad input or settings, 3 data not available yet,
    1 anything else.
    """


for _module in (
    index_commands,
    operator_commands,
    station_commands,
    production_commands,
    report_commands,
    site_commands,
    calibration_commands,
    map_commands,
):
    for _command in _module.COMMANDS:
        main.add_command(_command)
