"""A computed map, as the files that the user asked for."""

import contextlib
import html
import itertools
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from windindex import __version__
from windindex._wording import say
from windindex.api._resource.sources import Era5Source
from windindex.api._resource.terrain import LibSource
from windindex.api._resource.tiles import MapPlan
from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.gis import map_grid, rasters, vectors
from windindex.formats.gis.map_grid import DEGREES
from windindex.formats.wasp import wrg
from windindex.formats.wasp.lib import encode_lib
from windindex.resource.figures import figures
from windindex.resource.generalised import weibull_of
from windindex.store.files import FORMAT_VERSION
from windindex.store.releases import copernicus_notice

_RASTERS, _VECTORS = (".tif", ".tiff"), (".gpkg", ".shp", ".parquet")
_PICTURE_CELLS = 900


def check_outputs(
    out: Sequence[Path], crs: str | None, class_width: float | None, inputs: Sequence[Path | None]
) -> None:
    """Refuse outputs that cannot be written, before the long computation starts."""
    if crs:
        map_grid.checked_crs(crs)
    for path in out:
        if path.suffix.lower() not in (*_RASTERS, *_VECTORS, ".png", ".wrg", ".lib"):
            raise InputError(
                f"{path}: its name must end in .gpkg, .shp, .parquet, .tif, .png, .wrg or .lib."
            )
        if crs and path.suffix.lower() == ".wrg":
            raise InputError(
                say("{path}: keeps the map's own square cells. Leave out <crs>.", path=path)
            )
        if not path.parent.is_dir() or path.is_dir() or path in inputs:
            raise InputError(
                say(
                    "{path}: is a folder or an input, or its folder does not exist. Change <out>.",
                    path=path,
                )
            )
    if class_width and not any(path.suffix.lower() in _VECTORS for path in out):
        raise InputError(say("<classes> makes polygons. Give an <out> of .gpkg, .shp or .parquet."))


def check_sizes(out: Sequence[Path], plan: MapPlan) -> None:
    """Refuse a shapefile that has no room for a polygon for each cell."""
    grid = plan.source.grid
    count = grid.height * grid.width
    if plan.area:
        count = min(count, int(plan.area.shape.area / grid.step_x / grid.step_y))
    for path in out:
        if path.suffix.lower() == ".shp":
            vectors.require_shapefile_room(path, count, len(plan.names))


def summarise_fields(plan: MapPlan) -> pd.DataFrame:
    """For each field, the number of cells with a value, and their lowest, mean and highest."""
    parts = []
    for _, values in plan.results():
        cells = values.reshape(len(values), -1)
        known = np.isfinite(cells).sum(axis=1)
        ends = np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)
        parts.append([known, np.nansum(cells, axis=1, dtype=float), *ends])
    counts, sums, lowest, highest = np.array(parts).transpose(1, 0, 2)
    count = counts.sum(axis=0)
    if not count.all():
        raise InputError(
            f"No cell has a value for {plan.names[count.argmin()]}. Check that the area holds a "
            "cell's centre, and that the height less the displacement is within the source's."
        )
    table = pd.DataFrame({"field": plan.names, "cell_count": count})
    mean = sums.sum(axis=0) / count
    return table.assign(lowest=np.fmin.reduce(lowest), mean=mean, highest=np.fmax.reduce(highest))


