"""The index for every cell of some files or of an archive, tile by tile."""

import contextlib
import functools
import json
import logging
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex import __version__
from windindex._options.declared import GridOptions
from windindex._wording import as_data, errors_for_caller, from_data, say
from windindex.api._assumptions import DEFAULT_REFERENCE, Assumptions
from windindex.api._batches import Cluster, run_each
from windindex.api._era5 import archive_files, hours_of_chunk
from windindex.api._jobs import GridJob, SiteJob
from windindex.api._keywords import AnyPath, as_text, job_from, public, tell
from windindex.api.index import Turbine, turbine_class
from windindex.arrays import Flags, Floats, Integers
from windindex.errors import InputError
from windindex.formats.era5.contents import Contents, warnings_of
from windindex.formats.era5.reader import read_era5
from windindex.index._months import Hours, wind_month
from windindex.index.cells import CellSums, cell_figures, cell_index, sum_whole_months
from windindex.index.method import METHOD_VERSION, IndexMethod, Series, TurbineClass
from windindex.index.schemas import GRID_INDEX
from windindex.notes import Note, warning
from windindex.progress import track
from windindex.store.archive import Archive
from windindex.store.files import (
    FORMAT_VERSION,
    digest_bytes,
    digest_values,
    read_json,
    write_atomically,
    write_json,
)
from windindex.store.releases import SYNTHETIC_NOTICE, copernicus_notice
from windindex.threads import map_in_threads
from windindex.wind.grid import (
    Point,
    cell_ids,
    describe_areas,
    describe_cell,
    describe_point,
    find_cell,
    is_in_box,
    tiles_of,
)

if TYPE_CHECKING:
    import xarray as xr

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class GridPlan:
    name: str
    regional_method: IndexMethod
    """It gives the reference period and the rules for gaps."""
    turbine_class: TurbineClass
    bbox: Sequence[float] | None
    sea_and_land_scales: tuple[float, float]
    land_fraction_file: Path | None
    settings_json: str
    seasons_area: Sequence[float] | None = None
    """Where the class's seasonal factors hold, if not everywhere."""

    @functools.cached_property
    def method(self) -> IndexMethod:
        """With one series, which stands for any cell."""
        series = Series(0, self.name, self.turbine_class, (), 1, "user")
        return replace(self.regional_method, series=(series,))

    @functools.cached_property
    def land_fraction(self) -> "pd.Series[float] | None":
        if self.land_fraction_file is None:
            return None
        from windindex.formats.era5.land_fraction import read_land_fraction

        return read_land_fraction(self.land_fraction_file)

    def choose(self, cells: Integers) -> tuple[Flags, Floats]:
        """Which cells are in the area, and their scales."""
        is_chosen = is_in_box(cells, self.bbox or (-180, -90, 180, 90))
        if self.land_fraction is None:
            return is_chosen, np.full(is_chosen.sum(), self.sea_and_land_scales[0])
        land = self.land_fraction.reindex(cells[is_chosen])
        if land.hasnans:
            raise InputError(
                say(
                    "{source}: has no value at {place}. Give a wider mask, or <bbox>.",
                    source=self.land_fraction_file,
                    place=describe_cell(land.index[land.isna()][0]),
                )
            )
        return is_chosen, np.asarray(np.interp(land, [0, 1], self.sea_and_land_scales))


