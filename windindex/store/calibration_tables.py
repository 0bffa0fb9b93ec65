"""The tables of production correction, turbine fits, reference indices and regional calibration."""

from dataclasses import replace

from windindex.store.index_tables import INDEX, MONTH, REGION_ID, TURBINE_CLASS
from windindex.store.schema import Column, TableSchema, amount, estimate
from windindex.store.station_tables import CALENDAR_MONTH

TURBINE = Column("turbine", "string", "", "Its id, or its column's name.")
_SERIES = ("region_id", "turbine_class")
_AS_GIVEN = "as in the file"


def _count(name: str, meaning: str) -> Column:
    return Column(name, "int32", "", meaning, (0, 2**31))


NORMAL_YEAR = TableSchema(
    "normal_year",
    "Each turbine's production in a normal year, without major downtime.",
    ("turbine",),
    (
        TURBINE,
        _count("month_count", "Months used."),
        amount("normal_year_production", _AS_GIVEN, "P50."),
        estimate("p90", _AS_GIVEN, "Of the long-term mean."),
        estimate("p90_one_year", _AS_GIVEN, "Of a single year."),
        amount("uncertainty_pct", "%", "Standard deviation of the long-term mean."),
        amount("lost_production", _AS_GIVEN, "In all excluded months."),
        estimate("trend_pct_per_year", "%/year", "Of production over index."),
        estimate("trend_error_pct_per_year", "%/year", "Its standard error."),
    ),
)
CORRECTED_MONTHS = TableSchema(
    "months",
    "Each month that has both production and an index.",
    ("turbine", "month"),
    (
        TURBINE,
        MONTH,
        amount("production", _AS_GIVEN, "Metered."),
        INDEX,
        amount("expected", _AS_GIVEN, "From the index and the normal year."),
        Column("is_excluded", "bool", "", "Downtime, or left out by the user."),
        amount("lost_production", _AS_GIVEN, "Expected less metered, in an excluded month."),
    ),
)
CORRECTION_TABLES = (NORMAL_YEAR, CORRECTED_MONTHS)

_AGREEMENT = (
    estimate("sd_pct", "%", "Standard deviation of measured over calculated monthly sums."),
    estimate("lowest_pct", "%", "The month that falls most short."),
    estimate("highest_pct", "%", "The month that most exceeds."),
    estimate("slope", "", "Of measured on calculated."),
    estimate("correlation", "", "Of the monthly sums."),
)
TURBINE_QUALITY = TableSchema(
    "quality",
    "Each turbine, and how well it is fitted.",
    ("turbine",),
    (
        TURBINE,
        Column("error", "string", "", "Why it was rejected; else empty.", is_nullable=True),
        estimate("dropped_pct", "%", "Hours left out as outliers."),
        estimate("winter_lag_hours", "h", "How far its clock runs ahead, November to March."),
        estimate("summer_lag_hours", "h", "April to October."),
        *_AGREEMENT,
        *(
            replace(
                one,
                name=f"held_out_{one.name}",
                meaning="The same, with each year predicted from the others.",
            )
            for one in _AGREEMENT
        ),
        estimate("goodness_pct", "%", "Measured over calculated in normal months, stops included."),
        estimate("goodness_spread_pct", "%", "Spread of the months above that level."),
        estimate("latitude", "°", "As listed."),
        estimate("longitude", "°", "As listed."),
        estimate("capacity_kw", "kW", "As listed."),
        estimate("rotor_m", "m", "As listed."),
        estimate("hub_m", "m", "As listed."),
        estimate("region_id", "", "As listed."),
        Column("is_offshore", "bool", "", "As listed."),
    ),
)
TURBINE_PARAMETERS = TableSchema(
    "parameters",
    "The 49 parameters of each turbine, and its power curve.",
    ("turbine", "kind", "position"),
    (
        TURBINE,
        Column(
            "kind",
            "string",
            "",
            "What the value is.",
            allowed=("offset_ms", "month_factor", "direction_factor", "power_kw"),
        ),
        amount(
            "position", "", "The calendar month, the direction in degrees, or the speed in m/s."
        ),
        estimate("value", "", "Month factors have a geometric mean of 1."),
    ),
)
DAY_CYCLE = TableSchema(
    "day_cycle",
    "The fleet's factor on speed.",
    ("calendar_month", "hour"),
    (
        CALENDAR_MONTH,
        Column("hour", "int16", "h", "UTC.", (0, 23)),
        amount("factor", "", "On speed."),
    ),
)
TURBINE_MONTHS = TableSchema(
    "months",
    "Sums over the hours that were kept.",
    ("turbine", "month"),
    (
        TURBINE,
        MONTH,
        _count("kept_hours", "Hours that are not outliers."),
        amount("measured_mwh", "MWh", "Metered."),
        amount("calculated_mwh", "MWh", "By the model."),
        estimate("held_out_mwh", "MWh", "By a model of the other years."),
        amount("goodness_pct", "%", "Measured over calculated, for all hours."),
    ),
)
FULL_AVAILABILITY = TableSchema(
    "full_availability",
    "Each model, run over every whole month of its wind.",
    ("turbine", "month"),
    (TURBINE, MONTH, amount("calculated_mwh", "MWh", "With no stops.")),
)
TURBINE_TABLES = (TURBINE_QUALITY, TURBINE_PARAMETERS, DAY_CYCLE, TURBINE_MONTHS, FULL_AVAILABILITY)

