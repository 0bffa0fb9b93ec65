"""A turbine's fit beside SciPy's solver on the same model, and whole fleets of two sizes."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from benchmarks.measure import measure_windindex
from tests.helpers import generated_turbine as generated
from windindex.turbines.curve import TurbineCurve, air_density
from windindex.turbines.fitting import fit_turbine, screen
from windindex.turbines.model import TurbineModel, Weather
from windindex.wind.series import WindSeries


def main() -> None:
    wind = generated.wind()
    time_s = wind["time"].astype("datetime64[s]").astype(np.int64).to_numpy()
    series = WindSeries("", time_s, *wind[["wind_speed", "wind_direction"]].to_numpy().T)
    weather = Weather.of(series, air_density(wind["temperature"], 0))
    curve, flat_day = TurbineCurve(*generated.CURVE.to_numpy().T), np.zeros(12)
    power_kw = generated.production(wind)["power_kw"].to_numpy()
    screened = screen(weather.hours, power_kw, weather, curve)
    kept, kept_kw = screened.weather.take(screened.is_kept), screened.power_kw[screened.is_kept]

    def residual_kw(parameters: np.ndarray) -> np.ndarray:
        return TurbineModel(np.append(parameters, flat_day), curve).power_kw(kept) - kept_kw

    print("One turbine, 3 hourly years, best of 3")
    for label, job in {
        "one fit": lambda: screened.fit(curve, flat_day),
        "one fit by least_squares": lambda: least_squares(residual_kw, np.zeros(49), ftol=1e-4),
        "screening and all four fits": lambda: fit_turbine(
            screen(weather.hours, power_kw, weather, curve), curve, flat_day, weather
        ),
    }.items():
        print(f"  {label:30}{min(timeit.repeat(job, number=1, repeat=3)):.2f} s")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        wind.to_csv(folder / "wind.csv", index=False)
        files = [folder / f"T{number}.csv" for number in range(200)]
        for number, path in enumerate(files):
            generated.production(wind, number)[["time", "power_kw"]].to_csv(path, index=False)
        for count in (20, 200):
            options = ["--wind", folder / "wind.csv", "--data-dir", folder / str(count)]
            seconds, peak_mb = measure_windindex("calibrate-turbines", *files[:count], *options)
            print(f"  command, {count:3} turbines{'':9}{seconds:.1f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
