"""GIS files. Everything here needs the `gis` extra."""

from windindex.errors import require_extra

require_extra("gis", "pyogrio", "pyproj", "rasterio", "shapely")
