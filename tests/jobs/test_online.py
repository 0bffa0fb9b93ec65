"""`status --online`, against stand-ins for all services."""

import time

import pytest

from tests.helpers import arco_stand_in as arco_files
from tests.helpers import era5_files as era5
from tests.helpers.cds_stand_in import TOKEN, times_asked
from tests.helpers.open_meteo_stand_in import StandInOpenMeteo
from tests.helpers.support import free_port
from windindex.jobs.index import _online

WEATHER = era5.wind(era5.hours("2020-01"), expver=None)


@pytest.fixture
def arco(cds, tmp_path, monkeypatch):
    stand_in = arco_files.StandInArco(tmp_path / "store")
    arco_files.create_store(stand_in.folder, era5.hours("2020-01"))
    monkeypatch.setenv("WINDINDEX_ARCO_URL", stand_in.url)
    yield stand_in
    stand_in.close()


def failures(app, status=1):
    """What each failed service's line says. No line holds anything private."""
    before, result = app.stored(), app("status", "--online", status=status)
    assert app.stored() == before
    for private in (TOKEN, "mistyped", "127.0.0.1", str(app.data_dir.parent)):
        assert private not in result.output
    lines = [line for line in result.stdout.splitlines() if line.startswith("FAILED")]
    return dict(line.removeprefix("FAILED ").split(": ", 1) for line in lines)


def test_sound_services_cost_one_field_and_no_chunk(operator, cds, arco):
    found = operator.json("status", "--online")["services"]
    assert [one["service"] for one in found] == ["CDS key", "ERA5 licence", "ARCO store"]
    (job,) = cds.jobs.values()
    assert len(times_asked(job["inputs"])) * len(job["inputs"]["variable"]) == 1
    assert "DELETE" in [method for method, _, _ in cds.calls]
    assert arco.chunks_asked() == []


def test_each_fault_gets_its_own_line(operator, cds, arco, monkeypatch):
    cds.has_licence = False
    assert failures(operator).keys() == {"ERA5 licence"}
    cds.has_licence = True
    (arco.folder / ".zmetadata").write_text("{}")
    assert failures(operator).keys() == {"ARCO store"}
    monkeypatch.setenv("CDSAPI_KEY", "mistyped")
    assert "refused the key" in failures(operator)["CDS key"]
    monkeypatch.setenv("CDSAPI_URL", f"http://127.0.0.1:{free_port()}/api")
    assert "does not answer" in failures(operator)["CDS key"]
    monkeypatch.delenv("CDSAPI_KEY")
    assert "non-commercial" in failures(operator)["CDS key"]


def test_open_meteo_and_the_mirror(operator, monkeypatch, tmp_path):
    more = '[download]\nsource = "open-meteo"\n[publish]\nto = "www"\n'
    operator.configure(operator.config.read_text() + more)
    meteo = StandInOpenMeteo(WEATHER)
    monkeypatch.setenv("WINDINDEX_OPEN_METEO_URL", meteo.url)
    try:
        assert failures(operator).keys() == {"Mirror"}
        operator("run", "--offline")
        assert failures(operator, 0) == {}
        assert sum(meteo.used.values()) == 2 * 3
        table = tmp_path / "www/releases/00001/monthly_index.parquet"
        table.write_bytes(table.read_bytes().replace(b"Site", b"Sote"))
        meteo.ignored = {"wind_speed_unit"}
        found = failures(operator)
        assert ("damaged" in found["Mirror"], "m/s" in found["Open-Meteo"]) == (True, True)
        monkeypatch.setattr(_online, "SECONDS", 0.5)
        meteo.faults = [lambda body: time.sleep(2) or body]
        assert "no whole answer" in failures(operator)["Open-Meteo"]
    finally:
        meteo.close()
