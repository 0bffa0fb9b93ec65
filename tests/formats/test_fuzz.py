"""Seeded damage to good files. Each parser must give a result or an error of ours."""

import contextlib
import gzip
import io
import json
import os
import random
import re
import zipfile

import pandas as pd
import pytest

from config import WindFile, load_settings
from tests.formats.test_stations import FROST_REPLY
from tests.helpers import era5_files as era5
from tests.helpers import generated_turbine, gis_files
from tests.helpers.support import site_settings
from windindex.errors import WindIndexError
from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.formats.gis.land_cover import _read_table
from windindex.formats.gis.mesoscale_runs import read_run_list
from windindex.formats.production.hourly import hourly_means, read_readings
from windindex.formats.production.index_file import read_index_file
from windindex.formats.production.monthly import read_monthly_production
from windindex.formats.production.power_curves import read_power_curve
from windindex.formats.production.register import read_register
from windindex.formats.stations.masts import read_masts
from windindex.formats.stations.reader import read_station
from windindex.formats.stations.weibull_table import read_weibull_table
from windindex.formats.tables.times import TimeOptions
from windindex.formats.wasp.lib import read_gwc, read_lib
from windindex.formats.wasp.obstacles import read_obstacles
from windindex.formats.wasp.tab import is_tab, read_tab
from windindex.formats.wasp.terrain_map import read_terrain_map

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "50"))
ODD_WORDS = [
    "",
    "-1",
    "0",
    "1e99",
    "9" * 30,
    "nan",
    '"',
    ",",
    ";",
    "\n",
    "#",
    "²",
    "٣",
    "[",
    "{}",
    "null",
    "1.234",
    "13",
    "0001",
    "month",
    "time",
]
WIND = era5.wind(era5.hours("2004-01")[:3], latitude=[55.5], longitude=[8.0])


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in zip("ab", members, strict=False):
            archive.writestr(zipfile.ZipInfo(name), data)
    return buffer.getvalue()


def workbook():
    buffer = io.BytesIO()
    pd.DataFrame({"month": ["2015-01"], "production": [4]}).to_excel(
        buffer, index=False, engine="openpyxl"
    )
    return buffer.getvalue()


def station(path):
    return read_station(path, WindFile(zone="Europe/Oslo")).on_the_hour()


def era5_file(path):
    return list(read_era5(path, Contents("")))


def hourly(path):
    return [
        hourly_means([one], 2000)
        for _, one in read_readings(path, TimeOptions(), None, (), [])
        if not isinstance(one, Exception)
    ]


def tab(path):
    return not is_tab(path.read_bytes()) or read_tab(path.read_bytes(), "")


