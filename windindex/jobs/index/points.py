"""Monthly figures at the configured points, computed from the archive once and then cached."""

import functools
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.index.energy import summarise_month
from windindex.index.method import METHOD_VERSION, IndexMethod, TurbineClass
from windindex.progress import track
from windindex.store.archive import Archive
from windindex.store.files import FORMAT_VERSION, digest_values, write_atomically
from windindex.wind.grid import Point, nearest_node, tiles_of
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, Era5Status
from windindex.wind.months import hours_in
from windindex.wind.profiles import heights_needed_m

_CACHES_KEPT = 8
_COLUMNS = {
    "month_number": "int64",
    "region_id": "int64",
    "turbine_class": "str",
    "cell": "int64",
    "full_load_hours": "float64",
    "mean_wind_speed_ms": "float64",
    "hours_missing": "int64",
    "is_complete": "bool",
    "status": "int64",
    "has_10m": "bool",
    "has_100m": "bool",
    "has_every_hour": "bool",
    "is_preliminary": "bool",
    "inputs": "str",
}


@dataclass(frozen=True)
class _ClassPoints:
    """All points of one turbine class, which the kernel takes together."""

    turbine_class: TurbineClass
    region_ids: Integers
    cells: Integers
    scales: Floats


@dataclass(frozen=True)
class _Speeds:
    """One month, as cells by hours, for each height."""

    speed_ms: dict[int, Floats]
    status: dict[int, Integers]


def locate_cells(archive: Archive, method: IndexMethod) -> tuple[dict[Point, int], set[Point]]:
    """A cell for every point, and the points that the archive lacks. Those get their ERA5 node."""
    found = archive.locate(method.points)
    cells = {point: nearest_node(point) if cell is None else cell for point, cell in found.items()}
    return cells, {point for point, cell in found.items() if cell is None}


def require_cells(archive: Archive, method: IndexMethod) -> dict[Point, int]:
    if not archive.digests:
        raise InputError(
            f"The archive in {archive.folder.parent} is empty. Fill it with `windindex backfill` "
            "or `windindex ingest`, or check --data-dir."
        )
    cells, not_covered = locate_cells(archive, method)
    for series in method.series:
        for point in series.points:
            if point in not_covered:
                raise archive.not_covered(
                    point,
                    f"region {series.region_id} ({series.region_name})",
                    not_covered,
                    "Add data for that point, or choose regions with --region or --config.",
                )
    return cells


