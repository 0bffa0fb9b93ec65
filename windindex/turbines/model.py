"""Hub speed = (wind + offset) × month factor × direction factor × day cycle, and its fit."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from windindex.arrays import Flags, Floats, Integers
from windindex.turbines.curve import STANDARD_DENSITY, TurbineCurve, learn_curve
from windindex.wind.months import month_ordinals
from windindex.wind.series import WindSeries, sector_index

DIRECTION_COUNT = 36
_WEIGHT_FLOOR = 0.05
OFFSET, MONTHS, DIRECTIONS, DAY = 0, slice(1, 13), slice(13, 49), slice(49, 61)
# How far we expect parameters to stray before seeing data. Factors are fitted as logarithms.
_OFFSET_SPREAD_MS, _MONTH_BEND, _DIRECTION_STEP, _DAY_SPREAD = 1.0, 0.01, 0.06, 0.1


def _day_shapes() -> Floats:
    """Three daily harmonics, each steady and swinging with day length, for 12 × 24 hours."""
    month, hour = np.divmod(np.arange(288), 24)
    day_length = np.cos(2 * np.pi * (month - 5.2) / 12)
    waves = [wave(2 * np.pi * n * hour / 24) for n in (1, 2, 3) for wave in (np.cos, np.sin)]
    return np.array([*waves, *(day_length * wave for wave in waves)]).T


DAY_SHAPES = _day_shapes()


@dataclass(frozen=True)
class Weather:
    """One value an hour."""

    hours: Integers
    speed_ms: Floats
    direction: Integers
    """The sector, or `DIRECTION_COUNT` where it is unknown. Such hours take the mean factor."""
    month: Integers
    """Since 1970-01."""
    density_factor: Floats
    """On speed: the cube root of the air's density over the standard."""

    @classmethod
    def of(cls, series: WindSeries, density: Floats) -> "Weather":
        hours = series.time_s // 3600
        month = month_ordinals(hours)
        direction = sector_index(series.direction_deg, DIRECTION_COUNT)
        direction[np.isnan(series.direction_deg)] = DIRECTION_COUNT
        return cls(hours, series.speed_ms, direction, month, np.cbrt(density / STANDARD_DENSITY))

    def take(self, chosen: Integers | Flags) -> "Weather":
        return Weather(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def day_slot(self) -> Integers:
        return self.month % 12 * 24 + self.hours % 24


@dataclass(frozen=True)
class TurbineModel:
    """A turbine's hourly power in kW, from a modelled wind speed u.

        hub speed = (u + offset) · exp(m[month] + d[sector] + day cycle) · (density / 1.225)^⅓
        power     = curve(hub speed)

    The hub speed is thus the one that gives the same power in standard air, as for a
    pitch-regulated turbine. The factors also take up wakes and the errors of u, so they hold only
    for the source of wind that they were fitted on.

    Attributes
    ----------
    parameters : numpy.ndarray
        The offset in m/s, m for 12 months, d for 36 sectors, and 12 weights of `DAY_SHAPES`, whose
        weighted sum is the day cycle by month and UTC hour.
    curve : TurbineCurve
        At standard air density.

    References
    ----------
    EMD International (2020), "DK-Vindindeks 2020, metode, kalibrering og validering".
    """

    parameters: Floats
    curve: TurbineCurve

    def gain(self, weather: Weather) -> Floats:
        by_sector = self.parameters[DIRECTIONS]
        logarithm = (
            self.parameters[MONTHS][weather.month % 12]
            + np.append(by_sector, by_sector.mean())[weather.direction]
            + (DAY_SHAPES @ self.parameters[DAY])[weather.day_slot]
        )
        return np.asarray(np.exp(logarithm) * weather.density_factor)

    def hub_speed_ms(self, weather: Weather) -> Floats:
        return np.asarray((weather.speed_ms + self.parameters[OFFSET]) * self.gain(weather))

    def power_kw(self, weather: Weather) -> Floats:
        return self.curve(self.hub_speed_ms(weather))

    def power_gradient(self, weather: Weather, shapes: Floats) -> Floats:
        """How each hour's power changes as the parameters move along each column of `shapes`."""
        return np.asarray(_jacobian(self, weather, np.ones(1)) @ (_EXPAND @ shapes))


def fit_model(
    weather: Weather, power_kw: Floats, curve: TurbineCurve | None, day_cycle: Floats | None
) -> TurbineModel:
    """Fit a `TurbineModel` by penalised least squares, in up to 15 Gauss-Newton steps.

        cost = Σ (P − P')² / (0.05 + P' / max of the curve) + s² · θᵀ Q θ

    P' is the model's power and θ its parameters. Q, from `_prior`, keeps months and directions
    smooth. s² is the variance of the weighted errors, taken from their weekly sums. The weights and
    the penalty are our own; see docs/calibration.md.

    Parameters
    ----------
    weather : Weather
        Hours of normal running only, since stops would pass for weak wind.
    power_kw : numpy.ndarray
        The measured power P in those hours.
    curve : TurbineCurve or None
        With None a curve is learned, and the offset stays 0.
    day_cycle : numpy.ndarray or None
        The 12 weights of `DAY_SHAPES` to hold fixed. With None they are fitted too.

    Returns
    -------
    TurbineModel
        With a learned curve, its hub speed has no true level: only the power is meaningful.
    """
    parameters = np.zeros(DAY.stop)
    parameters[DAY] = 0 if day_cycle is None else day_cycle
    free = np.arange(DAY.stop if day_cycle is None else DAY.start)
    model = TurbineModel(parameters, curve or learn_curve(weather.speed_ms, power_kw))
    if curve:
        trials = np.geomspace(0.4, 2.5, 25)
        errors = [
            np.abs(curve(trial * weather.speed_ms[::5]) - power_kw[::5]).sum() for trial in trials
        ]
        parameters[DIRECTIONS] = np.log(trials[np.argmin(errors)])
    else:
        free = free[1:]  # A learned curve can slide by itself, which is all that an offset does.
    for _ in range(15):
        model, change = _improve(model, weather, power_kw, free)
        if not curve:
            model = replace(model, curve=learn_curve(model.hub_speed_ms(weather), power_kw))
        if change < 1e-3:
            break
    return model


def _improve(
    model: TurbineModel, weather: Weather, power_kw: Floats, free: Integers
) -> tuple[TurbineModel, float]:
    """One Gauss-Newton step, shortened until it helps."""
    expected_kw = model.power_kw(weather)
    # Errors grow with the power. Unweighted, a few windy weeks would set the factors of all.
    weight = (_WEIGHT_FLOOR + expected_kw / model.curve.power_kw.max()) ** -0.5
    residual_kw = weight * (power_kw - expected_kw)
    jacobian = _jacobian(model, weather, weight)
    # Hours of one spell of weather err alike, so the prior is weighed against whole weeks' errors.
    week = weather.hours // 168
    variance = (np.bincount(week - week[0], residual_kw) ** 2).sum() / len(week)
    penalty = max(variance, 1e-6 * power_kw.var()) * _PRIOR
    normal = _EXPAND.T @ (jacobian.T @ jacobian).toarray() @ _EXPAND + penalty
    gradient = _EXPAND.T @ (jacobian.T @ residual_kw) - penalty @ model.parameters
    step = np.zeros(DAY.stop)
    step[free] = np.linalg.solve(normal[np.ix_(free, free)], gradient[free])

    def cost(residual_kw: Floats, parameters: Floats) -> float:
        return float(residual_kw @ residual_kw + parameters @ penalty @ parameters)

    for _ in range(6):
        trial = replace(model, parameters=model.parameters + step)
        if cost(weight * (power_kw - trial.power_kw(weather)), trial.parameters) < cost(
            residual_kw, model.parameters
        ):
            return trial, float(np.abs(step).max())
        step /= 2
    return model, 0.0


def _jacobian(model: TurbineModel, weather: Weather, weight: Floats) -> sparse.csr_array:
    """Each hour touches the offset, one month, one direction and one slot of the day cycle."""
    gain = model.gain(weather)
    speed_ms = (weather.speed_ms + model.parameters[OFFSET]) * gain
    slope = weight * model.curve.slope(speed_ms)
    values = np.column_stack([slope * gain, *[slope * speed_ms] * 3])
    columns = np.column_stack(
        [
            np.full(len(gain), OFFSET),
            MONTHS.start + weather.month % 12,
            DIRECTIONS.start + weather.direction,
            DAY.start + 1 + weather.day_slot,
        ]
    )
    starts = 4 * np.arange(len(gain) + 1)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(gain), len(_EXPAND)))


def _prior() -> Floats:
    """Months follow a smooth season with mean 1, and neighbouring directions are alike."""

    def steps(count: int) -> Floats:
        return np.eye(count) - np.roll(np.eye(count), 1, axis=1)

    prior = np.zeros((DAY.stop, DAY.stop))
    bends, turns = steps(12) @ steps(12) / _MONTH_BEND, steps(DIRECTION_COUNT) / _DIRECTION_STEP
    prior[OFFSET, OFFSET] = _OFFSET_SPREAD_MS**-2
    prior[MONTHS, MONTHS] = bends.T @ bends + 1e6
    prior[DIRECTIONS, DIRECTIONS] = turns.T @ turns + 1e-2
    prior[DAY, DAY] = np.eye(12) / _DAY_SPREAD**2
    return prior


_PRIOR = _prior()
_SECTORS_AND_MEAN = np.vstack(
    [np.eye(DIRECTION_COUNT), np.full(DIRECTION_COUNT, 1 / DIRECTION_COUNT)]
)
_EXPAND = sparse.block_diag([np.eye(DIRECTIONS.start), _SECTORS_AND_MEAN, DAY_SHAPES]).toarray()
