"""A station's factors from a hill, from maps and from obstacles."""

import numpy as np
import pyproj
import pytest

from config.loading import load_file
from config.stations import SiteSettings, describe_site
from tests.helpers.gis_files import NORTH_M, UTM, WEST_M, raster
from windindex.downscaling.obstacles import speed_deficit
from windindex.errors import InputError

LONGITUDE, LATITUDE = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(
    WEST_M + 4025, NORTH_M - 4025
)


def described(folder, text, height_m=16):
    path = folder / "site.toml"
    path.write_text(
        f"height_m = {height_m}\nlatitude_deg = {LATITUDE}\nlongitude_deg = {LONGITUDE}\n{text}"
    )
    return describe_site(load_file(path, SiteSettings))


def test_the_hill_of_the_dmi_report(tmp_path):
    site, _ = described(tmp_path, "roughness_m = 0\nhill_height_m = 12\nhill_half_width_m = 50")
    at_10_m = site.to_sea(0, np.array([14.0])).item()
    assert 0.79 < at_10_m / 14 < 0.90


def test_a_ridge_on_a_map_equals_the_same_ridge_in_figures(tmp_path):
    east_m = np.arange(-80, 81) * 50.0
    raster(tmp_path / "z.tif", np.tile(20 / (1 + (east_m / 300) ** 2), (161, 1)), step=50)
    on_map, _ = described(tmp_path, 'roughness_m = 0.03\nelevation = "z.tif"', 30)
    in_figures, _ = described(
        tmp_path, "roughness_m = 0.03\nhill_height_m = 20\nhill_half_width_m = 300", 30
    )
    assert on_map.speed_up[[3, 9]] == pytest.approx(in_figures.speed_up[[3, 9]], abs=0.015)
    assert on_map.speed_up[[0, 6]] == pytest.approx(0, abs=0.01)


def test_a_coast_on_a_map(tmp_path):
    raster(tmp_path / "z0.tif", np.tile(np.where(np.arange(161) < 70, 0, 0.1), (161, 1)), step=50)
    site, _ = described(tmp_path, 'roughness = "z0.tif"', 10)
    inland, _ = described(tmp_path, "roughness_m = 0.1", 10)
    from_land, from_sea, far_inland = (
        one.to_sea(sector, np.array([10.0])).item()
        for one, sector in [(site, 3), (site, 9), (inland, 3)]
    )
    assert from_land == pytest.approx(far_inland, rel=0.01)
    assert 10.5 < from_sea < 0.95 * from_land


def test_a_map_without_a_system_names_the_key_that_gives_one(tmp_path):
    raster(tmp_path / "z.tif", np.zeros((161, 161)), step=50, crs=None)
    text = 'roughness_m = 0.03\nelevation = "z.tif"'
    with pytest.raises(InputError, match="Give `input_crs`"):
        described(tmp_path, text)
    assert described(tmp_path, f'{text}\ninput_crs = "{UTM}"')[0].speed_up == pytest.approx(0)


def test_shelter_follows_perera():
    # Worked by hand from the formula, for a solid fence of 10 m on a roughness of 0.03 m.
    assert speed_deficit(100, 10, 10, 0, 0.03) == pytest.approx(0.466, abs=0.001)
    assert speed_deficit(200, 25, 10, 0, 0.03) == pytest.approx(0.098, abs=0.001)


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
def test_an_obstacle_shelters_its_own_sector(tmp_path, separator):
    rows = ["1 75 103.5 105 103.5 10 5 0.5", "2 260 20 270 20 5 1 0"]
    (tmp_path / "o.txt").write_text("Farm\n" + "\n".join(rows).replace(" ", separator))
    site, notes = described(tmp_path, 'roughness_m = 0.03\nobstacles = "o.txt"', 10)
    assert site.shelter[3] == pytest.approx(0.466 / 2, abs=0.003)
    assert np.flatnonzero(site.shelter).tolist() == [3, 9]
    assert "obstacle 2 is nearer" in str(notes)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("1,75,,105,103.5,10,5,0.5", "line 2"), ("", "no obstacle"), ("1,75,9,105,9,10,5", "line 2")],
)
def test_an_empty_cell_shifts_no_figure(tmp_path, rows, cause):
    (tmp_path / "o.csv").write_text(f"no,a1,r1,a2,r2,height,depth,porosity\n{rows}")
    with pytest.raises(InputError, match=cause):
        described(tmp_path, 'roughness_m = 0.03\nobstacles = "o.csv"')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "either roughness_m"),
        ('roughness_m = 0\nroughness = "a.tif"', "either roughness_m"),
        ('roughness_m = 0\nelevation = "a.tif"\nspeed_up = 0.1', "no speed_up"),
        ('roughness_m = 0\nobstacles = "a"\nshelter = 0.1', "not both"),
    ],
)
def test_a_site_says_each_thing_once(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        described(tmp_path, text)
