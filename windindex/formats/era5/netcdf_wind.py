"""Which variables of a NetCDF file are its wind, and what their numbers mean."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from windindex._wording import say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.era5.contents import Contents, NoWindError
from windindex.formats.era5.variables import roles_to_read, wind_role
from windindex.notes import Note
from windindex.wind._check import Origin
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, WIND_VARIABLES
from windindex.wind.units import SPEED_UNITS_MS, degrees_in, speed_unit

Variable = Any

# atlite's azimuth is arctan2(u100, v100): where the wind blows to, in radians. Older cutouts
# label it with the unit of u100.
_AZIMUTH = "wnd_azimuth"
# atlite's exponent is ln(speed10 / speed100) / ln(10 / 100), which gives ERA5's speed10 back.
_SHEAR = "wnd_shear_exp"


@dataclass(frozen=True)
class Wind:
    """The variable's numbers times `factor`, plus `offset`, are m/s or degrees from north."""

    variable: Variable
    level: dict[str, slice] = field(default_factory=dict)
    factor: float = 1
    offset: float = 0
    lacks_unit: bool = False


def find_winds(named: dict[str, Variable], source: str, contents: Contents) -> dict[str, Wind]:
    """By role, and atlite's shear exponent under its own name."""
    found: dict[str, tuple[Variable, dict[str, slice]]] = {}
    for name, variable in named.items():
        for role, level in _roles(name, variable, named).items():
            if role in found and name not in WIND_VARIABLES and found[role][0].name.lower() != role:
                raise InputError(
                    f"{source}: {found[role][0].name} and {variable.name} both stand for {role}. "
                    "Remove one."
                )
            if role not in found or name == role:
                found[role] = variable, level
    winds = {role: _wind(role, *found[role], source) for role in roles_to_read(found)}
    if not winds:
        raise NoWindError(source, [name for name, one in named.items() if one.ndim > 1])
    for role, wind in winds.items():
        if role.startswith("speed"):
            unit = speed_unit(str(getattr(wind.variable, "units", ""))) or "m/s"
            contents.units[int(role[5:])] = unit, Origin.NOBODY if wind.lacks_unit else Origin.FILE
    if _SHEAR in named and "speed100" in winds and not winds.keys() & {"u10", "speed10"}:
        winds[_SHEAR] = Wind(named[_SHEAR])
        contents.note(Note(say("the 10 m speed is recovered from {shear}", shear=_SHEAR)))
    return winds


def in_our_units(raw: dict[str, Floats], winds: dict[str, Wind]) -> dict[str, Floats]:
    values = dict(raw)
    for role, wind in winds.items():
        if wind.factor != 1:
            values[role] = raw[role] * np.float32(wind.factor)
        if wind.offset:
            is_angle = np.abs(values[role]) <= 360.001
            turned = (np.where(is_angle, values[role], 0) + wind.offset) % 360
            values[role] = np.where(is_angle, turned, values[role])
    if _SHEAR in values:
        with np.errstate(over="ignore", invalid="ignore"):
            values["speed10"] = values["speed100"] * np.float32(0.1) ** values.pop(_SHEAR)
    return values


def _roles(
    name: str, variable: Variable, named: dict[str, Variable]
) -> dict[str, dict[str, slice]]:
    """A name without a height takes it from its long name, or from a height coordinate."""
    role = "direction100" if name == _AZIMUTH else wind_role(name)
    if role is None:
        return {}
    if role[-1].isdigit():
        return {role: {}}
    if stated := re.search(r"(?<![\d.])(100?) ?m", str(getattr(variable, "long_name", ""))):
        return {role + stated[1]: {}}
    height = named.get("height", named.get("heightaboveground"))
    if height is None or height.ndim > 1 or np.dtype(height.dtype).kind not in "iuf":
        return {}
    if not set(height.dimensions) <= set(variable.dimensions):
        return {}
    return {
        f"{role}{height_m:.0f}": dict.fromkeys(height.dimensions, slice(at, at + 1))
        for at, height_m in enumerate(np.ravel(height[...]).tolist())
        if height_m in COMPONENTS_BY_HEIGHT_M
    }


def _wind(role: str, variable: Variable, level: dict[str, slice], source: str) -> Wind:
    units = str(getattr(variable, "units", ""))
    if variable.name.lower() == _AZIMUTH:
        return Wind(variable, level, 180 / np.pi, 180)
    if role.startswith("direction"):
        is_towards = getattr(variable, "standard_name", "") == "wind_to_direction"
        return Wind(variable, level, degrees_in(units) or 1, 180 if is_towards else 0)
    unit = speed_unit(units) if units else "m/s"
    if unit is None or (role in WIND_VARIABLES and unit != "m/s"):
        raise InputError(f"{source}: {variable.name} is in {units!r}. Convert it to m/s.")
    lacks_unit = not units and role not in WIND_VARIABLES
    return Wind(variable, level, SPEED_UNITS_MS[unit], lacks_unit=lacks_unit)
