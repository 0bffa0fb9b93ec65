"""Failures that we can explain. Each message gives the cause and what to do."""

import importlib.util
import re
import sys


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


def require_extra(extra: str, *modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        raise InputError(
            f"This needs the `{extra}` extra. In windindex's source folder, run: "
            f"{sys.executable} -m pip install -c constraints.txt '.[{extra}]'"
        )
