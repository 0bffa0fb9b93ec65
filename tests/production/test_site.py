"""One place's index and correction: against OpenOA, and against production with a known scale."""

import numpy as np
import pandas as pd
import pytest

from config import load_settings
from tests.helpers import era5_files as era5
from tests.helpers.cds_stand_in import times_asked
from tests.helpers.support import IMPATIENT, site_settings
from windindex.index.power_curve import PowerCurve
from windindex.production.site_index import curve_for_rotor

TIMES = era5.hours("2001-01", "2004-12")
MONTHS = TIMES.to_period("M")
_random = np.random.default_rng(3)
SPEED_MS = _random.weibull(2, len(TIMES)) * _random.uniform(5, 10, 48)[MONTHS.factorize()[0]]
AT = ("--at", "40,-100")


def true_mwh(scale):
    """A 2 MW turbine with EMD's curve for large turbines, by month."""
    share = np.minimum(np.arange(12) / 10, 1) ** 3 * np.array([1] * 9 + [0.95, 0.9, 1])
    return pd.Series(2 * np.interp(scale * SPEED_MS, np.arange(12), share)).groupby(MONTHS).sum()


def write_meter(folder, mwh):
    pd.DataFrame(mwh).rename(columns={0: "production_mwh"}).to_csv(
        folder / "meter.csv", index_label="month"
    )
    return folder / "meter.csv"


@pytest.fixture(scope="module")
def wind_file(tmp_path_factory):
    wind = era5.wind(TIMES, SPEED_MS, latitude=[40.0], longitude=[-100.0])
    return era5.netcdf(wind, tmp_path_factory.mktemp("site") / "wind.nc")


@pytest.fixture
def site(app, wind_file, tmp_path):
    def run(mwh, *options):
        meter = write_meter(tmp_path, mwh)
        return app.json("site", *AT, "--era5", wind_file, "--production", meter, *options)

    return run


def has_warning(result, words):
    return any(note.startswith("WARNING") and words in note for note in result["notes"])


def test_la_haute_borne_agrees_with_openoa(app, shared):
    result = app.json(
        *("site", "--at", "48.45,5.59", "--rated-kw", 2050, "--turbines-per-meter", 4),
        *("--era5", shared / "data/la_haute_borne/era5_wind_la_haute_borne.csv.gz"),
        *("--production", shared / "cases/production/la_haute_borne_meter.csv"),
    )
    # OpenOA 3.2's P50. The plant's own record has no major downtime.
    assert result["normal_year_production"] == pytest.approx(12_408, rel=0.025)
    assert result["excluded_months"] == []
    assert (result["reference_years"], result["scale_origin"]) == ([2000, 2019], "fitted")
    assert not has_warning(result, "")
    assert not (app.data_dir / "archive").exists()


@pytest.mark.parametrize("scale", [0.6, 1.15])
def test_finds_the_scale_despite_outages_and_a_late_turbine(site, scale):
    truth = true_mwh(scale)
    metered = pd.DataFrame({"A_mwh": truth, "B_mwh": 0.5 * truth})["2003-01":]
    metered.loc["2003-05", "A_mwh"] *= 0.3
    metered.loc["2004-02", "A_mwh"] *= 0.9
    metered.loc[:"2003-08", "B_mwh"] = np.nan
    result = site(metered)
    assert result["scale"] == pytest.approx(scale, abs=0.011)
    assert result["excluded_months"] == ["2003-05"]
    assert result["normal_year_production"] == pytest.approx(1.5 * truth.sum() / 4, rel=0.01)
    assert has_warning(result, "only 4 whole years")


def test_meaningless_fits_warn(site):
    short = site(true_mwh(0.6)[-8:])
    assert (short["scale"], short["scale_origin"]) == (0.85, "default")
    assert has_warning(short, "8 months are too few")
    assert short["turbines"][0]["scale_uncertainty_pct"] > 0
    unrelated = pd.Series(np.random.default_rng(1).normal(500, 10, 48), MONTHS.unique())
    assert has_warning(site(unrelated), "does not follow the wind")
    assert has_warning(site(true_mwh(1.9)), "at its limit")
    assert has_warning(site(true_mwh(0.8), "--rated-kw", 9000), "capacity factor")


def test_index_has_no_seasonal_factors_and_a_repeat_makes_no_release(operator, wind_file):
    before = operator.stored()
    command = ("site", *AT, "--era5", wind_file, "--scale", 0.7, "--name", "farm")
    first, after = operator.json(*command), operator.stored()
    truth = true_mwh(0.7)
    index_pct = operator.table("sites/farm/monthly_index")["index_pct"]
    assert index_pct.to_numpy() == pytest.approx(100 * truth.to_numpy() / truth.mean(), rel=1e-4)
    assert {path: data for path, data in after.items() if "sites" not in path.parts} == before
    assert (operator.json(*command), operator.stored()) == (first, after)


def test_month_is_preliminary_while_any_hour_is_and_else_has_its_weakest_status(app, tmp_path):
    """The data dictionary's rule. Each file ends in the middle of a month."""
    expvers = ["0001", None, "0005", "0001"]
    ends = TIMES.searchsorted(pd.to_datetime(["2004-08-15", "2004-10-15", "2004-11-15"]))
    files = [
        era5.netcdf(
            era5.wind(TIMES[part], SPEED_MS[part], [40.0], [-100.0], expver),
            tmp_path / f"{part[0]}.nc",
        )
        for part, expver in zip(np.split(np.arange(len(TIMES)), ends), expvers, strict=True)
    ]
    app("site", *AT, "--era5", *files, "--name", "farm")
    statuses = app.table("sites/farm/monthly_index").set_index("month")["era5_status"]
    assert statuses["2004-07":].to_dict() == {
        "2004-07": "final",
        "2004-08": "unknown",
        "2004-09": "unknown",
        "2004-10": "preliminary",
        "2004-11": "preliminary",
        "2004-12": "final",
    }


