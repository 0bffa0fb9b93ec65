"""Height contours, as a GIS saves them."""

import re
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from windindex.errors import InputError
from windindex.formats.files import open_input
from windindex.formats.gis.areas import READ_ERRORS
from windindex.formats.wasp.terrain_map import MapLine, TerrainMap

SUFFIXES = (".gpkg", ".shp", ".geojson")
_HEIGHT = (
    r"(elev(ation)?|contour(elevation)?|height|alt(itude)?|level|z|kote|h(ø|oe?|ö)[jyh]?d?e?)"
    r"(m|ft|feet)?"
)


def read_contours(path: Path) -> tuple[TerrainMap, str | None]:
    """The lines in the file's own system and unit, and the unit that their field's name gives."""
    open_input(path).close()
    try:
        details, _, stored, fields = pyogrio.raw.read(path)
        parts, feature = shapely.get_parts(shapely.from_wkb(stored), return_index=True)
    except READ_ERRORS as error:
        raise InputError(f"{path}: is no file of contours ({error}). Give a GeoPackage.") from None
    is_line = (shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)
    parts, feature, names = parts[is_line], feature[is_line], list(details["fields"])
    if not len(parts):
        raise InputError(f"{path}: has no lines. Give height contours, or a raster.")
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    found = [at for at, name in enumerate(plain) if re.fullmatch(_HEIGHT, name)]
    unit = None
    if len(found) == 1 and fields[found[0]].dtype.kind in "fiu":
        heights = fields[found[0]][feature].astype(float)
        unit = "ft" if plain[found[0]].endswith(("ft", "feet")) else None
    elif not found and shapely.has_z(parts).all():
        heights = shapely.get_z(shapely.get_point(parts, 0))
    else:
        raise InputError(
            f"{path}: needs one numeric field with the heights, named like elevation. It has "
            f"{', '.join(names) or 'no fields'}. Rename it."
        )
    if not np.isfinite(heights).all():
        raise InputError(f"{path}: has a contour with no height. Correct it.")
    lines = [
        MapLine(shapely.get_coordinates(part), float(height), None)
        for part, height in zip(parts, heights, strict=True)
    ]
    return TerrainMap(lines, details["crs"]), unit
