"""Settings of the correction of production, and the job that `correct` builds."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, StrictFloat, StrictInt

from config.fields import DateOrder, File, Name, Positive, Section, time_options

if TYPE_CHECKING:
    from windindex.jobs.production import ProductionSource
    from windindex.production.outlook import Losses


class LossSettings(Section):
    mean_pct: Annotated[StrictFloat, Field(ge=0, le=50)]
    sd_pct: Annotated[StrictFloat, Field(ge=0, le=50)]


class CorrectionSettings(Section):
    method_uncertainty_pct: Positive
    year_to_year_pct: Positive
    losses: dict[str, LossSettings]

    def losses_of(self, class_name: str) -> "Losses":
        """A class with no losses of its own has those of all onshore turbines."""
        from windindex.production.outlook import Losses

        return Losses(**self.losses.get(class_name.lower(), self.losses["onshore"]).model_dump())


class ProductionOptions(Section):
    """What an owner can say about a file of production."""

    only: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "GWh"] | None = None
    rated_kw: Positive | None = None
    time_columns: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    zone: str | None = None
    date_order: DateOrder | None = None
    shift_months: Annotated[StrictInt, Field(ge=-1, le=1)] = 0

    def source(self, file: Path) -> "ProductionSource":
        from windindex.jobs.production import ProductionSource
        from windindex.production.correction import MonthOverrides
        from windindex.wind.months import parse_month

        time = time_options(self.time_columns, self.zone, self.date_order)
        overrides = MonthOverrides(
            *(list(map(parse_month, one)) for one in (self.exclude, self.include))
        )
        return ProductionSource(
            file, self.only, self.unit, time, self.shift_months, self.rated_kw, overrides
        )


class CorrectionJob(ProductionOptions):
    file: File
    region: int
    turbine_class: str
    index: File | None = None
    name: Name | None = None
