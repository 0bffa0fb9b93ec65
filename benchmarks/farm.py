"""`windindex farm` on 80 turbines and 20 years of ERA5, beside py-wake's run of one year."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import measure, measure_windindex
from tests.helpers import era5_files as era5
from tests.helpers import farms

PEER = """
import sys, numpy as np
from tests.helpers import farms
power_kw = farms.hour_by_hour_kw(*farms.horns_rev_m(), *np.load(sys.argv[1]))
np.save(sys.argv[2], power_kw.sum() / 1000)
"""


def main(folder: Path) -> None:
    wind = 1.4 * era5.wind(era5.hours("2001-01", "2020-12"), None, [55.5], [8.0])
    # With the same wind at both heights, the hubs have it too.
    wind = wind.assign(u10=wind["u100"], v10=wind["v100"])
    layout = farms.write_layout(folder / "farm.csv", *farms.horns_rev_m())
    given = ["--curve", farms.write_v80(folder / "v80.csv")]
    given += ["--era5", era5.netcdf(wind, folder / "era5.nc")]
    runs = [measure_windindex("farm", layout, *given, "--data-dir", folder / one) for one in "abc"]
    ours_s, ours_mb = min(runs)
    ours_mwh = pd.read_parquet(folder / "a/published/farms/farm/monthly.parquet")["net_mwh"][
        :12
    ].sum()

    east_ms, north_ms = (
        wind[name].sel(valid_time="2001").to_numpy().ravel() for name in ("u100", "v100")
    )
    np.save(
        folder / "year.npy",
        [np.hypot(east_ms, north_ms), np.degrees(np.arctan2(-east_ms, -north_ms)) % 360],
    )
    peer_s, peer_mb = measure("-c", PEER, folder / "year.npy", folder / "peer.npy")
    print(f"windindex, 20 years: {ours_s:.1f} s, {ours_mb:.0f} MB")
    print(
        f"py-wake, 1 year: {peer_s:.1f} s, {peer_mb:.0f} MB; ratio of times {ours_s / peer_s:.2f}"
    )
    print(f"That year differs by {100 * (ours_mwh / np.load(folder / 'peer.npy') - 1):+.3f} %")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
