"""Every form of ERA5 file gives the values that another reader finds, or its true refusal."""

import gzip
import zipfile

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import era5_files as era5
from windindex.store.archive import Archive
from windindex.wind.grid import cell_ids
from windindex.wind.hourly import Era5Status

TWO_DAYS = pd.date_range("2004-01-31", periods=48, freq="h")


def archived(app, dataset, name):
    """The archive's values and statuses, in the shape of the dataset."""
    cells = cell_ids(dataset["latitude"].values[:, None], dataset["longitude"].values).ravel()
    distinct, rows = np.unique(cells, return_inverse=True)
    times, archive = dataset.indexes["valid_time"], Archive(app.data_dir)
    values, statuses = [], []
    for month in times.to_period("M").unique():
        chunk = archive.read(month, distinct)
        own = times[times.to_period("M") == month]
        columns = 24 * (own.day - 1) + own.hour
        values.append(chunk.values_ms[name][:, columns][rows].T)
        statuses.append(chunk.statuses[name][:, columns][rows].T)
    return (np.concatenate(part).reshape(dataset[name].shape) for part in (values, statuses))


def assert_archived(app, dataset, status=Era5Status.FINAL, atol=1e-5):
    for name in dataset.data_vars:
        values, statuses = archived(app, dataset, name)
        np.testing.assert_allclose(values, dataset[name].values, atol=atol)
        assert (statuses == np.reshape(status, (-1, 1, 1))).all()


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("forms/legacy_int16_u10v10u100v100_2018.nc", Era5Status.UNKNOWN),
        ("forms/new_cds_era5t_0005_germany_south_dk.nc", Era5Status.PRELIMINARY),
        ("forms/new_cds_same_request_era5t_0005.nc", Era5Status.PRELIMINARY),
        ("forms/new_cds_same_request_final_0001.nc", Era5Status.FINAL),
        ("forms/new_cds_scalar_expver.nc", Era5Status.PRELIMINARY),
        ("forms/new_cds_swapped_lat_lon_2003-2005.nc", Era5Status.FINAL),
        ("denmark_grid_10m_2013-12.nc", Era5Status.UNKNOWN),
    ],
)
def test_real_netcdf_equals_xarray(app, shared, name, status):
    app("ingest", shared / "data/era5" / name)
    dataset = xr.load_dataset(shared / "data/era5" / name)
    assert_archived(
        app, dataset.rename(time="valid_time") if "time" in dataset else dataset, status
    )


def test_real_grib_equals_eccodes(app, shared):
    path = shared / "data/era5/forms/grib1_10u_10v_2015.grib"
    app("ingest", path)
    expected = era5.wind(era5.hours("2015-01", "2015-12"), 0, [37.0], [25.9])[["u10", "v10"]]
    with path.open("rb") as file:
        fields = [np.ravel(message.data)[0] for message in eccodes.StreamReader(file)]
    expected["u10"][:, 0, 0], expected["v10"][:, 0, 0] = fields[::2], fields[1::2]
    assert_archived(app, expected)


def test_real_time_series_equals_pandas(app, shared):
    path = shared / "data/era5/forms/timeseries_csv.zip"
    app("ingest", path)
    table = pd.read_csv(path, parse_dates=["valid_time"])
    expected = table.set_index(["valid_time", "latitude", "longitude"])[["u10", "v10"]]
    assert_archived(app, expected.to_xarray(), Era5Status.UNKNOWN)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("legacy_expver_dim_1_5_u100v100.nc", "monthly means"),
        ("new_cds_mixed_expver_0001_0005_t2m.nc", "no wind"),
        ("zip_named_nc_instant_accum.nc", "It holds sshf, t2m, zust"),
    ],
)
def test_real_files_without_hourly_wind_are_refused(app, shared, name, cause):
    assert cause in app.refuses("ingest", shared / "data/era5/forms" / name)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.sortby("latitude"),
        lambda data: data.assign_coords(longitude=data["longitude"] % 360),
        lambda data: data.transpose("longitude", "valid_time", "latitude"),
        lambda data: data.isel(valid_time=np.random.default_rng(1).permutation(48)),
        lambda data: data.expand_dims(number=[0]),
        lambda data: data.assign_coords(expver="0001"),
        lambda data: data.assign_coords(expver=1),
        lambda data: data.rename(latitude="lat", longitude="lon", valid_time="time"),
    ],
)
def test_layout_does_not_matter(app, tmp_path, change):
    dataset = era5.wind(TWO_DAYS, latitude=(50.0, 49.75), longitude=(-0.25, 0.0, 0.25))
    app("ingest", era5.netcdf(change(dataset), tmp_path / "misnamed.csv"))
    assert_archived(app, dataset)