_TURBINE_COUNT = _count("turbine_count", "Turbines behind the figure; a shared meter counts once.")
REFERENCE_INDEX = TableSchema(
    "reference_index",
    "An index from turbines, as `calibrate-regions --reference` takes it.",
    ("month", *_SERIES),
    (
        MONTH,
        REGION_ID,
        TURBINE_CLASS,
        replace(INDEX, meaning="The release's notes say what 100 is."),
        _TURBINE_COUNT,
    ),
)
FIXED_PANEL = TableSchema(
    "fixed_panel",
    "The median onshore turbine of those that ran through the reference period.",
    ("year",),
    (Column("year", "int16", "", "Calendar year."), INDEX, _TURBINE_COUNT),
)
REFERENCE_SERIES = TableSchema(
    "series",
    "Each series of the reference index.",
    _SERIES,
    (
        REGION_ID,
        TURBINE_CLASS,
        _count("month_count", "Months with a value."),
        _TURBINE_COUNT,
        estimate("drift_pct_per_year", "%/year", "Against the published index: mostly ageing."),
    ),
)
REFERENCE_TABLES = (REFERENCE_INDEX, FIXED_PANEL, REFERENCE_SERIES)

COMPARISON = TableSchema(
    "comparison",
    "Our index against the reference, both at 100 over their shared months.",
    (*_SERIES, "stage"),
    (
        REGION_ID,
        TURBINE_CLASS,
        Column(
            "stage",
            "string",
            "",
            "With the settings as they were, or as fitted.",
            allowed=("before", "after"),
        ),
        amount("scale", "", "The speed scale."),
        Column("is_fitted", "bool", "", "False where the scale is that of the settings."),
        _count("month_count", "Months compared."),
        estimate("slope", "", "Of our index on the reference."),
        estimate("correlation", "", "Of the months."),
        estimate("monthly_sd_pct", "points", "Standard deviation of the difference."),
        estimate("worst_year_pct", "points", "The largest difference in a whole year."),
        estimate("lowest_pct", "%", "Our lowest month."),
        estimate("highest_pct", "%", "Our highest month."),
        estimate("reference_lowest_pct", "%", "The reference's lowest."),
        estimate("reference_highest_pct", "%", "The reference's highest."),
        estimate("drift_pct_per_year", "%/year", "Of the reference over our index."),
        estimate("goodness_spread_pct", "%", "Spread of the goodness above its normal level."),
    ),
)
COMPARED_MONTHS = TableSchema(
    "months",
    "The months behind the comparison.",
    ("month", *_SERIES),
    (
        MONTH,
        REGION_ID,
        TURBINE_CLASS,
        amount("reference_pct", "%", "The reference."),
        amount("before_pct", "%", "Our index as it was."),
        amount("after_pct", "%", "As fitted."),
        amount("goodness_pct", "%", "Reference over ours, with normal months set to 97.5."),
        Column("is_used", "bool", "", "False for an outage or a faulty month."),
    ),
)
SEASONAL_FACTORS = TableSchema(
    "seasonal_factors",
    "By class.",
    ("turbine_class", "calendar_month"),
    (
        TURBINE_CLASS,
        CALENDAR_MONTH,
        amount("before", "", "As it was."),
        amount("after", "", "As fitted."),
    ),
)
POINT_RANKING = TableSchema(
    "point_ranking",
    "The region's points, and the archive's cells beside them, each taken alone.",
    (*_SERIES, "rank"),
    (
        REGION_ID,
        TURBINE_CLASS,
        _count("rank", "1 follows the reference best."),
        estimate("latitude", "°", "The cell's centre."),
        estimate("longitude", "°", "The cell's centre."),
        estimate("correlation", "", "With the reference."),
        Column("is_in_use", "bool", "", "Whether it is one of the region's points."),
    ),
)
RUNNING_MEANS = TableSchema(
    "running_means",
    "The index's mean over the last 1, 2, … years. Near 100 at 30, the reference period is "
    "typical.",
    (*_SERIES, "year_count"),
    (
        REGION_ID,
        TURBINE_CLASS,
        _count("year_count", "Whole years."),
        _count("first_year", "The first of them."),
        amount("mean_pct", "%", "100 is the reference period."),
    ),
)
REGION_TABLES = (COMPARISON, COMPARED_MONTHS, SEASONAL_FACTORS, POINT_RANKING, RUNNING_MEANS)
