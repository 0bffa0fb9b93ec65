"""A station's series in NetCDF with CF standard names, as MET Norway publishes it."""

from pathlib import Path
from typing import Any

import numpy as np

from windindex._options.declared import WindOptions
from windindex._wording import say
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.era5.contents import damaged
from windindex.formats.era5.netcdf import open_netcdf, seconds_since_1970
from windindex.formats.stations._choice import is_mentioned, no_such_station
from windindex.formats.stations.cleaning import MET_NORWAY_BAD_QUALITY, clean_series
from windindex.formats.tables.columns import list_names
from windindex.limits import MAX_ROWS, require_at_most
from windindex.notes import Note
from windindex.wind._check import Origin
from windindex.wind.series import WindSeries
from windindex.wind.units import degrees_in, speed_unit


def read_station_netcdf(path: Path, options: WindOptions) -> WindSeries | None:
    """None if the file has no wind speed, or has it on a grid, as ERA5 does."""
    source = str(path)
    with open_netcdf(path, source) as dataset:
        speed = _variable(dataset, "wind_speed", options.speed_column)
        if speed is None or speed.ndim >= 3:
            return None
        for name in options.time.columns:
            _variable(dataset, "time", name)
        if options.station:
            said = [str(dataset.getncattr(name)) for name in dataset.ncattrs()]
            if not is_mentioned(options.station, source, said):
                raise no_such_station(source, options.station, "one series")
        time = dataset.variables.get(speed.dimensions[0]) if speed.ndim == 1 else None
        unit = options.unit or speed_unit(str(getattr(speed, "units", "")))
        if time is None or unit is None:
            raise InputError(f"{source}: {speed.name} needs a unit, and time as its one dimension.")
        require_at_most(speed.size, MAX_ROWS, "observations", source)
        values, notes = _floats(speed), [Note(say("read the variable {name}", name=speed.name))]
        if quality := dataset.variables.get(f"{speed.name}_qc_generic"):
            is_bad = np.isin(_floats(quality), MET_NORWAY_BAD_QUALITY)
            values[is_bad] = np.nan
            notes.append(
                Note(
                    say(
                        "the provider marks {count:,} speeds as doubtful or wrong",
                        count=is_bad.sum(),
                    )
                )
            )
        direction = _variable(dataset, "wind_from_direction", options.direction_column)
        direction_deg = np.full(len(values), np.nan) if direction is None else _floats(direction)
        direction_deg *= degrees_in(str(getattr(direction, "units", ""))) or 1
        if (seconds := seconds_since_1970(time)) is None:
            raise damaged(source, "its times have no unit that we know")
        if not (np.abs(seconds) < 8e9).all() or direction_deg.shape != values.shape:
            raise damaged(source, "its times or directions do not fit its speeds")
    series = clean_series(
        source,
        seconds.round().astype(np.int64),
        values,
        unit,
        direction_deg,
        notes,
        Origin.USER if options.unit else Origin.FILE,
    )
    series.station = options.station
    return series


def _variable(dataset: Any, standard_name: str, named: str | None) -> Any:
    """MET Norway's obs_corr is the corrected twin of obs_orig."""
    if named:
        if named not in dataset.variables:
            listed = list_names(dataset.variables)
            raise InputError(f"{dataset.filepath()}: has no variable {named!r}. It has {listed}.")
        return dataset.variables[named]
    found = dataset.get_variables_by_attributes(standard_name=standard_name)
    found = found or [dataset.variables.get(standard_name)]
    return next((one for one in found if one and one.name == "obs_corr"), found[0])


def _floats(variable: Any) -> Floats:
    # Rounding turns float32's 11.3000002 back into the 11.3 that was observed.
    return np.asarray(np.ma.filled(variable[:].astype(float), np.nan).round(5))
