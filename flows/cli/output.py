"""A command's result, for a person and for a program."""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


@dataclass
class Output:
    """`summary` holds nothing that varies between equal runs: no clock, and no data folder."""

    summary: dict[str, Any]
    parts: list[str | Table] = field(default_factory=list)
    exit_status: int = 0

    def add_paths(self, data_dir: Path, paths: Sequence[Path]) -> None:
        self.summary["paths"] = [str(path.relative_to(data_dir)) for path in paths]
        self.parts += [f"  {path}" for path in paths]

    def show(self, as_json: bool) -> None:
        if as_json:
            print(json.dumps(self.summary, allow_nan=False))
            return
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")
        # In a pipe or a log, nothing may be wrapped or cut to fit a screen.
        console = Console(width=None if sys.stdout.isatty() else 500)
        for part in self.parts:
            if isinstance(part, Table):
                console.print(part)
            else:
                console.print(Text(part), soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> Table:
    """The first `text_columns` are set left and the rest right. Cells are never read as markup."""
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(header):
        is_text = position < text_columns
        made.add_column(Text(name), justify="left" if is_text else "right", no_wrap=position > 0)
    for row in rows:
        made.add_row(*(Text(str(cell)) for cell in row))
    return made
