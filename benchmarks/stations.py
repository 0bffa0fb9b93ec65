"""The sector fit beside windkit, episodes beside xclim, and both commands, on 30 hourly years."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import compare, measure_windindex
from windindex.downscaling.analysis import histogram_of
from windindex.durations.episodes import find_episodes
from windindex.wind.grid import cell_ids
from windindex.wind.months import first_hour
from windindex.wind.series import WindSeries, from_components
from windindex.wind.synthetic import generate_years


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


if __name__ == "__main__":
    main()
