"""Settings of the calibration flows, and the jobs that their commands build."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt

from config.fields import DateOrder, File, Name, Positive, Section
from config.stations import WindFile


class FleetSettings(Section):
    least_capacity_kw: Positive
    large_from_hub_m: Positive
    large_most_w_m2: Positive
    offshore_reach_km: Positive
    onshore_reach_km: Positive
    fewest_onshore_meters: Annotated[StrictInt, Field(ge=1)]


class CorrectionSettings(Section):
    method_uncertainty_pct: Positive
    year_to_year_pct: Positive


class CorrectionJob(Section):
    file: File
    region: int
    turbine_class: str
    index: File | None = None
    name: Name | None = None
    only: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    unit: Literal["kWh", "MWh", "GWh"] | None = None
    rated_kw: Positive | None = None


class TurbineJob(Section):
    production: tuple[File, ...]
    name: Name = "fleet"
    turbines: File | None = None
    curve: File | None = None
    wind: WindFile = WindFile()
    only: tuple[str, ...] = ()
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | None = None
    time_columns: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    zone: str | None = None
    date_order: DateOrder | None = None
