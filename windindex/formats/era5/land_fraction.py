"""ERA5's land-sea mask."""

from pathlib import Path

import numpy as np
import pandas as pd

from windindex.errors import InputError
from windindex.formats.era5.contents import checked_cells
from windindex.formats.era5.netcdf import open_netcdf


def read_land_fraction(path: Path) -> "pd.Series[float]":
    """Labelled by cell."""
    with open_netcdf(path, str(path)) as dataset:
        found = dataset.variables
        mask = found.get("lsm")
        names = mask.dimensions[-2:] if mask is not None else ()
        if mask is None or [name[:3] for name in names if name in found] != ["lat", "lon"]:
            raise InputError(
                f"{path}: has no lsm by latitude and longitude. Give ERA5's land-sea mask."
            )
        fraction = np.ma.filled(mask[(0,) * (mask.ndim - 2) + (...,)], np.nan).astype(float).ravel()
        latitude, longitude = np.meshgrid(
            *(np.asarray(found[name][:]) for name in names), indexing="ij"
        )
    if not (np.abs(fraction - 0.5) < 0.51).all():
        raise InputError(
            f"{path}: its lsm is not a share from 0 to 1 in every cell. Download it again."
        )
    shares = pd.Series(fraction.clip(0, 1), checked_cells(latitude, longitude, str(path)).ravel())
    return shares[~shares.index.duplicated()]
