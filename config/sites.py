"""One place with its own index: the options of `site`, and an entry of [[sites]]."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictFloat, StrictInt, model_validator

from config.fields import File, Latitude, Longitude, Name
from config.production import ProductionOptions

if TYPE_CHECKING:
    from windindex.jobs.production import ProductionSource

_ONLY_WITH_PRODUCTION = ("only", "exclude", "include", "unit", "shift_months")


class SiteJob(ProductionOptions):
    at: tuple[Latitude, Longitude]
    name: Name | None = None
    production: File | None = None
    era5: tuple[File, ...] = ()
    turbine_class: str = "large"
    scale: Annotated[StrictFloat, Field(ge=0.2, le=2)] | None = None
    hub_height_m: Annotated[StrictFloat, Field(ge=10, le=300)] | None = None
    rotor_m: Annotated[StrictFloat, Field(ge=1, le=400)] | None = None
    turbines_per_meter: Annotated[StrictInt, Field(ge=1)] = 1
    language: Literal["en", "da"] | None = None
    """Of the page. None takes that of [report]."""

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        if self.rotor_m and not self.rated_kw:
            raise ValueError("the rotor shapes the curve only with the rated power. Give both")
        for name in _ONLY_WITH_PRODUCTION:
            if getattr(self, name) and not self.production:
                raise ValueError(f"{name} applies to a file of production. Give one")
        return self

    @property
    def published_name(self) -> str:
        north, east = self.at[0], (self.at[1] + 180) % 360 - 180
        position = f"{abs(north):.3f}{'NS'[north < 0]}-{abs(east):.3f}{'EW'[east < 0]}"
        return self.name or position.replace(".", "_")

    def production_source(self) -> "ProductionSource | None":
        """Its rated power is that of all the turbines behind one meter."""
        if self.production is None:
            return None
        meter_kw = self.rated_kw and self.rated_kw * self.turbines_per_meter
        return self.model_copy(update={"rated_kw": meter_kw}).source(self.production)
