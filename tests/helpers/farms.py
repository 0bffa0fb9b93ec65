"""Horns Rev 1 as py-wake has it, and py-wake's own run of each hour."""

import numpy as np
import pandas as pd
import pyproj


def write_v80(path):
    from py_wake.examples.data.hornsrev1 import ct_curve, power_curve

    columns = {"wind_speed": power_curve[:, 0], "power_kw": power_curve[:, 1] / 1000}
    pd.DataFrame(columns).assign(thrust_coefficient=ct_curve[:, 1]).to_csv(path, index=False)
    return path


def write_layout(path, east_m, north_m, at=(55.5, 8.0), **columns):
    """The metres count from `at`, along true east and north."""
    longitude, latitude = pyproj.Proj(proj="aeqd", lat_0=at[0], lon_0=at[1], ellps="WGS84")(
        np.array(east_m, float), np.array(north_m, float), inverse=True
    )
    rows = {"turbine": [f"T{one}" for one in range(len(east_m))], "latitude": latitude}
    sizes = {"longitude": longitude, "hub_m": 70, "rotor_m": 80, "capacity_kw": 2000}
    pd.DataFrame(rows | sizes | columns).to_csv(path, index=False)
    return path


def horns_rev_m():
    from py_wake.examples.data.hornsrev1 import wt_x, wt_y

    return np.subtract(wt_x, np.mean(wt_x)), np.subtract(wt_y, np.mean(wt_y))


def hour_by_hour_kw(east_m, north_m, speed_ms, direction_deg, model="jensen"):
    """Turbines by hours."""
    from py_wake.examples.data.hornsrev1 import V80
    from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
    from py_wake.literature.noj import Jensen_1983
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.site import UniformSite

    given = UniformSite(ti=0.06), V80()
    others = {"turbopark": Nygaard_2022, "gaussian": Niayifar_PorteAgel_2016}
    farm = Jensen_1983(*given, k=0.04) if model == "jensen" else others[model](*given)
    found = farm(east_m, north_m, wd=direction_deg, ws=speed_ms, time=True)
    # py-wake's V80 runs on past the end of its curve.
    return found["Power"].to_numpy() / 1000 * (found["WS_eff"].to_numpy() <= 25)
