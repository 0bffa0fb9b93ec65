"""How maps and the gridded index are shown."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from flows.cli.output import Output, frame_table, records
from windindex.errors import InputError
from windindex.index.schemas import GRID_TILES
from windindex.jobs.index.grid import look_up
from windindex.resource.schemas import MAP_FIELDS, VERIFICATION
from windindex.store.subjects import Published, latest_release
from windindex.wind.grid import Point, describe_point


def describe_map(published: Published, files: Sequence[Path], data_dir: Path) -> Output:
    from windindex.resource.verification import mast_summary, turbine_summary

    fields = published.read(MAP_FIELDS)
    verified = published.read(VERIFICATION).dropna(subset="predicted")
    columns = {
        "field": ("Field", None),
        "cell_count": ("Cells", 0),
        "lowest": ("Lowest", 2),
        "mean": ("Mean", 2),
        "highest": ("Highest", 2),
    }
    result = {"fields": records(fields), "out": [path.name for path in files]}
    output = Output(result, [frame_table(fields, columns)])
    for kind, summarise in (("turbine", turbine_summary), ("mast", mast_summary)):
        rows = verified[verified["kind"] == kind]
        if len(rows):
            summary = summarise(rows["observed"].to_numpy(), rows["predicted"].to_numpy())
            output.summary[f"{kind}s"] = records(pd.DataFrame([summary]))[0]
            output.parts.append(f"Against {kind}s (shares are in %):")
            output.parts += [f"  {name:26}{value:.4g}" for name, value in summary.items()]
    output.with_release(published, data_dir).parts += ["The map:", *(f"  {path}" for path in files)]
    return output


def describe_grid(published: Published, data_dir: Path) -> Output:
    tiles = published.read(GRID_TILES)
    count = int(tiles["cell_count"].sum())
    said = f"The index of {count:,} cells is published. Look one up with --at LAT,LON."
    return Output({"cell_count": count, "tile_count": len(tiles)}, [said]).with_release(
        published, data_dir
    )


def describe_place(data_dir: Path, name: str, point: Point) -> Output:
    release = latest_release(data_dir, "grid_index", name)
    if release is None:
        raise InputError(f"{data_dir} has no gridded index named {name!r}. Make it with --scale.")
    rows = look_up(release, point)
    first = records(rows)[0]
    columns = {
        "month": ("Month", None),
        "era5_status": ("Data", None),
        "index_pct": ("Index", 1),
        "anomaly_pct": ("Anomaly", 1),
        "mean_wind_speed_ms": ("m/s", 1),
    }
    cell = describe_point((first["latitude"], first["longitude"]))
    return Output(
        {name: first[name] for name in ("latitude", "longitude", "scale")}
        | {"index": records(rows[list(columns)])},
        [
            f"The cell at {cell}, with scale {first['scale']:.3g}. --json gives all months.",
            frame_table(rows.tail(12), columns),
        ],
    )
