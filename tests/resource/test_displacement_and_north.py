"""Heights count from the displacement, and sectors from true north, whatever the grid's is."""

import numpy as np
import pytest
import rasterio
from scipy.optimize import brentq

from tests.helpers.gis_files import lib, raster
from windindex.resource.flow_model import Terrain, reach_cells, sector_flows
from windindex.resource.mast import Mast, generalise
from windindex.wind.histogram import count_speeds

CELL_M = 100
_OFFSETS_M = CELL_M * np.arange(-reach_cells(CELL_M), reach_cells(CELL_M) + 1)
EAST_M, NORTH_M = np.meshgrid(_OFFSETS_M, -_OFFSETS_M)


def one_site(roughness_m=0.1, elevation_m=0, displacement_m=0, north_deg=0):
    flat = np.zeros(EAST_M.shape)
    displacement_m = np.full((1, 1), float(displacement_m))
    return Terrain(flat + roughness_m, flat + elevation_m, displacement_m, CELL_M, north_deg)


def ridge_m(bearing_deg):
    """A bell-shaped ridge through the middle, whose crest has this bearing on the grid."""
    bearing = np.radians(bearing_deg)
    return 50 / (1 + ((EAST_M * np.cos(bearing) - NORTH_M * np.sin(bearing)) / 500) ** 2)


def speed_in_the_middle_ms(app, folder, height_m, *options):
    app("resource-map", *options, "--height", height_m, "--cell-m", 100, "--out", folder / "a.tif")
    with rasterio.open(folder / "a.tif") as file:
        band = file.read(1 + file.descriptions.index(f"mean_speed_{height_m}"))
    return band[band.shape[0] // 2, band.shape[1] // 2]


def mean_of_lib_ms(height_m):
    """That of `lib` over 0.1 m. A Weibull distribution with k = 2 has the mean A·√π/2."""
    return 8 * np.log(height_m / 0.1) / np.log(100 / 0.1) * np.sqrt(np.pi) / 2


@pytest.mark.parametrize("displacement_m", [0, 20])
def test_wind_in_a_wood_has_the_log_profile_above_the_displacement(displacement_m):
    """The European Wind Atlas, chapter 8, for one change of roughness."""
    wood_m, open_m, radius_m, height_m = 1, 0.03, 2000, 30
    layer_m = brentq(lambda h: h * (np.log(h / wood_m) - 1) - 0.9 * radius_m, 10, 10_000)
    far_m = wood_m * (open_m / wood_m) ** np.exp(-radius_m / 10_000)
    above_m = height_m - displacement_m
    assert above_m < 0.09 * layer_m
    friction = np.log(layer_m / far_m) / np.log(layer_m / wood_m)
    expected = friction * np.log(above_m / wood_m) / np.log(above_m / far_m)

    roughness_m = np.where(np.hypot(EAST_M, NORTH_M) < radius_m, wood_m, open_m)
    flows = sector_flows(one_site(roughness_m, displacement_m=displacement_m), [height_m], 12)
    factors = [one.roughness_factors[0].item() for one in flows]
    assert factors == pytest.approx([expected] * 12, rel=0.01)


def test_map_takes_the_climate_at_the_height_less_the_displacement(app, tmp_path):
    options = ["--climate", lib(tmp_path / "a.lib"), "--roughness", 0.1]
    options += ["--displacement", raster(tmp_path / "d.tif", np.full((3, 3), 20))]
    found_ms = speed_in_the_middle_ms(app, tmp_path, 50, *options)
    assert found_ms == pytest.approx(mean_of_lib_ms(50 - 20), rel=1e-4)


def test_mast_on_a_plain_counts_only_from_the_displacement_up():
    speed_ms = 7 * np.random.default_rng(0).weibull(2, 1200)
    observed = count_speeds(np.arange(1200) % 12 + 1, speed_ms)
    raised = generalise(Mast(observed, (56, 9), 45), one_site(displacement_m=20))
    plain = generalise(Mast(observed, (56, 9), 25), one_site())
    assert raised.scale_ms == pytest.approx(plain.scale_ms, rel=1e-5)
    assert raised.shape == pytest.approx(plain.shape, rel=1e-5)


@pytest.mark.parametrize("north_deg", [30, -30])
def test_ridge_along_true_north_speeds_up_only_the_wind_across_it(north_deg):
    """In linear flow, the gain along the wind goes with sin² of the wind's angle to the crest."""
    site = one_site(elevation_m=ridge_m(north_deg), north_deg=north_deg)
    gains = np.array(
        [
            (one.hill_factors[0] * np.cos(np.radians(one.turnings_deg[0]))).item() - 1
            for one in sector_flows(site, [50], 12)
        ]
    )
    assert gains[3] > 0.05
    assert gains / gains[3] == pytest.approx(np.sin(np.radians(30 * np.arange(12))) ** 2, abs=0.03)


@pytest.mark.parametrize("side", [1, -1])
def test_north_wind_on_a_polar_grid_blows_from_the_pole(app, tmp_path, side):
    """The pole is the origin of this grid, so from (x, −|x|) it lies at 45° to the grid's north."""
    x, y, half_m = side * 1_500_000, -1_500_000, CELL_M * len(EAST_M) / 2
    north_wind = lib(tmp_path / "a.lib", frequencies=[1] + [0] * 11)
    found_ms = []
    for bearing_deg in (-45 * side, 45 * side):
        ground = raster(
            tmp_path / "z.tif", ridge_m(bearing_deg), CELL_M, "EPSG:3413", x - half_m, y + half_m
        )
        options = ["--climate", north_wind, "--roughness", 0.1, "--elevation", ground]
        found_ms.append(speed_in_the_middle_ms(app, tmp_path, 50, *options))
    along, across = np.divide(found_ms, mean_of_lib_ms(50)) - 1
    assert along == pytest.approx(0, abs=0.005)
    # Potential flow alone gives this much over the crest.
    assert across > 50 * 500 / (500 + 50) ** 2
