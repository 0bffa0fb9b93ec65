"""The definitions of the tables under published/corrections/."""

from windindex.index.schemas import INDEX, MONTH
from windindex.store.schema import Column, TableSchema, amount, count, estimate

TURBINE = Column("turbine", "string", "", "Its id, or its column's name.")
_AS_GIVEN = "as in the file"


def _percent(name: str, meaning: str) -> Column:
    return amount(f"{name}_pct", "%", meaning)


NORMAL_YEAR = TableSchema(
    "normal_year",
    "Each turbine's production in a normal year, and what its meter is expected to show.",
    ("turbine",),
    (
        TURBINE,
        count("month_count", "Months used."),
        amount(
            "normal_year_production", _AS_GIVEN, "In a year of normal wind and no major downtime."
        ),
        amount("expected_production", _AS_GIVEN, "The meter's yearly mean in the next five years."),
        estimate("p90", _AS_GIVEN, "The meter's long-term mean exceeds this 9 times in 10."),
        estimate("p90_one_year", _AS_GIVEN, "A single metered year exceeds this 9 times in 10."),
        _percent("uncertainty", "Standard deviation of the normal year, from the next four parts."),
        _percent("months_uncertainty", "Uncertainty from the months' scatter around the index."),
        _percent("method_uncertainty", "Uncertainty that is assumed for the method."),
        _percent("climate_uncertainty", "Uncertainty of the reference period's mean wind."),
        _percent("scale_uncertainty", "Uncertainty from the fitted scale of a site."),
        _percent("year_to_year", "Standard deviation of the index's years."),
        _percent(
            "usual_loss", "Mean loss of such turbines in later years, in the Danish register."
        ),
        _percent("usual_loss_sd", "Standard deviation of the usual loss, which is skewed."),
        _percent("recurring_downtime", "Further loss that the record's own downtime foretells."),
        _percent("decline", "Further loss that the record's falling trend foretells."),
        amount("lost_production", _AS_GIVEN, "Production lost in the record's downtime."),
        estimate("trend_pct_per_year", "%/year", "Trend of production divided by the index."),
        estimate("trend_error_pct_per_year", "%/year", "Standard error of the trend."),
        Column(
            "step_month", "string", "", "The month in which the level stepped.", is_nullable=True
        ),
        amount("step_factor", "", "The level after the step over that before it; 1 if none."),
    ),
)
CORRECTED_MONTHS = TableSchema(
    "months",
    "Each month that has both production and an index.",
    ("turbine", "month"),
    (
        TURBINE,
        MONTH,
        amount("production", _AS_GIVEN, "Metered production."),
        INDEX,
        amount("expected", _AS_GIVEN, "Production that the index and the normal year imply."),
        Column("is_excluded", "bool", "", "True if the month does not count for the normal year."),
        Column("reason", "string", "", "Why the month is excluded; empty if it is not."),
        amount(
            "lost_production", _AS_GIVEN, "The shortfall of an excluded month, or a recorded loss."
        ),
    ),
)
CORRECTION_TABLES = (NORMAL_YEAR, CORRECTED_MONTHS)
