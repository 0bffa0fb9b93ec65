"""Where a table ends, how its times are found, and options that must match something."""

import io
import zipfile

import pandas as pd
import pytest

from tests.helpers import era5_files as era5
from tests.helpers.support import with_doubts
from windindex import InputError, read_era5, read_production, read_station

HOURS = pd.date_range("2021-03-13", periods=30, freq="h")
DAYS = pd.date_range("2021-01-01", "2021-02-28")


def rows(shape, times=HOURS):
    return "".join(shape.format(time) + "\n" for time in times)


WIND = "time,speed (m/s)\n" + rows("{},5")
MONTHS = "month,production\n2021-01,310\n2021-02,280\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="a.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("__", "."), content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "after",
    [
        "\ndate,rain (mm),sun (h),snow (cm)\n2021-03-13,1,2,3\n",
        "\nday,rain\n2021-03-13,1\n",
        "\n[Logger]\nserial=17\n[Sensor]\ngain=0.046,0.24,1\n",
        "\n30 rows selected.\n",
        "END OF DATA\nchecksum,0\n",
        "\nCalibration\nchannel,gain,offset\n1,0.046,0.2\n",
    ],
)
def test_what_follows_the_data_does_no_harm(saved, after):
    assert read_station(saved(WIND + after))["wind_speed_ms"].tolist() == [5] * 30
    assert read_era5(saved(WIND.replace("speed", "ws100") + after)).squeeze().tolist() == [5] * 30
    assert with_doubts(read_production, saved(MONTHS + after))[0]["a"].tolist() == [310, 280]


def test_a_second_table_that_could_be_wanted_is_a_warning(saved):
    found, doubts = with_doubts(read_production, saved(MONTHS + "\nmonth,kWh\n2021-03,5\n"))
    assert found["a"].tolist() == [310, 280]
    assert doubts == ["left out a second table from row 5, with the header month, kWh"]
    for second in ("\nyear,production\n2021,590\n", "month,budget\n2021-01,5\n"):
        assert with_doubts(read_production, saved(MONTHS + second))[0]["a"].tolist() == [310, 280]
    path = saved("date,T1,T2\n" + rows("{},1,2", DAYS) + "\n" + MONTHS)
    assert with_doubts(read_production, path)[1] == [
        "left out an earlier table, with the header date, T1, T2"
    ]


def test_a_remark_among_the_data_ends_nothing(saved):
    assert len(read_production(saved(MONTHS + "\n\nmonth,production\n2021-03,5\n"))) == 3
    with pytest.raises(InputError, match="row 5"):
        read_production(saved(MONTHS + "\nnew gearbox\n2021-03,5\n"))
    # This one could be a header, so it must not pass in silence.
    path = saved(MONTHS + "\nnew gearbox,by the maker\n2021-03,5\n")
    assert "second table from row 5" in with_doubts(read_production, path)[1][0]


def test_other_members_of_a_zip_do_no_harm(saved):
    others = {
        "readme__txt": "Read me",
        "map__png": b"\x89PNG\0\0",
        "log__txt": "date;note\n1;2;3;4",
    }
    assert len(read_station(saved(zipped(wind__txt=WIND, **others), "a.zip"))) == 30
    path = saved(zipped(wind__txt=WIND.replace("speed", "ws100"), **others), "a.zip")
    assert len(with_doubts(read_era5, path)[0]) == 30
    found, doubts = with_doubts(
        read_production, saved(zipped(meter__csv=MONTHS, **others), "a.zip")
    )
    assert found["a"].tolist() == [310, 280]
    assert "'readme.txt'" in doubts[0]


@pytest.mark.parametrize(
    "text",
    [
        "SETTLEMENTDATE,Energy (MWh)\n" + rows("{:%Y/%m/%d},10", DAYS),
        "Parque Norte;2021\n\nFecha;Energía (MWh)\n" + rows("{:%d/%m/%Y};10,0", DAYS),
        "Unit no.,PCTimeStamp,Energy\n-,-,MWh\n" + rows(",{:%d-%b-%Y},10", DAYS),
        "Fecha,Energy (MWh),Curtailment\n,-,%\n" + rows("{:%Y-%m-%d},10,0", DAYS),
        "Mes,MWh\nJan 2021,310\nFeb 2021,280\n",
        "Jour,Heure,MW\n"
        + rows(
            "{0:%d.%m.%Y},{0:%H:%M},0.41666667", pd.date_range("2021", periods=59 * 24, freq="h")
        ),
    ],
)
def test_times_are_found_by_their_values(saved, text):
    assert read_production(saved(text)).squeeze().tolist() == pytest.approx([310, 280])


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"MWh": 10.0}, DAYS),
        pd.DataFrame({"MWh": 10.0}, DAYS.tz_localize("Europe/Copenhagen")),
        pd.DataFrame({"MWh": 10, "when": DAYS.date}),
        pd.DataFrame({"MWh": [310, 280]}, pd.period_range("2021-01", periods=2, freq="M")),
    ],
)
def test_production_may_be_parquet(saved, frame):
    assert read_production(saved(frame.to_parquet(), "a.parquet"))["a"].tolist() == [310, 280]


