"""The Weibull distribution of wind speed, with scale A and shape k. All of it takes arrays."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma, gammaln

from windindex.arrays import Floats

_SHAPE_RANGE = (0.3, 100.0)


def moment(scale_ms: ArrayLike, shape: ArrayLike, order: int) -> Floats:
    """The mean of u^n, in (m/s)^n: A^n · Γ(1 + n / k), where n is `order`."""
    return np.asarray(np.power(scale_ms, order) * gamma(1 + order / np.asarray(shape)))


def standard_deviation_ms(scale_ms: ArrayLike, shape: ArrayLike) -> Floats:
    """A · sqrt(Γ(1 + 2 / k) − Γ(1 + 1 / k)²)."""
    return np.sqrt(moment(scale_ms, shape, 2) - moment(scale_ms, shape, 1) ** 2)


def share_above(speed: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    """P(u > `speed`) = exp(−(`speed` / A)^k), with `speed` and `scale` in the same unit."""
    return np.asarray(np.exp(-np.power(np.divide(speed, scale), shape)))


def fit_atlas(mean_ms: Floats, mean_cube: Floats, above_mean: Floats) -> tuple[Floats, Floats]:
    """A and k that keep the mean cube and the share of time above the mean.

        A³ · Γ(1 + 3 / k) = `mean_cube`
        exp(−(`mean_ms` / A)^k) = `above_mean`

    The fit favours the strong winds that hold the energy, and does not keep the mean itself.

    Parameters
    ----------
    mean_ms, mean_cube : numpy.ndarray
        The observed means of the speed and of its cube, the latter in m³/s³.
    above_mean : numpy.ndarray
        The share of the time, from 0 to 1, in which the speed is over `mean_ms`.

    Returns
    -------
    scale_ms, shape : numpy.ndarray
        A, and k within 0.3 to 100. Both are NaN where an input is, where the speeds have no
        spread, and where `above_mean` is 0 or 1.

    References
    ----------
    Troen and Petersen (1989), "European Wind Atlas".
    """
    from scipy.optimize.elementwise import find_root

    with np.errstate(all="ignore"):
        log_skew = np.log(mean_cube / mean_ms**3) / 3
        target = np.log(-np.log(above_mean))
        found = find_root(_excess_share, _SHAPE_RANGE, args=(log_skew, target))
        # With no root in the range, the nearer end serves.
        edge = np.where(_excess_share(_SHAPE_RANGE[0], log_skew, target) > 0, *_SHAPE_RANGE[::-1])
        shape = np.where(found.success, found.x, edge)
        shape = np.where((log_skew > 1e-9) & np.isfinite(target), shape, np.nan)
        return np.cbrt(mean_cube / gamma(1 + 3 / shape)), shape


def _excess_share(shape: ArrayLike, log_skew: Floats, target: Floats) -> Floats:
    """Zero at the k whose share of time above the mean is the observed one."""
    return np.asarray(shape * (gammaln(1 + np.divide(3, shape)) / 3 - log_skew) - target)


def histogram_moments(speed_ms: Floats, counts: Floats) -> Floats:
    """The three arguments of `fit_atlas`, for counts whose last axis runs over rising speeds.

    Each speed stands for a bin that reaches halfway to its neighbours, so that records in whole
    knots or m/s need no special case.
    """
    if len(speed_ms) < 2:
        return np.full((3, *counts.shape[:-1]), np.nan)
    edges_ms = np.convolve(np.pad(speed_ms, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid")
    with np.errstate(invalid="ignore"):
        shares = counts / counts.sum(axis=-1, keepdims=True)
    mean_ms = shares @ speed_ms
    part_above = np.clip((edges_ms[1:] - mean_ms[..., None]) / np.diff(edges_ms), 0, 1)
    return np.array([mean_ms, shares @ speed_ms**3, np.vecdot(shares, part_above)])


def fit_moments(mean_ms: Floats, mean_cube: Floats) -> tuple[Floats, Floats]:
    """A in m/s and k that keep the mean and the mean cube, which is in m³/s³.

        Γ(1 + 3 / k) / Γ(1 + 1 / k)³ = `mean_cube` / `mean_ms`³,    A = `mean_ms` / Γ(1 + 1 / k)

    k stays within 0.3 to 100, so speeds with no spread give 100. A dead calm gives NaN.
    """
    shapes = np.geomspace(*_SHAPE_RANGE[::-1], 4000)
    log_skews = gammaln(1 + 3 / shapes) - 3 * gammaln(1 + 1 / shapes)
    with np.errstate(invalid="ignore", divide="ignore"):
        shape = np.interp(np.log(mean_cube / mean_ms**3), log_skews, shapes)
    return mean_ms / gamma(1 + 1 / shape), shape
