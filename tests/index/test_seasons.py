"""The default seasonal factors hold inside their area alone."""

import json

import numpy as np
import pandas as pd
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.support import site_settings

ADELAIDE = "[[-35.0, 138.5]]"
DAYS_2004 = pd.period_range("2004-01", "2004-12", freq="M").days_in_month.to_numpy()
BY_LENGTH_PCT = 100 * DAYS_2004 / DAYS_2004.mean()


def with_factors(factors):
    weighted = DAYS_2004 * np.asarray(factors)
    return 100 * weighted / weighted.mean()


def settings_of(tmp_path, text):
    (tmp_path / "own.toml").write_text(text)
    return load_settings(tmp_path / "own.toml")


def test_constant_wind_in_adelaide_follows_the_lengths_of_the_months(app, tmp_path):
    plain = site_settings("{ small = 0.8, large = 0.9 }", ADELAIDE)
    app.configure(plain + "[seasons]\narea = [130.0, -40.0, 140.0, -30.0]\n")
    wind = era5.wind(era5.hours("2004-01", "2004-12"), 7, latitude=[-35.0], longitude=[138.5])
    app("ingest", era5.netcdf(wind, tmp_path / "a.nc"))
    app("run", "--offline")
    small = app.table().query("turbine_class == 'small'")["index_pct"]
    assert [round(small.iloc[4]), round(small.iloc[9])] == [111, 94]

    app.configure(plain)
    app("run", "--offline")
    for _, rows in app.table().groupby("turbine_class"):
        assert rows["index_pct"].to_numpy() == pytest.approx(BY_LENGTH_PCT, abs=1e-3)
    revisions = pd.read_parquet(app.data_dir / "published/revisions.parquet")
    assert set(revisions["reason"]) == {"settings changed"}


@pytest.mark.parametrize("source", ["archive", "files"])
def test_grid_takes_the_factors_cell_by_cell(app, tmp_path, source):
    app.configure(site_settings())
    wind = era5.wind(era5.hours("2004-01", "2004-12"), 7, longitude=[6.75, 7.0])
    path = era5.netcdf(wind, tmp_path / "a.nc")
    if source == "archive":
        app("ingest", path)
    options = ["--era5", path] if source == "files" else []
    said = app("grid-index", "--scale", 0.8, "--class", "small", *options)
    assert "none apply to 2 of the 4 cells" in " ".join((said.stdout + said.stderr).split())
    rows = pd.read_parquet(app.data_dir / "published/grid_index/grid/index")
    by_cell = rows.pivot_table(index="month", columns="longitude", values="index_pct")
    assert by_cell[6.75].to_numpy() == pytest.approx(BY_LENGTH_PCT, abs=1e-3)
    factors = load_settings().classes["small"].seasonal_factors
    assert by_cell[7.0].to_numpy() == pytest.approx(with_factors(factors), abs=1e-3)


def test_own_factors_hold_anywhere_and_the_note_names_the_rest(tmp_path):
    own = (1.1,) * 6 + (0.9,) * 6
    text = site_settings("{ small = 0.8 }", ADELAIDE)
    settings = settings_of(tmp_path, f"{text}[classes.small]\nseasonal_factors = {list(own)}\n")
    assert settings.index_method().series[0].turbine_class.seasonal_factors == own
    assert settings.index_notes() == []

    home = '[[regions]]\nid = 2\nname = "Home"\npoints = [[55.5, 8.0]]\nscale = { small = 0.8 }\n'
    settings = settings_of(tmp_path, text + home)
    assert [one.turbine_class.seasonal_factors[4] for one in settings.index_method().series] == [
        1,
        1.08,
    ]
    assert "none apply to region 1 (Site);" in settings.index_notes()[0].text
    assert settings.index_notes([2]) == []
    assert "seasons" in json.loads(settings.index_json())


def test_danish_settings_keep_their_factors_and_their_stamp():
    settings = load_settings()
    for series in settings.index_method().series:
        assert series.turbine_class == settings.turbine_class(series.turbine_class.name)
    assert settings.index_notes() == []
    assert list(json.loads(settings.index_json())) == ["reference", "gaps", "classes", "regions"]
