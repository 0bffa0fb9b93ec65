"""Flags, made from the declarations of the jobs' options, and their text turned into values."""

import contextlib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from windindex._options.declared import SOURCE_HELP
from windindex._options.fields import REQUIRED, Option, SourceName, options_of
from windindex.errors import InputError

FILE = click.Path(path_type=Path)
_POINT, _BOX = tuple[float, float], tuple[float, float, float, float]
_YEARS = tuple[int, int]
_METAVARS: dict[Any, str] = {_POINT: "LAT,LON", _BOX: "W,S,E,N", _YEARS: "YYYY-YYYY"}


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


scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, like tcp://10.0.0.5:8786."
)


source_option = click.option(
    "--source", type=click.Choice(get_args(SourceName), case_sensitive=False), help=SOURCE_HELP
)


def parameters_of(declaration: type, may_lack: Collection[str] = ()) -> list[click.Parameter]:
    """Click gets no defaults, so that the job's own apply."""
    return [_parameter(one, one.key in may_lack) for one in options_of(declaration).values()]


def take_values(declaration: type, parsed: dict[str, Any]) -> dict[str, Any]:
    """Take the declared options out of what click has parsed. Gives those that the user gave."""
    given = {}
    for key, option in options_of(declaration).items():
        value = parsed.pop(key)
        if value is None or value is False or value == ():
            continue
        given[key] = (
            [_value(option, one) for one in value] if option.is_list else _value(option, value)
        )
    return given


def _parameter(option: Option, may_lack: bool) -> click.Parameter:
    flag, kind = option.flag, _click_type(option.type)
    is_required = (option.default is REQUIRED or flag.is_required) and not may_lack
    if flag.is_argument:
        count = -1 if option.is_list else 1
        return click.Argument([option.key], required=is_required, type=kind, nargs=count)
    names = [option.flag_name, option.key]
    if option.type is bool:
        return click.Option(names, is_flag=True, help=flag.help)
    return (ManyValues if flag.takes_many else click.Option)(
        names,
        type=kind,
        multiple=option.is_list,
        required=is_required,
        metavar=flag.metavar or _METAVARS.get(option.type),
        help=flag.help,
    )


def _click_type(kind: Any) -> Any:
    if get_origin(kind) is Literal:
        return click.Choice(get_args(kind), case_sensitive=False)
    return {Path: FILE, int: int, float: float}.get(kind, str)


def _value(option: Option, parsed: Any) -> Any:
    if option.type == _POINT:
        return parse_point(parsed, option.flag_name)
    if option.type == _BOX:
        return _numbers(parsed, float, option, "is no box", "8,54.5,13,58")
    if option.type == _YEARS:
        if not (years := re.fullmatch(r"(\d{4}) ?[-–,:] ?(\d{4})", parsed)):
            flag = option.flag_name
            raise InputError(f"{flag} {parsed!r} is not two years. Write it like {flag} 2005-2024.")
        return list(map(int, years.groups()))
    if option.type == tuple[int, ...]:
        return _numbers(parsed, int, option, "is not a list of sectors", "4,5")
    if option.type == float | Path:
        with contextlib.suppress(ValueError):
            return float(parsed)
    return parsed


def _numbers(text: str, kind: type, option: Option, fault: str, example: str) -> list[float]:
    try:
        return list(map(kind, text.split(",")))
    except ValueError:
        flag = option.flag_name
        raise InputError(f"{flag} {text!r} {fault}. Write it like {flag} {example}.") from None


def parse_point(text: str | None, flag: str = "--at") -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and -180 <= longitude <= 360:
            return latitude, longitude
    except ValueError:
        pass
    raise InputError(
        f"{flag} {text!r} is not a position. Give latitude (-90 to 90) and longitude in degrees, "
        f"with decimal points, like {flag} 55.5,8.0."
    )
