"""The scale by direction, the choice of the long term, and the check by a second wind."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import windindex
from tests.helpers.support import with_doubts

AT = (48.45, 5.59)
HOURS = pd.date_range("2012-01-01", "2019-12-31 23:00", freq="h", tz="UTC")
_EAST, _NORTH = lfilter([1.1], [1, -0.98], np.random.default_rng(2).normal(size=(2, len(HOURS))))
WIND = pd.DataFrame(
    {
        "wind_speed_ms": np.hypot(_EAST, _NORTH),
        "wind_direction_deg": np.degrees(np.arctan2(-_EAST, -_NORTH)) % 360,
    },
    HOURS,
)


def hourly_mwh(swing):
    """A 2 MW turbine with EMD's curve, whose scale is 0.9 · exp(`swing` · sin θ)."""
    share = np.minimum(np.arange(12) / 10, 1) ** 3 * np.array([1] * 9 + [0.95, 0.9, 1])
    scale = 0.9 * np.exp(swing * np.sin(np.radians(WIND["wind_direction_deg"])))
    return pd.Series(2 * np.interp(scale * WIND["wind_speed_ms"], np.arange(12), share), HOURS)


def days(swing, scatter=0.1, zone="UTC", seed=0):
    made = hourly_mwh(swing).tz_convert(zone).resample("D").sum()["2018-01":"2018-12"]
    return made * np.random.default_rng(seed).normal(1, scatter, len(made)).clip(0)


def site(production, era5=WIND, **options):
    return with_doubts(windindex.assess_site, AT, era5=era5, production=production, **options)[0]


@pytest.mark.parametrize("zone", ["UTC", "Australia/Brisbane"])
def test_finds_the_scale_of_each_direction_despite_stops(zone):
    made = days(0.2, zone=zone)
    made.iloc[[40, 41, 150, 300]] = 0
    found = site(made)
    assert found.facts["index_model"] == "directions"
    scales = found.directions.set_index("direction_deg")["scale"]
    assert scales[90] / scales[270] == pytest.approx(np.exp(0.4), rel=0.03)
    true = hourly_mwh(0.2).resample("MS").sum()
    assert found.index["index_pct"].tolist() == pytest.approx(
        list(100 * true / true.mean()), abs=2.5
    )
    assert found.normal_year_production == pytest.approx(true.sum() / 8, rel=0.025)


@pytest.mark.parametrize("seed", range(3))
def test_where_direction_does_not_matter_it_is_no_worse_than_the_plain_index(seed):
    made, true = days(0, 0.25, seed=seed), hourly_mwh(0).resample("MS").sum().to_numpy()
    errors = [
        np.std(one.index["index_pct"] - 100 * true / true.mean())
        for one in (site(made), site(made.resample("MS").sum()))
    ]
    assert errors[0] <= errors[1] + 0.3


def test_the_fit_has_not_seen_the_month_that_it_judges():
    made = days(0.2)
    short = made.mask(made.index.month == 12, 0.9 * made)
    one, other = (site(own).performance["expected_for_wind"].iloc[-1] for own in (made, short))
    assert other == pytest.approx(one, rel=0.002)


def test_wind_without_directions_gives_the_plain_index():
    found = site(days(0.2), WIND["wind_speed_ms"])
    assert (found.facts["index_model"], found.directions) == ("plain", None)
    assert "the wind has no directions" in str(found.notes)


def test_la_haute_borne_from_one_year_to_the_other(shared):
    folder = shared / "data/la_haute_borne"
    era5 = pd.read_csv(folder / "era5_wind_la_haute_borne.csv.gz", index_col="datetime")
    east, north = era5["u_100"], era5["v_100"]
    wind = pd.DataFrame({"wind_speed_ms": np.hypot(east, north)})
    wind["wind_direction_deg"] = np.degrees(np.arctan2(-east, -north)) % 360
    wind.index = pd.to_datetime(wind.index)
    scada = pd.read_csv(
        folder / "la-haute-borne-data-2014-2015.csv.gz", usecols=["Date_time", "P_avg"]
    )
    made = scada["P_avg"].groupby(pd.to_datetime(scada["Date_time"].str[:10])).sum() / 6
    spreads_pct = []
    for fitted, tested in [("2014", "2015"), ("2015", "2014")]:
        found, true = site(made[fitted], wind), made[tested].resample("MS").sum().to_numpy()
        given = found.index["index_pct"][tested].to_numpy() * found.normal_year_production / 1200
        spreads_pct.append(100 * np.std(given - true, ddof=1) / true.mean())
    print(spreads_pct)
    assert np.mean(spreads_pct) <= 7.5


def test_the_long_term_can_be_chosen():
    true = hourly_mwh(0).resample("MS").sum()
    found = site(true["2018":], long_term=(2013, 2016))
    assert found.normal_year_production == pytest.approx(true["2013":"2016"].sum() / 4, rel=1e-3)
    assert (found.facts["first_year"], found.facts["last_year"]) == (2013, 2016)
    assert "lacks 2 of the years" in str(site(None, long_term=(2010, 2016)).notes)
    with pytest.raises(windindex.InputError, match="Choose among 2012 to 2019"):
        site(None, long_term=(2000, 2012))


def test_a_second_wind_in_merra_2s_form_checks_the_result(tmp_path):
    """It is weaker throughout, which must not matter, and has calmer years before the record."""
    true = hourly_mwh(0).resample("MS").sum()
    factor = 0.7 * np.where(HOURS.year < 2018, 0.95, 1)
    table = pd.DataFrame({"U50M": factor * _EAST, "V50M": factor * _NORTH}).round(2)
    table = table.assign(U10M=table["U50M"] / 2, V10M=table["V50M"] / 3)
    times = HOURS.tz_localize(None) - pd.Timedelta("30min")
    table.set_axis(times).to_csv(tmp_path / "merra2.csv", index_label="time")
    found = site(true["2018":], check_wind=tmp_path / "merra2.csv")
    share = np.minimum(np.arange(12) / 10, 1) ** 3 * np.array([1] * 9 + [0.95, 0.9, 1])
    calmer = np.interp(0.9 * factor / 0.7 * WIND["wind_speed_ms"], np.arange(12), 2 * share).sum()
    assert found.facts["check_difference_pct"] == pytest.approx(
        100 * (calmer / true.sum() - 1), abs=0.3
    )
    assert any(note.startswith("WARNING: the second source") for note in found.notes)
