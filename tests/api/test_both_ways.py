"""Each job that has a function gives the same figures and notes from Python as from its command."""

import inspect
import json
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import windindex
from flows.cli import main
from tests.api.test_stations import record, saved
from tests.helpers import era5_files as era5
from tests.helpers import gis_files
from tests.helpers.support import flags_in, site_settings
from tests.production.test_site import SPEED_MS, TIMES, true_mwh
from windindex._options.declared import flag_names
from windindex._wording import Message, for_caller, from_data

FIGURES = ("normal_year_production", "expected_production", "p90", "p90_one_year")
# These say where a job runs and what it stores, which Python has no use for.
OF_THE_STORE = {
    "quiet",
    "source",
    "data_dir",
    "config",
    "as_json",
    "prefect",
    "scheduler",
    "download",
}
KEYWORDS = {"turbine_class": "turbine", "index": "index_pct"}


def flags(**keywords):
    names = flag_names() | {"turbine": "--class"}
    words = []
    for key, given in keywords.items():
        for one in given if isinstance(given, list) else [given]:
            words += [names[key], ",".join(map(str, one)) if isinstance(one, tuple) else one]
    return words


def call(function, *arguments, **keywords):
    """The result, and the warnings that the call issued."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords)
    ours = [one for one in caught if one.category is windindex.WindIndexWarning]
    assert {one.filename for one in ours} <= {__file__}
    return result, [f"WARNING: {one.message}" for one in ours]


def assert_same_notes(app, found, function, notes, issued):
    """The command's stored notes, worded for the function, are the function's own."""
    manifest = (app.data_dir / found["paths"][0]).resolve().with_name("release.json")
    stored = json.loads(json.loads(manifest.read_text())["note_data"])
    terms = inspect.signature(function).parameters, KEYWORDS
    worded = [
        ("WARNING: " if level == "warning" else "")
        + for_caller(from_data(text), "keywords", *terms)
        for level, text in stored
    ]
    notes = notes.splitlines() if isinstance(notes, str) else list(notes)
    assert len(found["notes"]) == len(worded) > 0
    assert notes == [one for one in worded if not one.startswith("threshold ")]
    assert issued == [one for one in worded if one.startswith("WARNING")]
    assert flags_in("\n".join(notes)) == []


@pytest.mark.parametrize(
    ("command", "function", "named_otherwise"),
    [
        ("site", "assess_site", set()),
        ("grid-index", "grid_index", set()),
        ("resource-map", "resource_map", set()),
        ("farm", "farm_yield", {"name"}),
        ("correct", "correct_production", {"file", "name"}),
        ("durations", "strong_wind_durations", {"file", "name"}),
        ("ingest", "read_era5", {"files"}),
    ],
)
def test_a_function_takes_every_option_of_its_command(command, function, named_otherwise):
    keys = {KEYWORDS.get(one.name, one.name) for one in main.commands[command].params}
    assert keys - OF_THE_STORE - named_otherwise <= set(
        inspect.signature(getattr(windindex, function)).parameters
    )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Wind in Jutland and in France, and a meter with an outage and recorded losses."""
    folder = tmp_path_factory.mktemp("both")
    for name, (north, east) in {"jutland": (56.5, 8.5), "france": (48.5, 5.5)}.items():
        wind = era5.wind(TIMES, SPEED_MS, latitude=[north, north + 0.25], longitude=[east])
        era5.netcdf(
            wind * xr.DataArray([1, 1.1], dims="latitude").astype("f4"), folder / f"{name}.nc"
        )
    energy = true_mwh(0.8)["2002-06":] * np.random.default_rng(0).normal(1, 0.02, 31)
    available = pd.Series(99.0, energy.index)
    available.iloc[[3, 4, 11]] = 85
    energy *= available / 99
    energy.iloc[20] /= 4
    dates = (energy.index + 1).strftime("01/%m/%Y")
    rows = {
        "date": dates,
        "production": energy.to_numpy(),
        "Availability (%)": available.to_numpy(),
    }
    pd.DataFrame(rows).to_csv(folder / "meter.csv", index=False)
    return folder


