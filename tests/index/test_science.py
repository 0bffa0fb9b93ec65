"""The arithmetic, against the method's own figures and plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from config import load_settings
from windindex.index._months import fill_short_gaps
from windindex.index.power_curve import PowerCurve, full_load_hours
from windindex.wind import grid
from windindex.wind.profiles import power_law_speed
from windindex.wind.synthetic import generate_years

SETTINGS = load_settings()
LARGE = SETTINGS.turbine_class("large").curve


def power(speeds_ms, curve):
    return full_load_hours(np.array(speeds_ms, np.float32)[:, None], 1.0, curve)


def test_large_curve_has_the_worked_values():
    expected = [0, 0.512, 0.69255, (0.69255 + 0.9) / 2, 0.9, 1, 1]
    assert power([0, 8, 9, 9.5, 10, 11, 258], LARGE) == pytest.approx(expected, abs=1e-6)


def test_small_curve_has_its_knee_at_13():
    expected = [(11 / 13) ** 2.5, 0.95 * (12 / 13) ** 2.5, 0.9, 1]
    curve = SETTINGS.turbine_class("small").curve
    assert power([11, 12, 13, 14], curve) == pytest.approx(expected, abs=1e-6)


def test_cut_in_and_cut_out_are_sharp():
    curve = PowerCurve(3, 10, (0.95, 0.9), cut_in_ms=3, cut_out_ms=25)
    assert power([2.99, 3, 24.99, 25, 60], curve) == pytest.approx([0, 0.027, 1, 0, 0], abs=1e-6)


@given(st.integers(0, 999), st.integers(1, 1200), st.floats(1, 4), st.integers(2, 20))
def test_kernel_equals_float64_interpolation(seed, cell_count, exponent, rated):
    random = np.random.default_rng(seed)
    speed_ms = (9 * random.weibull(2, (cell_count, 744))).astype(np.float32)
    scale = random.uniform(0.4, 1.2, cell_count)
    table = [(u / rated) ** exponent for u in range(rated + 1)] + [1]
    table[rated - 1] *= 0.95
    table[rated] *= 0.9
    expected = np.interp(speed_ms * scale[:, None], range(rated + 2), table).sum(axis=1)
    curve = PowerCurve(exponent, rated, (0.95, 0.9))
    found = full_load_hours(speed_ms, scale, curve)
    assert found == pytest.approx(expected, rel=5e-6)
    assert found[-1] == full_load_hours(speed_ms[-1:], scale[-1:], curve)[0]


def test_a_missing_hour_is_never_calm():
    energy = full_load_hours(np.array([[11, np.nan], [11, 11]], np.float32), 1.0, LARGE)
    assert np.isnan(energy[0])
    assert energy[1] == 2


@given(st.floats(0, 30), st.floats(-0.2, 0.6), st.floats(10, 100))
def test_profile_recovers_a_power_law(speed_10m, shear, height_m):
    speeds = {10: np.array([speed_10m]), 100: np.array([speed_10m * 10**shear])}
    expected = speed_10m * (height_m / 10) ** shear
    assert power_law_speed(speeds, height_m) == pytest.approx([expected])


@given(st.integers(0, 19), st.integers(1, 6))
def test_only_short_inner_gaps_are_filled(start, length):
    line = np.arange(20.0)[None]
    holed = line.copy()
    holed[0, start : start + length] = np.nan
    is_fillable = length <= 3 and start > 0 and start + length < 20
    np.testing.assert_allclose(fill_short_gaps(holed, 3), line if is_fillable else holed)


@given(st.integers(-360, 360), st.integers(-720, 719))
def test_a_cell_is_the_same_under_both_longitude_conventions(row, column):
    cell = grid.cell_ids(row / 4, column / 4)
    assert cell == grid.cell_ids(np.float32(row / 4), column / 4 % 360)
    assert grid.cell_centres(cell) == (row / 4, column / 4)


@given(st.floats(-0.4, 0.4), st.floats(-0.4, 0.4))
def test_a_point_is_never_taken_from_a_far_cell(north, east):
    cells = grid.cell_ids([50.0], [180.0])
    distance = max(abs(north), abs(east))
    found = grid.find_cell((50 + north, 180 + east), cells)
    if abs(distance - 0.125) > 1e-5:
        assert (found is not None) == (distance < 0.125)
    if found is not None:
        assert int(grid.tiles_of(found)) in grid.tiles_near([(50 + north, 180 + east)])


def test_generated_weather_has_seasons_lasting_storms_and_agreeing_neighbours():
    cells = grid.cell_ids([55.5, 55.5, 55.0], [7.75, 8.0, 15.0])
    years = [np.hypot(one["u100"], one["v100"]) for _, one in generate_years(cells, 2005, 2011)]
    speed_ms = np.concatenate(years)
    assert 7 < speed_ms.mean() < 10
    assert 25 < speed_ms.max() < 45
    january, july = (np.mean([year[at : at + 744] for year in years]) for at in (0, 4344))
    assert january > 1.2 * july
    assert np.corrcoef(speed_ms[6:, 0], speed_ms[:-6, 0])[0, 1] > 0.6
    _, near, far = np.corrcoef(speed_ms.T)[0]
    assert near > 0.98 > 0.7 > far > 0.1
    _, alone = next(generate_years(cells[:1], 2005, 2005))
    np.testing.assert_allclose(np.hypot(alone["u100"], alone["v100"])[:, 0], years[0][:, 0])