def test_single_point_with_scalar_position(app, tmp_path):
    dataset = era5.wind(TWO_DAYS, latitude=[55.5], longitude=[8.0])
    app("ingest", era5.netcdf(dataset.squeeze(), tmp_path / "point.nc"))
    assert_archived(app, dataset)


@pytest.mark.parametrize("write", [era5.netcdf, era5.grib])
def test_status_is_kept_by_the_hour(app, tmp_path, write):
    dataset = era5.wind(TWO_DAYS, expver=["0001"] * 30 + ["0005"] * 18)
    app("ingest", write(dataset, tmp_path / "mixed"))
    assert_archived(app, dataset, [Era5Status.FINAL] * 30 + [Era5Status.PRELIMINARY] * 18)


def test_expver_dimension_prefers_final_and_never_sums(app, tmp_path):
    dataset = era5.wind(TWO_DAYS, expver=None)
    hour = xr.DataArray(np.arange(48), dims="valid_time")
    layers = [dataset.where(hour < 30), (dataset + (hour < 30)).where(hour >= 20)]
    mixed = xr.concat(layers, pd.Index([1, 5], name="expver")).transpose("valid_time", ...)
    app("ingest", era5.legacy_netcdf(mixed, tmp_path / "old.nc"))
    statuses = [Era5Status.FINAL] * 30 + [Era5Status.PRELIMINARY] * 18
    assert_archived(app, dataset, statuses, atol=1e-3)


def test_variables_split_over_files_and_packings(app, tmp_path):
    dataset = era5.wind(TWO_DAYS)
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as packed:
        packed.write(era5.netcdf(dataset[["u10", "u100"]], tmp_path / "u"), "../u.nc")
        packed.write(era5.netcdf(dataset[["u10"]].rename(u10="tp"), tmp_path / "t"), "accum.nc")
        packed.writestr("__MACOSX/._u.nc", b"\0\5\x16\7")
    (tmp_path / "v").write_bytes(gzip.compress(era5.grib_bytes(dataset[["v10", "v100"]])))
    app("ingest", tmp_path / "download.nc", tmp_path / "v")
    assert_archived(app, dataset)


def test_overlapping_boxes_and_points_are_all_kept(app, tmp_path):
    whole = era5.wind(TWO_DAYS, latitude=(56, 55.75, 55.5), longitude=(9.75, 10, 10.25))
    pieces = [whole.isel(valid_time=slice(30)), whole.isel(latitude=[0], longitude=[0]), whole]
    for number, piece in enumerate(pieces):
        app("ingest", era5.netcdf(piece, tmp_path / f"{number}.nc"))
        assert_archived(app, piece)
    before = app.stored()
    assert "already" in app("ingest", tmp_path / "0.nc", tmp_path / "1.nc").stdout
    assert app.stored() == before