METER = {
    "unit": "MWh",
    "date_order": "day-first",
    "shift_months": -1,
    "exclude": ["2004-06"],
    "rated_kw": 2050,
}


@pytest.mark.parametrize(
    ("place", "at", "turbine", "loss_pct"),
    [
        ("jutland", (56.5, 8.5), "large", 6.0),
        ("jutland", (56.5, 8.5), "small", 1.0),
        ("france", (48.5, 5.5), "large", 1.5),
        ("france", (48.5, 5.5), "offshore", 3.7),
    ],
)
def test_site(app, files, place, at, turbine, loss_pct):
    # The region in France must not turn on Jutland's curtailment, nor turn it off in Jutland.
    app.configure(site_settings("{ large = 0.9 }", "[[48.5, 5.5]]"))
    given = {"era5": files / f"{place}.nc", "production": files / "meter.csv", "turbine": turbine}
    given |= METER | {"hub_height_m": 80, "rotor_m": 90, "name": "farm", "language": "da"}
    found = app.json("site", *flags(at=at, **given))
    site, issued = call(windindex.assess_site, at, **given)
    assert [getattr(site, name) for name in (*FIGURES, "scale", "excluded_months", "unit")] == [
        found[name] for name in (*FIGURES, "scale", "excluded_months", "unit")
    ]
    assert site.turbines["usual_loss_pct"].item() == loss_pct
    assert (
        site.index["index_pct"].tolist()
        == app.table("sites/farm/monthly_index")["index_pct"].tolist()
    )
    assert_same_notes(app, found, windindex.assess_site, site.notes, issued)
    shown = app("site", *flags(at=at, **given)).stdout
    assert ("Danish register" in shown) == (place == "jutland")
    assert site.to_html() == (app.data_dir / "published/sites/farm/report.html").read_text()


def test_a_site_from_pandas_objects_and_by_the_recipe(files, tmp_path):
    at, meter, reading = (
        (48.5, 5.5),
        files / "meter.csv",
        {k: METER[k] for k in ("date_order", "shift_months")},
    )
    site, _ = call(
        windindex.assess_site,
        at,
        era5=files / "france.nc",
        production=meter,
        turbine="offshore",
        **reading,
    )
    speed = windindex.read_era5(files / "france.nc")
    production, issued = call(windindex.read_production, meter, **reading)
    assert "give `correct_production` the file itself" in issued[0]
    recorded = {
        "availability": windindex.read_production(meter, quantity="availability", **reading)
    }
    again, _ = call(
        windindex.assess_site, at, era5=speed, production=production, turbine="offshore", **recorded
    )
    assert (again.scale, again.p90) == (site.scale, pytest.approx(site.p90))

    fixed, _ = call(
        windindex.assess_site,
        at,
        era5=speed,
        production=meter,
        turbine="offshore",
        scale=0.8,
        **reading,
    )
    index = windindex.monthly_index(speed[[at]], "offshore", reference=(2001, 2004), scale=0.8)
    # Renamed, summed, and stripped of whatever `attrs` held.
    plain = [
        pd.Series(one.sum(axis=1).to_numpy(), one.index, name="A")
        for one in (production, index[["index_pct"]])
    ]
    by_recipe, _ = call(windindex.correct_production, *plain, turbine="offshore", **recorded)
    assert [getattr(by_recipe, name) for name in FIGURES] == pytest.approx(
        [getattr(fixed, name) for name in FIGURES]
    )
    for frame in (
        speed,
        production,
        index,
        *recorded.values(),
        site.index,
        site.turbines,
        site.months,
    ):
        frame.to_parquet(tmp_path / "frame.parquet")
        assert len(pd.read_parquet(tmp_path / "frame.parquet")) == len(frame)


