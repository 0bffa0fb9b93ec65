"""Progress bars on standard error, drawn only on a terminal."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

Item = TypeVar("Item")


@contextmanager
def progress_bar(description: str, total: float) -> Iterator[Callable[..., None]]:
    """Yields a function that takes how much of `total` is done, and any remark to show."""
    hidden = not sys.stderr.isatty()
    with Progress(console=Console(stderr=True), transient=True, disable=hidden) as progress:
        bar = progress.add_task(escape(description), total=total)

        def show(done: float, remark: str = "") -> None:
            text = f"{description}, {remark}" if remark else description
            progress.update(bar, completed=done, description=escape(text))

        yield show


def track(items: Collection[Item], description: str) -> Iterator[Item]:
    with progress_bar(description, len(items)) as show:
        for done, item in enumerate(items, start=1):
            yield item
            show(done)
