"""What every command shares: its options, its logging, and how it ends."""

import errno
import functools
import json
import logging
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from flows.cli.options import ManyValuesCommand, parameters_of, take_values
from tasks.engine import OUR_LOGGERS, defer_prefect, run_flow
from windindex._wording import errors_for_caller
from windindex.errors import WindIndexError, require_extra, without_controls

if TYPE_CHECKING:
    from flows.cli.output import Output
    from windindex.api._jobs import Model

Result = TypeVar("Result")


@dataclass(frozen=True)
class Invocation:
    """Paths are absolute, since a flow run may start in another folder."""

    data_dir: Path
    config: Path | None
    temporary_server: bool

    def run(self, flow: Callable[..., Result], **parameters: object) -> Result:
        # A cluster's tasks are Prefect's, so they need a flow run.
        if is_on_cluster := bool(parameters.get("scheduler")):
            require_extra("dask", "prefect_dask")
        needs_server = self.temporary_server or is_on_cluster
        return run_flow(flow, temporary_server=needs_server, data_dir=self.data_dir, **parameters)

    def job(self, model: type["Model"], options: Mapping[str, Any]) -> "Model":
        from windindex.api._jobs import job_of

        return job_of(model, options, Path.cwd())


class _Command(ManyValuesCommand):
    """Only the command that is run pays for reading its declaration."""

    make_params: Callable[[], list[click.Parameter]]

    @functools.cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        return self.make_params()


def command(
    declaration: type | None = None, *, is_flow: bool = True, may_lack: Collection[str] = ()
) -> Callable[[Callable[..., "Output"]], click.Command]:
    """Makes a command of a function that takes an `Invocation` and its own options.

    With a `declaration`, the command gets its flags, and the function those given as `options`.
    """

    def decorate(function: Callable[..., "Output"]) -> click.Command:
        @functools.wraps(function)
        def invoke(
            data_dir: Path,
            config: Path | None,
            as_json: bool,
            prefect: bool,
            quiet: bool,
            **own: Any,
        ) -> None:
            defer_prefect()
            _log_to_standard_error(logging.WARNING if quiet else logging.INFO)
            invocation = Invocation(data_dir.absolute(), config and config.absolute(), prefect)
            offered = {str(one.name) for one in made.params}
            try:
                if declaration:
                    own["options"] = take_values(declaration, own)
                with errors_for_caller(offered=offered):
                    output = function(invocation, **own)
            except (WindIndexError, OSError, MemoryError) as error:
                sys.exit(_report_failure(_explained(error, invocation.data_dir), as_json))
            output = output.for_caller("flags", offered)
            output.show(as_json)
            # Cron mails standard error, and throws the result away.
            for text in output.warnings() if quiet and not sys.stdout.isatty() else ():
                logging.getLogger(__name__).warning("%s", text)
            sys.exit(output.exit_status)

        made = click.command(function.__name__.replace("_", "-"), _Command)(invoke)
        undeclared = vars(made).pop("params")
        made.make_params = lambda: [
            *(parameters_of(declaration, may_lack) if declaration else []),
            *undeclared,
            *_shared_options(is_flow),
        ]
        return made

    return decorate


def _shared_options(is_flow: bool) -> list[click.Parameter]:
    options: list[click.Parameter] = [
        click.Option(
            ["--data-dir"],
            type=click.Path(path_type=Path),
            default="data",
            envvar="WINDINDEX_DATA_DIR",
            help="Folder of the archive and the published tables.",
            show_default=True,
            show_envvar=True,
        ),
        click.Option(
            ["--config"],
            type=click.Path(path_type=Path),
            envvar="WINDINDEX_CONFIG",
            help="TOML settings, laid over the defaults for Denmark.",
            show_envvar=True,
        ),
        click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object."),
        click.Option(["--quiet"], is_flag=True, help="Log only warnings and errors."),
    ]
    on_server = "Make a real flow run, on a temporary server unless PREFECT_API_URL is set."
    effect = on_server if is_flow else "Has no effect, since this command is not a flow."
    return [*options, click.Option(["--prefect"], is_flag=True, help=effect)]


def _explained(error: Exception, data_dir: Path) -> Exception:
    """Only a part of the data folder may be read-only, and then the writer's lock does not tell."""
    from windindex.store.files import is_refusal, read_only

    if isinstance(error, OSError) and is_refusal(error):
        place = Path(str(error.filename)) if error.filename else data_dir
        if place.is_relative_to(data_dir) and (error.filename or error.errno == errno.EROFS):
            return read_only(place, error)
    return error


def _report_failure(error: Exception, as_json: bool) -> int:
    message, exit_status = str(error), getattr(error, "exit_status", 1)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        message = (
            f"The disk is full ({error.strerror}). The last release is whole. "
            "Free some space and run the command again."
        )
    if isinstance(error, MemoryError):
        message = "Memory ran out, and nothing was changed. Give smaller files, or more memory."
    click.echo(f"Error: {without_controls(message)}", err=True)
    if as_json:
        click.echo(json.dumps({"error": message, "exit_status": exit_status}))
    return exit_status


class _StandardError(logging.Handler):
    """Looks the stream up at each line, because a progress bar swaps it to keep its place."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr)


_HANDLER = _StandardError(logging.INFO)


def _log_to_standard_error(level: int) -> None:
    _HANDLER.setLevel(level)
    for name in OUR_LOGGERS:
        logger = logging.getLogger(name)
        logger.setLevel(logging.INFO)
        logger.propagate = False
        logger.addHandler(_HANDLER)