@pytest.mark.parametrize("expver", ["0005", None])
def test_only_final_data_replace_final_data(app, tmp_path, expver):
    weaker = era5.netcdf(era5.wind(TWO_DAYS, 5, expver=expver), tmp_path / "weaker.nc")
    final = era5.wind(TWO_DAYS, 7)
    app("ingest", weaker)
    app("ingest", era5.netcdf(final, tmp_path / "final.nc"))
    assert "has final data" in app("ingest", weaker).stdout
    assert_archived(app, final)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.drop_vars("v100"), "u100 without v100"),
        (lambda data: data[["v10"]], "v10 without u10"),
        (lambda data: data[["u10"]].rename(u10="t2m"), "no wind"),
        (lambda data: data * np.nan, "every wind value is missing"),
        (lambda data: data.isel(valid_time=slice(None, None, 6)), "every 6 hours"),
        (lambda data: data.expand_dims(number=[0, 1]), "ensemble"),
        (lambda data: data.assign(u10=data["u10"].assign_attrs(units="knots")), "'knots'"),
        (lambda data: data.assign_coords(latitude=[125.0, 125.25]), "not on the globe"),
        (lambda data: data.assign_coords(valid_time=TWO_DAYS.shift(30, "min")), "on the hour"),
        (lambda data: era5.wind(pd.date_range("2004", periods=12, freq="MS")), "monthly means"),
        (lambda data: data.isel(valid_time=[24]).drop_attrs(), "monthly means"),
    ],
)
def test_a_bad_file_keeps_the_good_ones_out_too(app, tmp_path, spoil, cause):
    app("ingest", era5.netcdf(era5.wind(TWO_DAYS, 3), tmp_path / "earlier.nc"))
    good = era5.netcdf(era5.wind(era5.hours("2005-01", "2006-12")), tmp_path / "good.nc")
    bad = era5.netcdf(spoil(era5.wind(TWO_DAYS)), tmp_path / "bad.nc")
    message = app.refuses("ingest", good, bad)
    assert "bad.nc" in message
    assert cause in message


def test_monthly_grib_is_refused(app, tmp_path):
    path = era5.grib(era5.wind(TWO_DAYS[24:25]), tmp_path / "mean.grib", stream="moda")
    assert "monthly means" in app.refuses("ingest", path)


@pytest.mark.parametrize("form", ["netcdf", "legacy", "grib", "zip", "gzip", "csv"])
@pytest.mark.parametrize("kept_bytes", [0, 3000, -3])
def test_truncated_file_is_refused(app, tmp_path, form, kept_bytes):
    dataset, path = era5.wind(era5.hours("2004-01")[:200], expver="0001"), tmp_path / "cut"
    text = era5.csv_text(dataset.isel(longitude=[0])).encode()
    if form == "zip":
        with zipfile.ZipFile(path, "w") as packed:
            packed.writestr("series.csv", text)
    elif form in ("gzip", "csv"):
        path.write_bytes(gzip.compress(text) if form == "gzip" else text)
    elif form == "legacy":
        era5.legacy_netcdf(dataset.drop_vars("expver"), path)
    else:
        getattr(era5, form)(dataset, path)
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert "truncated" in app.refuses("ingest", path)


def test_other_things_than_era5_are_refused(app, tmp_path):
    (tmp_path / "error.nc").write_text("<html><body>502 Bad Gateway</body></html>")
    assert "is not NetCDF, GRIB or zip" in app.refuses("ingest", tmp_path / "error.nc")
    assert "cannot be opened" in app.refuses("ingest", tmp_path / "absent.nc")
    assert "cannot be opened" in app.refuses("ingest", tmp_path)
    assert "not a position" in app.refuses("ingest", tmp_path / "error.nc", "--at", "55,5,8,0")
    assert not (app.data_dir / "archive").exists()


def test_damage_in_the_archive_is_found(app, tmp_path):
    app("ingest", era5.netcdf(era5.wind(TWO_DAYS), tmp_path / "wind.nc"))
    path = next(app.data_dir.glob("archive/2004-02*"))
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    assert "was damaged" in app("ingest", tmp_path / "wind.nc").stdout
    data[len(data) // 2] ^= 1
    assert path.read_bytes() == data