@pytest.mark.parametrize(
    "text",
    [
        "time,speed\n" + rows("{:%Y%m%d%H}.0,5"),
        "time,speed,rain\n-,m/s,-\n" + rows("{},5,0"),
        "time,speed,sun\nTS,m/s,Wx10^-12\n" + rows("{},5,1.5"),
        "time,Ch2;wind_speed;Avg,Ch2;wind_speed;Max,wind_speed_flag\n" + rows("{},5,9,0"),
        "DATE,DailyWindGustSpeed,HourlyWindSpeed\n" + rows("{},9,5"),
        "time,speed,stations\n" + rows("{},5,A", HOURS[:9]) + rows('{},5,"A,B"', HOURS[9:]),
    ],
)
def test_ordinary_files_are_not_refused(saved, text):
    speed_ms = read_station(saved(text))["wind_speed_ms"]
    assert (speed_ms.tolist(), speed_ms.index[-1]) == ([5] * 30, HOURS[-1].tz_localize("UTC"))


@pytest.mark.parametrize("text", ["year,MWh\n2019,5\n2020,6\n", "turbine,2019,2020\nA,5,6\n"])
def test_years_are_too_coarse(saved, text):
    with pytest.raises(InputError, match="by the year, which is too coarse"):
        read_production(saved(text))


@pytest.mark.parametrize("later", [HOURS, HOURS + pd.Timedelta(days=9)])
def test_stations_are_found_by_their_values_and_the_advice_works(saved, later):
    path = saved("CODE;time;FF\n" + rows("7001;{};4.5") + rows("7002;{};8.5", later))
    try:
        said = with_doubts(read_station, path)[1][0]
    except InputError as error:
        said = str(error)
    assert "choose one with `station`" in said
    assert read_station(path, station="7002")["wind_speed_ms"].tolist() == [8.5] * 30
    with pytest.raises(InputError, match="It has 7001, 7002"):
        read_station(path, station="7003")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"speed_column": "Speed (100 m)"}, r"It has 'time', 'Speed \(40 m\)', 'Speed \(80 m\)'"),
        ({"speed_column": "Speed"}, r"could be 'Speed \(40 m\)' and 'Speed \(80 m\)'"),
        ({"speed_column": "speed (80m)", "direction_column": "vane"}, "has no column 'vane'"),
        ({"speed_column": "speed (80m)", "station": "Vigra"}, "does not name the station 'Vigra'"),
    ],
)
def test_an_option_that_matches_nothing_is_an_error(saved, options, cause):
    path = saved("Mast: Ona\ntime,Speed (40 m),Speed (80 m)\n" + rows("{},4,7"))
    with pytest.raises(InputError, match=cause):
        read_station(path, **options)
    assert read_station(path, speed_column="speed (80m)", station="Ona")["wind_speed_ms"].min() == 7


@pytest.mark.parametrize(
    "options", [{"station": "A"}, {"speed_column": "ws80"}, {"unit": "kt"}, {"zone": "+01:00"}]
)
def test_no_option_is_passed_over_for_era5(tmp_path, options):
    path = era5.netcdf(era5.wind(era5.hours("2004-01"), 5, [55.5], [8.0]), tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"does not apply|has no variable 'ws80'. It has .*'u100'"):
        read_station(path, **options)
    assert len(read_station(path, unit="m/s", zone="UTC")) == 744


def test_production_options_list_what_there_is(saved):
    path = saved("month,turbine,kWh\n2021-01,A,1\n2021-01,B,2\n")
    with pytest.raises(InputError, match=r"turbine 'C'\. It has 'A', 'B'"):
        read_production(path, only="C")
    with pytest.raises(InputError, match=r"no column 'stamp'\. It has 'month'"):
        read_production(path, time_columns="stamp")


@pytest.mark.parametrize(
    ("read", "text", "advice", "options", "expected"),
    [
        (
            read_station,
            "time,gust,V\n" + rows("{},9,5"),
            "`speed_column`",
            {"speed_column": "V"},
            5,
        ),
        (read_station, "time (local),speed\n" + rows("{},5"), "`zone`", {"zone": "+01:00"}, 5),
        (read_station, "time,speed (bft)\n" + rows("{},5"), "`unit`", {"unit": "m/s"}, 5),
        (read_production, "month,Meter 1,Meter 2\n2021-01,5,6\n", "`only`", {"only": "Meter 1"}, 5),
        (
            read_production,
            "Fecha,X\n" + rows("{:%Y-%m-%d},10", DAYS),
            "`unit",
            {"unit": "MWh"},
            310,
        ),
        (
            read_production,
            "Fecha,Hora,MWh\n"
            + rows("{0:%Y-%m-%d},{0.hour},{0.hour}", pd.date_range("2021", periods=744, freq="h")),
            "`time_columns`",
            {"time_columns": ["Fecha", "Hora"]},
            31 * 276,
        ),
    ],
)
def test_a_refusals_advice_works_when_followed(saved, read, text, advice, options, expected):
    with pytest.raises(InputError, match=advice):
        read(saved(text))
    assert read(saved(text), **options).iloc[0, 0] == expected
