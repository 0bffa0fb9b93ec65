"""The definitions of the tables under published/durations/."""

from windindex.index.schemas import MONTH
from windindex.store.schema import Column, TableSchema, amount, estimate

TIME = Column("time", "timestamp", "", "Time of the observation, in UTC.")
SPEED = amount("wind_speed_ms", "m/s", "Observed speed.")
SECTOR = Column(
    "sector", "int16", "", "30° sector, clockwise from 1 at north; 0 is calm or variable.", (0, 12)
)
STEP = Column("step_hours", "int16", "h", "Time between observations.", (1, 6))
COUNT = Column("count", "int32", "", "Number of observations.", (0, 2**31))
SHARE = Column("share_pct", "float64", "%", "Share of all observations.", (0, 100.001))
CALENDAR_MONTH = Column(
    "calendar_month", "int16", "", "Month from 1 to 12; 0 is the year.", (0, 12)
)
HOURS = amount("hours", "h", "Time at or over the threshold.")
EPISODES = amount("episodes", "", "Episodes that start in the month, at 1 h resolution.")
EPISODE_INTERVAL = tuple(
    estimate(
        f"episodes_per_year_{end}",
        "",
        f"The {end} end of the 90 % interval of episodes_per_year, for the conversion from 3 or 6 "
        "hours alone. Empty for hourly data, a given ratio, or a time of day missing or filled.",
    )
    for end in ("low", "high")
)

DURATION_SUMMARY = TableSchema(
    "summary",
    "A row for each period of the record that has its own step.",
    ("step_hours", "lacks_term"),
    (
        STEP,
        Column("lacks_term", "bool", "", "Whether a time of day is always missing."),
        Column("first_month", "date32", "", "The period's first month."),
        Column("last_month", "date32", "", "The period's last month. Periods may interleave."),
        Column("is_main", "bool", "", "The period that the rates by month and sector describe."),
        amount("threshold_ms", "m/s", "The speed from which wind counts as strong."),
        amount("observed_years", "years", "Observed time, in years of 8,766 h."),
        Column("calendar_month_count", "int16", "", "Calendar months with data.", (1, 12)),
        amount("hours_per_year", "h", "Time in a year at or over the threshold."),
        amount("episodes_per_year", "", "Episodes in a year, as hourly observations would show."),
        amount("counted_episodes_per_year", "", "Episodes in a year, at the record's own step."),
        estimate("weibull_shape", "", "Weibull shape of episode length, at 1 h resolution."),
        estimate("weibull_scale_hours", "h", "Weibull scale of episode length, at 1 h resolution."),
        estimate("length_offset_hours", "h", "Added to fitted lengths so they sum to the hours."),
        estimate(
            "step_weibull_shape", "", "Weibull shape of episode length, at the record's step."
        ),
        estimate("step_weibull_scale_hours", "h", "Weibull scale of length, at the record's step."),
        *EPISODE_INTERVAL,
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
        Column("from_kt", "int16", "kt", "The speed class's lowest whole knot."),
        Column("to_kt", "int16", "kt", "The speed class's highest whole knot."),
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
            "Episode length, where n means more than n hourly observations in a row.",
        ),
        estimate(
            "hours", "h", "Time a year in episodes this long or longer, from the Weibull fit."
        ),
        estimate(
            "observed_hours", "h", "Counted time a year in such long episodes; hourly data only."
        ),
    ),
)
OBSERVATIONS = TableSchema(
    "observations",
    "The observations that were analysed.",
    ("time",),
    (
        TIME,
        SPEED,
        Column(
            "is_strong",
            "bool",
            "",
            "Whether the speed reaches the threshold. Against a threshold in whole knots, "
            "the speed is first rounded to knots, so half a knot less is enough.",
        ),
        Column("is_filled", "bool", "", "Whether the speed is estimated from a neighbour station."),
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
