"""One known wind, written in each provider's layout, and the order of evidence for reading it."""

import re

import numpy as np
import pandas as pd
import pytest

from config import WindFile
from flows.cli import main
from tests.formats.test_stations import KNOT, read
from tests.helpers import era5_files as era5
from windindex.api._wind import read_second_file
from windindex.errors import InputError
from windindex.notes import Level

TIMES = pd.date_range("2021-01-12 20:00", periods=60, freq="h")
SPEEDS_MS = (8 * np.random.default_rng(0).weibull(2, 60) + 0.5).round(1)
DIRECTIONS = np.random.default_rng(1).integers(1, 360, 60)
PLAIN = "{t:%Y-%m-%d %H:%M},{ms},{d}"


def written(top, row=PLAIN, end="", times=TIMES):
    """`t` is UTC, and `local` an hour ahead of it."""
    rows = [
        row.format(
            t=t,
            local=t + pd.Timedelta("1h"),
            unix=t.value // 10**9,
            d=d,
            signed=signed,
            ms=ms,
            kt=round(ms / KNOT, 4),
            kmh=round(3.6 * ms, 2),
            mph=round(ms / 0.44704, 4),
        )
        for t, ms, d, signed in zip(
            times, SPEEDS_MS, DIRECTIONS, (DIRECTIONS + 180) % 360 - 180, strict=True
        )
    ]
    return "\n".join([top, *rows, end])


def warnings_of(series):
    return " ".join(note.text for note in series.notes if note.level is Level.WARNING)


