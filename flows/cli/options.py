"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from windindex.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path)


class ManyValues(click.Option):
    """Takes all values up to the next option, so that a shell's wildcard can follow it."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["multiple"] = True
        super().__init__(*args, **kwargs)


class ManyValuesCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click wants the option again before each value."""
        names = {name for one in self.params if isinstance(one, ManyValues) for name in one.opts}
        spread: list[str] = []
        option = None
        for word in args:
            if word.startswith("-"):
                option = word.partition("=")[0]
            elif option and option in names and spread[-1] != option:
                spread.append(option)
            spread.append(word)
        return super().parse_args(ctx, spread)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


time_options = together(
    click.option(
        "--time-column",
        "time_columns",
        metavar="NAME",
        multiple=True,
        help="Give it twice for a date and a clock.",
    ),
    click.option("--zone", help="Of times that have none: Europe/Copenhagen, UTC, +01:00."),
    click.option("--date-order", type=click.Choice(["day-first", "month-first"])),
)


scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, like tcp://10.0.0.5:8786."
)


def parse_point(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and -180 <= longitude <= 360:
            return latitude, longitude
    except ValueError:
        pass
    raise InputError(
        f"--at {text!r} is not a position. Give latitude (-90 to 90) and longitude in degrees, "
        "with decimal points, like --at 55.5,8.0."
    )
