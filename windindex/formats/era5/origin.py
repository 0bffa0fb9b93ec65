"""Tells ERA5 from its look-alikes, by what a file says of itself and by its grid."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from windindex.arrays import Integers
from windindex.errors import InputError
from windindex.wind.grid import ERA5_STEP_DEG, cell_centres, is_node

LAND_STEP_DEG = 0.1
_PRODUCTS = {
    "ERA5-Land": r"era.?5.?land(?!.?sea)",
    "ERA5": r"era.?5t?",
    "ERA-Interim": r"era.?interim",
    "ERA-20C": r"c?era.?20c",
    "MERRA": r"merra.?2?",
    "NASA POWER": r"nasa.power",
    "CERRA": r"cerra|copernicus european regional reanalysis",
    "CARRA": r"carra",
    "UERRA": r"uerra",
    "BARRA": r"barra.?[rc2]2?",
    "COSMO-REA": r"cosmo.?rea\d*",
    "NORA3": r"nora.?3",
    "the New European Wind Atlas": r"newa|new european wind atlas",
    "a WRF simulation": r"wrf",
    "a CORDEX simulation": r"cordex",
    "JRA": r"jra.?(25|55|3q)",
    "an NCEP product": r"ncep|cfsr|cfsv2|gfs",
    "ECMWF's forecast model IFS": r"ecmwf.ifs\d*",
    "Open-Meteo's default model": r"best_match",
}
_PRODUCT_BY_ECMWF_CLASS = {
    "l5": "ERA5-Land",
    "ei": "ERA-Interim",
    "e4": "ERA-40",
    "e2": "ERA-20C",
    "ep": "CERA-20C",
    "rr": "a regional reanalysis (CERRA or CARRA)",
    "ur": "UERRA",
    "mc": "CAMS",
}
_PRODUCT_BY_CENTRE = {
    "kwbc": "an NCEP product",
    "rjtd": "a product of the Japan Meteorological Agency",
    "edzw": "a product of Deutscher Wetterdienst",
    "eswi": "a product of SMHI, such as CERRA",
}
# A history or a comment may mention any product in passing. These say what the file is.
_IDENTITY = r"title|source(_id)?|(dataset|model|product|project)(_id|_name)?|module|shortname"


def not_era5(source: str, product: str, evidence: str) -> InputError:
    return InputError(
        f"{source}: is {product}, not ERA5 ({evidence}). Download the 100 m and 10 m wind of "
        "'ERA5 hourly data on single levels'."
    )


def require_no_other_product(texts: Iterable[str], source: str) -> None:
    """The first product that a text names counts, as in 'NORA3, a downscaling of ERA5'."""
    for text in texts:
        found = [
            (match.start(), rank, product, match[0])
            for rank, (product, shape) in enumerate(_PRODUCTS.items())
            if (match := re.search(rf"(?i)(?<![a-z])({shape})(?![a-z])", text))
        ]
        if found and (first := min(found))[2] != "ERA5":
            raise not_era5(source, first[2], f"it says {first[3]!r}")


def require_era5_attributes(attributes: Mapping[str, object], source: str) -> None:
    stated = [value for name, value in attributes.items() if re.fullmatch(_IDENTITY, name.lower())]
    require_no_other_product(map(str, stated), source)
    require_era5_marks("", str(attributes.get("GRIB_centre")), source)


def require_era5_marks(ecmwf_class: str, centre: str, source: str) -> None:
    if product := _PRODUCT_BY_ECMWF_CLASS.get(ecmwf_class):
        raise not_era5(source, product, f"its ECMWF class is {ecmwf_class!r}")
    if product := _PRODUCT_BY_CENTRE.get(centre):
        raise not_era5(source, product, f"its GRIB centre is {centre!r}")


def is_interpolated(cells: Integers) -> bool:
    """Whether the cells lie off ERA5's nodes, or form a regular grid with another step."""
    if not is_node(cells).all():
        return True
    north, east = _steps_deg(cells)
    is_full = (north.size + 1) * (east.size + 1) == np.unique(cells).size
    steps = {*north, *east}
    is_regular = is_full and min(north.size, east.size) > 0 and len(steps) == 1
    return is_regular and steps != {ERA5_STEP_DEG}


def is_on_land_grid(cells: Integers) -> bool:
    """Whether some cells are neighbours on a grid with ERA5-Land's step."""
    steps = np.concatenate(_steps_deg(cells)) / LAND_STEP_DEG
    is_whole = np.abs(steps - np.rint(steps)) < 0.02
    return bool(is_whole.all() and (np.rint(steps) == 1).any())


def is_on_land_nodes(cells: Integers) -> bool:
    """Whether all cells are nodes of ERA5-Land, and some are none of ERA5's."""
    tenths = np.array(cell_centres(cells)) / LAND_STEP_DEG
    return bool(np.allclose(tenths, np.rint(tenths), 0, 1e-6) and not is_node(cells).all())


def _steps_deg(cells: Integers) -> list[np.ndarray]:
    return [np.diff(np.unique(axis)).round(3) for axis in cell_centres(cells)]
