"""The one switch between a real Prefect flow run and the same flow body run in-process.

Importing Prefect takes longer than a whole monthly run, so the command line defers it until a run
needs it. For every other importer, a worker among them, `flow` is Prefect's own decorator.
"""

import functools
import inspect
import logging
import os
import sys
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from windindex._options.fields import plain_type
from windindex._wording import about, joined, say
from windindex.errors import InputError, WindIndexError

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

logger = logging.getLogger(__name__)

OUR_LOGGERS = ("flows", "tasks", "windindex")
_is_prefect_deferred = False


def defer_prefect() -> None:
    """Flows that are imported from now on stay plain functions until `run_flow` needs more."""
    global _is_prefect_deferred
    _is_prefect_deferred = True


def is_in_flow_run() -> bool:
    context = sys.modules.get("prefect.context")
    return context is not None and context.FlowRunContext.get() is not None


def scheduled_time() -> datetime:
    """A run that starts late must still do the month that it was scheduled for."""
    if not is_in_flow_run():
        return datetime.now(UTC)
    from prefect.runtime import flow_run

    return datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), UTC)


def flow(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return function if _is_prefect_deferred else _prefect_flow(function)


def options_as_parameters(function: Callable[..., Result]) -> Callable[..., Result]:
    """For a flow: each field of the dataclass `options` becomes a parameter, in that place."""
    signature = inspect.signature(function)
    declaration = signature.parameters["options"].annotation
    fields = inspect.signature(declaration).parameters
    parameters = []
    for name, parameter in signature.parameters.items():
        own = fields.values() if name == "options" else [parameter]
        parameters += [one.replace(annotation=plain_type(one.annotation)) for one in own]
    spread = signature.replace(parameters=parameters)

    @functools.wraps(function)
    def call(*args: object, **kwargs: object) -> Result:
        given = spread.bind(*args, **kwargs).arguments
        options = declaration(**{name: given.pop(name) for name in fields if name in given})
        return function(options=options, **given)

    vars(call)["__signature__"] = spread
    call.__annotations__ = {one.name: one.annotation for one in parameters}
    return call


def task(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A Prefect task inside a flow run, and the plain function outside one."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        chosen = _prefect_task(function) if is_in_flow_run() else function
        return cast(Result, chosen(*args, **kwargs))

    return call


def for_each(
    items: Sequence[Item], label: Callable[[Item], str], work: Callable[[Item], Result]
) -> list[Result]:
    """All results, or after trying every item, one error that names each failure."""
    if len(items) == 1:
        return [work(items[0])]
    results, failures = [], {}
    for item in items:
        try:
            results.append(work(item))
            logger.info("%s: published", label(item))
        except Exception as error:
            failures[label(item)] = error
    if failures:
        is_input = all(isinstance(error, InputError) for error in failures.values())
        listed = joined([about(name, str(error)) for name, error in failures.items()], "\n  ")
        raise (InputError if is_input else WindIndexError)(
            say(
                "{count} of {total} failed, and any others were published.\n  {listed}",
                count=len(failures),
                total=len(items),
                listed=listed,
            )
        )
    return results


def run_flow(
    chosen: Callable[..., Result], *, temporary_server: bool = False, **parameters: object
) -> Result:
    """A real flow run if there is a server or one is asked for; else the flow's body."""
    body: Callable[..., Result] = getattr(chosen, "fn", chosen)
    if not (temporary_server or is_in_flow_run() or os.environ.get("PREFECT_API_URL")):
        return body(**parameters)
    import httpx
    from prefect import settings

    if _is_prefect_deferred:
        _keep_failures_off_the_console()
    temporary: dict[Any, object] = {
        settings.PREFECT_SERVER_EPHEMERAL_ENABLED: True,
        # Stopped right after a run, the server prints tracebacks about its own shutdown.
        settings.PREFECT_SERVER_LOGGING_LEVEL: "CRITICAL",
    }
    with settings.temporary_settings(temporary if temporary_server else {}):
        try:
            return _prefect_flow(body)(**parameters)
        except (RuntimeError, httpx.HTTPError) as error:
            if isinstance(error, RuntimeError) and "Failed to reach API" not in str(error):
                raise
            raise WindIndexError(
                "The Prefect server at PREFECT_API_URL does not answer, or refuses us. Check the "
                "address and its login, or unset it to run without a server."
            ) from error


def _prefect_flow(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    import prefect

    from tasks.engine.notify import notify_failure

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for name in OUR_LOGGERS:
            logging.getLogger(name).setLevel(logging.INFO)
        _require_absolute_paths([*args, *kwargs.values()])
        return function(*args, **kwargs)

    hooks: Any = [notify_failure]
    made: Any = prefect.flow(persist_result=False, on_failure=hooks, on_crashed=hooks)(checked)
    return cast(Callable[Arguments, Result], made)


def _require_absolute_paths(parameters: list[object]) -> None:
    """A worker starts each run in a temporary folder, so a release there would be lost."""
    from prefect.runtime import deployment

    paths = [value for value in parameters if isinstance(value, Path)]
    # The first is the data folder. After it, an empty path stands for none.
    for path in paths[:1] + [path for path in paths[1:] if path != Path()]:
        if deployment.id and not path.is_absolute():
            raise InputError(
                f"A deployment needs absolute paths, but has {str(path)!r}. Set WINDINDEX_DATA_DIR "
                "and any WINDINDEX_CONFIG to absolute paths, and deploy again."
            )


@functools.cache
def _prefect_task(function: Callable[..., Any]) -> Callable[..., Any]:
    import prefect
    from prefect.cache_policies import NO_CACHE

    # The default cache policy hashes every argument, and never saves work across runs.
    return prefect.task(cache_policy=NO_CACHE, persist_result=False)(function)


def _keep_failures_off_the_console() -> None:
    """The command line gives one message. Prefect's tracebacks still reach the server's log."""
    import prefect.main  # noqa: F401  (sets up Prefect's logging)

    for handler in logging.getLogger().handlers:
        handler.addFilter(_is_worth_showing)


def _is_worth_showing(record: logging.LogRecord) -> bool:
    is_from_run = record.name in ("prefect.flow_runs", "prefect.task_runs")
    is_failure = record.levelno >= logging.ERROR or "state Failed" in record.getMessage()
    is_noise = record.getMessage().startswith(("Still processing", "Stopping temporary server"))
    return not (is_from_run and is_failure) and not is_noise
