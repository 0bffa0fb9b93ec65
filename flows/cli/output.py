"""A command's result, for a person and for a program."""

import json
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from windindex._wording import Style, for_caller, say
from windindex.errors import without_controls
from windindex.notes import Level, Note
from windindex.report.display import Columns, cells_of
from windindex.store.releases import OPEN_METEO_CREDIT, Release
from windindex.store.subjects import Published


@dataclass
class Output:
    """`summary` holds nothing that varies between equal runs: no clock, and no data folder."""

    summary: dict[str, Any]
    parts: list[str | Table] = field(default_factory=list)
    exit_status: int = 0

    def add_paths(self, data_dir: Path, paths: Sequence[Path]) -> None:
        self.summary["paths"] = [str(path.relative_to(data_dir)) for path in paths]
        self.parts += [f"  {path}" for path in paths]

    def add_notes(self, notes: Sequence[Note]) -> None:
        self.summary["notes"] = list(map(str, notes))
        self.parts += map(note_line, notes)

    def add_credit(self, release: Release) -> None:
        if OPEN_METEO_CREDIT in release.metadata["notice"]:
            self.summary["credit"] = OPEN_METEO_CREDIT
            self.parts.append(OPEN_METEO_CREDIT)

    def warnings(self) -> list[str]:
        return [one for one in self.parts if isinstance(one, str) and one.startswith("WARNING")]

    def with_release(self, published: Published, data_dir: Path) -> "Output":
        self.summary["name"] = published.name
        self.add_credit(published.release)
        self.add_notes(published.notes)
        self.parts.append(f"Release {published.release.id}:")
        self.add_paths(data_dir, published.paths)
        return self

    def for_caller(
        self, style: Style, offered: Collection[str], renamed: Mapping[str, str] | None = None
    ) -> "Output":
        """With its notes in the terms of the command, or of a job that the settings list."""

        def worded(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: worded(one) for key, one in value.items()}
            if isinstance(value, list):
                return list(map(worded, value))
            return for_caller(value, style, offered, renamed)

        return Output(worded(self.summary), worded(self.parts), self.exit_status)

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
                console.print(Text(without_controls(part)), soft_wrap=True)


def note_line(note: Note) -> str:
    return say("Note: {note}", note=note.text) if note.level is Level.INFO else str(note)


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows that JSON can hold: months as text, and None for NaN."""
    months = {name: str for name, kind in frame.dtypes.items() if isinstance(kind, pd.PeriodDtype)}
    plain = frame.astype(months).astype(object).where(frame.notna(), None)
    return [
        dict(zip(map(str, plain.columns), row, strict=True)) for row in plain.to_numpy().tolist()
    ]


def frame_table(frame: pd.DataFrame, columns: Columns) -> Table:
    text_columns = sum(decimals is None for _, decimals in columns.values())
    return table(
        [heading for heading, _ in columns.values()], cells_of(frame, columns), text_columns
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> Table:
    """The first `text_columns` are set left and the rest right. Cells are never read as markup."""
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(header):
        is_text = position < text_columns
        made.add_column(Text(name), justify="left" if is_text else "right", no_wrap=position > 0)
    for row in rows:
        made.add_row(*(Text(without_controls(str(cell))) for cell in row))
    return made
