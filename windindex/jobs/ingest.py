"""ERA5 files into the archive."""

from pathlib import Path

import numpy as np
import pandas as pd

from windindex.index.method import IndexMethod
from windindex.progress import progress_bar
from windindex.wind.grid import nearest_node
from windindex.wind.months import first_hour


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