SAMPLES = {
    "era5 csv": (era5_file, era5.csv_text(WIND)),
    "era5 netcdf": (era5_file, era5.netcdf_bytes(WIND)),
    "era5 speeds": (
        era5_file,
        "time,ws10 (kt),ws100,wd100,lat,lon\n2004-01-01 00:00,5,7,90,55.5,8",
    ),
    "era5 open-meteo": (
        era5_file,
        "location_id,latitude,longitude,utc_offset_seconds\n0,55.5,8.0,3600\n1,56,8,3600\n\n"
        "location_id,time,wind_speed_100m (km/h),wind_direction_100m (°)\n"
        "0,2004-01-01T00:00,27.1,141\n1,2004-01-01T00:00,29,150",
    ),
    "era5 parquet": (era5_file, WIND.to_dataframe().to_parquet(compression=None)),
    "era5 cutout": (era5_file, era5.netcdf_bytes(era5.cutout(WIND))),
    "era5 zip": (era5_file, zipped(era5.csv_text(WIND))),
    "station": (
        station,
        "Stasjon;Dato;Tid;Middelvind "
        "(m/s);Vindretning\nA;13.01.2021;12:00;7,2;SV\nA;13.01.2021;13:10;7;20",
    ),
    "station gzip": (station, gzip.compress(b"time,speed\n2021-01-13 12:00,7", mtime=0)),
    "isd": (station, 'STATION,DATE,WND\n1,2017-02-10T14:04:00,"230,1,N,0046,1"'),
    "knmi": (station, "# STN,YYYYMMDD,HH,DD,FH\n235,20210113,24,990,60\n235,20210114,1,90,60"),
    "frost json": (station, json.dumps(FROST_REPLY)),
    "frost csv": (
        station,
        "elementId,value,unit,level,qualityCode,referenceTime,sourceId\nwind_speed,1,m/s,10,0,2014-08-01,SN1:0",
    ),
    "monthly": (read_monthly_production, "År;Måned;Mølle;kWh\n2015;jan;A;1.234,5\n2015;feb;A;987"),
    "monthly wide": (
        read_monthly_production,
        "gsrn,Jan-16,Feb-16\n570714700000000027,4,5\n570714700000000034,4,",
    ),
    "daily with losses": (
        read_monthly_production,
        "Fecha,turbine,kWh,Availability (%),Curtailed (kWh)\n"
        + "".join(f"2015-02-{day:02},{one},5,99,0\n" for day in range(1, 29) for one in "AB")
        + "\nday,rain\n1,2",
    ),
    "monthly with losses": (
        read_monthly_production,
        "month,T1,T2,T1 unavailability (%),Lost production\n2015-01,5,6,1,0\n2015-02,4,,3,2",
    ),
    "production parquet": (
        read_monthly_production,
        pd.DataFrame({"kWh": 5}, pd.date_range("2015", periods=31)).to_parquet(compression=None),
    ),
    "production zip": (read_monthly_production, zipped("month,kWh\n2015-01,4", "Read me")),
    "station zip": (
        station,
        zipped("ID;time;FF;D (10s deg)\n701;2021-01-13 12:00;7;9\n702;2021-01-13 13:00;7;9", "a"),
    ),
    "workbook": (read_monthly_production, workbook()),
    "hourly": (hourly, "time,turbine,power_kw\n2015-01-01 00:00,A,5\n2015-01-01 01:00,A,6"),
    "register": (
        read_register,
        ",,,,2004\ngsrn,capacity_kw,utm32_x,utm32_y,\n1,600,500000,6200000,9\n2,600,,,",
    ),
    "index": (
        read_index_file,
        "month,region_id,turbine_class,index_pct\n2015-01,1,small,99\n2015-02,1,small,9",
    ),
    "curve": (read_power_curve, generated_turbine.CURVE[::5].to_csv(index=False)),
    "weibull": (
        read_weibull_table,
        "subset,sector,a_obs,k_obs,a_model,k_model,usable\nall,1,9,2,7,2,true",
    ),
    "wasp map": (
        read_terrain_map,
        "Isle\n0 0 500000 6200000\n1 0 500250 6200000\n2 0\n"
        "0.3 0 0 3\n0 0 4 0\n4 4\n10 2\n1 1 3 1\n",
    ),
    "obstacles": (read_obstacles, "Farm\n1 10 100 30 110 8 5 0\n2 200 60 260 70 4 1 0.5"),
    "land cover": (_read_table, "code,roughness_m\n1,0.5\n2,0"),
    "masts": (read_masts, "mast,lat,lon,height,mean_speed\nA,56,9,70,7"),
    "tab": (
        tab,
        "T\n1 2 10\n12 1 0\n" + "8 " * 12 + "".join(f"\n{top} " + "500 " * 12 for top in (5, 10)),
    ),
    "settings": (
        load_settings,
        site_settings() + '[[durations.stations]]\nfile = "a"\nneighbour = { at = [1, 2] }',
    ),
}


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        pieces = re.split(rb"([\w.]+)", data)
        pieces[chance.randrange(len(pieces))] = chance.choice(
            [*map(str.encode, ODD_WORDS), *pieces]
        )
        flipped = data[:start] + chance.randbytes(1) + data[start + 1 :]
        data = chance.choice(
            [*[b"".join(pieces)] * 4, flipped, flipped, data[:start], data + data[start:]]
        )
    return data


def survives(read, sample, path):
    path.write_bytes(sample)
    assert read(path) is not None
    chance = random.Random(0)
    for _ in range(ROUNDS):
        path.write_bytes(data := damaged(sample, chance))
        try:
            with contextlib.suppress(WindIndexError):
                read(path)
        except Exception as error:
            error.add_note(repr(data[:400]))
            raise


@pytest.mark.parametrize("name", SAMPLES)
def test_only_results_or_our_own_errors(name, tmp_path):
    read, sample = SAMPLES[name]
    survives(read, sample if isinstance(sample, bytes) else sample.encode(), tmp_path / "file")


def test_generalised_climate(tmp_path):
    survives(read_lib, gis_files.lib(tmp_path / "a").read_bytes(), tmp_path / "file")


def test_generalised_climate_as_xml(shared, tmp_path):
    sample = (shared / "data/flow/waspdale/Waspdale.gwc").read_bytes()
    survives(read_gwc, sample, tmp_path / "file")


def test_list_of_runs(app, tmp_path):
    app("mesoscale-cases", "--out", tmp_path / "a.csv")
    sample = (
        pd.read_csv(tmp_path / "a.csv").assign(weight=1 / 192, file="a.csv").to_csv(index=False)
    )
    survives(read_run_list, sample.encode(), tmp_path / "file")
