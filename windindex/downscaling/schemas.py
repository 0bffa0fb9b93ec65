"""The definitions of the tables under published/downscaling/."""

from windindex.durations.schemas import (
    COUNT,
    SECTOR,
    SHARE,
    SPEED,
    TIME,
)
from windindex.store.schema import Column, TableSchema, amount, estimate

FACTORS = TableSchema(
    "factors",
    "Observed speed times the factor is the speed 10 m over open sea.",
    ("sector",),
    (
        SECTOR,
        Column("group", "int16", "", "Sectors of one group share a factor."),
        estimate("factor", "", "The group's factor; empty with too few data."),
        estimate("factor_low", "", "Lower end of its 95 % interval."),
        estimate("factor_high", "", "Upper end."),
        estimate("sector_factor", "", "Fitted on this sector alone."),
        estimate("station_ratio", "", "Reference over station, through the origin, for all hours."),
    ),
)
SECTOR_FITS = TableSchema(
    "weibull_fits",
    "The station's and the sea's Weibull parameters.",
    ("subset", "sector"),
    (
        Column(
            "subset", "string", "", "All speeds, or the highest.", allowed=("all", "top10", "top4")
        ),
        SECTOR,
        estimate("count", "", "Observations."),
        estimate("observed_a_ms", "m/s", "The station's A."),
        estimate("observed_k", "", "The station's k."),
        estimate("model_a_ms", "m/s", "The sea's A."),
        estimate("model_k", "", "The sea's k."),
        estimate("k_ratio", "", "The sea's k over the station's."),
        Column("is_usable", "bool", "", "Whether it counts in the factors."),
    ),
)
FREQUENCIES = TableSchema(
    "frequencies",
    "The station's wind by direction and speed.",
    ("sector", "from_ms"),
    (
        SECTOR,
        amount(
            "from_ms",
            "m/s",
            "A class ends where the next starts. Sector 0 parts calm from variable.",
        ),
        COUNT,
        SHARE,
    ),
)
DOWNSCALED_SERIES = TableSchema(
    "series",
    "The station's record, with the factors applied.",
    ("time",),
    (
        TIME,
        SPEED,
        estimate("wind_direction_deg", "°", "Where the wind comes from."),
        SECTOR,
        estimate(
            "downscaled_speed_ms", "m/s", "Sector 0 takes the factor of all sectors together."
        ),
    ),
)
DOWNSCALING_TABLES = (FACTORS, SECTOR_FITS, FREQUENCIES, DOWNSCALED_SERIES)
