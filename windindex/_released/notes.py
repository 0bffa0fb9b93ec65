"""Notes were strings in 7481785, and `Note`s in 13a2271."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self, TypeVar

from windindex.notes import Level, Note

Result = TypeVar("Result")


class Line(str, Note):
    """Both at once, so that the programs of either release can read it and pass it on."""

    def __new__(cls, text: str, level: Level = Level.INFO) -> Self:
        return super().__new__(cls, str(Note(text, level)))


def as_lines(notes: Iterable[Note | str]) -> list[Note]:
    parsed = (note if isinstance(note, Note) else Note.parse(note) for note in notes)
    return [Line(note.text, note.level) for note in parsed]


def with_lines(result: Result) -> Result:
    """A copy of a dataclass that has `notes`."""
    given: Any = result
    copy: Result = replace(given, notes=as_lines(given.notes))
    return copy
