"""Whether a page or a spreadsheet concerns Denmark, and so may name Danish sources."""

import functools
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

from windindex.index.method import lies_in_box


def is_in_denmark(point: Sequence[float]) -> bool:
    return any(lies_in_box([point], box) for box in _boxes())


def has_danish_region(regions: Iterable[Mapping[str, Any]]) -> bool:
    """`regions` are as in a release's settings."""
    return any(is_in_denmark(point) for region in regions for point in region["points"])


@functools.cache
def _boxes() -> list[list[float]]:
    """The metered regions' areas, which together follow the borders better than one box."""
    text = resources.files("windindex").joinpath("data/metered_denmark.toml").read_text("utf-8")
    areas = tomllib.loads(text)["areas"].values()
    return [[area[edge] for edge in ("west", "south", "east", "north")] for area in areas]
