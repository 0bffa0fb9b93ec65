"""Settings of the station flows. The command line builds the same objects from its options."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictFloat,
    StrictInt,
    model_validator,
)

from config.fields import (
    DateOrder,
    File,
    Latitude,
    Longitude,
    Name,
    Positive,
    Section,
    nearest_hint,
    require_distinct,
    time_options,
)
from windindex.errors import InputError
from windindex.wind.profiles import SEA_ROUGHNESS_M
from windindex.wind.series import SECTOR_COUNT
from windindex.wind.units import known_speed_unit

if TYPE_CHECKING:
    from windindex.downscaling.analysis import Site
    from windindex.jobs.wind import WindSource


def _for_each_sector(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value] * SECTOR_COUNT


_TWELVE = Field(min_length=SECTOR_COUNT, max_length=SECTOR_COUNT)
_OR_ONE = BeforeValidator(_for_each_sector)


class WindFile(Section):
    """A station's file or an ERA5 file, or with `at` alone a cell of the archive."""

    file: File | None = None
    at: tuple[Latitude, Longitude] | None = None
    station: Name | None = None
    time_columns: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    speed_column: str | None = None
    direction_column: str | None = None
    unit: Annotated[str, AfterValidator(known_speed_unit)] | None = None
    zone: str | None = None
    date_order: DateOrder | None = None

    def source(self, era5_height_m: int = 10) -> "WindSource":
        from windindex.formats.stations.options import StationOptions
        from windindex.jobs.wind import WindSource

        time = time_options(self.time_columns, self.zone, self.date_order)
        columns = self.speed_column, self.direction_column
        options = StationOptions(self.station, *columns, self.unit, time, self.at, era5_height_m)
        return WindSource(self.file, options)


class Station(WindFile):
    name: Name | None = None

    @property
    def label(self) -> str:
        """The name that it is published under."""
        return self.name or self.station or (self.file.stem if self.file else f"ERA5 {self.at}")


class DurationStation(Station):
    threshold: str | None = None
    references: tuple[WindFile, ...] = ()
    neighbour: WindFile | None = None
    episode_ratio: Annotated[StrictFloat, Field(ge=1, le=6)] | None = None


class DownscalingStation(Station):
    reference: WindFile | None = None
    site: File | None = None
    weibull_table: File | None = None
    preset: str | None = None
    groups: tuple[tuple[StrictInt, ...], ...] = ()

    @property
    def label(self) -> str:
        if self.name or self.file or self.at:
            return super().label
        return self.weibull_table.stem if self.weibull_table else str(self.preset)

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if sum(map(bool, [self.reference, self.site, self.weibull_table, self.preset])) != 1:
            raise ValueError("give just one of reference, site, weibull table and preset")
        if self.preset and self.groups:
            raise ValueError("a preset has its own groups, so give none")
        return self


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
    land_cover: Literal["corine", "esa-cci", "worldcover"] | File | None = None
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
