"""From the CDS's files on disk to a monthly index in Parquet, beside atlite on the same files.

python -m benchmarks.whole_job [FOLDER]

The files take 3.5 GB and some minutes to write. Given a folder, it keeps them there for next time.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cds_files import compression_ratio, write_files
from benchmarks.measure import measure, measure_windindex
from benchmarks.whole_job_peer import SCALE

YEARS = range(2004, 2019)
ROUNDS_BY_SHAPE = {(15, 33): 5, (45, 110): 3}


def main(kept_folder: str | None = None) -> None:
    print(f"Whole job, {len(YEARS)} years")
    for (row_count, column_count), round_count in ROUNDS_BY_SHAPE.items():
        cell_count = row_count * column_count
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(kept_folder or scratch, str(cell_count))
            files = write_files(folder, row_count, column_count, YEARS)
            ratio = compression_ratio(files)
            print(f"  {cell_count:,} cells, compressed {ratio:.2f} to 1, median of {round_count}")
            compare_on(files, Path(scratch, "data"), round_count)


def compare_on(files: list[Path], data_dir: Path, round_count: int) -> None:
    rounds = []
    for _ in range(round_count):
        shutil.rmtree(data_dir, ignore_errors=True)
        rounds.append(one_round(files, data_dir))
    peer_seconds, peer_mb = np.median([one["atlite"] for one in rounds], axis=0)
    for name in rounds[0]:
        seconds, peak_mb = np.median([one[name] for one in rounds], axis=0)
        each = " ".join(f"{one[name][0]:.1f}" for one in rounds)
        print(
            f"    {name:24}{seconds:6.1f} s{peer_seconds / seconds:6.2f} ×"
            f"{peak_mb:7.0f} MB{peak_mb / peer_mb:6.0%}   rounds: {each}"
        )
    peer = pd.read_parquet(data_dir / "peer.parquet").sort_index()["index_pct"].to_numpy()
    for name in ("direct", "archive"):
        ours = pd.read_parquet(data_dir / "published/grid_index" / name / "index")
        ours = ours.sort_values(["month", "latitude", "longitude"])["index_pct"].to_numpy()
        print(f"    largest difference, {name}: {np.abs(ours - peer).max():.0e} index points")


def one_round(files: list[Path], data_dir: Path) -> dict[str, tuple[float, float]]:
    grid = ["grid-index", "--class", "offshore", "--scale", SCALE, "--data-dir", data_dir]
    peer = ["-W", "ignore", "-m", "benchmarks.whole_job_peer", data_dir / "peer.parquet"]
    found = {
        "grid-index --era5": measure_windindex(
            *grid, "--name", "direct", "--era5", *files, together=True
        ),
        "atlite": measure(*peer, *files, together=True),
        "ingest": measure_windindex("ingest", *files, "--data-dir", data_dir, together=True),
        "grid-index after it": measure_windindex(*grid, "--name", "archive", together=True),
    }
    seconds, peak_mb = zip(found["ingest"], found["grid-index after it"], strict=True)
    return found | {"those two together": (sum(seconds), max(peak_mb))}


if __name__ == "__main__":
    main(*sys.argv[1:])
