"""ERA5 files into the archive."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.index.method import IndexMethod
from windindex.progress import progress_bar, track
from windindex.store.archive_update import updating_archive
from windindex.wind.grid import Point, nearest_node
from windindex.wind.months import first_hour


@dataclass(frozen=True)
class Ingested:
    files: list[Contents]
    counts: Counter[str]


def archive_files(data_dir: Path, files: Sequence[Path], at: Point | None = None) -> Ingested:
    """All of the files, or none. Where two overlap with equal standing, the later one wins."""
    read = []
    with updating_archive(data_dir) as update:
        for path in track(files, "Reading files"):
            contents = Contents(str(path))
            for block in read_era5(path, contents, at):
                update.add(block, contents.source)
            read.append(contents)
    by_source = {contents.source: contents for contents in read}
    for source, note in update.repairs():
        by_source[source].notes.append(note)
    return Ingested(read, update.counts)


def write_generated_weather(folder: Path, method: IndexMethod, last_month: pd.Period) -> list[Path]:
    """The demo's weather, as a file a year from the start of the reference period."""
    from windindex.formats.era5.netcdf import write_synthetic_netcdf
    from windindex.wind.synthetic import generate_years

    cells = np.unique([nearest_node(point) for point in method.points])
    first_year = min(method.reference_years[0], last_month.year)
    files = []
    with progress_bar("Generating weather", last_month.year - first_year + 1) as show:
        for year, components in generate_years(cells, first_year, last_month.year):
            january = pd.Period(f"{year}-01", "M")
            hours = np.arange(first_hour(january), first_hour(min(january + 12, last_month + 1)))
            files.append(folder / f"demo-weather-{year}.nc")
            write_synthetic_netcdf(files[-1], hours, cells, components)
            show(len(files))
    return files
