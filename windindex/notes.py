"""What was assumed, left out or doubted on the way to a result."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

_WARNING_MARK = "WARNING: "


class WindIndexWarning(UserWarning):
    """A doubt about a result. The commands print the same text after "WARNING:"."""


class Level(StrEnum):
    INFO = "info"
    WARNING = "warning"


@dataclass(frozen=True)
class Note:
    text: str
    level: Level = Level.INFO

    def about(self, subject: str) -> "Note":
        """The same note, led by the name of the file or turbine that it concerns."""
        return replace(self, text=f"{subject}: {self.text}")

    def __str__(self) -> str:
        """The form that releases store, and that `--json` gives."""
        return _WARNING_MARK + self.text if self.level is Level.WARNING else self.text

    @classmethod
    def parse(cls, stored: str) -> "Note":
        """The note that `str` made this line of."""
        level = Level.WARNING if _WARNING_MARK in stored else Level.INFO
        return cls(stored.replace(_WARNING_MARK, "", 1), level)


def warning(text: str) -> Note:
    return Note(text, Level.WARNING)


def emit_warnings(notes: Iterable[Note]) -> None:
    """For a public function: issue each warning in the name of that function's caller."""
    for note in notes:
        if note.level is Level.WARNING:
            warnings.warn(note.text, WindIndexWarning, stacklevel=3)
