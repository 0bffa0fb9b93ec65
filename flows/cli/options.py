"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from windindex.errors import InputError

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path)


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
