"""The jobs of resource maps and the gridded index, and their settings."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictFloat, StrictInt, model_validator

from config.fields import File, Latitude, Longitude, Name, Positive, Section
from config.stations import WindFile

Scale = Annotated[StrictFloat, Field(gt=0, le=2)]


def _check_box(box: tuple[float, ...]) -> tuple[float, ...]:
    if not (box[0] < box[2] <= 180 and box[1] < box[3]):
        raise ValueError("must be west, south, east and north, with longitudes from -180 to 180")
    return box


Box = Annotated[tuple[Longitude, Latitude, Longitude, Latitude], AfterValidator(_check_box)]


class MapSettings(Section):
    geostrophic_speeds_ms: tuple[Positive, Positive, Positive]


class MapJob(Section):
    out: Annotated[tuple[File, ...], Field(min_length=1)]
    heights: tuple[Annotated[StrictInt, Field(ge=2, le=999)], ...] = ()
    era5: tuple[File, ...] = ()
    climate: File | None = None
    runs: File | None = None
    roughness: Annotated[StrictFloat, Field(ge=0, le=5)] | File | None = None
    elevation: File | None = None
    displacement: File | None = None
    canopy: File | None = None
    regional_factor: Scale | File = 1.0
    cell_m: Annotated[StrictFloat, Field(ge=25, le=5000)] = 200.0
    bbox: Box | None = None
    clip: File | None = None
    crs: str | None = None
    classes: Positive | None = None
    curve: File | None = None
    hub_height: StrictInt | None = None
    turbines: File | None = None
    masts: File | None = None
    rated_kw: Positive | None = None
    rotor_m: Positive | None = None
    input_crs: str | None = None
    land_cover: Literal["corine", "esa-cci", "worldcover"] | File | None = None
    mast: WindFile = WindFile()
    """How to read `climate` if it is a mast's record, and with `at` where the mast stands."""
    mast_height: Annotated[StrictFloat, Field(ge=2, le=300)] | None = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if sum(map(bool, [self.era5, self.climate, self.runs])) > 1:
            raise ValueError("give just one of --era5, --climate and --runs")
        if self.bbox and self.clip:
            raise ValueError("give --bbox or --clip, not both")
        if self.displacement and self.canopy:
            raise ValueError("give --displacement or --canopy, not both")
        if self.climate and self.roughness is None:
            raise ValueError("--climate needs --roughness: a raster, or a length in m")
        if not self.climate and (self.elevation or self.roughness is not None):
            raise ValueError("roughness and elevation serve only --climate")
        if not self.climate and {".lib", ".wrg"} & {path.suffix.lower() for path in self.out}:
            raise ValueError("a .lib or .wrg file can be made only from --climate")
        if (self.rated_kw is None) != (self.rotor_m is None) or (self.rated_kw and self.curve):
            raise ValueError("give --curve, or both --rated-kw and --rotor")
        if (
            self.rated_kw
            and self.rotor_m
            and not 50 < 1273 * self.rated_kw / self.rotor_m**2 < 1500
        ):
            raise ValueError(
                "no turbine has such a rotor for its power: check --rated-kw and --rotor"
            )
        if self.land_cover and not isinstance(self.roughness, Path):
            raise ValueError("--land-cover needs a raster as --roughness")
        if not (self.climate or self.runs) and (self.displacement or self.canopy):
            raise ValueError("ERA5 takes no displacement")
        if self.hub_height not in (None, *self.heights_m):
            raise ValueError("--hub-height must be one of the heights")
        return self

    @property
    def heights_m(self) -> list[int]:
        """By default those of the Danish map, or for runs those of the Swedish."""
        return sorted(set(self.heights)) or ([80, 100, 120] if self.runs else [25, 45, 70, 100])

    @property
    def main_height_m(self) -> int:
        return self.hub_height or self.heights_m[-1]

    @property
    def has_wrg(self) -> bool:
        return any(path.suffix.lower() == ".wrg" for path in self.out)

    @property
    def map_files(self) -> list[Path]:
        """The input files that decide the map's values, in the order of the fields."""
        named = [value for name, value in self if name not in ("turbines", "masts")]
        return [*self.era5, *(value for value in named if isinstance(value, Path))]


class GridJob(Section):
    name: Name = "grid"
    era5: tuple[File, ...] = ()
    turbine_class: str = "large"
    bbox: Box | None = None
    scale: Scale | None = None
    land_scale: Scale | None = None
    sea_scale: Scale | None = None
    land_fraction: File | None = None

    @model_validator(mode="after")
    def _check_scales(self) -> Self:
        given = [bool(one) for one in (self.land_scale, self.sea_scale, self.land_fraction)]
        if given != [not self.scale] * 3:
            raise ValueError(
                "give --scale, or all of --land-scale, --sea-scale and --land-fraction"
            )
        return self
