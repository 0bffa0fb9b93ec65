"""The definitions of the tables under published/corrections/ and published/sites/."""

from windindex.index.schemas import ANOMALY, ERA5_STATUS, INDEX, MONTH, TURBINE_CLASS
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
        _percent("usual_loss", "Mean loss that is assumed for such turbines in later years."),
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


SITE_INDEX = TableSchema(
    "monthly_index",
    "The site's index in each complete month. Its reference period is the site's long term.",
    ("month",),
    (
        MONTH,
        INDEX,
        ANOMALY,
        amount("mean_wind_speed_ms", "m/s", "Mean speed at `height_m`, before scaling."),
        count("hours_filled", "Interpolated hours."),
        ERA5_STATUS,
    ),
)
SITE = TableSchema(
    "site",
    "One row, which says how the site's index was made. With production, the folder also has the "
    "two tables of a correction.",
    ("latitude", "longitude"),
    (
        Column("latitude", "float64", "°N", "The site's latitude.", (-90, 90)),
        Column("longitude", "float64", "°E", "The site's longitude.", (-180, 360)),
        Column("era5_cell", "string", "", "The centre of the ERA5 cell that gave the wind."),
        TURBINE_CLASS,
        amount("height_m", "m", "The height at which the wind is taken."),
        amount("rated_speed_ms", "m/s", "The speed at which the power curve is rated."),
        amount("scale", "", "The speed at the hub, as a multiple of that at `height_m`."),
        Column(
            "scale_origin",
            "string",
            "",
            "Where the scale comes from.",
            allowed=("fitted", "default", "user"),
        ),
        estimate("scale_low", "", "The lowest scale that fits the production about as well."),
        estimate("scale_high", "", "The highest scale that fits the production about as well."),
        count("first_year", "The first year of the long term."),
        count("last_year", "The last year of the long term."),
        count("year_count", "Whole years in the long term."),
    ),
)
SITE_TABLES = (SITE, SITE_INDEX)
