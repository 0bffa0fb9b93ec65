"""Rasters and a generalised climate, written without any of our code."""

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

UTM, WEST_M, NORTH_M = "EPSG:25832", 500_000, 6_200_000


def raster(path, values, step=200, crs=UTM, west=WEST_M, north=NORTH_M):
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(
        path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, "float32", -9999
    ) as file:
        file.write(values.astype("f4"), 1)
    return path


def landscape(folder, height, width):
    """The options for rolling land with lakes and woods."""
    random = np.random.default_rng(0)
    hills, woods = (gaussian_filter(random.normal(size=(height, width)), size) for size in (12, 4))
    elevation_m = np.maximum(0, 20 + 30 * hills / hills.std())
    is_wood = (woods > woods.std()) & (elevation_m > 0)
    roughness_m = np.where(is_wood, 0.8, 0.05) * (elevation_m > 0)
    return [
        *("--elevation", raster(folder / "elevation.tif", elevation_m)),
        *("--roughness", raster(folder / "roughness.tif", roughness_m)),
        *("--canopy", raster(folder / "canopy.tif", 18 * is_wood)),
    ]


def lib(path, frequencies=(1,) * 12):
    """At 100 m, A is 10 m/s over water and 8 m/s at 0.1 m; it follows the log profile. k is 2."""
    heights_m = np.array([10, 25, 50, 100, 200])
    rows = [["Made up"], [3, 5, 12], [0, 0.1, 1], heights_m]
    for roughness_m, scale_ms in [(0.0002, 10), (0.1, 8), (1, 6.5)]:
        rows.append(frequencies)
        for height_m in heights_m:
            rows += [
                [scale_ms * np.log(height_m / roughness_m) / np.log(100 / roughness_m)] * 12,
                [2] * 12,
            ]
    path.write_text("\n".join(" ".join(map(str, row)) for row in rows))
    return path
