"""Where the library meets Python: options come in as keywords, and advice goes out as keywords."""

import functools
import inspect
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from windindex._options.fields import REQUIRED, Option, options_of
from windindex._wording import errors_for_caller, for_caller
from windindex.api._jobs import Model, job_of
from windindex.notes import Level, Note, WindIndexWarning

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
AnyPath = str | os.PathLike[str]

_KEYWORDS = {"turbine_class": "turbine", "index": "index_pct"}


def public(
    declaration: type | None = None, leave_out: Iterable[str] = ()
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Its `**options` become the declared ones, in its signature and in its docstring."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        declared = options_of(declaration).values() if declaration else ()
        passed_over = {*leave_out, *_KEYWORDS, *signature.parameters}
        options = [one for one in declared if not (one.flag.is_argument or one.key in passed_over)]
        signature = signature.replace(parameters=[*own, *map(_keyword, options)])

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            signature.bind(*args, **kwargs)
            with errors_for_caller("keywords", signature.parameters, _KEYWORDS):
                return function(*args, **kwargs)

        vars(call)["__signature__"] = signature
        call.__doc__ = _with_help(inspect.cleandoc(function.__doc__ or ""), options)
        return call

    return decorate


def job_from(model: type[Model], keywords: Mapping[str, Any]) -> Model:
    """One value serves where a list is taken, and NumPy's and pandas' types serve as Python's."""
    options, given = options_of(model), {}
    for key, value in keywords.items():
        if value is not None:
            plain = _plain(value, options[key].type is str)
            given[key] = [plain] if options[key].is_list and not isinstance(plain, list) else plain
    return job_of(model, given)


def tell(notes: Iterable[Note], function: Callable[..., object]) -> list[Note]:
    """The notes in a public function's terms. Warnings are issued in its caller's name."""
    terms = inspect.signature(function).parameters, _KEYWORDS
    worded = [replace(note, text=for_caller(note.text, "keywords", *terms)) for note in notes]
    for note in worded:
        if note.level is Level.WARNING:
            # A plain string, since not every tool that passes warnings on takes a subclass.
            warnings.warn(str.__str__(note.text), WindIndexWarning, stacklevel=4)
    return worded


def as_text(notes: Iterable[Note]) -> str:
    """For `attrs`, which Parquet and NetCDF can then hold."""
    return "".join(f"{note}\n" for note in notes).removesuffix("\n")


def is_pandas(given: object) -> bool:
    return isinstance(given, pd.Series | pd.DataFrame)


def _plain(value: Any, is_text: bool) -> Any:
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [_plain(one, is_text) for one in value]
    if is_text:
        return str(value)
    return value.item() if isinstance(value, np.generic) else value


def _keyword(option: Option) -> inspect.Parameter:
    kind = tuple[option.type, ...] if option.is_list else option.type  # type: ignore[name-defined]
    default = None if option.default is REQUIRED else option.default
    return inspect.Parameter(
        option.key,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=kind | None if default is None else kind,
    )


def _with_help(docstring: str, options: list[Option]) -> str:
    """The options that the docstring does not explain get the help of their flags."""
    explained = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^([\w, ]+) : ", docstring))))
    entries = [
        f"{one.key} : {'list, ' * one.is_list}optional\n"
        + textwrap.fill(one.flag.help, 96, initial_indent=" " * 4, subsequent_indent=" " * 4)
        for one in options
        if one.key not in explained
    ]
    if not entries:
        return docstring
    section = "\n".join(["Other Parameters", "----------------", *entries])
    return docstring.replace("\nReturns\n---", f"\n{section}\n\nReturns\n---", 1)
