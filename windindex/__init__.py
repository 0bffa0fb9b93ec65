"""Wind energy indices from ERA5, and the analyses around them, with pandas in and out.

Hourly data have a UTC ``DatetimeIndex``, and monthly data a ``PeriodIndex``. Bad input raises
`InputError`, and a doubt about a result is issued as a `WindIndexWarning`. No function needs a data
folder, a settings file or Prefect. See docs/python.md.
"""

import importlib
from typing import TYPE_CHECKING

from windindex._released import keep_old_names
from windindex.errors import InputError
from windindex.notes import WindIndexWarning

if TYPE_CHECKING:
    from windindex.api._farm_yield import farm_yield
    from windindex.api._grid import grid_index
    from windindex.api._resource_map import resource_map
    from windindex.api._site import assess_site
    from windindex.api.index import monthly_index, read_era5, read_index
    from windindex.api.production import correct_production, fit_scale, read_production
    from windindex.api.stations import (
        downscaling_factors,
        fit_weibull,
        read_station,
        read_wrf,
        strong_wind_durations,
    )

try:
    from windindex._version import __version__ as __version__
except ModuleNotFoundError:  # A build writes that module.
    __version__ = "0.1.0+unbuilt"
__all__ = [
    "InputError",
    "WindIndexWarning",
    "assess_site",
    "correct_production",
    "downscaling_factors",
    "farm_yield",
    "fit_scale",
    "fit_weibull",
    "grid_index",
    "monthly_index",
    "read_era5",
    "read_index",
    "read_production",
    "read_station",
    "read_wrf",
    "resource_map",
    "strong_wind_durations",
]


def __getattr__(name: str) -> object:
    # pandas and SciPy take a second to import, which `windindex --help` should not pay.
    if name in __all__:
        for subject in (
            "index",
            "production",
            "stations",
            "_site",
            "_grid",
            "_resource_map",
            "_farm_yield",
        ):
            module = importlib.import_module(f"windindex.api.{subject}")
            if getattr(getattr(module, name, None), "__module__", None) == module.__name__:
                return getattr(module, name)
    raise AttributeError(f"module 'windindex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# Last, since it builds on `__getattr__`.
keep_old_names()
