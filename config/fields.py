"""Types that the sections of the settings share."""

import difflib
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictFloat, ValidationInfo

if TYPE_CHECKING:
    from windindex.formats.tables.times import TimeOptions


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _printable(text: str) -> str:
    if not text.strip() or not text.replace("\u00a0", " ").isprintable():
        raise ValueError("must be one line of visible text")
    return text.strip()


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    """A scheduled run has no working folder of its own, so a path counts from its settings file."""
    folder: Path = info.context or Path()
    return folder / path.expanduser()


def require_distinct(values: Iterable[object], what: str) -> None:
    for value, count in Counter(map(str, values)).items():
        if count > 1:
            raise ValueError(f"{what} {value} is given {count} times")


Name = Annotated[str, AfterValidator(_printable)]
File = Annotated[Path, AfterValidator(_beside_settings)]
Positive = Annotated[StrictFloat, Field(gt=0)]
Latitude = Annotated[StrictFloat, Field(ge=-90, le=90)]
Longitude = Annotated[StrictFloat, Field(ge=-180, le=360)]
DateOrder = Literal["day-first", "month-first"]


def time_options(
    columns: tuple[str, ...], zone: str | None, date_order: DateOrder | None
) -> "TimeOptions":
    from windindex.formats.tables.times import TimeOptions

    return TimeOptions(columns, zone, date_order == "day-first" if date_order else None)


def nearest_hint(name: str, known: Collection[str]) -> str:
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Known here: {', '.join(known)}."
