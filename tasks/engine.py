"""The one switch between a real Prefect flow run and the same flow body run in-process."""

import functools
import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.settings import PREFECT_SERVER_EPHEMERAL_ENABLED, temporary_settings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def is_in_flow_run() -> bool:
    return FlowRunContext.get() is not None


def task(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A Prefect task inside a flow run, and the plain function outside one."""
    # The default cache policy hashes every argument, and never saves work across runs.
    tracked: Any = prefect.task(cache_policy=NO_CACHE, persist_result=False)(function)

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        chosen: Callable[Arguments, Result] = tracked if is_in_flow_run() else function
        return chosen(*args, **kwargs)

    return call


def run_flow(
    flow: "prefect.Flow[..., Result]", *, temporary_server: bool = False, **parameters: object
) -> Result:
    """A real flow run if there is a server or one is asked for; else the flow's body."""
    if is_in_flow_run() or os.environ.get("PREFECT_API_URL"):
        return flow(**parameters)
    if temporary_server:
        with temporary_settings({PREFECT_SERVER_EPHEMERAL_ENABLED: True}):
            return flow(**parameters)
    return flow.fn(**parameters)