def test_page_gives_the_answer_and_keeps_text_as_text(app, site, tmp_path):
    metered = true_mwh(0.8)
    metered["2002-03"] = 0
    result = site(metered, "--name", "<script>farm")
    (page,) = [(app.data_dir / one).read_text() for one in result["paths"] if one.endswith("html")]
    for words in (f"{result['p90']:,.0f}", "2002-03 *", "Copernicus", "only 4 whole years"):
        assert words in page
    for words in ("<script", "http", str(tmp_path.parent)):
        assert words not in page


def test_refusals(app, wind_file, tmp_path):
    short = era5.netcdf(era5.wind(era5.hours("2004-01", "2004-12"), 8), tmp_path / "short.nc")
    assert "needs 3" in app.refuses("site", "--at", "55.5,8", "--era5", short)
    assert "no cell at" in app.refuses("site", "--at", "55.5,8", "--era5", wind_file)
    assert "W/m²" in app.refuses("site", *AT, "--rated-kw", 8200, "--rotor", 82)
    assert "'large'" in app.refuses("site", *AT, "--class", "larg")
    assert "--era5" in app.refuses("site", *AT)
    assert "--at" in app.refuses("site", "--era5", wind_file)
    assert "[[sites]]" in app.refuses("site")


def test_monthly_run_renews_sites_past_one_that_fails(operator, wind_file, tmp_path):
    operator("ingest", wind_file)
    index_json = load_settings(operator.config).index_json()
    write_meter(tmp_path, true_mwh(0.8))
    listed = "".join(
        f'[[sites]]\nname = "{name}"\nat = [40.0, -100.0]\nproduction = "{name}.csv"\n'
        for name in ("absent", "meter")
    )
    operator.configure(site_settings() + listed)
    assert load_settings(operator.config).index_json() == index_json
    said = operator("run", "--offline", status=1).stderr
    assert "The index is published" in said
    assert "Site 'absent' was not renewed" in said
    assert operator.table("sites/meter/site")["scale"].item() == 0.8
    (tmp_path / "meter.csv").with_name("absent.csv").write_text(
        (tmp_path / "meter.csv").read_text()
    )
    assert [one["release_id"] for one in operator.json("site", "--offline")["sites"]] == [
        "00001"
    ] * 2


def test_fetches_only_the_lacking_months_of_one_node(app, cds, monkeypatch, wind_file):
    monkeypatch.setenv("WINDINDEX_ARCO_URL", "off")
    monkeypatch.setattr("windindex.jobs.site.newest_era5_month", lambda now: pd.Period("2005-01"))
    monkeypatch.setattr("windindex.jobs.site.LONG_TERM_YEARS", 3)
    app.configure(IMPATIENT)
    cds.queue_polls, cds.weather = 0, era5.wind(era5.hours("2005-01"), None, [40.0], [-100.0])
    app("ingest", wind_file)
    assert app.json("site", *AT)["published_months"] == "2001-01 to 2004-12"
    assert not cds.jobs
    assert app.json("site", *AT, "--download")["published_months"] == "2001-01 to 2005-01"
    (job,) = cds.jobs.values()
    assert list(times_asked(job["inputs"])) == list(era5.hours("2005-01"))
    assert app.json("site", "--at", "-33.1,151.2")["published_months"] == "2002-01 to 2005-01"


def test_rated_speed():
    # Senvion's MM82 has 388 W/m², and Vestas's V136-3.45 has 237.
    curve = PowerCurve(3, 10, (0.95, 0.9))
    assert curve_for_rotor(curve, 2050, 82).rated_speed_ms == 11
    assert curve_for_rotor(curve, 3450, 136).rated_speed_ms == 10


def test_portfolio_has_the_low_ones_first_and_tells_of_each_once(
    app, wind_file, tmp_path, monkeypatch
):
    sent, is_working = [], [False]

    def send(subject, body):
        sent.extend(body.splitlines() * is_working[0])
        return is_working[0]

    def renew(last_month, **losses):
        for name in ("a", "b"):
            made = true_mwh(0.8)[:last_month].copy()
            made[losses.get(name, [])] *= 0.7
            write_meter(tmp_path, made).rename(tmp_path / f"{name}.csv")
        return app.json("site", "--offline")

    monkeypatch.setattr("tasks.production.try_to_send", send)
    place = f'at = [40.0, -100.0]\nera5 = ["{wind_file}"]\n'
    app.configure(
        "".join(f'[[sites]]\nname = "<{one}>"\n{place}production = "{one}.csv"\n' for one in "ab")
    )
    found = renew("2004-10", a=["2003-02"], b=["2004-10"])
    assert [(row["site"], row["verdict"]) for row in found["portfolio"]] == [
        ("<b>", "low"),
        ("<a>", "as expected"),
    ]
    assert found["portfolio"][0]["plant_pct"] == pytest.approx(-30, abs=0.1)
    page = (app.data_dir / "published/portfolio/sites/report.html").read_text()
    assert page.index("&lt;b&gt;") < page.index("&lt;a&gt;")

    is_working[0] = True
    for _ in range(2):
        renew("2004-12", a=["2003-02", "2004-11"], b=["2004-10"])
        assert [line.partition(" is low")[0] for line in sent] == [
            "<a>, a: 2004-11",
            "<b>, b: 2004-10",
        ]

    (tmp_path / "a.csv").unlink()
    app("site", "--offline", status=2)
    rows = app.table("portfolio/sites/portfolio")
    assert rows[["site", "is_renewed"]].to_numpy().tolist() == [["<a>", False], ["<b>", True]]
