"""The area to clip a map to: a box, or the user's polygons."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from windindex.arrays import Flags
from windindex.errors import InputError
from windindex.formats.files import open_input
from windindex.formats.gis.map_grid import DEGREES, Bounds, MapGrid, reproject_shapes

_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".zip")
READ_ERRORS = (RuntimeError, ValueError, TypeError, AttributeError, shapely.errors.ShapelyError)


@dataclass(frozen=True)
class Area:
    shape: Any
    crs: str

    @classmethod
    def of_box(cls, bounds_deg: Bounds) -> "Area":
        return cls(shapely.box(*bounds_deg), DEGREES)

    @classmethod
    def read(cls, path: Path) -> "Area":
        open_input(path).close()
        try:
            if path.suffix.lower() not in _SUFFIXES:
                raise ValueError(f"its name must end in one of {', '.join(_SUFFIXES)}")
            details, _, shapes, _ = pyogrio.raw.read(path, columns=[], force_2d=True)
            shape = shapely.union_all(shapely.make_valid(shapely.from_wkb(shapes)))
        except READ_ERRORS as error:
            raise InputError(
                f"{path}: is no file of polygons ({error}). Give a GeoPackage."
            ) from None
        if not details["crs"] or not shape.area:
            raise InputError(
                f"{path}: needs polygons, and a coordinate system. Save it again with them."
            )
        return cls(shape, details["crs"])

    def to(self, crs: str) -> "Area":
        # Straight edges bend in another system, so they get points along the way.
        dense = shapely.segmentize(self.shape, self.shape.length / 2000)
        moved = reproject_shapes(self.crs, crs, dense)
        if not np.isfinite(moved.bounds).all():
            raise InputError("The area to clip to is far from the map. Check its coordinates.")
        return Area(moved, crs)

    def holds(self, grid: MapGrid) -> Flags:
        """For each cell, whether its centre is in the area or on its edge."""
        return np.asarray(shapely.intersects_xy(self.shape, *grid.centres()))
