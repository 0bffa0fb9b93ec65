"""The definitions of the tables under published/downscaling/."""

from windindex.durations.schemas import COUNT, SECTOR, SHARE, SPEED, TIME
from windindex.store.schema import Column, TableSchema, amount, estimate

FACTORS = TableSchema(
    "factors",
    "Observed speed times the factor is the speed 10 m over open sea.",
    ("sector",),
    (
        SECTOR,
        Column("group", "int16", "", "Sectors of one group share a factor."),
        estimate("factor", "", "Sea speed over station speed in the group; empty with few data."),
        estimate("factor_low", "", "Lower end of the factor's 95 % interval."),
        estimate("factor_high", "", "Upper end of the factor's 95 % interval."),
        estimate("sector_factor", "", "The factor when fitted on this sector alone."),
        estimate("station_ratio", "", "Reference over station, through the origin, for all hours."),
    ),
)
SECTOR_FITS = TableSchema(
    "weibull_fits",
    "The station's and the sea's Weibull parameters.",
    ("subset", "sector"),
    (
        Column(
            "subset",
            "string",
            "",
            "All speeds, or the top 10 or 4 %.",
            allowed=("all", "top10", "top4"),
        ),
        SECTOR,
        estimate("count", "", "Number of the station's observations in the fit."),
        estimate("observed_a_ms", "m/s", "Weibull scale A of the station's wind."),
        estimate("observed_k", "", "Weibull shape k of the station's wind."),
        estimate("model_a_ms", "m/s", "Weibull scale A of the wind over open sea."),
        estimate("model_k", "", "Weibull shape k of the wind over open sea."),
        estimate("k_ratio", "", "The sea's Weibull shape divided by the station's."),
        Column("is_usable", "bool", "", "Whether this fit counts in the factors."),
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
            "Lowest speed of the class. In sector 0, the first class is calm, the next variable.",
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
            "downscaled_speed_ms",
            "m/s",
            "Speed 10 m over open sea. Sector 0 takes the overall factor.",
        ),
    ),
)
DOWNSCALING_TABLES = (FACTORS, SECTOR_FITS, FREQUENCIES, DOWNSCALED_SERIES)
