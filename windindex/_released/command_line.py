"""The parts of the command line that 13a2271 had."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from flows.cli import production_commands
from flows.cli.options import parameters_of
from windindex._options.declared import NormalYearOptions, ReportOptions, TableOptions

Command = TypeVar("Command", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def options_of(one: click.Command) -> set[str]:
    names = {name for param in one.params for name in (*param.opts, *param.secondary_opts)}
    return {name for name in names if name.startswith("--")} | {"--help"}


def _flags(declaration: type, *keys: str) -> Callable[[Any], Any]:
    def decorate(f: Any) -> Any:
        chosen = [one for one in parameters_of(declaration) if not keys or one.name in keys]
        vars(f).setdefault("__click_params__", []).extend(reversed(chosen))
        return f

    return decorate


time_options = together(_flags(TableOptions))
only_option = _flags(NormalYearOptions, "only")
production_options = together(_flags(NormalYearOptions))
language_option = _flags(ReportOptions, "language")
SITE_COMMANDS = [production_commands.site]
