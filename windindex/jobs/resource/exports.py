"""A computed map, as the files that the user asked for."""

import contextlib
import html
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from config.maps import MapJob
from tasks.engine import task
from windindex import __version__
from windindex.errors import InputError
from windindex.formats.gis import map_grid, rasters, vectors
from windindex.formats.gis.map_grid import DEGREES
from windindex.jobs.resource.sources.era5 import Era5Source
from windindex.jobs.resource.tiles import MapPlan
from windindex.store.files import FORMAT_VERSION
from windindex.store.releases import copernicus_notice

_RASTERS, _VECTORS = (".tif", ".tiff"), (".gpkg", ".shp", ".parquet")
_PICTURE_CELLS = 900


def check_outputs(job: MapJob) -> None:
    """Before the long work, as far as can be known."""
    if job.crs:
        map_grid.checked_crs(job.crs)
    inputs = {value for value in [*dict(job).values(), *job.era5] if isinstance(value, Path)}
    for path in job.out:
        if path.suffix.lower() not in (*_RASTERS, *_VECTORS, ".png"):
            raise InputError(f"{path}: its name must end in .gpkg, .shp, .parquet, .tif or .png.")
        if not path.parent.is_dir() or path.is_dir() or path in inputs:
            raise InputError(
                f"{path}: is a folder or an input, or its folder does not exist. Give another "
                "--out."
            )
    if job.classes and not any(path.suffix.lower() in _VECTORS for path in job.out):
        raise InputError(
            "--classes makes polygons. Give an --out that ends in .gpkg, .shp or .parquet."
        )


def check_sizes(job: MapJob, plan: MapPlan) -> None:
    grid = plan.source.grid
    for path in job.out:
        if path.suffix.lower() == ".shp" and not job.classes:
            count = grid.height * grid.width
            if plan.area:
                count = min(count, int(plan.area.shape.area / grid.step_x / grid.step_y))
            vectors.require_shapefile_room(path, count, len(plan.names))


@task
def summarise_fields(plan: MapPlan) -> pd.DataFrame:
    parts = []
    for _, values in plan.results():
        cells = values.reshape(len(values), -1)
        known = np.isfinite(cells).sum(axis=1)
        parts.append(
            [known, np.fmin.reduce(cells, 1), np.nansum(cells, 1, float), np.fmax.reduce(cells, 1)]
        )
    counts, lowest, sums, highest = np.array(parts).transpose(1, 0, 2)
    table = pd.DataFrame({"field": plan.names, "cell_count": counts.sum(axis=0)})
    if not table["cell_count"].all():
        raise InputError(
            f"No cell has a value for {plan.names[table['cell_count'].argmin()]}. Check "
            "that the area "
            "holds a cell's centre, and that the height less the displacement is within the "
            "source's."
        )
    return table.assign(
        lowest=np.fmin.reduce(lowest),
        mean=sums.sum(axis=0) / table["cell_count"],
        highest=np.fmax.reduce(highest),
    )


@task
def export_map(job: MapJob, plan: MapPlan) -> None:
    """All files appear at the end, or none does."""
    grid = plan.source.grid
    crs = map_grid.checked_crs(job.crs) if job.crs else grid.crs
    tags = {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "notes": "; ".join(map(str, plan.source.notes)),
    }
    if isinstance(plan.source, Era5Source) and not plan.source.archive.is_synthetic:
        tags["notice"] = copernicus_notice()
    with contextlib.ExitStack() as drafts:
        for target in dict.fromkeys(job.out):
            path, suffix = drafts.enter_context(_draft_of(target)), target.suffix.lower()
            if suffix in _RASTERS:
                own = path if crs == grid.crs else plan.work / "own.tif"
                rasters.write_geotiff(own, grid, plan.names, plan.results(), tags)
                if own != path:
                    rasters.write_reprojected(own, path, crs, map_grid.TILE_CELLS)
            elif suffix == ".png":
                _write_picture(path, plan)
            elif job.classes:
                band = plan.names.index(f"power_density_{plan.main_height_m}")
                classes = (
                    (tile, np.nan_to_num(values[[band]] // job.classes, nan=-1))
                    for tile, values in plan.results()
                )
                rasters.write_geotiff(plan.work / "classes.tif", grid, ["class"], classes, {})
                vectors.write_polygons(
                    path,
                    vectors.class_polygons(plan.work / "classes.tif", job.classes, grid.crs, crs),
                    crs,
                    tags,
                )
            else:
                cells = (
                    vectors.cell_polygons(
                        grid.part(tile), plan.names, values, crs, suffix == ".shp"
                    )
                    for tile, values in plan.results()
                )
                vectors.write_polygons(path, cells, crs, tags)


def picture(plan: MapPlan, name: str) -> tuple[bytes, tuple[float, ...]]:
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
    is_synthetic = any("SYNTHETIC" in note.text for note in plan.source.notes)
    title = f"{'SYNTHETIC ' * is_synthetic}{name}: mean wind speed at {plan.main_height_m} m"
    return draw_map(title, "m/s", shown, grid.bounds, grid.is_in_degrees, coast)


def _write_picture(path: Path, plan: MapPlan) -> None:
    image, world = picture(plan, path.stem)
    path.write_bytes(image)
    path.with_suffix(".pgw").write_text("".join(f"{figure:.12g}\n" for figure in world))
    system = html.escape(plan.source.grid.crs_wkt)
    path.with_name(f"{path.name}.aux.xml").write_text(
        f"<PAMDataset><SRS>{system}</SRS></PAMDataset>", "utf-8"
    )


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
