"""Polygons with figures, streamed to a shapefile, a GeoPackage or GeoParquet."""

import itertools
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import rasterio
import rasterio.features
import shapely

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.gis.map_grid import DEGREES, MapGrid, reproject, reproject_shapes, utm_zone
from windindex.formats.gis.rasters import open_raster
from windindex.resource.figures import PRODUCTION, RIX, STEEP, TERRAIN_FIELDS

SHAPEFILE_MOST_BYTES = 2**31
_DBF_NUMBER_BYTES = 24
_SHP_SQUARE_BYTES = 136
# From annex A of EMD and Risø's report, which also spells LATTITUDE so.
_SHAPEFILE_NAMES = {
    "weibull_a": "WEIA",
    "weibull_k": "WEIK",
    "mean_speed": "MEANW",
    "energy": "KWHYR",
    "power_density": "W/M2",
}


def require_shapefile_room(path: Path, cell_count: int, field_count: int) -> None:
    size = cell_count * max(_DBF_NUMBER_BYTES * (field_count + 3), _SHP_SQUARE_BYTES)
    if size > SHAPEFILE_MOST_BYTES:
        raise InputError(
            f"{path}: {cell_count:,} cells would take {size / 1e9:.1f} GB, and a shapefile "
            "holds 2 GB. Write a .gpkg, or choose fewer heights or a smaller area."
        )


def cell_polygons(
    grid: MapGrid, names: Sequence[str], values: Floats, crs: str, is_shapefile: bool
) -> pa.Table:
    """A row for each cell that has a value. `values` is names by rows by columns."""
    has_value = ~np.isnan(values[[name not in TERRAIN_FIELDS for name in names]]).all(axis=0)
    x, y = (axis[has_value] for axis in grid.centres())
    corners_x = x[:, None] + np.array([-1, 1, 1, -1, -1]) * grid.step_x / 2
    corners_y = y[:, None] + np.array([-1, -1, 1, 1, -1]) * grid.step_y / 2
    polygons = shapely.polygons(np.stack(reproject(grid.crs, crs, corners_x, corners_y), axis=-1))
    columns: dict[str, Any] = dict(zip(names, values[:, has_value], strict=True))
    if STEEP in columns:
        columns[STEEP] = columns[STEEP] > 0
    if is_shapefile:
        columns = _as_annex_a(columns, grid.crs, crs, x, y)
    arrays = {name: pa.array(column, from_pandas=True) for name, column in columns.items()}
    return pa.table({**arrays, "geometry": pa.array(shapely.to_wkb(polygons), pa.binary())})


def class_polygons(classes_path: Path, step: float, from_crs: str, crs: str) -> Iterator[pa.Table]:
    """Neighbouring cells of one class, merged. The raster holds each cell's class number."""
    with open_raster(classes_path) as raster:
        found = (one for one in rasterio.features.shapes(rasterio.band(raster, 1)) if one[1] >= 0)
        while batch := list(itertools.islice(found, 20_000)):
            shapes = [shapely.geometry.shape(shape) for shape, _ in batch]
            dense = shapely.segmentize(shapes, 20 * raster.res[0])
            geometry = shapely.to_wkb(reproject_shapes(from_crs, crs, dense))
            low = step * np.array([number for _, number in batch])
            yield pa.table({"from_w_m2": low, "to_w_m2": low + step, "geometry": geometry})


def write_polygons(
    path: Path, tables: Iterator[pa.Table], crs: str, tags: Mapping[str, str]
) -> None:
    first = next(tables)
    tables = itertools.chain([first], tables)
    batches = (batch for table in tables for batch in table.to_batches(50_000))
    if path.suffix.lower() == ".parquet":
        system = pyproj.CRS(crs).to_json_dict()
        column = {"encoding": "WKB", "geometry_types": ["Polygon"], "crs": system}
        geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
        schema = first.schema.with_metadata({**tags, "geo": json.dumps(geo)})
        with pq.ParquetWriter(path, schema) as writer:
            for batch in batches:
                writer.write_batch(batch)
        return
    is_package = path.suffix.lower() == ".gpkg"
    try:
        with warnings.catch_warnings(action="ignore"):
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(first.schema, batches),
                path,
                driver="GPKG" if is_package else "ESRI Shapefile",
                geometry_name="geometry",
                geometry_type="Polygon",
                crs=crs,
                dataset_metadata=dict(tags) if is_package else None,
            )
    except RuntimeError as error:
        raise OSError(f"{path.name} could not be written ({error}). Check the disk.") from None


def _as_annex_a(
    columns: dict[str, Any], own_crs: str, crs: str, x: Floats, y: Floats
) -> dict[str, Any]:
    longitude, latitude = reproject(own_crs, DEGREES, x, y)
    named, zones = {"LATTITUDE": latitude, "LONGITUDE": longitude}, utm_zone(longitude)
    if zone := (pyproj.CRS(crs).utm_zone or "")[:-1]:
        east, north = reproject(own_crs, crs, x, y)
        named = {f"UTM_E{zone}": east, f"UTM_N{zone}": north}
        zones = np.full(len(x), int(zone), np.int32)
    for name, column in columns.items():
        quantity, _, height_m = name.rpartition("_")
        if quantity in _SHAPEFILE_NAMES:
            named[height_m + _SHAPEFILE_NAMES[quantity]] = column
    named["UTM_ZONE"] = zones
    extras = {PRODUCTION: "PRODUKTI", STEEP: "STEEP", RIX: "RIX"}
    return named | {new: columns[old] for old, new in extras.items() if old in columns}
