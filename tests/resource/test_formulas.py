"""The formulas between a climate and a map, on cases that can be worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gamma

from windindex.formats.gis.map_grid import MapGrid
from windindex.resource.figures import QUANTITIES, figures
from windindex.resource.hourly_climate import speed_at_height
from windindex.resource.mesoscale import season_of, weibull_at_height
from windindex.resource.verification import predicted_production_mwh


def test_shear_above_100_m_is_capped_at_fourfold_in_a_decade_of_height():
    speed_ms = {10: np.array([5.0, 0.1]), 100: np.array([10.0, 10.0])}
    expected_ms = 10 * np.array([2, 4]) ** np.log10(2)
    assert speed_at_height(speed_ms, 200) == pytest.approx(expected_ms, rel=1e-5)


def test_winter_starts_in_december():
    hours = np.arange("2004-01", "2005-01", dtype="datetime64[M]").astype("datetime64[h]")
    assert season_of(hours.astype(int)).tolist() == [0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 0]


def test_weibull_keeps_its_shape_between_levels():
    scale_ms = np.array([6.0, 10.0]).reshape(2, 1, 1)
    moments = np.array([scale_ms * gamma(1.5), scale_ms**3 * gamma(2.5)])
    found = weibull_at_height(moments, np.array([50, 200]), np.array([[100]]))
    assert np.ravel(found) == pytest.approx([8, 2], rel=1e-4)


def test_predicted_production_has_the_regional_factor_and_the_hubs_climate():
    class OneMegawattFrom8:
        speed_ms = (8, 60)
        __call__ = staticmethod(lambda speed_ms: np.full_like(speed_ms, 1000))

    names = [f"{name}_{height_m}" for height_m in (50, 200) for name in QUANTITIES]
    cell = pd.Series([*figures(6.0, 2.0, 1.2), *figures(10.0, 2.0, 1.2)], names)
    found_mwh = predicted_production_mwh(cell, [50, 200], 100, OneMegawattFrom8())
    assert found_mwh == pytest.approx(1.2 * 8760 / np.e)


def test_points_are_located_from_the_north_west_corner():
    grid = MapGrid("EPSG:25832", 0, 200, 100, 100, 2, 3)
    row, column, is_inside = grid.locate(np.array([290, -10, 10]), np.array([190, 50, 10]))
    assert (list(row), list(column), list(is_inside)) == ([0, 1], [2, 0], [True, False, True])