@public(GridOptions)
def grid_index(
    era5: "AnyPath | Iterable[AnyPath]",
    *,
    turbine: Turbine = "large",
    reference: tuple[int, int] = DEFAULT_REFERENCE,
    at: Point | None = None,
    **options: Any,
) -> "xr.Dataset":
    """Compute the monthly index of every cell in ERA5 files, as ``windindex grid-index`` does.

    Each cell's index is that of `monthly_index`. The classes "small" and "large" have EMD's
    seasonal factors in and around Denmark, and none elsewhere.

    Parameters
    ----------
    era5 : path or list of paths
        As for `read_era5`.
    turbine : str, dict or TurbineClass
        As for `monthly_index`. The seasonal factors of a class of your own hold anywhere.
    reference : (int, int)
        The first and the last year of the reference period. A cell that lacks some of it is left
        out with a warning.
    at : (latitude, longitude), optional
        Give only the cell that holds this place.
    scale : float
        The speed at the hub, as a multiple of ERA5's. Give this, or all of `land_scale`,
        `sea_scale` and `land_fraction`.

    Returns
    -------
    xarray.Dataset
        ``index_pct``, ``anomaly_pct``, ``mean_wind_speed_ms`` and ``era5_status`` by ``month``,
        ``latitude`` and ``longitude``, and each cell's ``scale``. A month is labelled by its first
        day, and is NaN where it is incomplete. ``attrs`` has the ``crs`` and the ``notes``.

    References
    ----------
    EMD International, "DK-Vindindeks 2020, metode, kalibrering og validering".

    Examples
    --------
    >>> hours = pd.date_range("2004-01-01", "2004-12-31 23:00", freq="h", name="valid_time")
    >>> wind = pd.DataFrame({"u100": 6 + hours.hour / 6, "v100": 1.0}, hours)
    >>> wind.assign(latitude=55.5, longitude=8).to_csv("era5.csv")
    >>> grid = grid_index("era5.csv", turbine="offshore", reference=(2004, 2004), scale=0.84)
    >>> dict(grid.sizes), round(float(grid["index_pct"].mean()))
    ({'month': 12, 'latitude': 1, 'longitude': 1}, 100)
    """
    own_class = None if isinstance(turbine, str) else turbine_class(turbine)
    name = own_class.name if own_class else turbine
    job = job_from(GridJob, options | {"era5": era5, "turbine_class": name})
    if not job.era5:
        raise InputError(say("<era5> is empty. Give one file or more."))
    place = None if at is None else job_from(SiteJob, {"at": at}).at
    plan = grid_plan(job, Assumptions.default(reference, own_class))
    with tempfile.TemporaryDirectory(prefix="windindex-") as folder:
        work = Path(folder)
        paths, of_files = stream_files(plan, job.era5, work)
        paths = paths or compute_tiles(work, plan, work, None)
        tiles, notes = summarise_parts(plan, paths)
        parts = [pq.read_table(path, partitioning=None) for path in paths.values()]
    rows = pd.concat(map(GRID_INDEX.to_frame, parts))
    grid = _as_dataset(rows if place is None else rows_at(rows, place))
    return grid.assign_attrs(
        title=job.name,
        crs="EPSG:4326",
        turbine_class=job.turbine_class,
        reference=list(plan.method.reference_years),
        notes=as_text(tell([*of_files, *notes], grid_index)),
        notice=SYNTHETIC_NOTICE if tiles["is_synthetic"].any() else copernicus_notice(),
    )


def grid_plan(job: GridJob, assumed: Assumptions) -> GridPlan:
    used = {name: assumed.tables[name] for name in ("reference", "gaps", "classes")}
    return GridPlan(
        job.name,
        IndexMethod((), assumed.reference_years, assumed.gaps),
        assumed.turbine_class(job.turbine_class),
        job.bbox,
        (job.scale or job.sea_scale or 0, job.scale or job.land_scale or 0),
        job.land_fraction,
        json.dumps(job.model_dump(mode="json", exclude_none=True) | used),
        assumed.seasons_area(job.turbine_class),
    )


def stream_files(
    plan: GridPlan, paths: Sequence[Path], work: Path
) -> tuple[dict[int, Path] | None, list[Note]]:
    """Each tile's part, in one pass, and the readers' warnings.

    Files that need more than one pass are archived in `work`, and give None for the parts.
    """
    saved = work / "warnings.json"
    if saved.exists():
        return None, [warning(from_data(one)) for one in read_json(saved)["warnings"]]
    read = [(path, Contents(str(path))) for path in paths]
    blocks = (block for one in track(read, "Reading files") for block in read_era5(*one))
    # Here `at` looks a place up, and cannot place a file.
    with contextlib.closing(blocks), errors_for_caller(renamed={"at": None}):
        sums = sum_whole_months(blocks, plan.method, plan.choose)
    if sums is None:
        notes = warnings_of(archive_files(work, paths).files)
        write_json(saved, {"warnings": [as_data(note.text) for note in notes]})
        return None, notes
    tiles, metadata = tiles_of(sums.cells), _metadata(plan, False)

    def write(tile: int) -> tuple[int, Path]:
        path = work / f"streamed-{tile}"
        _write_part(sums.only(tiles == tile), plan.method, plan.seasons_area, metadata, path)
        return tile, path

    parts = dict(map_in_threads(write, np.unique(tiles).tolist()))
    return parts, warnings_of([contents for _, contents in read])


