"""The Python functions for production, beside the command and beside mathematics."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from config import load_settings
from windindex.api.index import read_index
from windindex.api.production import correct_production, read_production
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
    years = load_settings(horns_rev.config).index_method().reference_years
    with pytest.warns(WindIndexWarning) as caught:
        ours = correct_production(read_production(tmp_path / "a.csv"), index, reference=years)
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
