"""A column is availability or lost energy only if its name and its values both say so."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers.support import with_doubts
from windindex import read_production

MONTHS = pd.period_range("2020-01", periods=6, freq="M", name="month")
POSSIBLE = np.array([1000, 800, 900, 500, 600, 700])
STOPPED = np.array([0.008, 0.009, 0.2, 0.007, 0.05, 0.006])
CURTAILED = np.array([0, 0, 0, 0.1, 0.15, 0])
PRODUCED = POSSIBLE * (1 - STOPPED) * (1 - CURTAILED)
# Each as if it were the only loss, and as energy beside the other.
ALONE = PRODUCED * STOPPED / (1 - STOPPED)
STOPPED_MWH, CURTAILED_MWH = POSSIBLE * STOPPED, POSSIBLE * (1 - STOPPED) * CURTAILED


def delivered(tmp_path, columns):
    pd.DataFrame({"Production (MWh)": PRODUCED, **columns}, MONTHS).to_csv(tmp_path / "a.csv")
    shares, doubts = with_doubts(read_production, tmp_path / "a.csv", quantity="availability")
    energy = with_doubts(read_production, tmp_path / "a.csv")[0]
    assert energy["a"].tolist() == pytest.approx(PRODUCED)
    return shares["a"].to_numpy(), doubts


@pytest.mark.parametrize(
    "columns",
    [
        {"Availability (%)": 100 - 100 * STOPPED},
        {"Availability": 1 - STOPPED},
        {"Unavailability (%)": 100 * STOPPED},
        {"Availability loss [%]": 100 * STOPPED},
        {"Time-based availability": 1 - STOPPED, "Technical availability": 1 - 0.9 * STOPPED},
        {"Guaranteed availability (%)": 97, "Availability factor (%)": 100 - 100 * STOPPED},
        {"Turbine's availability (excl. curtailment)": 1 - STOPPED},
        {"Planned unavailability (%)": 25 * STOPPED, "Forced unavailability (%)": 75 * STOPPED},
        {"Scheduled downtime (MWh)": ALONE / 4, "Unscheduled downtime (MWh)": ALONE * 3 / 4},
        {"Lost production, cable fault (MWh)": ALONE},
        {"Downtime pct": 100 * STOPPED},
        {"Lost production (kWh)": 1000 * ALONE},
        {"Lost production (MWh)": -ALONE},
        {"Downtime loss (MWh)": ALONE, "Downtime loss (%)": 100 * STOPPED},
        {"Availability (%)": 100 - 100 * STOPPED, "Unavailability (%)": 100 * STOPPED},
        {"Downtime (MWh)": ALONE, "Wake loss (MWh)": 90, "Electrical losses (%)": 2},
    ],
)
def test_each_form_of_one_loss_counts_once(tmp_path, columns):
    assert delivered(tmp_path, columns) == (pytest.approx(1 - STOPPED), [])


@pytest.mark.parametrize(
    "columns",
    [
        {"availability_mwh": STOPPED_MWH, "curtailment_mwh": CURTAILED_MWH},
        {"Lost production (MWh)": STOPPED_MWH, "Curtailed (MWh)": CURTAILED_MWH},
        {"Lost production (MWh)": STOPPED_MWH + CURTAILED_MWH, "Curtailed (MWh)": CURTAILED_MWH},
        {"Availability (%)": 100 - 100 * STOPPED, "Curtailment (MWh)": CURTAILED_MWH},
        {
            "Fault loss (MWh)": STOPPED_MWH / 4,
            "Maintenance loss (MWh)": STOPPED_MWH * 3 / 4,
            "Curtailment, grid (MWh)": CURTAILED_MWH / 2,
            "Curtailment, noise (MWh)": CURTAILED_MWH / 2,
            "Curtailment, total (MWh)": CURTAILED_MWH,
            "Total loss (MWh)": STOPPED_MWH + CURTAILED_MWH,
        },
    ],
)
def test_kinds_of_loss_count_together_and_a_total_once(tmp_path, columns):
    assert delivered(tmp_path, columns) == (pytest.approx(PRODUCED / POSSIBLE), [])


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"Wake loss (MWh)": 0.08 * PRODUCED}, None),
        ({"Transformer losses (%)": 1.5}, None),
        ({"Data availability (%)": 80}, None),
        ({"Anemometer availability (%)": 80}, None),
        ({"Curtailment setpoint (MWh)": 100}, None),
        ({"Nätförluster (MWh)": ALONE}, "electrical losses"),
        ({"Availability (%)": [2, 3, 2.5, 4, 3, 2]}, "do not lie near 100 %"),
        ({"Availability": [744, 690, 600, 715, 700, 716]}, "do not lie near 100 %"),
        ({"Unavailability (%)": 100 - 100 * STOPPED}, "too large for a loss"),
        ({"Unavailability (%)": STOPPED}, "per cent or a share"),
        ({"Unavailability": 100 * STOPPED}, "Write its unit"),
        ({"Downtime (h)": 744 * STOPPED}, "holds a time"),
        ({"Production before losses (MWh)": POSSIBLE}, "too large for a loss"),
        ({"Losses (MWh)": 0.04 * PRODUCED}, "may hold wakes"),
        ({"Curtailment": [0, 0, 0, 1, 1, 0]}, "as a flag or a share"),
    ],
)
def test_what_is_no_downtime_or_is_doubtful_is_left_alone(tmp_path, columns, doubt):
    shares, doubts = delivered(tmp_path, columns)
    assert np.isnan(shares).all()
    assert [doubt in one for one in doubts] == ([True] if doubt else [])


def test_a_small_lost_energy_does_not_hide_the_availability(tmp_path):
    columns = {"Availability": 1 - STOPPED, "Grid outage loss (MWh)": PRODUCED / 999}
    assert delivered(tmp_path, columns)[0] == pytest.approx(0.999 * (1 - STOPPED))


def test_each_turbine_gets_its_own_availability(tmp_path):
    columns = {"Farm availability": 0.97, "T1 availability": 0.94, "T2 availability": 1}
    table = pd.DataFrame({"T01 actual (MWh)": POSSIBLE, "T02 actual (MWh)": PRODUCED, **columns})
    table.set_axis(MONTHS).to_csv(tmp_path / "a.csv")
    shares = read_production(tmp_path / "a.csv", quantity="availability")
    assert shares.mean().tolist() == pytest.approx([0.94, 1])
