"""How an option is declared, and how the declarations are read."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

REQUIRED: Any = inspect.Parameter.empty


class Rule:
    """A value's limits, as for `pydantic.Field`, or a function that checks it."""

    def __init__(self, check: Callable[..., Any] | None = None, **limits: Any) -> None:
        self._check, self._limits = check, limits

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import AfterValidator, Field

        checks = [AfterValidator(self._check)] if self._check else []
        return handler.generate_schema(Annotated[source, Field(**self._limits), *checks])


def number(**limits: float) -> Rule:
    """It refuses text and booleans, which pydantic would turn into numbers."""
    return Rule(None, strict=True, **limits)


def between(lowest: float, highest: float) -> Rule:
    def check(value: float) -> float:
        if not lowest <= value <= highest:
            raise ValueError(f"is {value:g}, but must be from {lowest:g} to {highest:g}")
        return value

    return Rule(check, strict=True)


@dataclass(frozen=True)
class Flag:
    """Marks a field as an option, and says what its name and type do not."""

    help: str = ""
    metavar: str | None = None
    name: str | None = None
    """Without dashes. By default it is spelt as the field is."""
    is_argument: bool = False
    is_required: bool = False
    """Of the command line, although the field has a default."""
    takes_many: bool = False
    """Several values follow one flag, as from a shell's wildcard."""


@dataclass(frozen=True)
class Part:
    """Marks a field that has options of its own, such as a second file and how to read it.

    Settings give them as a table. Flags and keywords are flat, and start with the `prefix`. The
    job's model gives such a field its default.
    """

    prefix: str = ""
    help: str = ""
    """Leads the help of each."""
    own: Mapping[str, Flag] = field(default_factory=dict)
    """Those that are offered otherwise, and with no prefix."""
    inherited: tuple[str, ...] = ()
    """Those that are as for the main file, unless they are given."""

    def key_of(self, name: str) -> str:
        return f"{self.prefix}_{name}" if self.prefix and name not in self.own else name


@dataclass(frozen=True)
class Option:
    """One flag or keyword."""

    key: str
    type: Any
    """Of one value, with no None and no rule."""
    is_list: bool
    default: Any
    flag: Flag

    @property
    def flag_name(self) -> str:
        return f"--{self.flag.name or self.key.replace('_', '-')}"


def options_of(declaration: type) -> dict[str, Option]:
    """By key. A class's own come before those that it inherits, and those of parts come last."""
    found: dict[str, Option] = {}
    of_parts: dict[str, Option] = {}
    for key, (annotation, flag, part) in _fields(declaration).items():
        kind, is_list = _value_type(annotation)
        if flag:
            default = None if part else getattr(declaration, key, REQUIRED)
            found[key] = Option(key, Path if part else kind, is_list, default, flag)
        if part:
            of_parts |= _options_of_part(kind, part)
    return found | of_parts


def nested(declaration: type, flat: Mapping[str, Any]) -> dict[str, Any]:
    """Values by the keys of `options_of`, as the settings would give them."""
    values = dict(flat)
    for key, (annotation, flag, part) in _fields(declaration).items():
        if not part:
            continue
        kind, is_list = _value_type(annotation)
        own = {name: flat[name] for name in part.inherited if name in flat}
        for name in options_of(kind).keys() - {"file"}:
            if part.key_of(name) in flat:
                own[name] = flat[part.key_of(name)]
                values.pop(part.key_of(name), None)
        if is_list:
            values[key] = [{"file": file, **own} for file in flat.get(key, ())]
        elif flag and key in flat:
            values[key] = {"file": flat[key], **own}
        elif plain_type(annotation) is kind:  # It is not optional.
            values[key] = own
    return values


def key_at(declaration: type, location: Sequence[int | str]) -> str | None:
    """The key in `options_of` that gives the value at this place in the settings' form."""
    names = [step for step in location if isinstance(step, str)]
    if not names or names[0] not in (fields := _fields(declaration)):
        return None
    part = fields[names[0]][2]
    return part.key_of(names[1]) if part and names[1:] not in ([], ["file"]) else names[0]