MIDAS_TOP = (
    "Conventions,G,BADC-CSV,1\nlocation,G,51.4,-0.8\nheight,G,74,m\n" + 100 * "type,id,char\n"
)
NRG_CHANNELS = (
    40 * "Channel:\t1\nType:\tAnemometer\nDescription:\tWind speed\nHeight:\t10.00\nUnits:\tm/s\n\n"
)
LAYOUTS = {
    "DWD hourly": written(
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor",
        "   44;{t:%Y%m%d%H};   10;  {ms}; {d};eor",
        "\x1a",
    ),
    "DWD ten-minute": written(
        "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor",
        "   44;{t:%Y%m%d%H%M};  3; {ms}; {d};eor",
        "   44;202102010000;  3;-999;-999;eor",
    ),
    "MIDAS mean wind": written(
        MIDAS_TOP + "long_name,ob_end_time,End of period,s\nlong_name,mean_wind_speed,Mean,knots\n"
        "data\nob_end_time,ob_hour_count,version_num,src_id,mean_wind_dir,mean_wind_speed,"
        "max_gust_dir,max_gust_speed,mean_wind_speed_q,meto_stmp_time",
        "{t},1,1,838,{d},{kt},10,50,6,NA",
        "2021-01-13 00:00:00,24,1,838,10,3,10,50,6,NA\nend data",
    ),
    "MIDAS weather": written(
        MIDAS_TOP + "data\nob_time,src_id,wind_speed_unit_id,wind_direction,wind_speed",
        "{t},838,4,{d},{kt}",
        "end data",
    ),
    "Met Éireann": written(
        "Station Name: A\nLatitude:53.4  ,Longitude: -6.2\n\ndate:  -  Date and Time (utc)\n"
        "rain:  -  Rain (mm)\nwdsp:  -  Mean Wind Speed (kt)\n\ndate,ind,rain,ind,wdsp,ind,wddir",
        "{t:%d-%b-%Y %H:%M},0, ,2,{kt},2,{d}",
    ),
    "NDBC live": written(
        "#YY  MM DD hh mm WDIR WSPD GST  MWD\n#yr  mo dy hr mn degT m/s  m/s degT",
        "{t:%Y %m %d %H %M} {d:3} {ms:4}   MM  10",
        "2021 02 01 00 00  MM   MM   MM  MM\n2021 02 01 01 00 999 99.0 99.0 999",
    ),
    "NDBC old": written("YY MM DD hh WD   WSPD GST", "{t:%y %m %d %H} {d:3} {ms:4} 30.0"),
    "Meteostat": written("time,temp,wdir,wspd,wpgt,pres,coco", "{t},2,{d},{kmh},,1010,3"),
    "Meteostat bulk": written(
        "year,month,day,hour,temp,temp_source,wdir,wdir_source,wspd,wspd_source",
        "{t.year},{t.month},{t.day},{t.hour},2,metar,{d},metar,{kmh},metar",
    ),
    "Open-Meteo": written(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "55.43,8.07,0.0,3600,Europe/Berlin,GMT+1\n\ntime,wind_speed_100m (km/h),"
        "wind_speed_10m (km/h),wind_direction_100m (°),wind_direction_10m (°)",
        "{local:%Y-%m-%dT%H:%M},50,{kmh},5,{d}",
    ),
    "TOA5": written(
        '"TOA5","Mast","CR1000","1","Std.31","CPU:a.CR1","1","Wind"\n'
        '"TIMESTAMP","RECORD","WS_mph_Max","WS_mph_S_WVT","WindDir_D1_WVT","WindDir_SD1_WVT"\n'
        '"TS","RN","miles/hour","miles/hour","Deg","Deg"\n"","","Max","WVc","WVc","WVc"',
        '"{t}",1,60,{mph},{d},9',
        '"2021-02-01 00:00:00",2,"NAN","NAN","NAN","NAN"',
    ),
    "NRG": written(
        f"Site Properties\nTime Zone:\tUTC+01:00\n\n{NRG_CHANNELS}Data\nTimestamp\t"
        "Ch1_Anem_10.00m_S_Avg_m/s\tCh1_Anem_10.00m_S_SD_m/s\tCh13_Vane_58.00m_N_Avg_Deg\t"
        "Ch14_Vane_9.00m_N_Avg_Deg\tCh14_Vane_9.00m_N_GustDir_Deg",
        "{local}\t{ms}\t1\t5\t{d}\t7",
    ),
    "ff beside stn": written("stn,time,ff (m/s),dd", "1," + PLAIN),
    "figure in a title": written("Mast\nWind speed alarm: 34 kt\ntime,wind_speed,wd"),
    "title that names the column": written(
        "Wind speed in knots\ntime,wind_speed,wd", "{t},{kt},{d}"
    ),
    "names above units": written(
        ",Timezone: Europe/Brussels,,\n,Maximum,Average,\n,Wind Speed,Wind Speed,Wind Direction\n"
        "Date/Time,miles-per-hour,miles-per-hour,degrees",
        "{local},70,{mph},{d}",
    ),
    "pasted": written("```\ntime,speed \uff08km/h\uff09,dir", "{t},{kmh},{d}", "```"),
    "unnamed time": written(",wind_speed,wind_direction"),
    "time by content": written("made,when,speed,direction", "2024-05-01," + PLAIN),
    "Unix seconds": written("dt,wind_speed,wind_deg", "{unix},{ms},{d}"),
    "Unix milliseconds": written("timestamp,wind_speed,wind_deg", "{unix}000,{ms},{d}"),
    "Date and time": written("Date and time,Wind speed (m/s),Wind direction"),
    "start and end in two zones": written(
        "End time UTC,Start time UTC+01:00,Start time UTC,speed,dir", "{local},{local}," + PLAIN
    ),
    "day beside DD": written("year;month;day;hour;min;FF;DD", "{t:%Y;%m;%d;%H;%M};{ms};{d}"),
    "signed directions": written("time,speed,direction", "{t},{ms},{signed}"),
    "long preamble": written(500 * "Time, 10 minutes\n" + "time;speed;dir", "{t};{ms};{d}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_known_wind_with_no_option(tmp_path, layout):
    series = read(tmp_path, LAYOUTS[layout])
    assert series.time_s.tolist() == TIMES.as_unit("s").asi8.tolist()
    assert series.speed_ms == pytest.approx(SPEEDS_MS, abs=1e-3)
    assert series.direction_deg.tolist() == DIRECTIONS.tolist()
    assert warnings_of(series) == ""


@pytest.mark.parametrize("layout", ["DWD hourly", "MIDAS weather", "Open-Meteo", "TOA5", "NRG"])
def test_options_overrule_the_file_and_its_provider(tmp_path, layout):
    series = read(tmp_path, LAYOUTS[layout], unit="0.1m/s", zone="+05:00")
    step_ms = {"MIDAS weather": KNOT, "Open-Meteo": 1 / 3.6, "TOA5": 0.44704}.get(layout, 1)
    assert series.speed_ms == pytest.approx(0.1 * SPEEDS_MS / step_ms, abs=1e-3)
    hours = 4 if layout in ("Open-Meteo", "NRG") else 5
    assert series.time_s[0] == TIMES[0].timestamp() - 3600 * hours
    assert "--unit 0.1m/s is used" in warnings_of(series)


def test_nrg_channels_take_their_unit_and_zone_from_above(tmp_path):
    top = "SDR\t7\nTime offset (hrs)\t1\n\nChannel #\t1\nUnits\tmph\n\nChannel #\t7\nUnits\tdeg\n\n"
    text = written(top + "Date & Time Stamp\tCH1Avg\tCH7Avg", "{local:%m/%d/%Y %H:%M}\t{mph}\t{d}")
    with pytest.raises(InputError, match="--speed-column"):
        read(tmp_path, text)
    series = read(tmp_path, text, speed_column="CH1Avg", direction_column="CH7Avg")
    assert series.speed_ms == pytest.approx(SPEEDS_MS, abs=1e-3)
    assert series.time_s[0] == TIMES[0].timestamp()


def test_dwds_ten_minute_times_were_an_hour_ahead_before_2000(tmp_path):
    text = "STATIONS_ID;MESS_DATUM;QN;FF_10;DD_10\n1;199912312350;1;2;90\n1;200001010000;1;3;90"
    times = read(tmp_path, text).time_s.astype("datetime64[s]").astype(str)
    assert times.tolist() == ["1999-12-31T22:50:00", "2000-01-01T00:00:00"]


def test_each_row_is_read_in_its_own_unit(tmp_path):
    series = read(tmp_path, "time,speed,unit\n2021-01-13 10:00,36,km/h\n2021-01-13 11:00,9,m/s")
    assert series.speed_ms == pytest.approx([10, 9])


@pytest.mark.parametrize(
    ("top", "speeds", "likely"),
    [
        ("date,wind_speed_10m", SPEEDS_MS * 3.61, "Open-Meteo's, whose usual unit is km/h"),
        ("time,speed", (SPEEDS_MS * 3.6).round(1), "tenths of m/s do when written in km/h"),
        ("time,speed", (np.arange(60) % 30 * 1.852).round(1), "knots do when written in km/h"),
        ("time,speed", (np.arange(60) % 30 * 1.1508).round(1), "knots do when written in mph"),
        ("time,speed", (SPEEDS_MS / KNOT).round(), "whole numbers, as knots"),
        ("Harbour mast (mph)\ntime,speed", SPEEDS_MS, "mentions mph"),
    ],
)
def test_doubtful_unit_is_named_until_the_user_gives_one(tmp_path, top, speeds, likely):
    text = "\n".join([top, *(f"{t},{speed}" for t, speed in zip(TIMES, speeds, strict=True))])
    assert likely in warnings_of(read(tmp_path, text))
    assert warnings_of(read(tmp_path, text, unit="m/s")) == ""


def test_whole_knots_written_in_ms_raise_no_doubt(tmp_path):
    rows = (f"{t},{knots % 30 * KNOT:.1f}" for knots, t in enumerate(TIMES))
    assert warnings_of(read(tmp_path, "\n".join(["time,speed", *rows]))) == ""


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("Time zone: Eastern\ntime,speed,dir", "'Eastern'.*--zone"),
        ("time,speed (0.1 kt),dir", "'0.1 kt'.*--unit"),
        ("time,speed_cm/s,dir", "no wind speed|not one that we know"),
    ],
)
def test_statement_that_we_cannot_follow_is_refused(tmp_path, top, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, written(top))


