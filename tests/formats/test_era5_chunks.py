"""Compressed NetCDF4, whose chunks we inflate ourselves. The NetCDF library is the yardstick."""

import h5py
import netCDF4
import numpy as np
import pytest

from config import WindFile
from tests.helpers import era5_files as era5
from windindex.errors import InputError
from windindex.formats.era5 import netcdf, netcdf_chunks
from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.formats.stations.reader import read_station
from windindex.wind.grid import cell_ids

CDS = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (900, 4, 5)}
NAMES = ["u100", "v100"]


@pytest.fixture(scope="module")
def wind():
    """Three months over four tiles, with chunks that end in none of those places."""
    latitude, longitude = 50.5 - 0.25 * np.arange(6), 9 + 0.25 * np.arange(7)
    made = era5.wind(era5.hours("2004-01", "2004-03"), None, latitude, longitude)[NAMES]
    made["u100"][5, 1, 2] = np.nan
    return made


def write(wind, path, **encoding):
    time = {"units": "seconds since 1970-01-01", "dtype": "int64"}
    wind.to_netcdf(path, encoding={"valid_time": time} | dict.fromkeys(NAMES, CDS | encoding))
    return path


def assert_read_as_by_the_library(path):
    with netCDF4.Dataset(path) as dataset:
        hours = dataset["valid_time"][:] // 3600
        cells = cell_ids(dataset["latitude"][:][:, None], dataset["longitude"][:]).ravel()
        expected = {}
        for name in NAMES:
            order = [dataset[name].dimensions.index(one) for one in ("valid_time", "latitude")]
            values = np.moveaxis(dataset[name][:].astype("f4").filled(np.nan), order, [0, 1])
            expected[name] = values.reshape(len(hours), -1)
    found = {name: np.full_like(expected[name], -99) for name in NAMES}
    for block in read_era5(path, Contents("wind.nc")):
        rows = np.argsort(hours)[np.searchsorted(np.sort(hours), block.hours)]
        columns = np.argsort(cells)[np.searchsorted(np.sort(cells), block.cells)]
        found[block.variable][np.ix_(rows, columns)] = block.values_ms
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize("chunk_shape", [(900, 4, 5), (2184, 3, 3), (400, 6, 7)])
@pytest.mark.parametrize("is_by_tile", [False, True])
def test_the_layout_of_the_cds_needs_no_library(
    wind, tmp_path, monkeypatch, chunk_shape, is_by_tile
):
    monkeypatch.setattr(netcdf, "read_values", None)
    if is_by_tile:
        monkeypatch.setattr(netcdf, "_MAX_CELLS_READ_WHOLE", 1)
    assert_read_as_by_the_library(write(wind, tmp_path / "wind.nc", chunksizes=chunk_shape))


def test_real_files_of_the_cds(shared, monkeypatch):
    path = shared / "data/era5/forms/new_cds_era5t_0005_germany_south_dk.nc"
    monkeypatch.setattr(netcdf, "read_values", None)
    blocks = list(read_era5(path, Contents("real")))
    assert [block.variable for block in blocks] == ["u10", "v10"]
    with netCDF4.Dataset(path) as dataset:
        for block in blocks:
            assert np.array_equal(block.values_ms, dataset[block.variable][:].reshape(24, -1))


@pytest.mark.parametrize(
    "encoding",
    [
        {"shuffle": False},
        {"fletcher32": True},
        {"_FillValue": -999.0},
        {"scale_factor": 0.5},
        {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -32767},
        {"dtype": "f8"},
    ],
    ids=lambda encoding: "-".join(encoding),
)
def test_other_encodings(wind, tmp_path, encoding):
    assert_read_as_by_the_library(write(wind, tmp_path / "wind.nc", **encoding))


def test_other_orders_and_a_valid_range(wind, tmp_path):
    turned = wind.transpose("longitude", "latitude", "valid_time")
    assert_read_as_by_the_library(write(turned, tmp_path / "turned.nc", chunksizes=(5, 4, 900)))
    backwards = wind.isel(valid_time=slice(None, None, -1))
    assert_read_as_by_the_library(write(backwards, tmp_path / "backwards.nc"))
    limited = wind.assign(u100=wind["u100"].assign_attrs(valid_max=np.float32(9)))
    assert_read_as_by_the_library(write(limited, tmp_path / "limited.nc"))


def test_chunks_that_were_never_written_or_not_compressed(wind, tmp_path):
    path = write(wind, tmp_path / "wind.nc")
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.renameVariable("u100", "other")
        axes = dataset["other"].dimensions
        dataset.createVariable("u100", "f4", axes, fill_value=np.nan, **CDS)[:900] = 3
    with h5py.File(path, "a") as file:
        plain = np.random.default_rng(0).random(CDS["chunksizes"], "f4").tobytes()
        file["v100"].id.write_direct_chunk((0, 0, 0), plain, filter_mask=0b11)
    assert_read_as_by_the_library(path)


@pytest.mark.parametrize("share", [0, 0.5, 0.9999])
def test_a_damaged_chunk_gets_the_same_error(wind, tmp_path, monkeypatch, share):
    path = write(wind, tmp_path / "wind.nc")
    with h5py.File(path) as file:
        chunk = file["v100"].id.get_chunk_info_by_coord((900, 0, 0))
    data = bytearray(path.read_bytes())
    data[chunk.byte_offset + int(share * (chunk.size - 1))] ^= 0x55
    path.write_bytes(data)
    with pytest.raises(InputError, match="truncated or damaged") as ours:
        list(read_era5(path, Contents("wind.nc")))
    monkeypatch.setattr(netcdf_chunks, "_MAX_BYTES_HELD", 0)
    with pytest.raises(InputError) as by_the_library:
        list(read_era5(path, Contents("wind.nc")))
    assert str(ours.value) == str(by_the_library.value)


def test_a_gridded_wind_speed_serves_as_a_station(tmp_path):
    wind = era5.wind(era5.hours("2004-01"), 5)
    speed = np.hypot(wind["u10"], wind["v10"]).assign_attrs(long_name="10 m wind speed")
    path = era5.netcdf(speed.to_dataset(name="wind_speed"), tmp_path / "speed.nc")
    series = read_station(path, WindFile(at=(55.5, 8.0)))
    assert series.speed_ms == pytest.approx(np.full(744, 5))
