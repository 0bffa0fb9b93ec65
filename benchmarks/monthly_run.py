"""Whole commands without a server, on 23 years × 56 points, beside importing Prefect."""

import compileall
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure, measure_windindex
from config import load_settings
from windindex.jobs.ingest import write_generated_weather


def one_round(data_dir: Path, history: list[Path], new_month: Path) -> dict[str, tuple]:
    folder = ("--data-dir", data_dir)
    return {
        "baseline: import prefect": measure("-c", "import tasks; from prefect import flow"),
        "--help": measure_windindex("--help"),
        "ingest 23 yearly files": measure_windindex("ingest", *history, *folder),
        "run, full rebuild": measure_windindex("run", "--offline", *folder),
        "ingest one month": measure_windindex("ingest", new_month, *folder),
        "run, one new month": measure_windindex("run", "--offline", *folder),
    }


def main() -> None:
    # An installed package has its bytecode, as Prefect has here.
    for package in ("config", "flows", "tasks", "windindex"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        method = load_settings().index_method()
        *history, new_month = write_generated_weather(Path(scratch), method, pd.Period("2027-01"))
        rounds = [one_round(Path(scratch, str(number)), history, new_month) for number in range(3)]
    medians = {name: np.median([one[name] for one in rounds], axis=0) for name in rounds[0]}
    baseline_s = next(iter(medians.values()))[0]
    print("Commands, 23 years × 56 points, median of 3")
    for name, (seconds, peak_mb) in medians.items():
        print(f"  {name:28}{seconds:6.2f} s{seconds / baseline_s:6.2f} ×{peak_mb:6.0f} MB")


if __name__ == "__main__":
    main()
