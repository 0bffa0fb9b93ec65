"""A downloaded file counts only when it has every hour, variable and cell that was asked for."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from windindex.arrays import Flags
from windindex.cds.errors import JobError, TooEarlyError
from windindex.cds.request import Request
from windindex.errors import InputError
from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.store.archive_update import updating_archive
from windindex.wind.grid import describe_area
from windindex.wind.hourly import WIND_VARIABLES, WindBlock
from windindex.wind.months import describe_hour


def archive_delivery(data_dir: Path, request: Request, path: Path) -> None:
    """All of the file or none of it. The caller holds the writer's lock."""
    contents = Contents("the file")
    has_hour = {name: np.zeros(len(request.hours), bool) for name in WIND_VARIABLES}
    try:
        with updating_archive(data_dir) as update:
            for block in read_era5(path, contents):
                _tick_off(block, request, has_hour[block.variable])
                is_kept = np.isin(block.cells, request.area.cells()) | (not any(request.margins))
                update.add(block.part(slice(None), is_kept), contents.source)
            require_every_hour(has_hour, request)
    except InputError as error:
        raise JobError(str(error).partition(". ")[0]) from None


def _tick_off(block: WindBlock, request: Request, has_hour: Flags) -> None:
    cells, hours = request.area.cells(), request.hours
    if not np.isin(cells, block.cells).all():
        raise JobError(
            f"the file has the wrong area: {describe_area(block.cells)}, not {describe_area(cells)}"
        )
    if strays := np.setdiff1d(block.hours, hours).tolist():
        raise JobError(f"the file has the wrong period: it holds {describe_hour(strays[0])}")
    is_whole = np.isfinite(block.values_ms[:, np.isin(block.cells, cells)]).all(axis=1)
    has_hour[block.hours[is_whole] - hours[0]] = True


def require_every_hour(has_hour: Mapping[str, Flags], request: Request) -> None:
    for variable, flags in has_hour.items():
        if not flags.any():
            raise JobError(f"the file has no hour with {variable} at every cell")
    has_all = np.all(list(has_hour.values()), axis=0)
    if has_all.all():
        return
    first = int(has_all.argmin())
    lack = f"the file has {has_all.sum()} of {len(has_all)} hours"
    if has_all[first:].any():
        raise JobError(f"{lack}, and lacks {describe_hour(request.hours[first])}")
    # The CDS drops the hours that it does not have yet, and reports success.
    raise TooEarlyError(lack)
