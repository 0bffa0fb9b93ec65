"""The definitions of the tables under published/corrections/."""

from windindex.index.schemas import INDEX, MONTH
from windindex.store.schema import Column, TableSchema, amount, count, estimate

TURBINE = Column("turbine", "string", "", "Its id, or its column's name.")
_AS_GIVEN = "as in the file"


NORMAL_YEAR = TableSchema(
    "normal_year",
    "Each turbine's production in a normal year, without major downtime.",
    ("turbine",),
    (
        TURBINE,
        count("month_count", "Months used."),
        amount("normal_year_production", _AS_GIVEN, "Production in a normal year (P50)."),
        estimate("p90", _AS_GIVEN, "The long-term mean exceeds this with 90 % probability."),
        estimate("p90_one_year", _AS_GIVEN, "A single year exceeds this with 90 % probability."),
        amount("uncertainty_pct", "%", "Standard deviation of the long-term mean."),
        amount("lost_production", _AS_GIVEN, "Production lost in all excluded months."),
        estimate("trend_pct_per_year", "%/year", "Trend of production divided by the index."),
        estimate("trend_error_pct_per_year", "%/year", "Standard error of the trend."),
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
