"""Maps, against the method's figures and analytic flows, read back through GDAL."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gamma
from scipy.stats import weibull_min

from tests.helpers import generated_turbine, gis_files
from tests.helpers.gis_files import NORTH_M, UTM, WEST_M, lib, raster
from windindex.api._resource import tiles
from windindex.formats.gis import map_grid
from windindex.formats.wasp.lib import read_lib
from windindex.resource import flow_model
from windindex.resource.figures import figures
from windindex.wind import weibull
from windindex.wind.profiles import move_speed

FROM_WEST = [0] * 9 + [100, 0, 0]


def bands(path):
    with rasterio.open(path) as file:
        return dict(zip(file.descriptions, file.read(), strict=True))


@pytest.fixture
def mapped(app, tmp_path):
    def run(*options):
        app("resource-map", *options, "--out", tmp_path / "map.tif")
        return bands(tmp_path / "map.tif")

    return run


@pytest.fixture
def land(tmp_path):
    return ["--climate", lib(tmp_path / "a.lib"), *gis_files.landscape(tmp_path, 70, 90)]


def test_the_reports_worked_cell():
    _, _, mean_ms, energy, density = figures(np.array(9.10), np.array(1.93), 1.01)
    assert weibull.moment(9.10, 1.93, 1) == pytest.approx(8.07, abs=0.005)
    assert weibull.standard_deviation_ms(9.10, 1.93) ** 2 == pytest.approx(18.98, abs=0.01)
    assert 8760 * weibull.share_above(20, 9.10, 1.93) == pytest.approx(90, abs=1)
    assert (mean_ms, density, energy) == pytest.approx(
        (3.7 + 4.37 * 1.01, 644, 644 * 8.76), rel=1e-3
    )


@given(st.floats(2, 15), st.floats(1, 6))
def test_moment_fit_returns_a_true_weibull(scale_ms, shape):
    moments = (weibull_min(shape, scale=scale_ms).moment(order) for order in (1, 3))
    assert weibull.fit_moments(*moments) == pytest.approx((scale_ms, shape), rel=1e-4)


def test_drag_law_and_the_map_agree_with_the_global_wind_atlas(shared, mapped):
    path = shared / "data/wasp/gwa3_la_haute_borne.lib"
    climate = read_lib(path)
    sector_ms = climate.scale_ms * gamma(1 + 1 / climate.shape)
    mean_ms = (sector_ms * climate.frequency[:, None]).sum(axis=2)
    moved_ms = move_speed(sector_ms[1, 1], 50, 0.03, 50, climate.roughness_m[:, None], 48.444)
    assert moved_ms @ climate.frequency[1] == pytest.approx(mean_ms[:, 1], rel=0.02)
    found = mapped(
        "--climate",
        path,
        "--roughness",
        0.1,
        "--bbox",
        "5.5,48.4,5.6,48.5",
        "--height",
        50,
        70,
        100,
    )
    assert np.nanmean(found["mean_speed_50"]) == pytest.approx(mean_ms[2, 1], rel=1e-4)
    between_ms = np.interp(np.log(70), np.log([50, 100]), mean_ms[2, 1:3])
    assert np.nanmean(found["mean_speed_70"]) == pytest.approx(between_ms, rel=1e-3)


@pytest.mark.parametrize("across_deg", [90, 0, 45])
@pytest.mark.parametrize("height_m", [25, 100])
def test_bell_ridge_has_its_analytic_speed_up(across_deg, height_m):
    top_m, half_width_m = 50, 1000
    south_m, east_m = 200 * (np.indices((141, 141)) - 70)
    x_m = east_m * np.sin(np.radians(across_deg)) - south_m * np.cos(np.radians(across_deg))
    ridge_m = 300 + top_m / (1 + (x_m / half_width_m) ** 2)
    across, along = flow_model.speed_ups(ridge_m, 200, height_m, np.array([0, 90]) + across_deg)
    x_m = x_m[50:-50, 50:-50]
    # The ridge's spectrum is π h L exp(−k L), so the method's formula is one integral over k.
    k = np.linspace(1e-6, 0.02, 4000)
    inner_m = np.maximum(0.3 * 0.03 * (1 / k / 0.03) ** 0.67, height_m)
    gain = (np.log(np.clip(1 / k, height_m, 1000) / 0.03) / np.log(inner_m / 0.03)) ** 2
    weight = top_m * half_width_m * k * np.exp(-k * (half_width_m + height_m)) * gain
    expected = np.trapezoid(weight * np.cos(k * x_m[..., None]), k)
    assert np.abs(across - expected).max() < 0.03 * expected.max()
    assert np.abs(along).max() < 0.03 * expected.max()


def test_sea_is_felt_downwind_of_a_coast_only(mapped, tmp_path):
    is_island = np.tile((np.arange(300) >= 100) & (np.arange(300) < 200), (3, 1))
    roughness = raster(tmp_path / "z0.tif", 0.1 * is_island)
    scale_ms = mapped(
        "--climate", lib(tmp_path / "a.lib", FROM_WEST), "--roughness", roughness, "--height", 100
    )["weibull_a_100"][1]
    assert scale_ms[99] == pytest.approx(10, rel=1e-4)
    assert (np.diff(scale_ms[110:200:10]) < 0).all() and (np.diff(scale_ms[210::10]) > 0).all()
    # After 20 km, all but e⁻² of the change has faded.
    assert scale_ms[[199, 299]] == pytest.approx([8, 10], abs=2 * np.exp(-2))


def test_canopy_factor_production_and_slopes(app, mapped, tmp_path):
    generated_turbine.CURVE.to_csv(tmp_path / "curve.csv", index=False)
    flat = ["--climate", lib(tmp_path / "a.lib"), "--roughness", 0.1, "--height", 65]
    found = mapped(
        *flat,
        *("--canopy", raster(tmp_path / "trees.tif", np.full((9, 9), 20))),
        *("--regional-factor", raster(tmp_path / "lk.tif", np.full((3, 3), 1.1), 600)),
        *("--curve", tmp_path / "curve.csv"),
    )
    scale_ms = 8 * np.log(500) / np.log(1000)
    density = weibull_min(2, scale=scale_ms).pdf
    mean_kw, _ = quad(
        lambda u: density(u) * np.interp(u, *generated_turbine.CURVE.to_numpy().T),
        3,
        25,
        points=range(4, 13),
    )
    assert found["weibull_a_65"] == pytest.approx(scale_ms, rel=1e-4)
    assert found["production_mwh"] == pytest.approx(1.1 * 8.76 * mean_kw, rel=0.003)
    coarse = mapped(
        *(*flat, 100, "--hub-height", 65, "--cell-m", 400, "--curve", tmp_path / "curve.csv"),
        *("--canopy", tmp_path / "trees.tif"),
    )
    assert coarse["production_mwh"] == pytest.approx(np.full((4, 4), 8.76 * mean_kw), rel=0.003)
    cliff = raster(tmp_path / "cliff.tif", np.tile(150 * (np.arange(9) > 4), (9, 1)))
    assert mapped(*flat, "--elevation", cliff)["is_steep"][4].tolist() == [
        0,
        0,
        0,
        0,
        1,
        1,
        0,
        0,
        0,
    ]


def test_era5_power_density_is_that_of_the_hours(horns_rev, shared, tmp_path):
    files = sorted((shared / "data/era5/horns_rev").glob("*.nc"))
    wind = xr.concat(map(xr.load_dataset, files), "time")
    cubes = np.hypot(wind["u100"], wind["v100"]).astype(float) ** 3
    for source in (["--era5", *files], []):
        horns_rev("resource-map", *source, "--height", 100, "--out", tmp_path / "map.gpkg")
        cells = geopandas.read_file(tmp_path / "map.gpkg")
        assert (len(cells), cells.crs) == (4, "EPSG:4326")
        for cell in cells.itertuples():
            centre = cell.geometry.centroid
            expected = 1.225 / 2 * cubes.sel(latitude=centre.y, longitude=centre.x).mean().item()
            assert (cell.power_density_100, cell.geometry.area) == pytest.approx(
                (expected, 1 / 16), rel=1e-4
            )


def test_real_grid_of_denmark(app, shared, mapped, tmp_path):
    path = shared / "data/era5/denmark_grid_10m_2013-12.nc"
    wind = xr.load_dataset(path).sortby("latitude", ascending=False)
    expected = 1.225 / 2 * (np.hypot(wind["u10"], wind["v10"]) ** 3).mean("valid_time")
    assert mapped("--era5", path, "--height", 10)["power_density_10"] == pytest.approx(
        expected, rel=1e-4
    )
    assert "100 m" in app.refuses(
        "resource-map", "--era5", path, "--height", 70, "--out", tmp_path / "x.tif"
    )


def test_every_format_reads_back(app, land, tmp_path):
    out = [tmp_path / f"map.{kind}" for kind in ("tif", "gpkg", "shp", "parquet", "png")]
    app("resource-map", *land, "--out", *out)
    with rasterio.open(out[0]) as file:
        assert (file.crs, file.bounds) == (
            UTM,
            (WEST_M, NORTH_M - 14_000, WEST_M + 18_000, NORTH_M),
        )
    expected = bands(out[0])["power_density_45"]
    package, shapes, parquet = (
        geopandas.read_file(out[1]),
        geopandas.read_file(out[2]),
        geopandas.read_parquet(out[3]),
    )
    for cells, name in [
        (package, "power_density_45"),
        (shapes, "45W/M2"),
        (parquet, "power_density_45"),
    ]:
        row, column = (NORTH_M - cells.centroid.y) // 200, (cells.centroid.x - WEST_M) // 200
        assert (cells.crs, len(cells), set(cells.area)) == (UTM, 6300, {40_000})
        assert cells[name].to_numpy() == pytest.approx(
            expected[row.astype(int), column.astype(int)]
        )
    assert list(shapes)[:7] == [
        "UTM_E32",
        "UTM_N32",
        "25WEIA",
        "25WEIK",
        "25MEANW",
        "25KWHYR",
        "25W/M2",
    ]
    assert (set(shapes["UTM_ZONE"]), shapes["UTM_E32"][0]) == ({32}, WEST_M + 100)

    # The windiest cell has the top colour of the scale, at its own place.
    best = package.centroid[package["mean_speed_100"].idxmax()]
    with rasterio.open(out[4]) as file:
        assert file.crs == UTM
        assert next(file.sample([(best.x, best.y)]))[:3] == pytest.approx([253, 231, 37], abs=3)

    app("resource-map", *land, "--crs", "EPSG:4326", "--out", out[0], out[2])
    in_degrees = geopandas.read_file(out[2])
    assert in_degrees.to_crs(UTM).centroid.distance(shapes.centroid).max() < 0.01
    with rasterio.open(out[0]) as file:
        row = in_degrees.iloc[3000]
        assert next(file.sample([(row["LONGITUDE"], row["LATTITUDE"])]))[0] == pytest.approx(
            row["25WEIA"], rel=0.03
        )


def test_tiles_clipping_and_classes_agree_with_the_whole(app, mapped, land, tmp_path, monkeypatch):
    whole = mapped(*land, "--height", 45)
    monkeypatch.setattr(map_grid, "TILE_CELLS", 32)
    for name, values in mapped(*land, "--height", 45).items():
        assert values == pytest.approx(whole[name], rel=1e-6)

    triangle = shapely.Polygon(
        [
            (WEST_M + 2010, NORTH_M - 2010),
            (WEST_M + 9900, NORTH_M - 2010),
            (WEST_M + 2010, NORTH_M - 9900),
        ]
    )
    geopandas.GeoSeries([triangle], crs=UTM).to_crs(4326).to_file(tmp_path / "site.geojson")
    clipped = mapped(*land, "--height", 45, "--clip", tmp_path / "site.geojson")["weibull_a_45"]
    is_inside = np.add(*np.indices((40, 40))) <= 38
    assert (~np.isnan(clipped) == is_inside).all()
    assert clipped[is_inside] == pytest.approx(
        whole["weibull_a_45"][10:50, 10:50][is_inside], rel=1e-6
    )

    app("resource-map", *land, "--height", 45, "--classes", 50, "--out", tmp_path / "classes.gpkg")
    classes = geopandas.read_file(tmp_path / "classes.gpkg")
    counts = pd.Series(whole["power_density_45"].ravel() // 50 * 50).value_counts()
    assert (
        classes.area.groupby(classes["from_w_m2"]).sum() / 40_000
    ).round().to_dict() == counts.to_dict()


def test_map_goes_on_after_an_interruption(app, mapped, land, monkeypatch):
    monkeypatch.setattr(map_grid, "TILE_CELLS", 32)
    expected, compute, done = mapped(*land, "--height", 45), tiles._compute_tile, []

    def interrupted(plan, tile):
        done.append(tile)
        if len(done) == 4:
            raise OSError("interrupted")
        compute(plan, tile)

    monkeypatch.setattr("windindex.api._batches._MIN_ITEMS_FOR_WORKERS", 99)
    monkeypatch.setattr(tiles, "_compute_tile", interrupted)
    with pytest.raises(AssertionError, match="interrupted"):
        mapped(*land, "--height", 45)
    assert (mapped(*land, "--height", 45)["weibull_a_45"] == expected["weibull_a_45"]).all()
    assert len(done) == 9 + 1


def test_verification(app, tmp_path):
    generated_turbine.CURVE.to_csv(tmp_path / "curve.csv", index=False)
    options = [
        "--climate",
        lib(tmp_path / "a.lib"),
        "--roughness",
        0.1,
        "--bbox",
        "9,56,9.1,56.1",
        "--height",
        50,
        100,
    ]
    options += [
        "--curve",
        tmp_path / "curve.csv",
        "--regional-factor",
        1.0,
        "--out",
        tmp_path / "map.tif",
    ]
    production_mwh = app.json("resource-map", *options)["fields"][-3]["mean"]
    mean_ms = 8 * gamma(1.5) * np.log(700) / np.log(1000)
    masts = {
        "lat": [56.05] * 4 + [57],
        "lon": 9.05,
        "height": 70,
        "mean_speed": mean_ms - np.array([0, 0.3, -0.5, 1, 0]),
    }
    pd.DataFrame(masts).to_csv(tmp_path / "masts.csv", index=False)
    turbines = {
        "turbine": ["a", "b"],
        "lat": 56.05,
        "lon": 9.05,
        "hub_m": 100,
        "normal_year_mwh": production_mwh * np.array([0.95, 0.8]),
    }
    pd.DataFrame(turbines).to_csv(tmp_path / "turbines.csv", index=False)
    found = app.json(
        "resource-map",
        *options,
        "--masts",
        tmp_path / "masts.csv",
        "--turbines",
        tmp_path / "turbines.csv",
    )
    assert list(found["turbines"].values()) == pytest.approx([2, 87.5, 50], rel=1e-4)
    del found["masts"]["correlation"]
    assert list(found["masts"].values()) == pytest.approx([4, 0.2, 50, 25, 50, 75], abs=1e-3)


def test_bad_input_leaves_no_output(app, tmp_path):
    level = np.full((9, 9), 0.1)
    holed = np.full((9, 9), -9999)
    good = ["--roughness", raster(tmp_path / "good.tif", level)]
    (tmp_path / "cut.tif").write_bytes((tmp_path / "good.tif").read_bytes()[:-200])
    (out := tmp_path / "out").mkdir()
    for options, cause in [
        (["--roughness", raster(tmp_path / "a.tif", level, crs=None)], "no coordinate system"),
        ([*good, "--elevation", raster(tmp_path / "b.tif", level, west=600_000)], "no overlap"),
        ([*good, "--elevation", raster(tmp_path / "c.tif", holed)], "no data in any cell"),
        (["--roughness", raster(tmp_path / "d.tif", level + 211)], "not a roughness length"),
        (["--roughness", tmp_path / "cut.tif"], "no whole raster"),
        ([*good, "--height", 300], "out of range"),
        ([*good, "--bbox", "20,50,21,51"], "no overlap"),
        (["--roughness", 0.1, "--bbox", "6,50,12,58"], "a shapefile holds 2 GB"),
        ([], "needs --roughness"),
    ]:
        command = [
            "resource-map",
            "--climate",
            lib(tmp_path / "a.lib"),
            "--out",
            out / "a.tif",
            out / "a.shp",
        ]
        assert cause in app.refuses(*command, *options)
        assert not list(out.iterdir())
