"""What a job assumes beyond its own options: from the settings, or in Python from the defaults."""

import functools
import tomllib
from collections.abc import Mapping, Sequence, Sized
from dataclasses import asdict, dataclass
from importlib import resources
from typing import Any

from windindex.api._jobs import nearest_hint
from windindex.defaults import read_defaults
from windindex.errors import InputError
from windindex.index.method import GapRule, TurbineClass
from windindex.wind.grid import Point

DEFAULT_REFERENCE = (2004, 2018)


@dataclass(frozen=True)
class Assumptions:
    tables: Mapping[str, Any]
    """As the settings have them."""

    @classmethod
    def default(
        cls, reference: Sequence[int] = DEFAULT_REFERENCE, own_class: TurbineClass | None = None
    ) -> "Assumptions":
        """Those of a command that is given no settings."""
        first, last = reference_years(reference)
        tables = default_tables() | {"reference": {"first_year": first, "last_year": last}}
        if own_class:
            keys = asdict(own_class)
            name, curve = keys.pop("name"), keys.pop("curve")
            tables["classes"][name] = curve | keys
        return cls(tables)

    @property
    def gaps(self) -> GapRule:
        return GapRule(**self.tables["gaps"])

    @property
    def reference_years(self) -> tuple[int, int]:
        return self.tables["reference"]["first_year"], self.tables["reference"]["last_year"]

    def turbine_class(self, name: str) -> TurbineClass:
        known = self.tables["classes"]
        if name not in known:
            raise InputError(f"There is no class {name!r}. {nearest_hint(name, known)}")
        return TurbineClass.from_settings(name, **known[name])

    def seasons_area(self, class_name: str) -> tuple[float, float, float, float] | None:
        """Where the class's seasonal factors hold. The user's own hold anywhere, giving None."""
        factors = self.turbine_class(class_name).seasonal_factors
        if factors != _default_seasonal_factors().get(class_name):
            return None
        west, south, east, north = self.tables["seasons"]["area"]
        return west, south, east, north

    def points_of(self, region_id: int | None) -> list[Point]:
        """Empty if the region is not known."""
        regions = self.tables.get("regions", ())
        return [point for one in regions if one["id"] == region_id for point in one["points"]]


def reference_years(given: Sequence[int]) -> tuple[int, int]:
    if not isinstance(given, Sized) or len(given) != 2 or given[0] > given[1]:
        raise InputError(f"reference is {given}. Give the first year, and then the last.")
    return int(given[0]), int(given[1])


def default_tables() -> dict[str, Any]:
    seasons = resources.files("windindex").joinpath("data/seasons.toml").read_text("utf-8")
    return overlay(read_defaults(), tomllib.loads(seasons))


def overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Tables merge, and all else is replaced."""
    merged = dict(base)
    for key, value in top.items():
        are_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = overlay(base[key], value) if are_tables else value
    return merged


@functools.cache
def _default_seasonal_factors() -> dict[str, tuple[float, ...]]:
    classes = default_tables()["classes"]
    return {name: tuple(keys.get("seasonal_factors", ())) for name, keys in classes.items()}
