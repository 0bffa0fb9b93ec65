"""Settings of the station flows, and the file that describes a station's site."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    StrictFloat,
    model_validator,
)

from windindex._options.declared import Legend
from windindex._options.fields import File, Latitude, Longitude, Name, Positive
from windindex._wording import errors_for_caller
from windindex.api._jobs import DownscalingStation, DurationStation, Section, nearest_hint
from windindex.errors import InputError
from windindex.notes import Note
from windindex.wind.profiles import SEA_ROUGHNESS_M
from windindex.wind.series import SECTOR_COUNT

if TYPE_CHECKING:
    from windindex.downscaling.analysis import Site


def require_distinct(values: Iterable[object], what: str) -> None:
    for value, count in Counter(map(str, values)).items():
        if count > 1:
            raise ValueError(f"{what} {value} is given {count} times")


def _for_each_sector(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value] * SECTOR_COUNT


_TWELVE = Field(min_length=SECTOR_COUNT, max_length=SECTOR_COUNT)
_OR_ONE = BeforeValidator(_for_each_sector)


class DurationReference(Section):
    """An hourly station at 22 kt. The fits are Weibull shape, and scale in hours."""

    name: Name
    step_hours: Literal[3, 6]
    steepening: Positive
    coarse_episodes: Positive
    coarse_fit: tuple[Positive, Positive]
    hourly_fit: tuple[Positive, Positive]


class DurationSettings(Section):
    threshold: str
    references: tuple[DurationReference, ...]
    stations: tuple[DurationStation, ...] = ()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        require_distinct((station.label for station in self.stations), "the name")
        return self


class DownscalingSettings(Section):
    presets: dict[str, Annotated[tuple[Positive, ...], _TWELVE]]
    stations: tuple[DownscalingStation, ...] = ()

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        require_distinct((station.label for station in self.stations), "the name")
        return self

    def preset(self, name: str) -> tuple[float, ...]:
        if name not in self.presets:
            raise InputError(f"There is no preset {name!r}. {nearest_hint(name, self.presets)}")
        return self.presets[name]


Roughness = Annotated[StrictFloat, Field(ge=0, le=3)]
SpeedUp = Annotated[StrictFloat, Field(ge=-0.8, le=2)]
Shelter = Annotated[StrictFloat, Field(ge=0, le=0.8)]
HillHeight = Annotated[StrictFloat, Field(ge=0)]


class SiteSettings(Section):
    """A file of its own. Each list has a value for each sector, or is one value for all."""

    height_m: Annotated[StrictFloat, Field(ge=2, le=200)]
    latitude_deg: Latitude
    roughness_m: Annotated[tuple[Roughness, ...], _TWELVE, _OR_ONE] = (0,) * SECTOR_COUNT
    shelter: Annotated[tuple[Shelter, ...], _TWELVE, _OR_ONE] = (0,) * SECTOR_COUNT
    speed_up: Annotated[tuple[SpeedUp, ...], _TWELVE, _OR_ONE] = (0,) * SECTOR_COUNT
    hill_height_m: Annotated[tuple[HillHeight, ...], _TWELVE, _OR_ONE] = (0,) * SECTOR_COUNT
    hill_half_width_m: Annotated[tuple[Positive, ...], _TWELVE, _OR_ONE] | None = None
    longitude_deg: Longitude | None = None
    elevation: File | None = None
    roughness: File | None = None
    input_crs: str | None = None
    land_cover: Legend | File | None = None
    elevation_unit: Literal["m", "ft"] | None = None
    no_data: Literal["water", "outside"] | None = None
    obstacles: File | None = None

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if ("roughness_m" in self.model_fields_set) == bool(self.roughness):
            raise ValueError("give either roughness_m, or a map as roughness")
        if (self.elevation or self.roughness) and self.longitude_deg is None:
            raise ValueError("maps need the station's longitude_deg")
        if self.roughness and any(self.hill_height_m):
            raise ValueError("with a roughness map, give the hill as an elevation map too")
        if self.elevation and (any(self.speed_up) or any(self.hill_height_m)):
            raise ValueError("with an elevation map, give no speed_up and no hill")
        if self.land_cover and not self.roughness:
            raise ValueError("land_cover needs a map as roughness")
        if self.obstacles and any(self.shelter):
            raise ValueError("give shelter or obstacles, not both")
        return self

    @model_validator(mode="after")
    def _check_physics(self) -> Self:
        if abs(self.latitude_deg) < 5:
            raise ValueError("the drag law does not hold within 5° of the equator")
        if self.height_m < 5 * max(self.roughness_m):
            raise ValueError("height_m must be at least five times the roughness")
        if any(self.hill_height_m) and not self.hill_half_width_m:
            raise ValueError("hill_height_m needs hill_half_width_m")
        if np.multiply(self.speed_up, self.hill_height_m).any():
            raise ValueError("give a sector speed_up or a hill, not both")
        return self

    @property
    def total_speed_up(self) -> list[float]:
        """A hill gives what the flow model finds at the mast's height over a ridge."""
        from windindex.resource.flow_model import ridge_speed_up

        if not self.hill_half_width_m:
            return list(self.speed_up)
        sectors = self.speed_up, self.hill_height_m, self.hill_half_width_m, self.roughness_m
        return [
            given + ridge_speed_up(top_m, width_m, self.height_m, max(ground_m, SEA_ROUGHNESS_M))
            for given, top_m, width_m, ground_m in zip(*sectors, strict=True)
        ]

    def site(self) -> "Site":
        from windindex.downscaling.analysis import Site

        by_sector = map(np.array, (self.roughness_m, self.total_speed_up, self.shelter))
        return Site(self.height_m, self.latitude_deg, *by_sector)


def describe_site(given: SiteSettings) -> tuple["Site", list[Note]]:
    """The site, with what its maps and its obstacles say of each sector."""
    from windindex.api import _surroundings as surroundings

    site, of_maps, of_obstacles = given.site(), list[Note](), list[Note]()
    if given.longitude_deg is not None and (given.elevation or given.roughness):
        maps = surroundings.SiteMaps(
            given.longitude_deg,
            given.elevation,
            given.roughness,
            given.input_crs,
            given.land_cover,
            given.elevation_unit,
            given.no_data,
        )
        with errors_for_caller("settings"):
            site, of_maps = surroundings.with_maps(site, maps)
    if given.obstacles:
        site, of_obstacles = surroundings.with_obstacles(site, given.obstacles)
    return site, of_maps + of_obstacles