def test_a_site_shows_in_a_notebook(files):
    site, _ = call(
        windindex.assess_site,
        (48.5, 5.5),
        era5=files / "france.nc",
        production=true_mwh(0.8),
        name='"><b>',
    )
    assert f"{round(site.p90, -1):,.0f}" in site._repr_html_()
    assert site._repr_html_().count("<") == 2
    for figure, values in [
        (site.plot_index(), site.index["index_pct"]),
        (site.plot_production(), site.months["expected"]),
    ]:
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert list(figure.axes[0].lines[0].get_ydata()) == values.tolist()
    wind_alone, _ = call(windindex.assess_site, (48.5, 5.5), era5=files / "france.nc")
    assert not hasattr(wind_alone, "p90")


@pytest.mark.parametrize(
    ("place", "points", "loss_pct"),
    [("jutland", "[[56.5, 8.5]]", 6.0), ("france", "[[48.5, 5.5]]", 1.5)],
)
def test_run_and_correct(app, files, place, points, loss_pct):
    app.configure(site_settings("{ large = 0.8, offshore = 0.9 }", points, (2001, 2003)))
    app("ingest", files / f"{place}.nc")
    app("run", "--offline")
    speed = windindex.read_era5(files / f"{place}.nc", points=json.loads(points))
    index = windindex.monthly_index(speed, "offshore", reference=(2001, 2003), scale=0.9)
    published = windindex.read_index(app.data_dir)
    assert (
        index["index_pct"].tolist()
        == published.query("turbine_class == 'offshore'")["index_pct"].tolist()
    )

    given = METER | {"region": 1, "turbine": "large"}
    found = app.json("correct", files / "meter.csv", *flags(**given))
    table = app.data_dir / "published/monthly_index.parquet"
    result, issued = call(windindex.correct_production, files / "meter.csv", table, **given)
    assert [getattr(result, name) for name in FIGURES] == [found[name] for name in FIGURES]
    assert result.turbines["usual_loss_pct"].item() == loss_pct
    assert_same_notes(app, found, windindex.correct_production, result.notes, issued)
    published.attrs = {}
    from_frame, _ = call(
        windindex.correct_production,
        files / "meter.csv",
        published,
        at=json.loads(points)[0],
        **given,
    )
    assert (from_frame.p90, from_frame.notes) == (result.p90, result.notes)


def test_losses_that_the_user_sets_hold_anywhere(app, files):
    app.configure("[correction.losses]\nlarge = { mean_pct = 9.0, sd_pct = 2.0 }")
    found = app.json(
        "site",
        *flags(at=(48.5, 5.5), era5=files / "france.nc", production=files / "meter.csv", **METER),
    )
    assert found["turbines"][0]["usual_loss_pct"] == 9


@pytest.mark.parametrize("is_in_order", [True, False])
def test_grid_index(app, files, tmp_path, is_in_order):
    paths = [files / "jutland.nc", files / "france.nc"]
    if not is_in_order:
        late = era5.wind(
            era5.hours("2005-02"), latitude=[56.5], longitude=[8.5, 8.75], expver="0005"
        )
        paths.append(
            era5.netcdf(
                late.isel(valid_time=slice(None, None, -1)).where(
                    late["valid_time"] != late["valid_time"][9]
                ),
                tmp_path / "late.nc",
            )
        )
    app.configure(site_settings(years=(2001, 2003)))
    given = {"scale": 0.7, "turbine": "small", "bbox": (5, 48, 9, 56.6)}
    found = app.json("grid-index", "--era5", *paths, *flags(**given))
    grid, issued = call(windindex.grid_index, paths, reference=(2001, 2003), **given)
    rows = pd.read_parquet(app.data_dir / "published/grid_index/grid/index").astype(
        {"month": "datetime64[ns]"}
    )
    ours = grid.to_dataframe().dropna(subset="index_pct").reset_index()
    key, columns = (
        ["latitude", "longitude", "month"],
        ["index_pct", "anomaly_pct", "scale", "era5_status"],
    )
    assert (
        ours.sort_values(key)[columns].to_numpy().tolist()
        == rows.sort_values(key)[columns].to_numpy().tolist()
    )
    assert_same_notes(app, found, windindex.grid_index, grid.attrs["notes"], issued)
    assert (grid.attrs["crs"], grid["index_pct"].attrs["units"]) == ("EPSG:4326", "%")
    grid.to_netcdf(tmp_path / "grid.nc")
    one, _ = call(windindex.grid_index, paths, reference=(2001, 2003), at=(48.7, 5.5), **given)
    assert (
        one["index_pct"]
        .squeeze()
        .equals(grid["index_pct"].sel(latitude=48.75, longitude=5.5).dropna("month"))
    )


