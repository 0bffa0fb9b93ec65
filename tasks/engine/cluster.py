"""Shares work out on a Dask cluster."""

import functools
import importlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from windindex.api._batches import Cluster
from windindex.errors import WindIndexError, require_extra

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 20
# Prefect stores a flow's parameters, and pickles its function with every task. The items are too
# large for either, so the subflow finds its body here.
_SUBMIT: ContextVar[Callable[[], None]] = ContextVar("submit")


def cluster_at(scheduler: str | None) -> Cluster | None:
    return functools.partial(_on_cluster, scheduler) if scheduler else None


def _on_cluster(
    scheduler: str,
    work: Callable[[Item], Result],
    items: Sequence[Item],
    items_per_task: int,
    show: Callable[[float], None],
) -> list[Result]:
    """As a subflow, whose tasks Dask gives to another worker if one dies."""
    require_extra("dask", "prefect_dask")
    import prefect
    from prefect import settings
    from prefect.cache_policies import NO_CACHE
    from prefect_dask.task_runners import DaskTaskRunner

    _prepare_workers(scheduler)
    part: Any = prefect.task(cache_policy=NO_CACHE, persist_result=False)(_work_on_part)
    runner: Any = DaskTaskRunner(address=scheduler)
    results: list[Result] = []

    def spread() -> None:
        parts = [
            items[start : start + items_per_task] for start in range(0, len(items), items_per_task)
        ]
        for future in [part.submit(functools.partial(map, work, one)) for one in parts]:
            results.extend(future.result())
            show(len(results))

    # Without the address, each worker would start a temporary server of its own.
    with prefect.get_client(sync_client=True) as client:
        address: dict[Any, str] = {settings.PREFECT_API_URL: str(client.api_url)}
    with settings.temporary_settings(address):
        _SUBMIT.set(spread)
        prefect.flow(name="on-cluster", task_runner=runner, persist_result=False)(_submit)()
    return results


def _submit() -> None:
    _SUBMIT.get()()


def _work_on_part(results: Callable[[], Iterator[Result]]) -> list[Result]:
    """Prefect and Dask would both search through a list, but not through a function."""
    return list(results())


def _prepare_workers(scheduler: str) -> None:
    """Importing `tasks` turns Prefect's telemetry off, so it comes before Prefect's import."""
    from distributed import Client

    try:
        with Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=10 * _CONNECT_SECONDS)
            client.run(lambda: importlib.import_module("tasks").__name__)
    except (OSError, ValueError, ImportError) as error:
        raise WindIndexError(
            f"The Dask cluster at {scheduler} is not ready ({error}). It needs a worker, and "
            "windindex installed on each."
        ) from None
