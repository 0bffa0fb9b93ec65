"""Durations, against Harstveit's report, plain counting, and thinned hourly records."""

from dataclasses import astuple, replace
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import hourly_episodes
from config import WindFile
from windindex.defaults import read_defaults
from windindex.durations import curve
from windindex.durations.analysis import analyse, hourly_references, stored_references
from windindex.durations.episodes import Threshold, find_episodes
from windindex.durations.periods import fill_from_neighbour, split_by_step
from windindex.durations.to_hourly import CALIBRATIONS, Reference, episode_ratio, map_lengths
from windindex.formats.stations.reader import read_station
from windindex.wind.series import WindSeries

STORED = read_defaults()["durations"]["references"]
KNOTS_22 = Threshold.parse("22kt")
STATIONS = ["smhi_svenska_hogarna.csv", "smhi_falsterbo.csv", "smhi_angelholm.csv"]
STATIONS += ["metno_slatteroy.nc", "knmi_de_kooy.txt"]


def series(hours, speed_ms):
    return WindSeries("x", 3600 * np.array(hours), np.array(speed_ms, float), np.zeros(len(hours)))


def write(path, times, speed_ms):
    pd.DataFrame({"time": times, "wind_speed": speed_ms}).to_csv(path, index=False)
    return path


def thinned(record, step_hours):
    return record.take(np.flatnonzero(record.time_s % (3600 * step_hours) == 0))


@pytest.fixture(scope="module")
def hourly(shared):
    records = [read_station(shared / "data/stations" / name, WindFile()) for name in STATIONS]
    return [split_by_step(record)[-1].series for record in records]


def test_whole_knots_are_compared_rounded():
    speed_ms = np.array([11.0, 11.1, 11.3])
    assert KNOTS_22.is_reached(speed_ms).tolist() == [False, True, True]
    assert Threshold.parse("11,3 m/s").is_reached(speed_ms).tolist() == [False, False, True]


@given(
    st.lists(st.sampled_from([True, True, False, None]), min_size=1).filter(any),
    st.sampled_from([1, 3, 6]),
)
def test_episodes_are_runs_that_a_gap_ends(slots, step_hours):
    kept = [at for at, slot in enumerate(slots) if slot is not None]
    found = find_episodes(
        step_hours * np.array(kept), np.array(slots)[kept].astype(bool), step_hours
    )
    expected = [step_hours * len(list(run)) for is_strong, run in groupby(slots) if is_strong]
    assert found.length_hours.tolist() == expected


def test_extra_winters_do_not_bias_the_rates(app, tmp_path):
    times = pd.date_range("2001", "2005", freq="h", inclusive="left")
    times = times[(times.year == 2001) | (times.month == 1)]
    is_strong = (times.month == 1) & (times.hour < 5)
    found = app.json("durations", write(tmp_path / "a.csv", times, 12 * is_strong))
    assert (found["hours_per_year"], found["episodes_per_year"]) == pytest.approx((31 * 5, 31))


def test_ten_minute_data_are_sampled_on_the_hour(app, tmp_path):
    times = pd.date_range("2001", "2002", freq="10min", inclusive="left")
    found = app.json("durations", write(tmp_path / "a.csv", times, 20 * (times.minute > 0)))
    assert (found["step_hours"], found["hours_per_year"], found["weibull_shape"]) == (1, 0, None)


def test_the_reports_arithmetic(app, tmp_path):
    """47 episodes and 6.08 % of the terms in each of four years."""
    times = pd.date_range("2001", "2005", freq="6h", inclusive="left")
    speed_ms = np.zeros(len(times))
    for number, length in enumerate([1] * 77 + [2] * 70 + [3] * 26 + [4] * 15):
        speed_ms[30 * number : 30 * number + length] = 11.3
    found = app.json(
        "durations", write(tmp_path / "a.csv", times, speed_ms), "--episode-ratio", 3.15
    )
    assert found["episodes_per_year"] == pytest.approx(148.1, abs=0.1)
    assert found["hours_per_year"] == pytest.approx(533, abs=0.6)


