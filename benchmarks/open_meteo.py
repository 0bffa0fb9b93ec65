"""From an empty folder to a site's index, and to Denmark's, against a stand-in for Open-Meteo.

The peer only fetches and parses the same reply, with pandas. Denmark runs in this process, so that
the waits for the quota can pass on a simulated clock.
"""

import os
import tempfile
import time
from pathlib import Path
from unittest import mock
from urllib.parse import urlencode

import pandas as pd

from benchmarks.measure import measure, measure_windindex
from tests.helpers import era5_files as era5
from tests.helpers.open_meteo_stand_in import SimulatedClock, StandInOpenMeteo
from tests.helpers.support import Windindex
from windindex.cds import _open_meteo_history, _quota

PEER = "import sys, pandas; pandas.read_csv(sys.argv[1], skiprows=3, parse_dates=['time'])"


def main(folder: Path) -> None:
    last_month = str(pd.Period(pd.Timestamp.now(), "M") - 1)
    meteo = StandInOpenMeteo(era5.wind(era5.hours("2004-01", last_month), None, [55.5], [8.0]))
    meteo.clock = clock = SimulatedClock()
    os.environ |= {"WINDINDEX_OPEN_METEO_URL": meteo.url, "CDSAPI_RC": str(folder / "absent")}
    os.environ.pop("CDSAPI_KEY", None)
    for number in range(3):
        site = ["site", "--at", "55.5,8", "--source", "open-meteo"]
        ours_s, _ = measure_windindex(*site, "--data-dir", folder / str(number))
        peer_s, _ = measure("-c", PEER, f"{meteo.url}?{urlencode(meteo.calls[-1])}")
        print(f"A site: {ours_s:.1f} s, {ours_s / peer_s:.1f} times pandas")
        clock.sleep(86_400)

    start, started = clock.now, time.perf_counter()
    with (
        mock.patch.object(_quota, "time", clock),
        mock.patch.object(_open_meteo_history, "time", clock),
    ):
        Windindex(folder / "denmark")("run", "--source", "open-meteo")
    print(
        f"Denmark: {time.perf_counter() - started:.0f} s of work, {(clock.now - start) / 60:.0f} "
        f"minutes of waiting, {len(meteo.refusals)} refusals"
    )
    meteo.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