class PointMonths:
    """`frame` has a row for each month in the archive, series and point.

    A month is computed again only when its own or a neighbour's chunks have changed (a gap may
    straddle two months), or a setting that it depends on.
    """

    def __init__(self, archive: Archive, method: IndexMethod, cells: dict[Point, int]) -> None:
        self._archive, self._gaps = archive, method.gaps
        self._classes = _group_by_class(method, cells)
        self._cells = np.unique([cells[point] for point in method.points])
        self._tiles = sorted(set(tiles_of(self._cells).tolist()))
        self._cache_path = archive.folder.parent / "cache" / f"{self._plan_digest()}.parquet"

        inputs = {
            month: self._inputs_digest(month)
            for month in sorted(archive.digests)
            if archive.digests[month].keys() & self._tiles
        }
        cached = self._read_cache()
        cached = cached[cached["inputs"].isin(inputs.values())]
        known = set(cached["inputs"])
        self.computed_months = [month for month in inputs if inputs[month] not in known]
        fresh = self._compute({month: inputs[month] for month in self.computed_months})
        self._rows = pd.concat([cached, fresh]).sort_values(
            "month_number", kind="stable", ignore_index=True
        )
        months = pd.PeriodIndex.from_ordinals(self._rows["month_number"], freq="M")
        self.frame = self._rows.drop(columns="month_number").assign(month=months)

    def save(self) -> None:
        """The caller holds the writer's lock."""
        if not self.computed_months:
            return
        table = pa.Table.from_pandas(self._rows, preserve_index=False)
        table = table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)})
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, write_page_checksum=True)
        write_atomically(self._cache_path, memoryview(sink.getvalue()))
        caches = sorted(self._cache_path.parent.glob("*.parquet"), key=_modified, reverse=True)
        for path in caches[_CACHES_KEPT:]:
            path.unlink()

    def _plan_digest(self) -> str:
        classes = [
            [
                group.turbine_class.name,
                group.turbine_class.height_m,
                asdict(group.turbine_class.curve),
                *(array.tolist() for array in (group.region_ids, group.cells, group.scales)),
            ]
            for group in self._classes
        ]
        return digest_values([METHOD_VERSION, _COLUMNS, asdict(self._gaps), classes])

    def _inputs_digest(self, month: pd.Period) -> str:
        around = [self._archive.digests.get(month + step, {}) for step in (-1, 0, 1)]
        return digest_values([str(month), [[one.get(t) for t in self._tiles] for one in around]])

    def _read_cache(self) -> pd.DataFrame:
        try:
            with pq.ParquetFile(self._cache_path, page_checksum_verification=True) as file:
                return pd.DataFrame(file.read().to_pandas()[list(_COLUMNS)])
        except (OSError, KeyError, UnicodeDecodeError, pa.ArrowException):
            # An absent or damaged cache only costs time.
            return _frame([])

    def _compute(self, inputs: dict[pd.Period, str]) -> pd.DataFrame:
        read = functools.lru_cache(maxsize=3)(self._read_speeds)
        margin = self._gaps.max_gap_hours + 1
        parts = []
        for month in track(inputs, "Computing months"):
            before, own, after = read(month - 1), read(month), read(month + 1)
            padded_ms = {
                height_m: np.hstack(
                    [
                        before.speed_ms[height_m][:, -margin:],
                        own.speed_ms[height_m],
                        after.speed_ms[height_m][:, :margin],
                    ]
                )
                for height_m in COMPONENTS_BY_HEIGHT_M
            }
            for group in self._classes:
                rows = np.searchsorted(self._cells, group.cells)
                heights_m = heights_needed_m(group.turbine_class.height_m)
                summary = summarise_month(
                    {height_m: padded_ms[height_m][rows] for height_m in heights_m},
                    slice(margin, margin + hours_in(month)),
                    group.turbine_class,
                    group.scales,
                    self._gaps,
                )
                status = np.hstack([own.status[height_m][rows] for height_m in heights_m])
                parts.append(
                    summary._asdict()
                    | {f"has_{h}m": own.status[h][rows].any(axis=1) for h in COMPONENTS_BY_HEIGHT_M}
                    | {
                        "month_number": np.full(len(rows), month.ordinal),
                        "region_id": group.region_ids,
                        "turbine_class": np.full(len(rows), group.turbine_class.name),
                        "cell": group.cells,
                        "status": _weakest_present(status),
                        "has_every_hour": status.all(axis=1),
                        "is_preliminary": (status == Era5Status.PRELIMINARY.value).any(axis=1),
                        "inputs": np.full(len(rows), inputs[month]),
                    }
                )
        return _frame(parts)

    def _read_speeds(self, month: pd.Period) -> _Speeds:
        wind = self._archive.read(month, self._cells)
        speeds = _Speeds({}, {})
        for height_m, (east, north) in COMPONENTS_BY_HEIGHT_M.items():
            with np.errstate(over="ignore"):
                squared = wind.values_ms[east] ** 2 + wind.values_ms[north] ** 2
            speeds.speed_ms[height_m] = np.sqrt(squared)
            speeds.status[height_m] = np.minimum(wind.statuses[east], wind.statuses[north])
        return speeds


def _group_by_class(method: IndexMethod, cells: dict[Point, int]) -> list[_ClassPoints]:
    members: dict[TurbineClass, list[tuple[int, int, float]]] = {}
    for series in method.series:
        members.setdefault(series.turbine_class, []).extend(
            (series.region_id, cells[point], series.scale) for point in series.points
        )
    return [
        _ClassPoints(turbine_class, *map(np.array, zip(*rows, strict=True)))
        for turbine_class, rows in members.items()
    ]


def _weakest_present(status: Integers) -> Integers:
    """Each row's lowest status apart from MISSING, which wraps around to the top in uint8."""
    one = np.uint8(1)
    return np.asarray((status - one).min(axis=1) + one)


def _frame(parts: list[dict[str, Any]]) -> pd.DataFrame:
    columns = {name: np.concatenate([part[name] for part in parts] or [[]]) for name in _COLUMNS}
    return pd.DataFrame(columns).astype(_COLUMNS)


def _modified(path: Path) -> float:
    return path.stat().st_mtime