def test_short_record_goes_to_the_normal_period():
    """Sola: 132.5 hourly and 42.5 six-hourly episodes, and 35.7 in the normal period."""
    counts = {1: 132.5, 6: 42.5}
    hours = 6 * np.arange(14_610)
    is_strong = (np.arange(14_610) % 40 == 0) & (np.arange(14_610) < 357 * 40)
    references = [Reference(6, 1, 42.5, curve.LengthFit(1, 8), curve.LengthFit(0.7, 3))]
    found = analyse(
        series(hours, 12 * is_strong), KNOTS_22, lambda _: references, None, counts[1] / counts[6]
    )
    assert found.main.episodes_per_year == pytest.approx(111.3, abs=0.1)


def test_vigra_table(shared):
    fit = curve.LengthFit(0.735, 2.62)
    assert curve.length_offset_hours(fit, 148.1, 533) == pytest.approx(0.36, abs=0.005)
    expected = pd.read_csv(shared / "expected/vigra_table_2_3.csv", index_col=0).loc[2:30]
    found = curve.hours_in_long_episodes(fit, 148.1, 533)[2:31]
    assert found == pytest.approx(expected["year"], rel=0.01)
    assert found * 25.2 / 148.2 == pytest.approx(expected["jan"], rel=0.012)


def test_lengths_drawn_from_a_weibull_give_it_back():
    lengths = np.ceil(3 * np.random.default_rng(1).weibull(0.7, 20_000)).astype(int)
    is_strong = np.concatenate([[True] * length + [False] for length in lengths])
    episodes = find_episodes(np.arange(len(is_strong)), is_strong, 1)
    assert curve.fit_lengths(episodes) == pytest.approx((0.7, 3), rel=0.03)


def test_station_like_a_reference_gets_its_hourly_fit():
    sola = Reference(6, 1, 42.5, curve.LengthFit(1.1, 8), curve.LengthFit(0.75, 2.6))
    flesland = Reference(6, 1, 14.1, curve.LengthFit(0.9, 5), curve.LengthFit(0.65, 1.8))
    for one in (sola, flesland):
        mapped = map_lengths(one.coarse_fit, one.coarse_episodes, [sola, flesland])
        assert mapped == pytest.approx(one.hourly_fit)
    assert map_lengths(sola.coarse_fit, 900, [sola, flesland]) == pytest.approx(sola.hourly_fit)


def test_missing_term_is_filled_from_the_neighbour():
    (period,) = split_by_step(series([6, 12, 18, 30, 36, 42, 54], [5, 5, 8, 12, 5, 3, 9]))
    neighbour = series([18, 24, 30, 42, 48, 54], [4, 10, 4, 0, 6, 3])
    filled = fill_from_neighbour(period, neighbour)
    usual = (4 * 8 + 4 * 12 + 3 * 9) / (16 + 16 + 9)
    assert filled.hours[filled.is_filled].tolist() == [24, 48]
    assert filled.series.speed_ms[filled.is_filled] == pytest.approx([25, 6 * (usual + 3) / 2])
    assert (period.lacks_term, filled.lacks_term) == (True, False)


def test_records_without_the_night_term(hourly):
    references = hourly_references(hourly, KNOTS_22, 6)
    errors = []
    for record, own in zip(hourly, references, strict=True):
        coarse = thinned(record, 6)
        by_day = coarse.take(np.flatnonzero(coarse.time_s % 86_400))
        others = [one for one in references if one is not own]
        found = analyse(by_day, KNOTS_22, {6: others}.get).main
        truth = analyse(record, KNOTS_22, None).main.episodes.episodes_per_year
        errors.append(100 * abs(found.episode_ratio * found.episodes.episodes_per_year / truth - 1))
    print("three terms a day:", np.round(errors, 1))
    # De Kooy's hourly means are smoother than the references, and miss this by far.
    assert np.mean(errors[:-1]) < 10


def test_thinning_gives_the_known_ratios(hourly):
    def count(record):
        hours = record.time_s // 3600
        step_hours = int(np.median(np.diff(hours)))
        return len(find_episodes(hours, KNOTS_22.is_reached(record.speed_ms), step_hours).first)

    ratios = [count(record) / count(thinned(record, 6)) for record in hourly]
    assert ratios == pytest.approx([2.49, 2.67, 3.07, 2.82, 2.14], abs=0.03)


