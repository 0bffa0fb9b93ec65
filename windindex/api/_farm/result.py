"""A farm's tables, from its layout, its wind and any production."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from windindex._wording import say
from windindex.api._farm.layout import Layout, read_layout
from windindex.api._farm.wind import FarmWind
from windindex.api._jobs import FarmJob
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.farm import _wakes
from windindex.farm._energy import FarmHours, energy_mwh, fit_scale, normal_months
from windindex.farm.schemas import FARM_MONTHS, FARM_TURBINE_MONTHS, FARM_TURBINES
from windindex.formats.production._files import source_of
from windindex.formats.production.monthly import MonthlyProduction, read_monthly_production
from windindex.formats.production.units import UNITS_KILO
from windindex.formats.tables.table import plain_name
from windindex.notes import Note, warning
from windindex.progress import track
from windindex.turbines.curve import speed_factor_for_density
from windindex.wind.months import describe_months

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Metered: TypeAlias = "tuple[pd.Series[float] | None, list[Note]]"
"""MWh by month, and how they were read."""

_MIN_METERED_MONTHS = 6
_USUAL_SCALES, _MAX_USUAL_SPREAD = (0.8, 1.2), 0.1


@dataclass(frozen=True)
class FarmYield:
    """The tables of docs/data-dictionary.md. `summary` is the one row of the table ``farm``."""

    summary: "pd.Series[float]"
    turbines: pd.DataFrame
    monthly: pd.DataFrame
    turbine_months: pd.DataFrame
    notes: list[Note]

    @property
    def gross_mwh(self) -> float:
        return float(self.summary["gross_mwh"])

    @property
    def net_mwh(self) -> float:
        return float(self.summary["net_mwh"])

    @property
    def wake_loss_pct(self) -> float:
        return float(self.summary["wake_loss_pct"])

    def plot_losses(self, name: str = "The farm") -> "Figure":
        from windindex.report.plots._farm import wake_losses

        return wake_losses(name, self.turbines, self.wake_loss_pct).figure  # type: ignore[no-any-return]


def read_farm(job: FarmJob) -> tuple[Layout, Metered]:
    """The layout as it stood when the production ends, and that production."""
    if not job.production:
        return read_layout(job.layout, job.farm, job.curve), (None, [])
    read = read_monthly_production(job.production, job.only, unit=job.unit, time=job.time)
    layout = read_layout(job.layout, job.farm, job.curve, max(pd.PeriodIndex(read.values.columns)))
    return layout, _metered_mwh(job, read, layout)


def _metered_mwh(job: FarmJob, read: MonthlyProduction, layout: Layout) -> Metered:
    """The sum of the file's columns, or the one that has the farm's name."""
    if not read.unit:
        raise InputError(
            say("{path}: states no unit. Give <unit>.", path=source_of(job.production or ()))
        )
    values, notes = read.values, list(read.notes)
    for is_ours in (
        values.index.map(lambda name: plain_name(str(name))) == plain_name(job.farm or "?"),
        values.index.isin(layout.own.index),
    ):
        if is_ours.any():
            values = values[is_ours]
            break
    if 1 < len(values) != len(layout.own):
        text = say(
            "the production is the sum of {count} meters, and the farm has {turbine_count} "
            "turbines; <only> chooses among them",
            count=len(values),
            turbine_count=len(layout.own),
        )
        notes.append(warning(text))
    total = values.sum(skipna=False).dropna() * UNITS_KILO[read.unit] / UNITS_KILO["MWh"]
    is_whole = np.array(list(map(layout.is_whole, total.index)), bool)
    if not is_whole.all():
        text = say(
            "left out the production of {months}, when the farm had other turbines",
            months=describe_months(total.index[~is_whole]),
        )
        notes.append(Note(text))
    return total[is_whole], notes


def compute_yield(
    job: FarmJob,
    layout: Layout,
    wind: FarmWind,
    metered: Metered,
) -> FarmYield:
    rows, hours, (metered_mwh, of_meter) = layout.rows, wind.hours, metered
    model = _wake_model(job, wind.is_offshore)
    thinning = speed_factor_for_density(wind.elevation_m)[:, None]
    east_m, north_m, hub_m, rotor_m = (
        rows[["east_m", "north_m", "hub_m", "rotor_m"]].to_numpy(float).T
    )
    turbines = _wakes.Turbines(
        east_m, north_m, hub_m, rotor_m, list(rows["curve"]), wind.speed_up * thinning
    )
    is_own = rows["is_own"].to_numpy()
    months = list(hours.months) if isinstance(hours, FarmHours) else []
    standing = list(map(layout.is_standing, months)) or [layout.is_standing(None)]
    gross_kw = _wakes.gross_table_kw(turbines.part(is_own))
    net_kw = {
        one: _wakes.net_table_kw(turbines.part(one), model)[is_own[list(one)]]
        for one in track(list(dict.fromkeys(standing)), "Computing wakes")
    }
    notes = [*layout.notes, *wind.notes, *of_meter, _describe(model, wind.is_offshore)]
    if later := int((np.array(layout.is_standing(None)) & ~np.array(standing[-1])).sum()):
        text = say(
            "{count} neighbours came after the wind's last month, so the mean year lacks them",
            count=later,
        )
        notes.append(Note(text))
    if wind.is_offshore and layout.beyond_reach_count and not layout.own["is_offshore"].any():
        text = say(
            "{count} turbines within 25 km cast no wake; if they stand at sea, give the layout a "
            "column location that says offshore",
            count=layout.beyond_reach_count,
        )
        notes.append(warning(text))
    summary = {"wake_model": model.name, "scale": 1.0} | dict.fromkeys(
        ["goodness_pct", "uncertainty_pct", "outage_loss_pct"], np.nan
    )
    monthly, turbine_months = FARM_MONTHS.empty_frame(), FARM_TURBINE_MONTHS.empty_frame()
    if isinstance(hours, FarmHours):

        def net_mwh_at(scale: float, tables_kw: dict[tuple[bool, ...], Floats]) -> Floats:
            cells = hours.hours_by_month(scale)
            found = {key: energy_mwh(cells, table) for key, table in tables_kw.items()}
            return np.array([found[key][at] for at, key in enumerate(standing)])

        scale, own_mwh = 1.0, pd.Series(np.nan, hours.months)
        if metered_mwh is not None:
            own_mwh = metered_mwh.reindex(hours.months)
            of_farm_kw = {key: table.sum(axis=0, keepdims=True) for key, table in net_kw.items()}
            scale = _fitted_scale(job, own_mwh, lambda one: net_mwh_at(one, of_farm_kw)[:, 0])
        cells, net_mwh = hours.hours_by_month(scale), net_mwh_at(scale, net_kw)
        gross_mwh, at_last_mwh = (
            energy_mwh(cells, gross_kw),
            energy_mwh(cells, net_kw[standing[-1]]),
        )
        monthly = pd.DataFrame({"month": hours.months, "gross_mwh": gross_mwh.sum(axis=1)}).assign(
            net_mwh=net_mwh.sum(axis=1),
            net_at_last_mwh=at_last_mwh.sum(axis=1),
            metered_mwh=own_mwh.to_numpy(),
        )
        monthly, of_goodness, doubts = _with_goodness(monthly, scale)
        summary, notes = summary | of_goodness | {"scale": scale}, notes + doubts
        labels = pd.MultiIndex.from_product(
            [layout.own.index, hours.months], names=["turbine", "month"]
        )
        turbine_months = pd.DataFrame(
            {"gross_mwh": gross_mwh.T.ravel(), "net_mwh": net_mwh.T.ravel()}, labels
        ).reset_index()
        year = hours.share_of_a_year() @ cells
    else:
        year = hours
    own = layout.own.rename_axis("turbine").reset_index()
    own = _with_loss(
        own.assign(
            gross_mwh=energy_mwh(year, gross_kw),
            net_mwh=energy_mwh(year, net_kw[standing[-1]]),
            is_offshore=wind.is_offshore,
        )
    )
    free_ms = np.outer(wind.speed_up[is_own].mean(axis=0), _wakes.SPEEDS_MS).ravel()
    totals = _with_loss(own[["capacity_kw", "gross_mwh", "net_mwh"]].sum().to_frame().T).iloc[0]
    summary |= {
        **totals,
        "turbine_count": len(own),
        "mean_wind_speed_ms": year @ free_ms / year.sum(),
    }
    own = own[[column.name for column in FARM_TURBINES.columns]]
    return FarmYield(pd.Series(summary), own, monthly, turbine_months, notes)


def _wake_model(job: FarmJob, is_offshore: bool) -> _wakes.WakeModel:
    decay = job.wake_decay or (_wakes.DECAY_AT_SEA if is_offshore else _wakes.DECAY_ON_LAND)
    turbulence = _wakes.TURBULENCE_AT_SEA if is_offshore else _wakes.TURBULENCE_ON_LAND
    return _wakes.WakeModel(job.wake_model, decay, turbulence)


def _describe(model: _wakes.WakeModel, is_offshore: bool) -> Note:
    setting = (
        f"k = {model.decay:g}" if model.name == "jensen" else f"{model.turbulence:.0%} turbulence"
    )
    return Note(
        say(
            "the farm is taken to stand {where}, and its wakes are {name} with {setting}; the net "
            "yield has no other loss",
            where="at sea" if is_offshore else "on land",
            name=model.name,
            setting=setting,
        )
    )


def _with_loss(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(wake_loss_pct=100 * (1 - rows["net_mwh"] / rows["gross_mwh"]))


def _fitted_scale(
    job: FarmJob, metered_mwh: "pd.Series[float]", net_mwh_at: Callable[[float], Floats]
) -> float:
    is_used, source = (metered_mwh > 0).to_numpy(), str(source_of(job.production or ()))
    if is_used.sum() < _MIN_METERED_MONTHS:
        raise InputError(
            f"{source}: has production in {is_used.sum()} of the wind's months "
            f"({describe_months(metered_mwh.index)}), but a fit needs {_MIN_METERED_MONTHS}. Give "
            "wind of years in which the farm had all of its present turbines."
        )
    return fit_scale(metered_mwh.to_numpy()[is_used], lambda one: net_mwh_at(one)[is_used], source)


def _with_goodness(
    monthly: pd.DataFrame, scale: float
) -> tuple[pd.DataFrame, dict[str, float], list[Note]]:
    goodness = monthly["metered_mwh"] / monthly["net_mwh"]
    monthly = monthly.assign(goodness_pct=100 * goodness, is_outage=goodness <= 0)
    if not goodness.count():
        return monthly, {}, []
    is_normal, spread = normal_months(goodness[goodness > 0].to_numpy())
    monthly.loc[goodness > 0, "is_outage"] = ~is_normal
    level = goodness[goodness > 0][is_normal].mean()
    lost_mwh = (level * monthly["net_mwh"] - monthly["metered_mwh"])[monthly["is_outage"]].sum()
    figures = {
        "goodness_pct": 100 * level,
        "uncertainty_pct": 100 * spread,
        "outage_loss_pct": 100 * lost_mwh / (lost_mwh + monthly["metered_mwh"].sum()),
    }
    notes = []
    if not _USUAL_SCALES[0] < scale < _USUAL_SCALES[1] or spread > _MAX_USUAL_SPREAD:
        text = say(
            "the scale is {scale:.2f} and normal months scatter by {spread:.0%}, which is unusual; "
            "check that the production is of these turbines, and the wind of this place",
            scale=scale,
            spread=spread,
        )
        notes.append(warning(text))
    return monthly, figures, notes
