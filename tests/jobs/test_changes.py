"""What a run would change, what it says when it withdraws values, and the ids of releases."""

import shutil

import pytest

from tests.helpers import era5_files as era5
from tests.helpers.support import IMPATIENT, JANUARY_AT_8, site_settings


def add_month(app, month, speed_ms):
    wind = era5.wind(era5.hours(month), speed_ms)
    app("ingest", era5.netcdf(wind, app.data_dir.with_name("more.nc")))


def every_file(app):
    return {path: path.read_bytes() for path in app.data_dir.rglob("*") if path.is_file()}


def test_dry_run_lists_what_the_run_then_does(operator):
    add_month(operator, "2005-01", 8)
    add_month(operator, "2005-02", 8)
    operator("run", "--offline")
    add_month(operator, "2005-01", 12)
    add_month(operator, "2005-03", 8)
    before = every_file(operator)
    found = operator.json("run", "--offline", "--dry-run")
    assert (
        "Would revise (data changed): 1 values" in operator("run", "--offline", "--dry-run").stdout
    )
    assert every_file(operator) == before
    (added,), (revised,) = found["added"], found["changes"]
    assert (added["month"], added["index_pct"]) == ("2005-03", pytest.approx(JANUARY_AT_8))
    assert revised["old_index_pct"] == pytest.approx(JANUARY_AT_8)
    assert revised["new_index_pct"] == pytest.approx(JANUARY_AT_8 / 0.512)
    operator("run", "--offline")
    assert operator.table("revisions")["new_index_pct"].tolist() == [revised["new_index_pct"]]


def test_wrong_settings_warn_and_the_right_ones_restore(operator):
    right, before = operator.config, operator.table()
    operator.configure(site_settings("{ large = 0.9 }") + IMPATIENT)
    assert (
        "12 published values would be withdrawn" in operator("run", "--offline", "--dry-run").stdout
    )
    (note,) = [one for one in operator.json("run", "--offline")["notes"] if "WARNING" in one]
    assert "12 published values are withdrawn" in note
    assert "release 00001" in note
    operator.config = right
    operator("run", "--offline")
    assert operator.table()["index_pct"].equals(before["index_pct"])


def test_dry_run_of_a_download_also_shows_changed_settings(operator):
    operator.configure(site_settings("{ offshore = 0.7 }") + IMPATIENT)
    found = operator.json("run", "--dry-run", "--month", "2005-01")
    assert len(found["requests"]) == 1
    # A steady wind gives the same index at any scale.
    assert found["changes"] == found["added"] == []


@pytest.mark.parametrize("has_mark", [True, False])
def test_the_id_of_a_deleted_release_is_not_used_again(operator, has_mark):
    published = operator.data_dir / "published"
    add_month(operator, "2005-01", 8)
    assert operator.json("run", "--offline")["release_id"] == "00002"
    shutil.rmtree(published / "releases/00002")
    (published / ("current" if has_mark else ".last-release.json")).unlink()
    assert operator.json("run", "--offline")["release_id"] == "00003"


def test_a_damaged_result_is_replaced_by_running_it_again(app):
    app("downscale", "--preset", "roesnaes")
    (app.data_dir / "published/downscaling/roesnaes/factors.parquet").write_bytes(b"damaged")
    app("downscale", "--preset", "roesnaes")
    assert app.table("downscaling/roesnaes/factors")["factor"].max() == 1


def test_a_year_is_preliminary_while_a_month_is_even_beside_unknown_ones(operator):
    for month, expver in [("2005-01", "0009"), ("2005-02", "0005")]:
        wind = era5.wind(era5.hours(month), 8, expver=expver)
        operator("ingest", era5.netcdf(wind, operator.data_dir.with_name("more.nc")))
    operator("run", "--offline")
    assert operator.table()["era5_status"].tolist()[-2:] == ["unknown", "preliminary"]
    assert operator.table("annual_index")["era5_status"].tolist() == ["final", "preliminary"]


def test_the_files_of_one_place_lead_to_the_site_command(app):
    add_month(app, "2004-01", 8)
    assert "`windindex site --at LAT,LON`" in app.refuses("run", "--offline")
