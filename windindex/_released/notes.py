"""Notes and advice as 7481785 and 13a2271 handled them."""

import re
import warnings
from collections.abc import Iterable, Mapping

from windindex.notes import Level, Note, WindIndexWarning

# Text in quotation marks is the user's, and text in backticks names its own command.
_QUOTED = r"`[^`]*`|(?<!\w)'[^']*'(?!\w)"
_OPTION = r"(?<![^\s(])--[a-z][a-z0-9-]*"


def as_lines(notes: Iterable[Note | str]) -> list[Note]:
    """In 7481785 a note was a plain string."""
    return [note if isinstance(note, Note) else Note.parse(note) for note in notes]


def emit_warnings(notes: Iterable[Note]) -> None:
    """For a public function: issue each warning in the name of that function's caller."""
    for note in notes:
        if note.level is Level.WARNING:
            warnings.warn(str.__str__(note.text), WindIndexWarning, stacklevel=3)


def options_in(text: str) -> list[str]:
    """The options that a message advises for the command that shows it."""
    return re.findall(_OPTION, re.sub(_QUOTED, "", text))


def fit_advice(text: str, instead: Mapping[str, str | None]) -> str:
    """A message for a caller that lacks some options, or has other names for them.

    Readers serve many commands and the Python API, so a message offers its remedies as clauses:
    "Write the dates as YYYY-MM-DD, or give --date-order." `instead` gives what to write for an
    option. None drops the clauses that advise it, but never the first, which states the cause.
    """
    for option, name in instead.items():
        if name is not None:
            text = name.join(re.split(rf"(?<![^\s(]){re.escape(option)}(?![\w-])", text))
    lacking = {option for option, name in instead.items() if name is None}
    if lacking.isdisjoint(options_in(text)):
        return text
    text = re.sub(
        r" \(--[^()]*\)", lambda aside: "" if lacking & {*options_in(aside[0])} else aside[0], text
    )
    sentences: list[str] = []
    for sentence in re.split(r"(?<=[.?]) (?=[A-Z-])", text):
        parts = re.split(r"(, or (?!an? )|; )", sentence.removesuffix("."))
        kept = ""
        for joint, clause in zip(["", *parts[1::2]], parts[::2], strict=True):
            if not (sentences or joint) or lacking.isdisjoint(options_in(clause)):
                kept += joint + clause if kept or not joint else clause[:1].upper() + clause[1:]
        if kept:
            sentences.append(kept + "." if sentence.endswith(".") else kept)
    return " ".join(sentences)