def _options_of_part(declaration: type, part: Part) -> dict[str, Option]:
    found = {}
    for name, option in options_of(declaration).items():
        if name == "file":
            continue
        default = f"Default: as {option.flag_name}." if name in part.inherited else option.flag.help
        flag = replace(
            option.flag,
            help=f"{part.help} {default}".strip(),
            name=f"{part.prefix}{option.flag_name[1:]}" if part.prefix else option.flag.name,
        )
        key = part.key_of(name)
        found[key] = replace(option, key=key, flag=part.own.get(name, flag))
    return found


def _fields(declaration: type) -> dict[str, tuple[Any, Flag | None, Part | None]]:
    found: dict[str, tuple[Any, Flag | None, Part | None]] = {}
    for owner in declaration.__mro__:
        for key, annotation in inspect.get_annotations(owner).items():
            marks = getattr(annotation, "__metadata__", ())
            flag = next((one for one in marks if isinstance(one, Flag)), None)
            part = next((one for one in marks if isinstance(one, Part)), None)
            if flag or part:
                found.setdefault(key, (annotation, flag, part))
    return found


def _value_type(annotation: Any) -> tuple[Any, bool]:
    """The type of one value, and whether the option holds a list of them."""
    kind = plain_type(annotation)
    if get_origin(kind) in (Union, UnionType):
        kinds = tuple(one for one in get_args(kind) if one is not NoneType)
        # One file, or several.
        kind = kinds[-1] if kinds == (Path, tuple[Path, ...]) else Union[kinds]  # noqa: UP007
    if get_origin(kind) is list or get_args(kind)[1:] == (...,):
        return get_args(kind)[0], True
    return kind, False


def plain_type(annotation: Any) -> Any:
    """Without rules and marks, at any depth."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return plain_type(parts[0])
    if origin in (None, Literal):
        return annotation
    generic: Any = Union if origin is UnionType else origin
    return generic[tuple(map(plain_type, parts))]


def _printable(text: str) -> str:
    if not text.strip() or not text.replace("\u00a0", " ").isprintable():
        raise ValueError("must be one line of visible text")
    return text.strip()


def _beside_settings(path: Path, info: Any) -> Path:
    """A scheduled run has no working folder of its own, so a path counts from its settings file."""
    folder: Path = info.context or Path()
    return folder / path.expanduser()


def _one_or_several(files: Path | tuple[Path, ...]) -> Path | tuple[Path, ...]:
    if not files:
        raise ValueError("names no file")
    return files[0] if isinstance(files, tuple) and len(files) == 1 else files


def each_file(files: Path | Sequence[Path] | None) -> list[Path]:
    return [files] if isinstance(files, Path) else list(files or ())


def _check_box(box: tuple[float, ...]) -> tuple[float, ...]:
    if not (box[0] < box[2] <= 180 and box[1] < box[3]):
        raise ValueError("must be west, south, east and north, with longitudes from -180 to 180")
    return box


def _check_years(years: tuple[int, int]) -> tuple[int, int]:
    if not 1900 < years[0] <= years[1] < 2200:
        raise ValueError("must be the first year and then the last, like 2005 and 2024")
    return years


Name = Annotated[str, Rule(_printable)]
File = Annotated[Path, Rule(_beside_settings)]
Files = Annotated[File | tuple[File, ...], Rule(_one_or_several)]
"""One file stays a path, as jobs have always had it. `each_file` gives them alike."""
Positive = Annotated[float, number(gt=0)]
Scale = Annotated[float, number(gt=0, le=2)]
Latitude = Annotated[float, number(ge=-90, le=90)]
Longitude = Annotated[float, number(ge=-180, le=360)]
Position = tuple[Latitude, Longitude]
Box = Annotated[tuple[Longitude, Latitude, Longitude, Latitude], Rule(_check_box)]
Years = Annotated[tuple[Annotated[int, number()], Annotated[int, number()]], Rule(_check_years)]
SourceName = Literal["cds", "open-meteo"]
DateOrder = Literal["day-first", "month-first"]
