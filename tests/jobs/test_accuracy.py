"""The published table of the index's accuracy against the metered turbines."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from config import load_settings
from windindex.calibration.schemas import COMPARED_MONTHS, COMPARISON, SEASONAL_FACTORS
from windindex.index.schemas import MONTHLY_INDEX
from windindex.jobs.calibration.metered import metered_reference
from windindex.jobs.index.accuracy import publish_accuracy, read_accuracy
from windindex.store.releases import index_releases
from windindex.store.subjects import publish_subject

TABLE = "published/accuracy/index/accuracy.parquet"


@pytest.fixture(scope="module")
def method():
    whole = load_settings(None).index_method()
    return replace(whole, series=tuple(one for one in whole.series if one.key == (4, "small")))


def filled(schema, rows):
    """The columns that do not matter here get any value that is allowed."""
    lacking = [column for column in schema.columns if column.name not in rows]
    blank = {"string": "x", "bool": True}
    return rows.assign(
        **{one.name: one.allowed[0] if one.allowed else blank.get(one.type, 1) for one in lacking}
    )


def release_of(data_dir, method, months=24, **columns):
    """An index that swings 1.2 times as much as the metered one, about another level."""
    rows = metered_reference(method)[:months]
    swing = 100 * rows["index_pct"] / rows["index_pct"].mean() - 100
    rows = filled(MONTHLY_INDEX, rows.assign(index_pct=0.8 * (100 + 1.2 * swing), **columns))
    metadata = {"inputs_digest": "", "notice": "Copernicus."}
    releases = index_releases(data_dir)
    return releases.publish({MONTHLY_INDEX: rows}, "{}", metadata, datetime.now(UTC))[0]


def test_figures_are_those_of_the_shared_months_rebased(tmp_path, method):
    release = release_of(tmp_path, method)
    (row,) = publish_accuracy(tmp_path, release, method).itertuples()
    metered = metered_reference(method)["index_pct"][:24].to_numpy()
    assert (str(row.first_month), str(row.last_month), row.months) == ("2015-01", "2016-12", 24)
    assert (row.correlation, row.slope) == pytest.approx((1, 1.2))
    assert row.rms_pct_points == pytest.approx(0.2 * 100 * metered.std() / metered.mean())
    assert not row.is_in_sample
    assert b"Energistyrelsen" in pq.read_schema(tmp_path / TABLE).metadata[b"notice"]


def test_table_follows_each_release_and_is_emptied_when_it_no_longer_applies(tmp_path, method):
    first = release_of(tmp_path, method)
    for _ in range(2):
        publish_accuracy(tmp_path, first, method)
    second = release_of(tmp_path, method, hours_filled=2)
    assert read_accuracy(tmp_path, second).empty
    publish_accuracy(tmp_path, second, method)
    assert (len(read_accuracy(tmp_path, first)), len(read_accuracy(tmp_path, second))) == (0, 1)
    metadata = pq.read_schema(tmp_path / TABLE).metadata
    assert (metadata[b"release_id"], metadata[b"index_release_id"]) == (b"00002", b"00002")

    abroad = replace(method, series=(replace(method.series[0], points=((-35.0, 138.5),)),))
    assert publish_accuracy(tmp_path, release_of(tmp_path, method, months=30), abroad).empty
    assert pd.read_parquet(tmp_path / TABLE).empty


@pytest.mark.parametrize("case", [{"months": 11}, {"era5_status": "synthetic"}])
def test_nothing_is_published_on_few_months_or_generated_weather(tmp_path, method, case):
    release = release_of(tmp_path, method, **case)
    assert publish_accuracy(tmp_path, release, method).empty
    assert read_accuracy(tmp_path, release).empty
    assert not (tmp_path / "published/accuracy").exists()


def test_a_damaged_table_is_made_again(tmp_path, method):
    release = release_of(tmp_path, method)
    publish_accuracy(tmp_path, release, method)
    (tmp_path / TABLE).write_bytes(b"")
    publish_accuracy(tmp_path, release, method)
    assert len(pd.read_parquet(tmp_path / TABLE)) == 1


@pytest.mark.parametrize(
    ("origin", "scale", "has_new_seasons", "year", "is_in_sample"),
    [
        ("calibrated", 0.75, False, 2016, True),
        ("calibrated", 0.75, False, 2019, False),
        ("calibrated", 0.6, True, 2019, True),
        ("estimated", 0.6, True, 2016, True),
        ("estimated", 0.6, False, 2016, False),
    ],
    ids=["same months", "other months", "fitted elsewhere", "seasons alone", "not adopted"],
)
def test_in_sample_is_told(tmp_path, method, origin, scale, has_new_seasons, year, is_in_sample):
    factors = np.array(method.series[0].turbine_class.seasonal_factors)
    tables = {
        COMPARISON: {"scale": [scale], "stage": "after"},
        COMPARED_MONTHS: {"month": pd.period_range(f"{year}-01", periods=12, freq="M")},
        SEASONAL_FACTORS: {
            "calendar_month": range(1, 13),
            "before": 1.0 if has_new_seasons else factors,
            "after": factors,
        },
    }
    frames = {
        schema: filled(schema, pd.DataFrame(rows).assign(region_id=4, turbine_class="small"))
        for schema, rows in tables.items()
    }
    publish_subject(tmp_path, "calibration", "fit", frames, settings="", inputs=[], notes=[])
    release = release_of(tmp_path, method, scale_origin=origin)
    assert publish_accuracy(tmp_path, release, method)["is_in_sample"].item() == is_in_sample
