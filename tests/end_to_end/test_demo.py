import re
from datetime import UTC, datetime

import duckdb
import pandas as pd
import pytest

from tests.helpers import era5_files as era5
from tests.helpers.support import ROOT, Windindex, site_settings
from windindex.report.dictionary import render_dictionary


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    app = Windindex(tmp_path_factory.mktemp("demo") / "data")
    app.said = app("demo").stdout
    return app


def test_all_regions_up_to_last_month_are_marked_synthetic(demo):
    table = demo.table()
    months = pd.period_range("2004-01", f"{datetime.now(UTC):%Y-%m}", freq="M")[:-1]
    assert len(table) == 22 * len(months)
    assert (
        set(table["era5_status"]) == set(demo.table("annual_index")["era5_status"]) == {"synthetic"}
    )
    assert "SYNTHETIC" in demo.said
    assert "real data" in demo.said
    assert "up to date" in demo("status").stdout


def test_generated_and_real_weather_never_mix(demo, app, tmp_path):
    real = era5.netcdf(era5.wind(era5.hours("2004-01")), tmp_path / "real.nc")
    assert "never share a folder" in demo("ingest", real, status=2).stderr
    app("ingest", real)
    app.configure(site_settings())
    assert "never share a folder" in app.refuses("demo")


def test_dictionary_is_current_and_its_examples_run(demo, monkeypatch, capsys):
    text = (ROOT / "docs/data-dictionary.md").read_text(encoding="utf-8")
    assert text == render_dictionary(), "run `make docs`"
    monkeypatch.chdir(demo.data_dir.parent)
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL))
    exec(examples["python"], {})
    assert capsys.readouterr().out.count("synthetic") == 12
    assert len(duckdb.sql(examples["sql"]).fetchall()) == 5
