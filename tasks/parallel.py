"""The same work on many items, on this machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from windindex.progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A worker process takes a second or two to start.
_FEWEST_FOR_WORKERS = 8


def run_each(
    work: Callable[[Item], Result], items: Sequence[Item], description: str
) -> Iterator[Result]:
    """The results, in order. `work` must be picklable, and items and results small."""
    from joblib import Parallel, delayed

    workers = Parallel(n_jobs=-1 if len(items) >= _FEWEST_FOR_WORKERS else 1, return_as="generator")
    with progress_bar(description, len(items)) as show:
        for done, result in enumerate(workers(map(delayed(work), items)), start=1):
            yield result
            show(done)
