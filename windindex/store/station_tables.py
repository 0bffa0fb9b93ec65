"""The tables under published/durations/ and published/downscaling/."""

from windindex.store.index_tables import MONTH
from windindex.store.schema import Column, TableSchema, amount, estimate

TIME = Column("time", "timestamp", "", "UTC.")
SPEED = amount("wind_speed_ms", "m/s", "Observed speed.")
SECTOR = Column(
    "sector", "int16", "", "30° sector, clockwise from 1 at north; 0 is calm or variable.", (0, 12)
)
STEP = Column("step_hours", "int16", "h", "Time between observations.", (1, 6))
COUNT = Column("count", "int32", "", "Observations.", (0, 2**31))
SHARE = Column("share_pct", "float64", "%", "Share of all observations.", (0, 100.001))
CALENDAR_MONTH = Column("calendar_month", "int16", "", "1 to 12; 0 is the whole year.", (0, 12))
HOURS = amount("hours", "h", "Time at or over the threshold.")
EPISODES = amount("episodes", "", "Episodes that start in the month, at 1 h resolution.")

DURATION_SUMMARY = TableSchema(
    "summary",
    "A row for each period of the record that has its own step.",
    ("step_hours", "lacks_term"),
    (
        STEP,
        Column("lacks_term", "bool", "", "Whether a time of day is always missing."),
        Column("first_month", "date32", "", "The period's first month."),
        Column("last_month", "date32", "", "Its last. Periods may interleave."),
        Column("is_main", "bool", "", "The period that the rates by month and sector describe."),
        amount("threshold_ms", "m/s", "The threshold."),
        amount("observed_years", "years", "Observed time, in years of 8,766 h."),
        Column("calendar_month_count", "int16", "", "Under 12, the rates are seasonal.", (1, 12)),
        amount("hours_per_year", "h", "Time at or over the threshold."),
        amount("episodes_per_year", "", "At 1 h resolution."),
        amount("counted_episodes_per_year", "", "At the record's own step."),
        estimate("weibull_shape", "", "Of episode length, at 1 h resolution."),
        estimate("weibull_scale_hours", "h", "Of episode length, at 1 h resolution."),
        estimate("length_offset_hours", "h", "The report's k."),
        estimate("step_weibull_shape", "", "At the record's own step."),
        estimate("step_weibull_scale_hours", "h", "At the record's own step."),
    ),
)
BY_CALENDAR_MONTH = TableSchema(
    "by_calendar_month",
    "The mean of each month.",
    ("calendar_month",),
    (CALENDAR_MONTH, EPISODES, HOURS),
)
BY_YEAR_AND_MONTH = TableSchema(
    "by_year_and_month",
    "Each month as observed, with no allowance for gaps.",
    ("month",),
    (MONTH, STEP, amount("observed_hours", "h", "Observations times the step."), EPISODES, HOURS),
)
BY_SECTOR_AND_CLASS = TableSchema(
    "by_sector_and_class",
    "Strong wind by direction and speed.",
    ("sector", "from_kt"),
    (
        SECTOR,
        Column("from_kt", "int16", "kt", "The class's lowest whole knot."),
        Column("to_kt", "int16", "kt", "Its highest."),
        COUNT,
        SHARE,
    ),
)
DURATION_CURVE = TableSchema(
    "duration_curve",
    "Time spent in long episodes.",
    ("calendar_month", "at_least_hours"),
    (
        CALENDAR_MONTH,
        Column(
            "at_least_hours",
            "int16",
            "h",
            "On the report's scale, where n means more than n hourly observations in a row.",
        ),
        estimate("hours", "h", "From the Weibull fit."),
        estimate("observed_hours", "h", "Counted; only for the year, in an hourly record."),
    ),
)
OBSERVATIONS = TableSchema(
    "observations",
    "The observations that were analysed.",
    ("time",),
    (
        TIME,
        SPEED,
        Column("is_strong", "bool", "", "At or over the threshold."),
        Column("is_filled", "bool", "", "Estimated from the neighbour."),
    ),
)
DURATION_TABLES = (
    DURATION_SUMMARY,
    BY_CALENDAR_MONTH,
    BY_YEAR_AND_MONTH,
    BY_SECTOR_AND_CLASS,
    DURATION_CURVE,
    OBSERVATIONS,
)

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