@pytest.mark.parametrize("step_hours", [6, 3])
def test_thinned_records_with_each_station_left_out(hourly, step_hours):
    references = hourly_references(hourly, KNOTS_22, step_hours)
    stored = stored_references(STORED, step_hours)
    assert sorted(one.steepening for one in stored) == pytest.approx(
        sorted(one.steepening for one in references), abs=0.002
    )
    errors = []
    for record, own in zip(hourly, references, strict=True):
        others = [one for one in references if one is not own]
        truth = analyse(record, KNOTS_22, None).main
        found = analyse(thinned(record, step_hours), KNOTS_22, {step_hours: others}.get).main
        hours = found.episodes.hours_per_year
        modelled = curve.hours_in_long_episodes(found.fit, found.episodes_per_year, hours)[1:25]
        observed = curve.observed_hours_in_long_episodes(truth.episodes)[1:25]
        errors.append(
            [
                found.episodes_per_year / truth.episodes_per_year - 1,
                hours / truth.episodes.hours_per_year - 1,
                np.abs(modelled - observed).mean() / truth.episodes.hours_per_year,
            ]
        )
    errors_pct = 100 * np.abs(errors)
    print(errors_pct.round(1), errors_pct.mean(axis=0).round(1))
    assert errors_pct.mean(axis=0).max() <= 10
    assert errors_pct[:, 1].max() <= 5


def benchmark_stations(records, step_hours):
    return [hourly_episodes.Station("x", one, KNOTS_22, step_hours) for one in records]


@pytest.mark.parametrize("step_hours", [6, 3])
def test_shipped_calibration_is_the_benchmarks(hourly, step_hours):
    fitted = hourly_episodes.fit(benchmark_stations(hourly, step_hours))
    assert astuple(CALIBRATIONS[step_hours]) == pytest.approx(astuple(fitted), abs=0.002)


def test_windows_of_a_station_left_out(hourly):
    """Falsterbo's windows, with references and constants from three years of the other four."""
    others = [one.take(np.arange(len(one.time_s))[-3 * 8766 :]) for one in hourly]
    del others[1]
    references = benchmark_stations(others, 6)
    (tested,) = benchmark_stations([hourly[1]], 6)
    rows = hourly_episodes.score_untouched([tested], references)
    assert rows["years"].value_counts().to_dict() == {1: 4 * 6, 2: 2 * 6}
    assert rows["weighted"].mean() < 10
    assert rows["coverage"].mean() >= 90


def test_benchmark_scores_what_the_product_gives(hourly):
    (tested,) = benchmark_stations([hourly[1]], 6)
    trial = tested.trials[1]
    record = series(trial.coarse.hours, trial.speed_ms)
    found = analyse(record, KNOTS_22, lambda _: [tested.reference]).main
    expected = hourly_episodes.estimate(trial, [tested], CALIBRATIONS[6])
    assert found.episode_ratio == pytest.approx(expected)


