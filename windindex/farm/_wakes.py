"""A table of each turbine's power by direction and speed, from py-wake's models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from windindex.arrays import Floats
from windindex.turbines.curve import TurbineCurve

DIRECTIONS_DEG = np.arange(360.0)
SPEED_STEP_MS = 0.5
SPEEDS_MS = np.arange(0, 40.1, SPEED_STEP_MS)
DECAY_AT_SEA, DECAY_ON_LAND = 0.04, 0.075
TURBULENCE_AT_SEA, TURBULENCE_ON_LAND = 0.06, 0.12
# py-wake holds turbines squared times directions times speeds, so large farms go in parts.
_MAX_PAIRS_AT_ONCE = 2e7


@dataclass(frozen=True)
class WakeModel:
    name: str
    decay: float
    turbulence: float


@dataclass(frozen=True)
class Turbines:
    east_m: Floats
    north_m: Floats
    """From any origin, along true north."""
    hub_m: Floats
    rotor_m: Floats
    curves: Sequence[TurbineCurve]
    speed_up: Floats
    """Turbines by `DIRECTIONS_DEG`: the free speed at the hub over the farm's own speed."""

    def part(self, is_kept: Any) -> "Turbines":
        at = np.flatnonzero(is_kept)
        sizes = self.east_m[at], self.north_m[at], self.hub_m[at], self.rotor_m[at]
        return Turbines(*sizes, [self.curves[one] for one in at.tolist()], self.speed_up[at])


def thrust_of(curve: TurbineCurve, rotor_m: float) -> Floats:
    """At the curve's speeds: its own, or else py-wake's generic one for that power and rotor."""
    from py_wake.utils.generic_power_ct_curves import standard_power_ct_curve

    if curve.thrust_coefficient is not None:
        return curve.thrust_coefficient
    speed_ms, _, thrust = standard_power_ct_curve(curve.power_kw.max(), rotor_m)
    return np.asarray(np.interp(curve.speed_ms, speed_ms, thrust))


def flow_model(turbines: Turbines, model: WakeModel) -> tuple[Any, list[int]]:
    """py-wake's model of the farm, and each turbine's type in it."""
    import xarray as xr
    from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
    from py_wake.literature.noj import Jensen_1983
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbine, WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    keys = list(zip(map(id, turbines.curves), turbines.hub_m, turbines.rotor_m, strict=True))
    kinds: dict[object, Any] = {}
    for key, curve in dict(zip(keys, turbines.curves, strict=True)).items():
        speed_ms, thrust = curve.speed_ms, thrust_of(curve, key[2])
        # Outside its curve a turbine stands still, where py-wake would keep the last value.
        ends_ms = np.array([-1, speed_ms[0] - 1e-6, *speed_ms, speed_ms[-1] + 1e-6, 999])
        table = PowerCtTabular(
            ends_ms, np.pad(curve.power_kw, 2), "kW", np.pad(thrust.clip(0, 1), 2)
        )
        kinds[key] = WindTurbine(str(len(kinds)), key[2], key[1], table)
    fields = {"P": 1.0, "TI": model.turbulence}
    site = XRSite(
        xr.Dataset(
            {"Speedup": (("i", "wd"), turbines.speed_up), **fields},
            {"i": np.arange(len(keys)), "wd": DIRECTIONS_DEG},
        ),
        interp_method="nearest",
    )
    given = site, WindTurbines.from_WindTurbine_lst(list(kinds.values()))
    types = list(map(list(kinds).index, keys))
    if model.name == "jensen":
        return Jensen_1983(*given, k=model.decay), types
    return {"turbopark": Nygaard_2022, "gaussian": Niayifar_PorteAgel_2016}[model.name](
        *given
    ), types


def gross_table_kw(turbines: Turbines) -> Floats:
    """Turbines by `DIRECTIONS_DEG` by `SPEEDS_MS`."""
    pairs = zip(turbines.curves, turbines.speed_up, strict=True)
    return np.array([_over_bins(curve, own[:, None]) for curve, own in pairs], np.float32)


def net_table_kw(turbines: Turbines, model: WakeModel) -> Floats:
    """As `gross_table_kw`, at the speeds that the wakes leave."""
    farm, types = flow_model(turbines, model)
    highest_ms = max(curve.speed_ms[-1] for curve in turbines.curves) / turbines.speed_up.min()
    # The share of the speed that is left changes slowly with it, so every other speed will do.
    speeds_ms = np.arange(2, min(highest_ms + 1, SPEEDS_MS[-1]))
    chunks = int(np.ceil(len(types) ** 2 * 360 * len(speeds_ms) / _MAX_PAIRS_AT_ONCE / 10))
    left = np.empty((len(types), 360, len(speeds_ms)), np.float32)
    for directions in np.array_split(np.arange(360), min(chunks, 360)):
        found = farm(
            turbines.east_m,
            turbines.north_m,
            type=types,
            wd=DIRECTIONS_DEG[directions],
            ws=speeds_ms,
            return_simulationResult=False,
        )
        left[:, directions] = found[0] / speeds_ms
    position = np.interp(SPEEDS_MS, speeds_ms, range(len(speeds_ms)))
    low = np.minimum(position.astype(int), len(speeds_ms) - 2)
    return np.array(
        [
            _over_bins(curve, own[:, low] + (position - low) * (own[:, low + 1] - own[:, low]))
            for curve, own in zip(turbines.curves, left, strict=True)
        ],
        np.float32,
    )


def _over_bins(curve: TurbineCurve, share: Floats) -> Floats:
    """The power at `SPEEDS_MS` times the share. The bin of the cut-out counts in part."""
    speed_ms = SPEEDS_MS * share
    running = ((curve.speed_ms[-1] - speed_ms) / (SPEED_STEP_MS * share.clip(0.01)) + 0.5).clip(
        0, 1
    )
    return np.asarray(curve(np.minimum(speed_ms, curve.speed_ms[-1])) * running)