def compute_tiles(
    archive_dir: Path, plan: GridPlan, work: Path, cluster: Cluster | None
) -> dict[int, Path]:
    """Each tile's part. Its name holds a digest of its inputs, so a stale one is never used."""
    archive = Archive(archive_dir)
    if not archive.digests:
        raise InputError(
            say(
                "The archive in {archive_dir} is empty. Fill it with `backfill` or `ingest`, or "
                "give <era5>.",
                archive_dir=archive_dir,
            )
        )
    paths, lacking = {}, []
    for tile in sorted({tile for tiles in archive.digests.values() for tile in tiles}):
        view = archive.only({tile})
        cells = view.cells()
        is_chosen, scales = plan.choose(cells)
        if is_chosen.any():
            inputs = [METHOD_VERSION, str(view.digests), scales.tolist(), plan.seasons_area]
            paths[tile] = work / digest_values(inputs)
            if not paths[tile].exists():
                lacking.append((view, cells[is_chosen], scales, paths[tile]))
    if not paths:
        covered = "; ".join(describe_areas(archive.cells())[:4])
        raise InputError(
            say(
                "<bbox> (west,south,east,north) holds no cell. ERA5 covers {covered}.",
                covered=covered,
            )
        )
    if done := len(paths) - len(lacking):
        logger.info("Going on from an earlier run, with %d of %d tiles done", done, len(paths))
    metadata = _metadata(plan, archive.is_synthetic)
    compute = functools.partial(_compute_tile, plan.method, plan.seasons_area, metadata)
    list(run_each(compute, lacking, "Computing tiles", cluster))
    return paths


def sum_cells(archive: Archive, cells: Integers, scales: Floats, method: IndexMethod) -> CellSums:
    """For the class of the method's one series. `cells` are of one tile, and in rising order."""
    tile = int(tiles_of(cells[0]))
    months = sorted(month for month, tiles in archive.digests.items() if tile in tiles)
    turbine = method.series[0].turbine_class

    def read(month: pd.Period) -> Hours:
        chunk = archive.chunk(month, tile)
        own = chunk if np.array_equal(chunk.cells, cells) else chunk.select(cells)
        return hours_of_chunk(own, turbine.height_m)

    def sum_month(month: pd.Period) -> Floats:
        wind = wind_month(lambda step: read(month + step), turbine.height_m, method.gaps)
        return cell_figures(wind, turbine.curve, scales)

    figures = np.stack(map_in_threads(sum_month, months), axis=1)
    return CellSums.of(pd.PeriodIndex(months), cells, scales, figures)