def export_map(
    out: Sequence[Path], crs: str | None, class_width: float | None, plan: MapPlan
) -> dict[str, bytes]:
    """Write the map's files, which all appear at the end. Return any pictures, by their stems."""
    pictures = {}
    grid, scratch = plan.source.grid, plan.work / "scratch.tif"
    crs = map_grid.checked_crs(crs) if crs else grid.crs
    tags = {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "notes": "; ".join(map(str, plan.source.notes)),
    }
    if isinstance(plan.source, Era5Source) and not plan.source.archive.is_synthetic:
        tags["notice"] = copernicus_notice(bool(plan.source.archive.from_open_meteo))
    elif isinstance(plan.source, LibSource) and "ERA5" in tags["notes"]:
        tags["notice"] = copernicus_notice()
    with contextlib.ExitStack() as drafts:
        for target in dict.fromkeys(out):
            path, suffix = drafts.enter_context(_draft_of(target)), target.suffix.lower()
            if suffix in _RASTERS:
                own = path if crs == grid.crs else scratch
                rasters.write_geotiff(own, grid, plan.names, plan.results(), tags)
                if own != path:
                    rasters.write_reprojected(own, path, crs, map_grid.TILE_CELLS)
            elif suffix == ".png":
                pictures[path.stem] = _write_picture(path, plan)
            elif suffix == ".lib" and isinstance(plan.source, LibSource):
                path.write_bytes(encode_lib(plan.source.climate, path.stem))
            elif suffix == ".wrg" and isinstance(plan.source, LibSource):
                _write_wrg(path, plan, plan.source)
            elif class_width:
                band = plan.names.index(f"power_density_{plan.main_height_m}")
                classes = (
                    (tile, np.nan_to_num(values[[band]] // class_width, nan=-1))
                    for tile, values in plan.results()
                )
                rasters.write_geotiff(scratch, grid, ["class"], classes, {})
                merged = vectors.class_polygons(scratch, class_width, grid.crs, crs)
                vectors.write_polygons(path, merged, crs, tags)
            else:
                is_shapefile = suffix == ".shp"
                cells = (
                    vectors.cell_polygons(grid.part(tile), plan.names, values, crs, is_shapefile)
                    for tile, values in plan.results()
                )
                vectors.write_polygons(path, cells, crs, tags)
    return pictures


def verification_pictures(plan: MapPlan, name: str, verified: pd.DataFrame) -> dict[str, bytes]:
    """Predicted against measured, the histogram of the goodness, and the goodness on the map."""
    from windindex.report.plots import resource as plots

    pictures: dict[str, bytes] = {}
    for kind, rows in verified.dropna(subset="predicted").groupby("kind"):
        x, y = map_grid.reproject(
            DEGREES, plan.source.grid.crs, *rows[["longitude", "latitude"]].to_numpy().T
        )
        goodness = np.array([x, y, rows["goodness_pct"]])
        pictures |= {
            f"{kind}s_against_map.png": plots.against_measured(name, rows, str(kind)),
            f"{kind}s_histogram.png": plots.goodness_histogram(name, rows, str(kind)),
            f"{kind}s_on_map.png": picture(plan, name, goodness)[0],
        }
    return pictures


def picture(
    plan: MapPlan, name: str, goodness: Floats | None = None
) -> tuple[bytes, tuple[float, ...]]:
    """A PNG of the mean speed at the main height, and the six figures of its world file.

    `goodness` has the rows x, y and per cent, for points to mark.
    """
    from windindex.report.coast import land_rings
    from windindex.report.plots.resource import draw_map

    grid, band = plan.source.grid, plan.names.index(f"mean_speed_{plan.main_height_m}")
    stride = -(-max(grid.height, grid.width) // _PICTURE_CELLS)
    shown = np.full((-(-grid.height // stride), -(-grid.width // stride)), np.nan)
    for tile, values in plan.results():
        thinned = values[band, -tile.row % stride :: stride, -tile.column % stride :: stride]
        row, column = -(-tile.row // stride), -(-tile.column // stride)
        shown[row : row + thinned.shape[0], column : column + thinned.shape[1]] = thinned
    coast = [
        np.column_stack(map_grid.reproject(DEGREES, grid.crs, *ring.T))
        for ring in land_rings(*grid.bounds_deg())
    ]
    title = f"{name}: mean wind speed at {plan.main_height_m} m"
    if isinstance(plan.source, Era5Source) and plan.source.archive.is_synthetic:
        title = f"SYNTHETIC {title}"
    return draw_map(title, "m/s", shown, grid.bounds, grid.is_in_degrees, coast, goodness)


def _write_wrg(path: Path, plan: MapPlan, source: LibSource) -> None:
    """The whole rectangle at the main height, also where the area leaves cells out."""
    grid, height_m = source.grid, plan.main_height_m
    path.with_suffix(".prj").write_text(grid.prj_text, "utf-8")
    with path.open("w", encoding="ascii") as file:
        corner = grid.west + grid.step_x / 2, grid.bounds[1] + grid.step_y / 2
        wrg.write_wrg_header(file, grid.width, grid.height, *corner, grid.step_x)
        for _, tiles in itertools.groupby(plan.tiles[::-1], lambda tile: tile.row):
            parts = []
            for tile in reversed(list(tiles)):
                part, sums = grid.part(tile), plan.sector_sums(tile)
                shape = part.height, part.width
                ground = [
                    *part.centres(),
                    source.ground.elevation.sample(part),
                    np.full(shape, height_m),
                ]
                totals = figures(
                    *weibull_of(sums.sum(axis=1, dtype=float)), plan.regional_factor.read(part)
                )
                sectors = np.stack([sums[0], *weibull_of(sums)], axis=1).reshape(-1, *shape)
                parts.append(np.concatenate([ground, [*totals[:2], totals[-1]], sectors]))
            for row in np.concatenate(parts, axis=2).transpose(1, 2, 0)[::-1]:
                wrg.write_wrg_points(file, row[:, :7], row[:, 7:].reshape(len(row), -1, 3))


def _write_picture(path: Path, plan: MapPlan) -> bytes:
    image, world = picture(plan, path.stem)
    path.write_bytes(image)
    path.with_suffix(".pgw").write_text("".join(f"{figure:.12g}\n" for figure in world))
    system = f"<PAMDataset><SRS>{html.escape(plan.source.grid.crs_wkt)}</SRS></PAMDataset>"
    path.with_name(f"{path.name}.aux.xml").write_text(system, "utf-8")
    return image


@contextlib.contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """A path of the same name in a hidden folder, whose files move into place on success."""
    folder = target.with_name(f".{target.name}.draft")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder / target.name
        for path in sorted(folder.iterdir(), key=lambda one: one.name == target.name):
            path.replace(target.with_name(path.name))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