def test_what_is_dropped_is_counted(tmp_path):
    end = "#2021-02-01 00:00,5,5\n2021-02-01 01:00,5,-99\n2021-02-01 02:00,-99,5\nEnd\nof file"
    series = read(tmp_path, written("time,speed,dir", end=end))
    notes = " ".join(map(str, series.notes))
    assert np.isnan(series.direction_deg[-1])
    for count in ("1 rows that begin with #", "1 directions", "1 speeds", "2 in all"):
        assert count in notes


FAULTY_SECOND_FILES = {
    "speed-column": (written("time,ws_10m,ws_50m", "{t},{ms},30"), "ws_10m"),
    "direction-column": (written("time,speed,wd,dir", PLAIN + ",5"), "wd"),
    "time-column": (written("valid,timestamp,speed,dir", "{local}," + PLAIN), "timestamp"),
    "station": (written("station,time,speed,dir", f"A,{PLAIN}\nB,{{t}},1,1"), "A"),
    "zone": (written("local time,speed,dir", "{local},{ms},{d}"), "+01:00"),
    "unit": (written("time,speed (Bft),dir"), "m/s"),
    "date-order": ("time,speed\n12/01/2021 20:00,5\n12/01/2021 21:00,6", "day-first"),
}


@pytest.mark.parametrize("option", FAULTY_SECOND_FILES)
def test_advice_on_a_second_file_can_be_followed(tmp_path, option):
    path = tmp_path / "second.csv"
    path.write_text(FAULTY_SECOND_FILES[option][0])
    for role, commands in {
        "reference": "durations downscale",
        "wind": "calibrate-turbines",
    }.items():
        with pytest.raises(InputError) as caught:
            read_second_file(tmp_path, WindFile(file=path), role)
        advised = set(re.findall(r"--[-a-z]+", str(caught.value)))
        assert advised == {f"--{role}-{option}"}
        for command in commands.split():
            assert advised <= {name for one in main.commands[command].params for name in one.opts}


