"""Settings of the calibration flows, and the jobs that their commands build."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt

from config.fields import DateOrder, File, Name, Positive, Section
from config.production import CorrectionJob, CorrectionSettings
from config.stations import WindFile

__all__ = ["CorrectionJob", "CorrectionSettings", "FleetSettings", "TurbineJob"]


class FleetSettings(Section):
    least_capacity_kw: Positive
    large_from_hub_m: Positive
    large_most_w_m2: Positive
    offshore_reach_km: Positive
    onshore_reach_km: Positive
    fewest_onshore_meters: Annotated[StrictInt, Field(ge=1)]


class TurbineJob(Section):
    production: tuple[File, ...]
    name: Name = "fleet"
    turbines: File | None = None
    curve: File | None = None
    wind: WindFile = WindFile()
    only: tuple[str, ...] = ()
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "GWh"] | None = None
    time_columns: Annotated[tuple[str, ...], Field(max_length=2)] = ()
    zone: str | None = None
    date_order: DateOrder | None = None
