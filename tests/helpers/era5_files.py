"""Small ERA5 files in the CDS's layouts, written without any of our code."""

import eccodes
import numpy as np
import pandas as pd
import xarray as xr

WINDS = ("u10", "v10", "u100", "v100")
_PARAMETERS = {"u10": 165, "v10": 166, "u100": 228246, "v100": 228247, "z": 129}


def hours(first_month, last_month=None):
    end = pd.Period(last_month or first_month).end_time
    return pd.date_range(first_month, end, freq="h")


def wind(times, speed_ms=None, latitude=(55.75, 55.5), longitude=(7.75, 8.0), expver="0001"):
    """Today's layout. The wind has `speed_ms` at both heights, or else is random."""
    shape = (len(times), len(latitude), len(longitude))
    random = np.random.default_rng(int(times[0].timestamp()))
    values = {name: random.normal(1, 5, shape).round(2) for name in WINDS}
    if speed_ms is not None:
        speed_ms = np.broadcast_to(np.reshape(speed_ms, (-1, 1, 1)), shape)
        values = {name: speed_ms * (0.6 if name[0] == "u" else -0.8) for name in WINDS}
    dims = ("valid_time", "latitude", "longitude")
    attributes = {"units": "m s**-1", "GRIB_stepType": "instant"}
    dataset = xr.Dataset(
        {name: (dims, value.astype("f4"), attributes) for name, value in values.items()},
        {"valid_time": times, "latitude": list(latitude), "longitude": list(longitude)},
    )
    return with_expver(dataset, expver) if expver is not None else dataset


def with_expver(dataset, expver):
    expver = np.broadcast_to(expver, dataset.sizes["valid_time"]).astype(object)
    return dataset.assign_coords(expver=("valid_time", expver))


def cutout(dataset):
    """The same wind by the formulas and names of atlite's `datasets/era5.py`."""
    speed10, speed100 = (np.hypot(dataset[f"u{h}"], dataset[f"v{h}"]) for h in (10, 100))
    made = xr.Dataset(
        {
            "wnd100m": speed100.assign_attrs(units="m s**-1"),
            "wnd_shear_exp": np.log(speed10 / speed100) / np.log(10 / 100),
            "wnd_azimuth": np.arctan2(dataset["u100"], dataset["v100"]) % (2 * np.pi),
            "roughness": 0 * speed100 + 0.0002,
        },
        attrs={"module": "era5"},
    )
    made = made.rename(valid_time="time", latitude="y", longitude="x").sortby("y")
    return made.drop_vars("expver", errors="ignore").assign_coords(
        lon=made["x"].variable, lat=made["y"].variable
    )


def netcdf(dataset, path):
    dataset.to_netcdf(path)
    return path


def netcdf_bytes(dataset):
    """Through SciPy, since the NetCDF library cannot serve two threads."""
    return bytes(dataset.to_netcdf(engine="scipy"))


def legacy_netcdf(dataset, path):
    """Classic, packed to 16 bits, with hours since 1900."""
    packing = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 0.5, "_FillValue": -32767}
    time = {"units": "hours since 1900-01-01 00:00:00.0", "dtype": "i4", "calendar": "gregorian"}
    dataset.rename(valid_time="time").to_netcdf(
        path,
        format="NETCDF3_64BIT",
        encoding={"time": time} | dict.fromkeys(dataset.data_vars, packing),
    )
    return path


def _step_deg(axis):
    return round(float(abs(axis[1] - axis[0])), 3) if len(axis) > 1 else 0.25


def grib_bytes(dataset, stream="oper"):
    latitude, longitude = dataset["latitude"].values, dataset["longitude"].values
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    for key, value in {
        "class": "ea",
        "stream": stream,
        "Ni": len(longitude),
        "Nj": len(latitude),
        "latitudeOfFirstGridPointInDegrees": float(latitude[0]),
        "latitudeOfLastGridPointInDegrees": float(latitude[-1]),
        "longitudeOfFirstGridPointInDegrees": float(longitude[0]),
        "longitudeOfLastGridPointInDegrees": float(longitude[-1]),
        "iDirectionIncrementInDegrees": _step_deg(longitude),
        "jDirectionIncrementInDegrees": _step_deg(latitude),
        "bitsPerValue": 24,
    }.items():
        eccodes.codes_set(message, key, value)
    parts = {}
    expver = dataset["expver"].values
    for name in dataset.data_vars:
        eccodes.codes_set(message, "paramId", _PARAMETERS[name])
        if name == "z":
            eccodes.codes_set(message, "typeOfLevel", "isobaricInhPa")
            eccodes.codes_set(message, "level", 850)
        values = dataset[name].values.astype(float)
        for step, time in enumerate(dataset.indexes["valid_time"]):
            eccodes.codes_set_long(message, "dataDate", int(f"{time:%Y%m%d}"))
            eccodes.codes_set_long(message, "dataTime", 100 * time.hour)
            eccodes.codes_set_string(message, "expver", str(expver[step]))
            eccodes.codes_set_values(message, values[step].ravel())
            parts[step, name] = eccodes.codes_get_message(message)
    eccodes.codes_release(message)
    return b"".join(parts[key] for key in sorted(parts))


def grib(dataset, path, **options):
    path.write_bytes(grib_bytes(dataset, **options))
    return path


def csv_text(dataset):
    columns = ["valid_time", *dataset.data_vars, "latitude", "longitude"]
    return dataset.to_dataframe().reset_index()[columns].to_csv(index=False)
