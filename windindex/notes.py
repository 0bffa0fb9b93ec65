"""What was assumed, left out or doubted on the way to a result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from windindex._wording import Message, about, joined

_WARNING_MARK = "WARNING: "


class WindIndexWarning(UserWarning):
    """A doubt about a result. The commands print the same text after "WARNING:"."""


class Level(StrEnum):
    INFO = "info"
    WARNING = "warning"


@dataclass(frozen=True, eq=False)
class Note(str):
    """As a string, it is the line that releases store and that `--json` gives."""

    text: str
    """A `Message` where it has values or advises an option."""
    level: Level = Level.INFO

    def __new__(cls, text: str, level: Level = Level.INFO) -> "Note":
        return super().__new__(cls, _line(text, level))

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.text, self.level)

    @property
    def kind(self) -> str:
        """The same for all notes that say the same thing, whatever their values."""
        return self.text.kind if isinstance(self.text, Message) else self.text

    @property
    def values(self) -> Mapping[str, Any]:
        return self.text.values if isinstance(self.text, Message) else {}

    @property
    def options(self) -> list[str]:
        """The options that would help."""
        return self.text.options if isinstance(self.text, Message) else []

    def about(self, subject: str) -> "Note":
        """The same note, led by the name of the file or turbine that it concerns."""
        return replace(self, text=about(subject, self.text))

    def __str__(self) -> str:
        return _line(self.text, self.level)

    @classmethod
    def parse(cls, stored: str) -> "Note":
        """The note that `str` made this line of."""
        level = Level.WARNING if _WARNING_MARK in stored else Level.INFO
        return cls(stored.replace(_WARNING_MARK, "", 1), level)


def warning(text: str) -> Note:
    return Note(text, Level.WARNING)


def merged(notes: Iterable[Note]) -> list[Note]:
    """Each note once. Those that count what was left out of batches or files are added up."""
    found: dict[object, Note] = {}
    for note in notes:
        if not (isinstance(text := note.text, Message) and text.kind.startswith("left out {count")):
            found.setdefault(str(note), note)
            continue
        key = text.kind, *(value for name, value in text.values.items() if name != "count")
        count = text.values["count"] + (found[key].values["count"] if key in found else 0)
        total = Message(text.kind, {**text.values, "count": count}, text.renamed, text.style)
        found[key] = replace(note, text=total)
    return list(found.values())


def _line(text: str, level: Level) -> str:
    return joined([_WARNING_MARK, text], "") if level is Level.WARNING else text
