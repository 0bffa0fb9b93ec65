"""Settings of the correction of production, and the job that `correct` builds."""

from typing import Literal

from config.fields import File, Name, Positive, Section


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
