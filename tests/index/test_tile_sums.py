"""A tile's sums from the archive, beside those that the regional index makes at the same cells."""

from dataclasses import replace

import numpy as np
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from windindex.api._era5 import archive_files
from windindex.api._grid import sum_cells
from windindex.index.method import Series
from windindex.jobs.index.points import PointMonths
from windindex.store.archive import Archive
from windindex.wind.grid import cells_by_centre
from windindex.wind.hourly import Era5Status


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tile")
    wind = era5.wind(era5.hours("2004-01", "2004-04"))
    wind["u100"][742:745, 0, 0] = np.nan  # Short, and across two months.
    wind["v10"][900:1000, 0, 1] = np.nan  # Too long to fill.
    wind["u100"][1500, 1, 1] = 500
    expver = np.full(wind.sizes["valid_time"], "0001")
    expver[-30:] = "0005"
    parts = [
        era5.with_expver(wind, expver),
        era5.wind(era5.hours("2004-02"), longitude=[8.25], expver=None),
        era5.wind(era5.hours("2004-06"))[["u100", "v100"]],
    ]
    files = [era5.netcdf(part, folder / f"{number}.nc") for number, part in enumerate(parts)]
    archive_files(folder, files)
    return Archive(folder)


@pytest.mark.parametrize("class_name", ["small", "offshore"])
def test_they_equal_those_of_the_regional_index(archive, class_name):
    settings, cells = load_settings(), archive.cells()
    located, scales = cells_by_centre(cells), np.linspace(0.6, 0.9, len(cells))
    series = tuple(
        Series(0, "cell", settings.turbine_class(class_name), (point,), scale, "user")
        for point, scale in zip(located, scales, strict=True)
    )
    method = replace(settings.index_method(), series=series)
    expected = PointMonths(archive, method, located).frame

    found = sum_cells(archive, cells, scales, method)

    assert list(found.months) == list(expected["month"].unique())
    for name in ("full_load_hours", "mean_wind_speed_ms", "status"):
        np.testing.assert_array_equal(getattr(found, name).ravel(), expected[name])
    assert 0 < np.isnan(found.full_load_hours).sum() < found.full_load_hours.size / 2
    assert set(found.status.ravel()) == set(Era5Status) - {Era5Status.SYNTHETIC}