@pytest.mark.parametrize("source", ["climate", "era5"])
def test_resource_map(app, files, tmp_path, source):
    given = {"heights": [50, 100], "rated_kw": 2000, "rotor_m": 90, "masts": tmp_path / "masts.csv"}
    if source == "climate":
        ground = gis_files.landscape(tmp_path, 12, 12)
        given |= {name[2:]: path for name, path in zip(ground[::2], ground[1::2], strict=True)}
        given |= {
            "climate": gis_files.lib(tmp_path / "a.lib"),
            "crs": "EPSG:4326",
            "regional_factor": 1.1,
        }
    else:
        given |= {"era5": files / "jutland.nc"}
    position = "55.935,9.02" if source == "climate" else "56.5,8.5"
    given["masts"].write_text(f"mast,latitude,longitude,height_m,mean_speed_ms\nA,{position},80,7")
    found = app.json("resource-map", *flags(out=tmp_path / "command.tif", **given))
    ours, issued = call(windindex.resource_map, out=tmp_path / "python.tif", **given)
    assert (tmp_path / "python.tif").read_bytes() == (tmp_path / "command.tif").read_bytes()
    with rasterio.open(tmp_path / "command.tif") as raster:
        assert ours.attrs["crs"] == raster.crs.to_string()
        assert (ours["x"][-1], ours["y"][-1]) == pytest.approx(
            raster.xy(raster.height - 1, raster.width - 1)
        )
        for name, values in zip(raster.descriptions, raster.read(), strict=True):
            np.testing.assert_array_equal(ours[name], values)
    assert ours["mean_speed_100"].attrs["units"] == "m/s"
    assert ours["predicted"].item() == app.table("maps/command/verification")["predicted"].item()
    assert_same_notes(app, found, windindex.resource_map, ours.attrs["notes"], issued)
    ours.to_netcdf(tmp_path / "map.nc")


def test_durations_and_downscaling(app, tmp_path):
    wind = record(6000).tz_localize(None)
    knots = wind.assign(wind_speed_ms=(wind["wind_speed_ms"] / 0.514444).round()).rename(
        columns={"wind_speed_ms": "speed"}
    )
    station, other = saved(knots[::6], tmp_path / "a.csv"), saved(wind, tmp_path / "b.csv")
    given = {"unit": "kt", "zone": "+01:00", "reference_zone": "+01:00"}

    found = app.json("durations", station, *flags(references=[other], threshold="20kt", **given))
    result, issued = call(
        windindex.strong_wind_durations, station, references=[other], threshold="20kt", **given
    )
    assert (result.hours_per_year, result.episodes_per_year) == (
        found["hours_per_year"],
        found["episodes_per_year"],
    )
    assert_same_notes(app, found, windindex.strong_wind_durations, result.notes, issued)

    found = app.json("downscale", station, *flags(reference=other, **given))
    result, issued = call(windindex.downscaling_factors, station, other, **given)
    assert result.groups["factor"].tolist() == [one["factor"] for one in found["groups"]]
    assert_same_notes(app, found, windindex.downscaling_factors, result.notes, issued)


def test_a_wrong_keyword_is_named():
    with pytest.raises(TypeError, match="hub_height"):
        windindex.assess_site((55, 8), era5="a.nc", hub_height=80)
    with pytest.raises(
        windindex.InputError, match="`hub_height_m`: is 800, but must be from 10 to 300"
    ) as caught:
        windindex.assess_site((55, 8), era5="a.nc", hub_height_m=np.int64(800))
    assert isinstance(caught.value.args[0], Message)
