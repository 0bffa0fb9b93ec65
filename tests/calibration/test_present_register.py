"""`reference-index` on made-up copies of the Danish Energy Agency's present workbooks."""

import re

import numpy as np
import pandas as pd
import pytest

from windindex.formats.production.monthly import read_monthly_production
from windindex.formats.production.parks import share_parks
from windindex.formats.production.register import read_register

MONTHS = [str(month) for month in pd.period_range("2023-01", periods=24, freq="M")]
WIND = np.random.default_rng(0).uniform(0.5, 1.5, 24)
HEADER = [
    *("Møllenummer (GSRN)", "Parknummer (relation)", "Dato for oprindelig nettilslutning"),
    *("Dato for afmeldning", "Kapacitet (kW)", "Rotor-diameter (m)", "Navhøjde (m)", "Kommune"),
    *("Type af placering", "X (øst) koordinat \nUTM 32 Euref89"),
    *("Y (nord) koordinat \nUTM 32 Euref89", *MONTHS),
]


def figures(usual_kwh):
    return [f"{usual_kwh * share:.2f}".replace(".", ",") for share in WIND]


def turbine(number, park=None, connected="1999-01-01", east="580000,0"):
    sizes = ["750,0", "48,0", "45,0", "LAND", "813 - Frederikshavn", east, "6366000,0"]
    own = [None] * 24 if park else figures(100_000 + 1000 * number)
    return [f"5707150000000000{number:02}", park, connected, None, *sizes, *own]


def save(path, rows):
    pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(path, header=False, index=False)
    return path


@pytest.fixture
def workbooks(tmp_path):
    rows = [turbine(number) for number in range(7)] + [turbine(0, east="570000,0")]
    rows += [turbine(10, "AB-1"), turbine(11, "AB-1"), turbine(12, "AB-1", "2024-06-15")]
    parks = [["Parknummer (relation)", *MONTHS], ["ab-1", *figures(240_000)]]
    return (
        save(tmp_path / "Vinddata.xlsx", [["Stamdata"], ["Identifikation"], HEADER, *rows]),
        save(tmp_path / "Parkproduktion.xlsx", [["Anlægsdata", "Produktionsdata"], *parks]),
    )


def test_parks_count_as_one_meter_and_a_moved_turbine_is_left_out(app, workbooks):
    found = app.json("reference-index", "--register", workbooks[0], "--production", *workbooks)
    assert [one["turbine_class"] for one in found["series"]] == ["small"]
    assert "left out 1 turbines that are listed twice" in str(found["notes"])
    index = app.table("reference/metered/reference_index")
    assert index["turbine_count"].max() == 7
    ratio = index["index_pct"].to_numpy()[:16] / WIND[pd.Index(MONTHS).isin(index["month"])][:16]
    assert ratio == pytest.approx(ratio[0], rel=1e-3)


def test_a_park_is_shared_among_its_connected_turbines(workbooks):
    parks = read_monthly_production(workbooks[1])
    shares = share_parks(parks.values, read_register(workbooks[0]).park_members, [])
    assert parks.unit == "kWh"
    assert (shares.iloc[0] / WIND).tolist() == pytest.approx(
        [120_000] * 17 + [np.nan] + [80_000] * 6, nan_ok=True
    )


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("month,Main,Check\n2015-01,1,2", "'Main', 'Check' is the metered production. Keep only"),
        ("date,production\n2015-01-01,1\n2015-01-02,2", "unit in the header"),
        ("time (local),kWh\n2015-01-01 00:00,1\n2015-01-01 01:00,2", "offset from UTC"),
    ],
)
def test_advice_names_no_option_that_the_command_lacks(app, tmp_path, text, mend):
    (tmp_path / "list.csv").write_text("turbine,capacity_kw\nA,600")
    (tmp_path / "a.csv").write_text(text)
    options = ["--register", tmp_path / "list.csv", "--production", tmp_path / "a.csv"]
    message = " ".join(app.refuses("reference-index", *options).split())
    assert mend in message
    assert not re.search(r" --\w", message)
