"""Station files as providers issue them, and as people save them."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from config import WindFile
from tests.helpers import era5_files as era5
from windindex.errors import InputError
from windindex.formats.stations.reader import read_station

KNOT = 1852 / 3600


def first_row(series):
    time = str(series.time_s[0].astype("datetime64[s]").astype("datetime64[m]"))
    return (
        time,
        pytest.approx(series.speed_ms[0]),
        pytest.approx(series.direction_deg[0], nan_ok=True),
    )


def read(tmp_path, content, encoding="utf-8", **options):
    path = tmp_path / "station"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return read_station(path, WindFile(**options))


@pytest.mark.parametrize(
    ("name", "station", "count", "expected"),
    [
        ("dmi_metobs.jsonl", "6159", 6, ("2024-06-06T21:10", 7.4, 244)),
        ("frost_27_stations.csv", "SN10380", 1464, ("2023-04-01T00:00", 0.5, np.nan)),
        ("iem_asos_knots.txt", None, 202, ("2010-10-23T00:53", 6 * KNOT, 200)),
        ("knmi_de_kooy.txt", None, 43872, ("2020-01-01T01:00", 3, 160)),
        ("metno_slatteroy.nc", None, 267794 - 4040, ("1957-01-01T06:00", 1, np.nan)),
        ("noaa_isd_global_hourly.csv", None, 6843, ("2017-02-10T14:04", 0.5, np.nan)),
        ("smhi_goteborg_excerpt.csv", None, 12, ("2013-01-01T00:00", 6.1, 194)),
        ("smhi_svenska_hogarna.csv", None, 92979, ("2010-06-01T00:00", 5.2, 29)),
    ],
)
def test_providers_files(shared, name, station, count, expected):
    series = read_station(shared / "data/stations" / name, WindFile(station=station))
    assert (len(series.time_s), first_row(series)) == (count, expected)


def test_frost_drops_what_it_marks_very_uncertain(shared):
    series = read_station(shared / "data/stations/frost_skien.csv", WindFile(station="SN30305"))
    assert len(series.time_s) == 940


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("smhi_karlskrona_gust_only.csv", "only gusts"),
        ("seklima_two_stations_no_wind.csv", "no wind speed"),
        ("frost_27_stations.csv", "27 stations.*SN60990.*--station"),
        ("dmi_metobs_features.json", "59 stations"),
    ],
)
def test_providers_files_that_are_refused(app, shared, name, cause):
    with pytest.raises(InputError, match=cause):
        read_station(shared / "data/stations" / name, WindFile())


FROST_REPLY = {
    "data": [
        {
            "sourceId": "SN1:0",
            "referenceTime": "2021-01-13T11:00:00.000Z",
            "observations": [
                {"elementId": "wind_speed", "value": 1, "level": {"unit": "m", "value": 2}},
                {"elementId": "wind_speed", "value": 7.2, "level": {"unit": "m", "value": 10}},
                {"elementId": "wind_from_direction", "value": 225},
            ],
        }
    ]
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time,wind_speed,wind_direction\n2021-01-13 11:00,7.2,225",
        "Målinger\n\nDATO;KL;VINDHASTIGHED (m/s);VINDRETNING\n13-01-2021;11.00;7,2;SV\n\nI "
        "alt;;7,2",
        "Navn;Stasjon;Tid(norsk normaltid);Middelvind;Vindretning\nA;SN1;13.01.2021 12:00;7,2;225\n"
        "Data er gyldig per 01.10.2024 (CC BY 4.0), Meteorologisk institutt (MET);;;;",
        "Timestamp\tWind speed [km/h]\tGust\tWind dir\n1/13/2021 11:00 AM\t25.92\t40\tSW",
        "time,speed,direction\nUTC,km/h,deg\n2021-01-13T12:00+01:00,25.92,225",
        "time,wind_speed_kmh,wd\n2021-01-13 12:00,-999,0\n2021-01-13 11:00,25.92,225\n" * 2,
        "# STN,YYYYMMDD,HH,DD,FH,FF\n235,20210113,11,225,60,72",
        'time,"Wind speed (gust, m/s)",Wind 10 min (m/s),wd\n2021-01-13 11:00,11,7.2,225',
        "year,month,day,hour,speed,direction\n2021,1,13,11,7.2,225",
        "time,speed,unit,direction\n2021-01-13 11:00,25.92,km/h,225",
        "time,speed,direction\n2021-01-13 11:00,25.92 km/h,225°",
        json.dumps(FROST_REPLY, indent=1),
    ],
)
def test_one_observation_in_many_spellings(tmp_path, text, encoding):
    series = read(tmp_path, text, encoding)
    assert (len(series.time_s), first_row(series)) == (1, ("2021-01-13T11:00", 7.2, 225))


def test_workbook_gzip_and_named_columns(tmp_path):
    frame = pd.DataFrame({"when": [pd.Timestamp("2021-01-13 11:00")], "a": [14], "b": [225]})
    frame.to_excel(tmp_path / "book.xlsx", startrow=2, index=False)
    options = {
        "speed_column": "A",
        "direction_column": "b",
        "unit": "kt",
        "time_columns": ("when",),
    }
    for data in ((tmp_path / "book.xlsx").read_bytes(), gzip.compress(frame.to_csv().encode())):
        assert first_row(read(tmp_path, data, **options)) == ("2021-01-13T11:00", 14 * KNOT, 225)


@pytest.mark.parametrize("order", [1, -1])
def test_summer_time_both_ways(tmp_path, order):
    utc = pd.date_range("2021-03-27", "2021-11-01", freq="h", tz="UTC")
    local = utc.tz_convert("Europe/Copenhagen").tz_localize(None)
    frame = pd.DataFrame({"time": local, "speed": np.arange(len(utc)) % 10})[::order]
    series = read(tmp_path, frame.to_csv(index=False), zone="europe/copenhagen")
    assert series.time_s.tolist() == utc.as_unit("s").asi8.tolist()
    assert series.speed_ms.tolist() == frame["speed"].tolist()[::order]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,speed\n01/02/2021 00:00,5", "01 February or 02 January"),
        ("time (local),speed\n2021-01-01 00:00,5", "--zone"),
        ("time,speed (Bft)\n2021-01-01 00:00,5", "unit 'Bft'"),
        ("time,ws_10m,ws_50m\n2021-01-01 00:00,5,6", "--speed-column"),
        ("time,speed\n2021-01-01 00:00,5\n2021-01-01 01:00,x5", "row 3.*not a number"),
        ("date,speed\n2021-01-01,5\n2021-01-01,6", "share their time"),
        ('{"features": [', "not valid JSON"),
    ],
)
def test_ambiguity_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_era5_file_serves_as_a_station(tmp_path):
    data = era5.netcdf_bytes(era5.wind(era5.hours("2004-01"), 10))
    with pytest.raises(InputError, match="several cells"):
        read(tmp_path, data)
    # u = 6 and v = -8 blow towards south-east.
    expected = ("2004-01-01T00:00", 10, 360 - np.degrees(np.arctan(6 / 8)))
    assert first_row(read(tmp_path, data, at=(55.5, 8))) == expected
