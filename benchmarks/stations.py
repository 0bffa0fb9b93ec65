"""The sector fit beside windkit, episodes beside xclim, both commands, and reading long files."""

import csv
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import compare, measure, measure_windindex
from windindex.downscaling.analysis import histogram_of
from windindex.durations.episodes import find_episodes
from windindex.wind.grid import cell_ids
from windindex.wind.months import first_hour
from windindex.wind.series import WindSeries, from_components
from windindex.wind.synthetic import generate_years

_READ = "import sys, windindex; windindex.read_station(sys.argv[1])"


def generated_station(height_m: int) -> WindSeries:
    years = [wind for _, wind in generate_years(cell_ids([55.5], [8.0]), 1991, 2020)]
    east, north = (np.concatenate([year[f"{a}{height_m}"][:, 0] for year in years]) for a in "uv")
    series = from_components(
        "", first_hour(pd.Period("1991-01")) + np.arange(len(east)), east, north
    )
    return WindSeries("", series.time_s, series.speed_ms.round(1), series.direction_deg.round())


def as_frame(series: WindSeries) -> pd.DataFrame:
    columns = {"wind_speed": series.speed_ms, "wind_direction": series.direction_deg}
    return pd.DataFrame(columns, pd.to_datetime(series.time_s, unit="s").rename("time"))


def write_ten_minute_file(path: Path, years: float, layout: str) -> None:
    time = pd.date_range("2001", periods=round(years * 365.25 * 144), freq="10min")
    random = np.random.default_rng(0)
    wind = {
        "FF_10": (8 * random.weibull(2, len(time))).round(1),
        "DD_10": random.integers(1, 361, len(time)),
    }
    if layout == "DWD":
        stamps = {"STATIONS_ID": 1, "MESS_DATUM": time.strftime("%Y%m%d%H%M"), "QN": 3}
        pd.DataFrame(stamps | wind | {"eor": "eor"}).to_csv(path, sep=";", index=False)
    elif layout == "NDBC":
        parts = [time.year, time.month, time.day, time.hour, time.minute]
        frame = pd.DataFrame(dict(zip(["#YY", "MM", "DD", "hh", "mm"], parts, strict=True)))
        frame.assign(WDIR=wind["DD_10"], WSPD=wind["FF_10"]).to_csv(path, sep=" ", index=False)
    else:
        columns = {"RECORD": range(len(time)), "WS_ms_Avg": wind["FF_10"], "WindDir": wind["DD_10"]}
        frame = pd.DataFrame({"TIMESTAMP": time.astype(str), **columns})
        frame.to_csv(path, index=False, quoting=csv.QUOTE_NONNUMERIC)


def measure_reading() -> None:
    """The shortest file shows what starting Python and importing cost."""
    print("Reading ten-minute files, best of 2")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "station.txt")
        for layout in ("DWD", "NDBC", "TOA5"):
            for years in (0.01, 2, 20):
                write_ten_minute_file(path, years, layout)
                seconds, peak_mb = np.min([measure("-c", _READ, path) for _ in range(2)], axis=0)
                label = f"{layout}, {years} years, {path.stat().st_size / 1e6:.0f} MB"
                print(f"  {label:24}{seconds:.1f} s, {peak_mb:.0f} MB")


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        import windkit
        from xclim.indices import run_length

    series = generated_station(10)
    frame = as_frame(series)
    climate = windkit.tswc_from_dataframe(frame, 8, 55.5, 4326, {10: tuple(frame.columns)})
    print("Stations, 30 hourly years")
    compare(
        "sector fit, windkit",
        lambda: histogram_of(series).fit(np.ones((1, 12, 1)))[0].ravel(),
        lambda: windkit.weibull_fit(windkit.bwc_from_tswc(climate, n_wsbins=50))[
            "A"
        ].values.ravel(),
    )

    speeds = xr.DataArray(frame["wind_speed"])
    hours = series.time_s // 3600

    def ours() -> np.ndarray:
        lengths = find_episodes(hours, series.speed_ms >= 11.1, 1).length_hours
        return np.array([len(lengths), lengths.sum(), lengths.max()])

    def peer() -> np.ndarray:
        lengths = run_length.rle(speeds >= 11.1)
        return np.array([(lengths > 0).sum(), lengths.sum(), lengths.max()])

    compare("episodes, xclim", ours, peer)

    with tempfile.TemporaryDirectory() as scratch:
        station, sea = Path(scratch, "station.csv"), Path(scratch, "sea.csv")
        frame.to_csv(station)
        as_frame(generated_station(100)).to_csv(sea)
        for command in (["durations", station], ["downscale", station, "--reference", sea]):
            runs = [measure_windindex(*command, "--data-dir", f"{scratch}/{n}") for n in range(3)]
            seconds, peak_mb = np.median(runs, axis=0)
            print(f"  {command[0]:24}{seconds:.1f} s, {peak_mb:.0f} MB")
    measure_reading()


if __name__ == "__main__":
    main()
