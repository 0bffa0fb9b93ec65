"""Reading a farm's ten-minute SCADA data into months, beside pandas' read_csv and a monthly sum."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import measure

_OURS = """
import sys, windindex
windindex.read_production(sys.argv[1]).to_parquet(sys.argv[2])
"""
_PANDAS = """
import sys, pandas as pd
rows = pd.read_csv(sys.argv[1], parse_dates=["time"])
months = rows["time"].dt.to_period("M")
if "turbine" in rows:
    sums = rows.groupby([months, "turbine"])["power_kw"].sum().unstack()
else:
    sums = rows.filter(like="power_kw").groupby(months).sum()
(sums / 6).to_parquet(sys.argv[2])
"""
_SIGNALS = ("wind_speed", "pitch_deg", "nacelle_deg", "temperature_c")


def write_scada(path: Path, turbine_count: int, years: int, layout: str) -> None:
    """Power and four other signals. The rows go `by time` or `by turbine`, or are `wide`."""
    random = np.random.default_rng(0)
    times = pd.date_range("2001", str(2001 + years), freq="10min", inclusive="left", unit="s")
    farm_ms = np.repeat(8 * random.weibull(2, len(times) // 6), 6)
    names = np.array([f"WTG{number:03}" for number in range(1, turbine_count + 1)])

    def signals(steps: np.ndarray) -> dict[str, np.ndarray]:
        speed_ms = farm_ms[steps] * random.normal(1, 0.08, len(steps))
        power_kw = np.where(speed_ms < 3, -2, 3000 * np.clip(speed_ms / 12, 0, 1) ** 3)
        others = {name: random.uniform(0, 90, len(steps)).round(2) for name in _SIGNALS[1:]}
        return {"power_kw": power_kw.round(2), "wind_speed": speed_ms.round(2), **others}

    def part(steps: np.ndarray, own: np.ndarray) -> pa.Table:
        if layout == "wide":
            wide = {f"{one}_{k}": v for one in own for k, v in signals(steps).items()}
            return pa.table({"time": times[steps], **wide})
        rows = np.repeat(steps, len(own))
        return pa.table({"time": times[rows], "turbine": np.tile(own, len(steps)), **signals(rows)})

    every = np.arange(len(times))
    if layout == "by turbine":
        parts = (part(every, names[[at]]) for at in range(turbine_count))
    else:
        parts = (part(steps, names) for steps in np.array_split(every, 12 * years))
    with path.open("wb") as file:
        for table in parts:
            if not file.tell():
                file.write(",".join(table.column_names).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, file, options)


def main() -> None:
    print("Ten-minute SCADA data to months, in a process of its own, best of 3")
    with tempfile.TemporaryDirectory() as scratch:
        path, ours, peer = (Path(scratch, name) for name in ("scada.csv", "ours", "peer"))
        for layout in ("by time", "by turbine", "wide"):
            write_scada(path, 20, 4, layout)
            jobs = (_OURS, ours), (_PANDAS, peer)
            rounds = [[measure("-c", code, path, out) for code, out in jobs] for _ in range(3)]
            (seconds, peak_mb), (peer_seconds, peer_mb) = np.min(rounds, axis=0)
            ratios = pd.read_parquet(ours).to_numpy() / pd.read_parquet(peer).to_numpy()
            print(
                f"  20 turbines × 4 years, {layout}, {path.stat().st_size / 1e6:.0f} MB: windindex "
                f"{seconds:.1f} s and {peak_mb:.0f} MB, pandas {peer_seconds:.1f} s and "
                f"{peer_mb:.0f} MB, {seconds / peer_seconds:.2f} of its time, largest relative "
                f"difference {np.abs(ratios - 1).max():.0e}"
            )
        for turbine_count, years in ((40, 20), (100, 20)):
            write_scada(path, turbine_count, years, "by time")
            seconds, peak_mb = measure("-c", _OURS, path, ours)
            print(
                f"  {turbine_count} turbines × {years} years, {path.stat().st_size / 1e6:.0f} MB, "
                f"once: {seconds:.0f} s and {peak_mb:.0f} MB"
            )


if __name__ == "__main__":
    main()
