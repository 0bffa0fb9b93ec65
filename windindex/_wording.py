"""Messages as data, and their wording for the command line, the settings or Python.

A message's kind is its English template, in which

    {count:,}                       is a value, which may be another message
    <zone> or <zone=+01:00>         is an option by its key, and an example of it
    [, or give <zone>]              is said only to a caller who has that option
    [give <zone>|write the offset]  has other advice for a caller who lacks it
"""

import contextlib
import numbers
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, Literal, Self

from windindex.errors import WindIndexError

Style = Literal["flags", "keywords", "settings"]

_OPTION = re.compile(r"<([a-z][a-z0-9_]*)(?:=([^<>]*))?>")
_CLAUSE = re.compile(r"\[([^\[\]|]*<[a-z][^\[\]|]*)(?:\|([^\[\]]*))?\]")


class Message(str):
    """The finished text, which keeps what it was made from. Make one with `say`."""

    kind: str
    values: Mapping[str, Any]
    renamed: Mapping[str, str | None]
    """The caller's own key for an option, or None if the caller lacks it."""
    style: Style

    def __new__(
        cls,
        kind: str,
        values: Mapping[str, Any],
        renamed: Mapping[str, str | None],
        style: Style = "flags",
    ) -> Self:
        self = super().__new__(cls, with_options(kind, renamed, style).format_map(values))
        self.kind, self.values, self.renamed, self.style = kind, values, renamed, style
        return self

    def __str__(self) -> str:
        """Itself, so that `str(error)` keeps the data."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.kind, self.values, self.renamed, self.style)

    @property
    def options(self) -> list[str]:
        """The keys of the options that it advises."""
        own = [self.renamed.get(key, key) for key, _ in _OPTION.findall(self.kind)]
        inner = [key for one in self.values.values() for key in getattr(one, "options", [])]
        return list(dict.fromkeys(filter(None, own + inner)))


def say(kind: str, /, **values: object) -> Message:
    """`kind` must be a literal. A user's text goes in `values`, where it stays text."""
    return Message(kind, {name: _plain(value) for name, value in values.items()}, {})


def option(key: str) -> str:
    """The name of an option that is not known until the message is made."""
    return say(f"<{key}>")


def about(subject: str, text: str) -> Message:
    """Led by the name of the file or turbine that it concerns."""
    return say("{subject}: {note}", subject=subject, note=text)


def joined(messages: Collection[str], separator: str = " ") -> Message:
    parts = {f"note{number}": one for number, one in enumerate(messages)}
    return say(separator.join(f"{{{name}}}" for name in parts), **parts)


def for_caller(
    text: str,
    style: Style = "flags",
    offered: Collection[str] | None = None,
    renamed: Mapping[str, str | None] | None = None,
) -> str:
    """The message for a caller who has the `offered` options, some under other keys.

    One that is already worded for the settings or for Python stays as it is.
    """
    if not isinstance(text, Message) or text.style != "flags":
        return text
    keys = {}
    for key, _ in _OPTION.findall(text.kind):
        own = text.renamed.get(key, key)
        own = own and (renamed or {}).get(own, own)
        keys[key] = own if offered is None or own in offered else None
    values = {name: for_caller(one, style, offered, renamed) for name, one in text.values.items()}
    return Message(text.kind, values, keys, style)


@contextlib.contextmanager
def errors_for_caller(
    style: Style = "flags",
    offered: Collection[str] | None = None,
    renamed: Mapping[str, str | None] | None = None,
) -> Iterator[None]:
    """An error of ours that leaves this block is worded as by `for_caller`."""
    try:
        yield
    except WindIndexError as error:
        error.args = (for_caller(str(error), style, offered, renamed),)
        raise


def with_texts(text: str, change: Callable[[str], str]) -> str:
    """The message with each text among its values changed."""
    if not isinstance(text, Message):
        return change(text)
    values = {
        name: with_texts(one, change) if isinstance(one, str) else one
        for name, one in text.values.items()
    }
    return Message(text.kind, values, text.renamed, text.style)


def with_options(template: str, renamed: Mapping[str, str | None], style: Style) -> str:
    """The template with its options named, and its values still to be filled in."""

    def clause(found: re.Match[str]) -> str:
        is_offered = all(renamed.get(key, key) for key, _ in _OPTION.findall(found[1]))
        return found[1] if is_offered else found[2] or ""

    def option(found: re.Match[str]) -> str:
        key = renamed.get(found[1], found[1])
        return _name_option(key or found[1], found[2], style if key else "flags")

    return _OPTION.sub(option, _CLAUSE.sub(clause, template))


def as_data(text: Any) -> Any:
    """For JSON. `from_data` gives it back."""
    if not isinstance(text, Message):
        return text
    values = {name: as_data(one) for name, one in text.values.items()}
    return {"kind": text.kind, "values": values, "renamed": text.renamed, "style": text.style}


def from_data(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    values = {name: from_data(one) for name, one in data["values"].items()}
    return Message(data["kind"], values, data["renamed"], data["style"])


def _name_option(key: str, example: str | None, style: Style) -> str:
    if style == "flags":
        from windindex._options.declared import flag_names

        flag = flag_names().get(key, f"--{key.replace('_', '-')}")
        return f"{flag} {example}" if example else flag
    # A list, and a word in capitals that stands for any value, are written for the command line.
    if not example or "," in example or (example.isupper() and example.isalpha()):
        return f"`{key}`"
    is_number = re.fullmatch(r"-?[\d.]+|\{\w+:d\}", example)
    value = example if is_number else f'"{example}"'
    return f"`{key}={value}`" if style == "keywords" else f"`{key} = {value}`"


def _plain(value: object) -> int | float | str:
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if isinstance(value, numbers.Real) else str(value)
