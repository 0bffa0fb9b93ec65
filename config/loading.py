"""Reads a user's TOML over the defaults, explains what is wrong with it, and writes settings."""

import logging
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomli_w
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from config.adoption import lay_on, read_adoptions, with_calibration
from config.fields import nearest_hint
from config.settings import Settings
from windindex.defaults import read_defaults
from windindex.errors import InputError
from windindex.formats.files import NORDIC_LETTERS, decode, open_input
from windindex.limits import MAX_SETTINGS_BYTES, require_at_most
from windindex.notes import Note

Model = TypeVar("Model", bound=BaseModel)

_UNION_BRANCH = re.compile(r"\[|^constrained-")
DEFAULTS = Path(__file__).with_name("denmark.toml")

logger = logging.getLogger("windindex.settings")


def load_settings(path: Path | None = None, data_dir: Path | None = None) -> Settings:
    """The defaults, with the file at `path` laid over them: tables merge, and lists replace.

    With `data_dir`, the calibrations that the folder has adopted are laid over both.
    """
    values = _overlay(read_defaults(), _read(DEFAULTS))
    # A deployment made with an empty WINDINDEX_CONFIG passes an empty path.
    if path is not None and path != Path():
        values = _overlay(values, _read(path))
    settings = _validate(Settings, values, path or DEFAULTS)
    return lay_on(settings, read_adoptions(data_dir))[0] if data_dir else settings


def adoption_notes(path: Path | None, data_dir: Path) -> list[Note]:
    """Which adopted values `load_settings` uses, and a warning for those that it passes over."""
    adoptions = read_adoptions(data_dir)
    return lay_on(load_settings(path), adoptions)[1] if adoptions else []


def log_adoption(path: Path | None, data_dir: Path) -> None:
    for note in adoption_notes(path, data_dir):
        logger.info("%s", note)


def load_file(path: Path, model: type[Model]) -> Model:
    return _validate(model, _read(path), path)


def from_options(model: type[Model], options: dict[str, Any]) -> Model:
    """Settings given on the command line. Those left out are None."""
    given = {name: value for name, value in options.items() if value is not None}
    return _validate(model, given, None)


def _validate(model: type[Model], values: dict[str, Any], path: Path | None) -> Model:
    try:
        return model.model_validate(values, context=path.absolute().parent if path else Path.cwd())
    except ValidationError as error:
        # A mistyped key also leaves the right one missing; the typing slip is the cause.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{path or 'Options'}: {_explain(faults[0], model)}") from None


def _read(path: Path) -> dict[str, Any]:
    with open_input(path) as file:
        data = file.read(MAX_SETTINGS_BYTES + 1)
    require_at_most(len(data), MAX_SETTINGS_BYTES, "bytes", path)
    text, code_page = decode(data, str(path))
    # Names are published, so a guessed code page is trusted only for Nordic letters.
    if code_page and (odd := re.search(f"[^\0-\x7f{NORDIC_LETTERS}–—]", text)):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(f"{path}, line {line}: is in an unknown encoding. Save the file as UTF-8.")
    if not text.strip():
        raise InputError(f"{path}: is empty. Put settings in it, or leave out --config.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid TOML: {error}. Numbers take a decimal point, and text takes "
            'straight quotes, like name = "Horns Rev".'
        ) from None


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in top.items():
        are_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlay(base[key], value) if are_tables else value
    return merged


def _explain(fault: ErrorDetails, model: type[BaseModel]) -> str:
    # Pydantic names the branch of a union as a step, like "literal[...]".
    location = tuple(step for step in fault["loc"] if not _UNION_BRANCH.search(str(step)))
    name = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    name = name.removeprefix(".")
    if fault["type"] == "extra_forbidden":
        hint = nearest_hint(str(location[-1]), _keys_at(location[:-1], model))
        return f"unknown setting {name!r}. {hint}"
    if fault["type"] == "missing":
        return f"{name} is missing. Add it; the docs have examples."
    if fault["type"] == "value_error":
        cause = fault["msg"].removeprefix("Value error, ")
        return f"{name}: {cause}." if name else f"{cause}."
    expected = {"tuple_type": "should be a list", "model_type": "should be a table"}.get(
        fault["type"], fault["msg"].removeprefix("Input ").replace("Tuple", "the list")
    )
    return f"{name} is {fault['input']!r:.80}, but {expected}."


def _keys_at(location: tuple[int | str, ...], section: type[BaseModel]) -> list[str]:
    for step in location:
        # Other steps are positions in a list, or names of the user's.
        if field := section.model_fields.get(str(step)):
            section = _section_in(field.annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def calibrated_toml(
    settings: Settings,
    scales: Mapping[tuple[int, str], float],
    seasonal_factors: Mapping[str, list[float]],
) -> str:
    """A whole settings file. Other sections are kept where they differ from the defaults."""
    calibrated = with_calibration(settings, scales, seasonal_factors)
    values, defaults = (
        one.model_dump(mode="json", exclude_none=True) for one in (calibrated, load_settings())
    )
    always = ("reference", "classes", "regions")
    kept = {key: value for key, value in values.items() if key in always or value != defaults[key]}
    return "# Written by `windindex calibrate-regions`. Review it before use.\n\n" + tomli_w.dumps(
        kept
    )