def summarise_parts(plan: GridPlan, paths: Mapping[int, Path]) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each tile, and the notes on the whole grid."""
    rows = pd.DataFrame([{"tile": tile, **describe_part(path)} for tile, path in paths.items()])
    first, last = plan.method.reference_years
    if not rows["cell_count"].any():
        raise InputError(
            say(
                "No cell has the whole reference period {first}–{last} at the heights that {name} "
                "needs. Add ERA5, or {advice}.",
                first=first,
                last=last,
                name=plan.turbine_class.name,
                advice=say(
                    "[change <reference>|{otherwise}]",
                    otherwise="change [reference] in the settings; `status` shows what is there",
                ),
            )
        )
    notes = [warning("this is SYNTHETIC weather")] if rows["is_synthetic"].any() else []
    if count := rows["cells_left_out"].sum():
        notes.append(
            warning(
                say(
                    "left out {count:,} cells that lack some of {first}–{last}",
                    count=count,
                    first=first,
                    last=last,
                )
            )
        )
    if count := rows["cells_without_seasons"].sum():
        notes.append(
            Note(
                say(
                    "the default seasonal factors hold only inside seasons.area, so none apply to "
                    "{count:,} of the {total:,} cells",
                    count=count,
                    total=rows["cell_count"].sum(),
                )
            )
        )
    return rows, notes


def rows_at(rows: pd.DataFrame, point: Point) -> pd.DataFrame:
    """Those of the cell that holds the point."""
    cells = cell_ids(rows["latitude"], rows["longitude"])
    cell = find_cell(point, np.unique(cells))
    if cell is None:
        raise InputError(
            f"The gridded index has no cell at {describe_point(point)}. Latitude comes first. If "
            "the point is right, add ERA5 for it and compute the grid again."
        )
    return pd.DataFrame(rows[cells == cell])


def _as_dataset(rows: pd.DataFrame) -> "xr.Dataset":
    by_cell = rows.assign(
        month=rows["month"].dt.to_timestamp(), era5_status=rows["era5_status"].astype(object)
    )
    grid = by_cell.set_index(["month", "latitude", "longitude"]).to_xarray()
    grid = grid.sortby(["month", "latitude", "longitude"])
    months = grid.indexes["month"]
    grid = grid.reindex(month=pd.date_range(months[0], months[-1], freq="MS"))
    grid["scale"] = grid["scale"].max("month")
    grid["era5_status"] = grid["era5_status"].fillna("")
    for column in GRID_INDEX.columns:
        grid[column.name].attrs["description"] = column.meaning
        if column.unit:
            grid[column.name].attrs["units"] = column.unit
    grid["latitude"].attrs["units"], grid["longitude"].attrs["units"] = (
        "degrees_north",
        "degrees_east",
    )
    return grid


def _metadata(plan: GridPlan, is_synthetic: bool) -> dict[str, str]:
    return {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "settings": plan.settings_json,
        "notice": SYNTHETIC_NOTICE if is_synthetic else copernicus_notice(),
    }


def with_area(settings_json: str, seasons_area: Sequence[float] | None) -> str:
    """The area is stamped only where it moves values, so that it alone makes no new release."""
    return json.dumps(json.loads(settings_json) | {"seasons": {"area": seasons_area}})


def _compute_tile(
    method: IndexMethod,
    seasons_area: Sequence[float] | None,
    metadata: dict[str, str],
    item: tuple[Archive, Integers, Floats, Path],
) -> None:
    archive, cells, scales, path = item
    _write_part(sum_cells(archive, cells, scales, method), method, seasons_area, metadata, path)


def _write_part(
    sums: CellSums,
    method: IndexMethod,
    seasons_area: Sequence[float] | None,
    metadata: dict[str, str],
    path: Path,
) -> None:
    rows, outside_count = cell_index(sums, method, seasons_area), 0
    if seasons_area:
        cells = np.unique(cell_ids(rows["latitude"], rows["longitude"]))
        outside_count = int((~is_in_box(cells, seasons_area)).sum())
    if outside_count:
        metadata = metadata | {"settings": with_area(metadata["settings"], seasons_area)}
    write_atomically(path, encode_part(rows, len(sums.cells), metadata, outside_count))


def encode_part(
    rows: pd.DataFrame, cells_tried: int, metadata: dict[str, str], cells_without_seasons: int = 0
) -> memoryview:
    """Its metadata hold a summary, so that a restart need not read it."""
    table = GRID_INDEX.to_arrow(rows)
    values = rows[["latitude", "longitude", "index_pct"]].to_numpy(float).round(4)
    cell_count = len(rows[["latitude", "longitude"]].drop_duplicates())
    statuses = rows["era5_status"].value_counts().sort_index().to_dict()
    summary = {
        "cell_count": cell_count,
        "cells_left_out": cells_tried - cell_count,
        "cells_without_seasons": cells_without_seasons,
        "is_synthetic": "synthetic" in statuses,
        "digest": digest_values([digest_bytes(values.tobytes()), statuses]),
    }
    sink = pa.BufferOutputStream()
    stamped = table.replace_schema_metadata(metadata | {"summary": json.dumps(summary)})
    repeating = ["latitude", "longitude", "month", "scale", "era5_status"]
    pq.write_table(stamped, sink, 50_000, use_dictionary=repeating, write_page_checksum=True)
    return memoryview(sink.getvalue())


def describe_part(path: Path) -> dict[str, object]:
    return dict(json.loads(pq.read_schema(path).metadata[b"summary"]))
