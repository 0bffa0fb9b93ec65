"""Failures that we can explain. Each message gives the cause and what to do."""

import importlib.util
import re
import sys
from collections.abc import Mapping

# Text in quotation marks is the user's, and text in backticks names its own command.
_QUOTED = r"`[^`]*`|(?<!\w)'[^']*'(?!\w)"
_OPTION = r"(?<![^\s(])--[a-z][a-z0-9-]*"


class WindIndexError(Exception):
    """A failure that is shown as one message, with no traceback."""

    exit_status = 1


class InputError(WindIndexError, ValueError):
    """A file, argument or setting is wrong."""

    exit_status = 2


class NotAvailableError(WindIndexError):
    """The data do not exist yet, so a later try may succeed."""

    exit_status = 3


def without_controls(text: str) -> str:
    """Text from a user's file must not steer the terminal that shows it."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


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


def require_extra(extra: str, *modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        raise InputError(
            f"This needs the `{extra}` extra. In windindex's source folder, run: "
            f"{sys.executable} -m pip install -c constraints.txt '.[{extra}]'"
        )
