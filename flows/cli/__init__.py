"""The `windindex` command. Commands import their flows when run, so that --help is quick."""

import atexit
import gc
import json

import click

from flows.cli import (
    calibration_commands,
    index_commands,
    map_commands,
    operator_commands,
    production_commands,
    report_commands,
    station_commands,
)
from windindex import __version__

_SUBJECTS = {
    "Publish the index": [*index_commands.COMMANDS, *operator_commands.COMMANDS],
    "Reports and spreadsheets": report_commands.COMMANDS,
    "An owner's production": production_commands.COMMANDS,
    "Calibration": calibration_commands.COMMANDS,
    "Weather stations": station_commands.COMMANDS,
    "Farms, maps and grids": map_commands.COMMANDS,
}


class _Main(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for subject, commands in _SUBJECTS.items():
            with formatter.section(subject):
                formatter.write_dl(
                    [(f"{one.name:{width}}", one.get_short_help_str(120)) for one in commands]
                )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["wants_json"] = "--json" in args
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        """Click refuses a missing or wrong option before any command of ours has started."""
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            if ctx.meta["wants_json"]:
                failure = {"error": error.format_message(), "exit_status": error.exit_code}
                click.echo(json.dumps(failure))
            raise


@click.group(
    cls=_Main,
    commands=[one for commands in _SUBJECTS.values() for one in commands],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="windindex")
def main() -> None:
    """Monthly wind energy indices from ERA5, published as Parquet.

    \b
    Exit status: 0 done, 2 bad input or settings, 3 data not available yet,
    1 anything else.
    """
    # Imports make most of our objects, and they stay. Searching them again and again for garbage,
    # and once more at the exit, would take a fifth of a monthly run.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