def test_own_exponent_counts_more_in_a_longer_record(hourly):
    """The references are given a growth far under any station's, so that its pull shows."""
    references = [replace(one, growth=0.5) for one in stored_references(STORED, 6)]
    own_only = replace(CALIBRATIONS[6], half_weight_years=0)
    record, own_shares = thinned(hourly[0], 6), []
    for years in (0.25, 1, 8):
        part = record.take(np.arange(round(years * 1461)))
        coarse = find_episodes(part.time_s // 3600, KNOTS_22.is_reached(part.speed_ms), 6)
        theirs = episode_ratio(coarse, None, references)
        own = episode_ratio(coarse, part.speed_ms, references, own_only)
        weighted = episode_ratio(coarse, part.speed_ms, references)
        own_shares.append(np.log(weighted / theirs) / np.log(own / theirs))
    half = CALIBRATIONS[6].half_weight_years
    assert own_shares == pytest.approx([n / (n + half) for n in (0.25, 1, 8)], abs=0.02)


def test_interval_narrows_with_length_and_needs_every_synoptic_hour(hourly):
    def interval(record, ratio=None):
        references = stored_references(STORED, 6)
        return analyse(record, KNOTS_22, lambda _: references, None, ratio).main.ratio_interval

    record = thinned(hourly[0], 6)
    short_low, short_high = interval(record.take(np.arange(1461)))
    low, high = interval(record)
    assert low < 2.49 < high
    assert high / low < short_high / short_low
    assert interval(record, 3.15) is None
    assert interval(record.take(np.flatnonzero(record.time_s % 86_400))) is None
    assert interval(hourly[1]) is None


def test_record_without_the_night_term(hourly):
    falsterbo = hourly[1]
    by_day = falsterbo.take(np.flatnonzero(np.isin(falsterbo.time_s // 3600 % 24, (6, 12, 18))))
    references = stored_references(STORED, 6)
    found = analyse(by_day, KNOTS_22, lambda _: references).main.episodes_per_year
    assert found == pytest.approx(
        analyse(falsterbo, KNOTS_22, None).main.episodes_per_year, rel=0.1
    )


def test_slatteroy_is_analysed_by_period(app, shared):
    found = app.json("durations", shared / "data/stations/metno_slatteroy.nc")
    periods = [
        (one["first_month"][:4], one["step_hours"], one["lacks_term"]) for one in found["periods"]
    ]
    assert periods == [("1957", 6, True), ("1989", 6, False), ("1997", 1, False)]
    assert found["step_hours"] == 1
    assert "step changes" in str(found["notes"])
    table = app.table("durations/metno_slatteroy/by_sector_and_class")
    assert table["share_pct"].sum() * 87.66 == pytest.approx(found["hours_per_year"], rel=0.02)


def test_listed_stations_refit_and_one_bad_one_fails_the_run(app, tmp_path):
    times = pd.date_range("2001", "2002", freq="h", inclusive="left")
    write(tmp_path / "a.csv", times, 12 * (times.hour < 2))
    listed = '[[durations.stations]]\nfile = "{}"\nname = "{}"\n'
    app.configure(listed.format("absent.csv", "bad") + listed.format("a.csv", "../../$x^$"))
    assert "bad: " in app("durations", status=2).stderr
    (folder,) = (app.data_dir / "published/durations").iterdir()
    write(tmp_path / "a.csv", times, 12 * (times.hour < 4))
    app.configure(listed.format("a.csv", "../../$x^$"))
    assert "Hours a year: 730.50 → 1,461.00" in app("durations").stdout
    app("durations")
    releases = sorted(folder.glob("releases/*/summary.parquet"))
    assert [pd.read_parquet(path)["hours_per_year"][0] for path in releases] == pytest.approx(
        [730.5, 1461]
    )


def test_options_say_what_the_files_do_not(app, tmp_path):
    """Only the neighbour has midnight, which is the one term with strong wind."""
    times = pd.date_range("2001", "2002", freq="6h", inclusive="left")
    by_day = times[times.hour > 0]
    own = {"a": by_day.strftime("%m/%d/%Y"), "b": by_day.strftime("%H:%M"), "c": 4, "d": 90}
    pd.DataFrame(own).to_csv(tmp_path / "own.csv", index=False)
    local = times + pd.Timedelta(hours=2)
    sea = pd.DataFrame({"time": local, "station": "Sea", "speed": 8 + 8 * (times.hour == 0)})
    pd.concat([sea, sea.assign(station="Inland", speed=3)]).to_csv(
        tmp_path / "others.csv", index=False
    )
    found = app.json(
        *("durations", tmp_path / "own.csv", "--threshold", "7m/s", "--date-order", "month-first"),
        *("--time-column", "a", "--time-column", "b", "--speed-column", "c"),
        *("--direction-column", "d", "--neighbour", tmp_path / "others.csv"),
        *("--reference-station", "Sea", "--reference-zone", "+02:00"),
    )
    assert found["hours_per_year"] == pytest.approx(8766 / 4, rel=0.01)