def test_reference_options_apply_to_the_reference_alone(app, tmp_path):
    times = pd.date_range("2021-01-01", periods=240, freq="h")
    speed_ms = (8 * np.random.default_rng(0).weibull(2, 240)).round(1)
    station = pd.DataFrame({"time": times, "speed": speed_ms, "direction": 90})
    station.to_csv(tmp_path / "station.csv", index=False)
    sea = pd.DataFrame({"station": "A", "valid": "", "at": times.strftime("%d/%m/%Y %H:%M")})
    sea = sea.assign(ws_10m=2 * speed_ms, ws_50m=3 * speed_ms, wd=1, dir=2)
    pd.concat([sea, sea.assign(station="B", ws_10m=1)]).to_csv(tmp_path / "sea.csv", index=False)
    options = {
        "station": "A",
        "time-column": "at",
        "date-order": "day-first",
        "speed-column": "ws_10m",
        "direction-column": "wd",
    }
    flags = [f"--reference-{name}={value}" for name, value in options.items()]
    result = app.json(
        "downscale", tmp_path / "station.csv", "--reference", tmp_path / "sea.csv", *flags
    )
    east = next(group for group in result["groups"] if 4 in group["sectors"])
    assert east["factor"] == pytest.approx(2, abs=0.02)


def test_at_chooses_the_cell_of_a_gridded_station(app, tmp_path):
    path = era5.netcdf(era5.wind(era5.hours("2004-01"), 15), tmp_path / "wind.nc")
    assert "--at LAT,LON" in app.refuses("durations", path)
    assert app.json("durations", path, "--at", "55.5,8")["hours_per_year"] == pytest.approx(8766)
    app("downscale", path, "--at", "55.5,8", "--preset", "roesnaes")
    assert app.table("downscaling/wind/series")["wind_speed_ms"].mean() == pytest.approx(15)
