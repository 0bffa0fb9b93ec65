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
