"""Work on many items, where one bad item must not stop the others."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from windindex.errors import InputError, WindIndexError

Item = TypeVar("Item")
Result = TypeVar("Result")

logger = logging.getLogger(__name__)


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
        listed = "".join(f"\n  {name}: {error}" for name, error in failures.items())
        raise (InputError if is_input else WindIndexError)(
            f"{len(failures)} of {len(items)} failed, and any others were published.{listed}"
        )
    return results
