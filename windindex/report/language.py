"""The pages' words, numbers and dates in English or Danish.

The code and the templates are in English. da.toml gives the Danish for each text, keyed by the
English.
"""

import calendar
import functools
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import pandas as pd

from windindex._wording import Message, with_options
from windindex.errors import InputError
from windindex.report.display import figure

LANGUAGES = ("en", "da")
_DATE = re.compile(r"\b(\d{4})-(0[1-9]|1[0-2])(?:-(\d\d))?\b")
_NUMBER, _MONTHS = r"-?\d(?:[\d.,]*\d)?", r"(?:[\d, -]|to)*?"
_PLACEHOLDER = re.compile(r"\{(\w+)([:!][^{}]*)?\}")


@dataclass(frozen=True)
class Language:
    code: str
    texts: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    """Of the months, and of the default regions and classes."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """By the kind of each message, and by the pattern of each label in a picture."""
    marks: str = ",."
    """For thousands, and for decimals."""

    @property
    def is_english(self) -> bool:
        return self.code == "en"

    def template(self, english: str) -> str:
        return self.texts.get(english, english)

    def text(self, english: str, **values: object) -> str:
        return self.template(english).format(**values)

    def name(self, english: str) -> str:
        """A name of the user's own stays as it is."""
        return self.names.get(english, english)

    def figure(self, value: Any, decimals: int = 0) -> str:
        return self.numbers(figure(value, decimals))

    def numbers(self, english: str) -> str:
        return english.translate(str.maketrans(",.", self.marks))

    def month_name(self, month: pd.Period) -> str:
        return self.name(calendar.month_name[month.month])

    def month_and_year(self, month: pd.Period) -> str:
        return f"{self.month_name(month)} {month.year}"

    def dates(self, english: object) -> str:
        """A day, a month, or ranges of months. English keeps the form 2004-01."""
        if self.is_english:
            return str(english)
        return _DATE.sub(self._date, str(english)).replace(" to ", f" {self.text('to')} ")

    def position(self, english: str) -> str:
        """From a form like '55.5 N 7.75 E'."""
        return self.numbers(english).replace("E", self.text("E")).replace("W", self.text("W"))

    def note(self, english: str) -> str | None:
        """The message in this language, or None if some part of it has no translation."""
        if self.is_english or not english:
            return english
        if not isinstance(english, Message):
            return self.notes.get(english) or self._recognised(english)
        has_words = re.search("[A-Za-z]", _PLACEHOLDER.sub("", english.kind))
        if (template := self.notes.get(english.kind) if has_words else english.kind) is None:
            return None
        values: dict[str, str | None] = {}
        for found in _PLACEHOLDER.finditer(english.kind):
            name, value = found[1], english.values[found[1]]
            if isinstance(value, Message) and name != "cause":
                values[name] = self.note(value)
            else:
                text = value if name == "cause" else found[0].format_map(english.values)
                values[name] = self._part(name, text, not isinstance(value, str))
        return _filled(with_options(template, english.renamed, english.style), values)

    def _recognised(self, english: str) -> str | None:
        """For text that keeps no data: a picture's label, or a note in an older release."""
        for kind, template in self.notes.items():
            if found := _as_expression(kind).fullmatch(english):
                numbers = _numbers_in(kind)
                values = {
                    name: self._part(name, part, name in numbers)
                    for name, part in found.groupdict().items()
                }
                if translated := _filled(with_options(template, {}, "flags"), values):
                    return translated
        return None

    def _part(self, placeholder: str, english: str, is_number: bool) -> str | None:
        """The placeholder's name says what it holds. Any other is the user's text."""
        if is_number:
            return self.numbers(english)
        match placeholder.rstrip("0123456789"):
            case "months":
                return self.dates(english)
            case "names":
                return ", ".join(map(self.name, english.split(", ")))
            case "place":
                return self.position(english)
            case "note" | "series":
                return self.note(english)
            case "cause":
                return self.note(english) or english
        return english

    def _date(self, found: re.Match[str]) -> str:
        year, month, day = found.groups()
        name = self.name(calendar.month_name[int(month)])
        short = name if len(name) <= 3 else f"{name[:3]}."
        return f"{int(day)}. {short} {year}" if day else f"{short} {year}"


ENGLISH = Language("en")


@functools.cache
def load_language(code: str) -> Language:
    if code not in LANGUAGES:
        raise InputError(f"There is no language {code!r}. Give {' or '.join(LANGUAGES)}.")
    if code == ENGLISH.code:
        return ENGLISH
    path = resources.files("windindex.report") / f"{code}.toml"
    return Language(code, **tomllib.loads(path.read_text("utf-8")))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def _filled(template: str, values: Mapping[str, str | None]) -> str | None:
    if None in values.values():
        return None
    return _PLACEHOLDER.sub(lambda found: values[found[1]] or "", template)


def _numbers_in(kind: str) -> set[str]:
    found = _PLACEHOLDER.findall(kind)
    return {name for name, form in found if form.startswith(":") or name.startswith("number")}


@functools.cache
def _as_expression(kind: str) -> re.Pattern[str]:
    words, *rest = _PLACEHOLDER.split(with_options(kind, {}, "flags"))
    expression, numbers = re.escape(words), _numbers_in(kind)
    for name, words in zip(rest[::3], rest[2::3], strict=True):
        held = _MONTHS if name.startswith("months") else ".*?"
        held = _NUMBER if name in numbers else held
        expression += f"(?P<{name}>{held}){re.escape(words)}"
    return re.compile(expression)
