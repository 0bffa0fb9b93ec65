"""The Python functions for production, beside the command and beside mathematics."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from windindex.api.index import monthly_index, read_index
from windindex.api.production import correct_production, fit_scale, read_production
from windindex.defaults import read_defaults
from windindex.errors import InputError
from windindex.notes import WindIndexWarning
from windindex.production.correction import MonthOverrides, Uncertainty, correct


def test_same_figures_and_warnings_as_the_command(horns_rev, tmp_path):
    rows = horns_rev.table().query("turbine_class == 'large'")[:14]
    noise = np.random.default_rng(0).normal(5, 0.1, 14)
    rows.assign(production=noise * rows["index_pct"])[["month", "production"]].to_csv(
        tmp_path / "a.csv", index=False
    )
    found = horns_rev.json("correct", tmp_path / "a.csv", "--region", 9, "--class", "large")
    index = read_index(horns_rev.data_dir).query("turbine_class == 'large'")
    with pytest.warns(WindIndexWarning) as caught:
        ours = correct_production(read_production(tmp_path / "a.csv"), index)
    assert (ours.normal_year_production, ours.p90) == pytest.approx(
        (found["normal_year_production"], found["p90"])
    )
    assert [f"WARNING: {one.message}" for one in caught] == [
        one for one in found["notes"] if "WARNING" in one
    ]


def test_p90_is_exceeded_nine_times_in_ten_when_errors_persist():
    random, months = np.random.default_rng(0), pd.period_range("2000-01", periods=120, freq="M")
    index, is_exceeded = pd.Series(100.0, months), []
    for _ in range(200):
        production = index * (1 + lfilter([1], [1, -0.6], random.normal(0, 0.02, 120)))
        figures, _ = correct("A", production, index, MonthOverrides(), Uncertainty(0, 0, 1))
        is_exceeded.append(figures["p90"] < 1200)
    assert 0.83 < np.mean(is_exceeded) < 0.95


@pytest.fixture
def index():
    """Six years that alternate between 90 and 110, with a season on top."""
    months = pd.period_range("2000-01", periods=72, freq="M")
    return pd.Series(90.0 + 20 * (months.year % 2) + 30 * (-1) ** months.month, months)


def test_p90_of_one_year_adds_the_spread_of_years(index):
    spread = np.std([0.9, 1.1] * 3, ddof=1)
    total = np.sqrt(0.025**2 + spread**2 / 15 + spread**2)
    losses = read_defaults()["correction"]["losses"]["large"]
    mean, sd, random = losses["mean_pct"] / 100, losses["sd_pct"] / 100, np.random.default_rng(0)
    lost = random.gamma((mean / sd) ** 2, sd**2 / mean, 400_000)
    years = 1200 * (1 - lost) * random.normal(1, total, 400_000)
    found = correct_production(index, index, turbine="large")
    assert found.p90_one_year == pytest.approx(np.quantile(years, 0.1), rel=0.001)
    assert found.expected_production == pytest.approx(years.mean(), rel=0.001)


def test_a_steady_decline_is_carried_forward(index):
    years = np.arange(72) / 12
    found = correct_production(index * (1 - 0.02 * (years - years.mean())), index)
    # From the record's middle to its last month, and half of the five years ahead.
    assert found.turbines["decline_pct"].item() == pytest.approx(2 * (71 / 24 + 2.5), rel=0.01)


@pytest.mark.parametrize(("scatter", "found_loss"), [(0.03, 0.25), (0.13, 0.7)])
def test_limit_of_downtime_follows_the_scatter(index, scatter, found_loss):
    random, false_alarms = np.random.default_rng(0), 0
    for _ in range(40):
        production = index[:24] * random.normal(1, scatter, 24)
        production.iloc[7] *= 1 - found_loss
        excluded = correct_production(production, index).excluded_months
        assert "2000-08" in excluded
        false_alarms += len(excluded) - 1
    assert false_alarms <= 2


@pytest.mark.parametrize(
    ("factor", "months", "level"), [(2, 8, 2), (0.7, 20, 0.7), (0.7, 8, 1), (1.25, 36, 1.25)]
)
def test_step_is_named_and_the_lasting_level_is_taken(index, factor, months, level):
    production = index * np.random.default_rng(0).normal(1, 0.03, 72)
    production.iloc[-months:] *= factor
    with pytest.warns(WindIndexWarning, match=f"level steps.*{index.index[-months]}"):
        found = correct_production(production, index)
    assert found.normal_year_production == pytest.approx(1200 * level, rel=0.02)


def test_recorded_losses_are_added_back_or_left_out(index):
    availability = pd.Series(0.97, index.index)
    availability.iloc[[3, 9]] = 0.97 * 0.9, 0.97 * 0.6
    found = correct_production(index * availability / 0.97, index, availability=availability)
    assert (found.normal_year_production, found.excluded_months) == (
        pytest.approx(1200),
        ["2000-10"],
    )
    lost = found.months["lost_production"]
    assert lost[lost > 1e-9].tolist() == pytest.approx([0.1 * index.iloc[3], 0.4 * index.iloc[9]])


def test_an_excluded_good_month_is_no_gain(index):
    production = index.where(index.index != "2001-03", 1.1 * index)
    result = correct_production(production, index, exclude=["2001-03"])
    assert result.months["is_excluded"].sum() == 1
    assert result.months["lost_production"].abs().sum() == 0


def test_a_steep_decline_is_not_downtime(index):
    production = index * np.linspace(1.3, 0.7, 72)
    production.iloc[2] *= 0.75
    assert np.flatnonzero(correct_production(production, index).months["is_excluded"]) == [2]


def test_many_excluded_months_give_a_warning(index):
    with pytest.warns(WindIndexWarning, match="33% of the months"):
        correct_production(index, index, exclude=list(map(str, index.index[:24])))


def test_negative_production_is_refused(index):
    with pytest.raises(InputError, match="negative"):
        correct_production(-index, index)


def test_planted_scale_is_found_despite_an_outage():
    hours = pd.date_range("2004-01-01", "2004-12-31 23:00", freq="h", tz="UTC")
    gusts = np.random.default_rng(0).weibull(2, len(hours))
    speed = pd.Series(gusts * (9 + 2 * np.cos(hours.month / 2)), hours)
    production = monthly_index(speed, "large", reference=(2004, 2004), scale=0.73)["index_pct"]
    production.iloc[4] /= 2
    assert fit_scale(speed, production / 1000, "large") == pytest.approx(0.73, abs=0.005)
    with pytest.warns(WindIndexWarning, match="no scale"):
        assert np.isnan(
            fit_scale(
                speed,
                production.drop("2004-05").reindex(production.index).interpolate() + 900,
                "large",
            )
        )
