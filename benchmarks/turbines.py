"""A turbine's fit beside SciPy's solver on the same model, and whole fleets of two sizes."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
from scipy.linalg import cholesky
from scipy.optimize import least_squares

from benchmarks.measure import measure_windindex
from tests.helpers import generated_turbine as generated
from windindex.turbines.curve import TurbineCurve, air_density
from windindex.turbines.fitting import fit_turbine, screen
from windindex.turbines.model import _EXPAND, _PRIOR, TurbineModel, Weather, _jacobian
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

    # SciPy gets the easier task: the weights and the prior's strength are fixed beforehand.
    ours = screened.fit(curve, flat_day)
    weight = (0.05 + ours.power_kw(kept) / curve.power_kw.max()) ** -0.5
    week = kept.hours // 168
    weekly_kw = np.bincount(week - week[0], weight * (ours.power_kw(kept) - kept_kw))
    prior_root = cholesky(_PRIOR[:49, :49] * (weekly_kw**2).sum() / len(week))

    def model(parameters: np.ndarray) -> TurbineModel:
        return TurbineModel(np.append(parameters, flat_day), curve)

    def residual_kw(parameters: np.ndarray) -> np.ndarray:
        error_kw = weight * (model(parameters).power_kw(kept) - kept_kw)
        return np.append(error_kw, prior_root @ parameters)

    def jacobian(parameters: np.ndarray) -> np.ndarray:
        return np.vstack([_jacobian(model(parameters), kept, weight) @ _EXPAND[:, :49], prior_root])

    def fit_by_scipy(method: str) -> np.ndarray:
        return least_squares(residual_kw, np.zeros(49), jacobian, method=method, ftol=1e-4).x

    difference = np.abs(fit_by_scipy("trf") - ours.parameters[:49]).max()
    print(f"The two solvers' parameters differ by at most {difference:.4f}")
    print("One turbine, 3 hourly years, best of 3")
    for label, job in {
        "one fit": lambda: screened.fit(curve, flat_day),
        "least_squares, trf": lambda: fit_by_scipy("trf"),
        "least_squares, lm": lambda: fit_by_scipy("lm"),
        "screening and all four fits": lambda: fit_turbine(
            screen(weather.hours, power_kw, weather, curve), curve, flat_day, weather
        ),
    }.items():
        print(f"  {label:30}{min(timeit.repeat(job, number=1, repeat=3)):.3f} s")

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
