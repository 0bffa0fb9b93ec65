"""The same work on many items."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from windindex.progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")
Cluster = Callable[[Callable[[Any], Any], Sequence[Any], int, Callable[[float], None]], list[Any]]
"""Takes the work, the items, how many share a task, and a progress bar. Gives the results."""


# A worker process takes a second or two to start.
_MIN_ITEMS_FOR_WORKERS = 8


def run_each(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    description: str,
    cluster: Cluster | None = None,
    items_per_task: int = 1,
    in_threads: bool = False,
) -> Iterator[Result]:
    """The results, in order. `work` must be picklable and safe to repeat, and its results small.

    A Dask task costs about half a second, so quick items should share one. `in_threads` spares the
    memory of worker processes, and suits work that stays within NumPy.
    """
    with progress_bar(description, len(items)) as show:
        if cluster and items:
            yield from cluster(work, items, items_per_task, show)
            return
        results: Iterator[Result] = map(work, items)
        if len(items) >= _MIN_ITEMS_FOR_WORKERS:
            from joblib import Parallel, delayed

            backend = "threading" if in_threads else "loky"
            parallel = Parallel(n_jobs=-1, backend=backend, return_as="generator")
            results = parallel(map(delayed(work), items))
        for done, result in enumerate(results, start=1):
            yield result
            show(done)
