"""The definitions of the tables under published/corrections/ and published/sites/."""

from dataclasses import replace

from windindex.index.schemas import ANOMALY, ERA5_STATUS, INDEX, MONTH, TURBINE_CLASS
from windindex.production._outcome import STEPS
from windindex.production._performance import VERDICTS
from windindex.production._statement import PARTS, PERIODS
from windindex.store.schema import Column, TableSchema, amount, count, estimate

TURBINE = Column("turbine", "string", "", "Its id, or its column's name.")
_AS_GIVEN = "as in the file"


def _percent(name: str, meaning: str) -> Column:
    return amount(f"{name}_pct", "%", meaning)


NORMAL_YEAR = TableSchema(
    "normal_year",
    "Each turbine's production in a normal year, and what its meter is expected to show. A turbine "
    "that has ended has no row.",
    ("turbine",),
    (
        TURBINE,
        count("month_count", "Months used."),
        amount(
            "normal_year_production", _AS_GIVEN, "In a year of normal wind and no major downtime."
        ),
        amount("expected_production", _AS_GIVEN, "The meter's yearly mean in the next five years."),
        estimate(
            "p50", _AS_GIVEN, "The meter's long-term mean is as likely over this as under it."
        ),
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
        _percent("lasting_loss", "Loss that the record shows in most months, years or seasons."),
        _percent("recurring_downtime", "Further loss that the record's other downtime foretells."),
        _percent("decline", "Further loss that the record's falling trend foretells."),
        _percent("electrical_loss", "Loss between the meter and the grid, as the user stated it."),
        estimate("availability_pct", "%", "Mean share of the possible energy, if the file tells."),
        amount("lost_production", _AS_GIVEN, "Production lost in the record's downtime."),
        estimate("trend_pct_per_year", "%/year", "Trend of production divided by the index."),
        estimate("trend_error_pct_per_year", "%/year", "Standard error of the trend."),
        Column(
            "step_month",
            "string",
            "",
            "The month in which the level last stepped.",
            is_nullable=True,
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
        amount("production", _AS_GIVEN, "Metered production, with small gaps filled."),
        INDEX,
        amount("expected", _AS_GIVEN, "Production that the index and the normal year imply."),
        Column("is_excluded", "bool", "", "True if the month does not count for the normal year."),
        Column("reason", "string", "", "Why the month is excluded; empty if it is not."),
        amount(
            "lost_production", _AS_GIVEN, "The shortfall of an excluded month, or a recorded loss."
        ),
    ),
)
VERDICT = Column(
    "verdict", "string", "", "Where `metered` lies against the band.", allowed=VERDICTS
)
PERFORMANCE = TableSchema(
    "performance",
    "Each turbine's months, beside what their wind should have given. `metered` sums to the file's "
    "own sum.",
    ("turbine", "month"),
    (
        TURBINE,
        MONTH,
        estimate("metered", _AS_GIVEN, "What the file holds, with nothing filled in."),
        estimate("normal", _AS_GIVEN, "That calendar month of a normal year."),
        estimate("expected_for_wind", _AS_GIVEN, "By a fit that has not seen the month."),
        estimate("expected_low", _AS_GIVEN, "The foot of the band for 95 % of sound months."),
        estimate("expected_high", _AS_GIVEN, "The top of that band."),
        VERDICT,
        estimate("unmetered", _AS_GIVEN, "What small gaps are taken to hold. It lowers the foot."),
    ),
)
_PARTS = {
    "metered": "What the file holds.",
    "normal": "The same months of a normal year.",
    "wind": "What the wind gave beyond `normal`.",
    "plant": "What the turbines gave beyond what the wind should have.",
    "unknown": "The rest of the gap, from data that are missing or cannot be judged.",
    "budget": "The budget, if every month has one.",
}
STATEMENT = TableSchema(
    "statement",
    "The sums of all turbines, in which metered = normal + wind + plant + unknown.",
    ("month", "period"),
    (
        MONTH,
        Column("period", "string", "", "What the row covers, up to `month`.", allowed=PERIODS),
        replace(MONTH, name="first_month", meaning="The first month that it covers."),
        replace(
            VERDICT,
            meaning="Of a month: `low` if any turbine is, and else `high` if any is.",
            is_nullable=True,
        ),
        count("low_count", "How many months of turbines are `low`."),
        *(estimate(part, _AS_GIVEN, _PARTS[part]) for part in PARTS),
        *(estimate(f"{part}_value", "money", f"`{part}` at each month's price.") for part in PARTS),
        estimate(
            "year_end_low", _AS_GIVEN, "P90 of the whole year, in the newest row of the year."
        ),
        estimate("year_end", _AS_GIVEN, "Its P50."),
        estimate("year_end_high", _AS_GIVEN, "Its P10."),
    ),
)
EXCEEDANCE = TableSchema(
    "exceedance",
    "P50, P75, P90 and P99 of each turbine's yearly production.",
    ("turbine", "horizon_years", "probability_pct"),
    (
        TURBINE,
        count("horizon_years", "The years that the mean is taken over."),
        replace(count("probability_pct", "The chance that the mean exceeds it."), unit="%"),
        amount("production", _AS_GIVEN, "In a year."),
    ),
)
WAY_TO_P50 = TableSchema(
    "way_to_p50",
    "The steps from the file's sum to P50, in order.",
    ("step",),
    (
        Column("step", "string", "", "What changes the sum.", allowed=STEPS),
        estimate("change", _AS_GIVEN, "What the step adds."),
        estimate("total", _AS_GIVEN, "The sum after it. From `to_one_year` on, it is for a year."),
    ),
)
CORRECTION_TABLES = (NORMAL_YEAR, CORRECTED_MONTHS, PERFORMANCE, STATEMENT, EXCEEDANCE, WAY_TO_P50)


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
    "tables of a correction.",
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
        Column(
            "index_model",
            "string",
            "",
            "Whether the scale depends on the direction. `scale` is then its geometric mean.",
            allowed=("plain", "directions"),
        ),
        estimate("speed_offset_ms", "m/s", "Added to the speed before it is scaled."),
        estimate("correlation", "", "Of the months with `expected_for_wind`."),
        estimate("held_out_error_pct", "%", "Their RMS error, against the mean month."),
        estimate("capacity_factor_pct", "%", "Of the normal year, if the rated power is given."),
        estimate("last_ten_years_pct", "%", "The index's mean in the long term's last ten years."),
        estimate("check_normal_year", _AS_GIVEN, "The normal year by the second source of wind."),
        estimate("check_difference_pct", "%", "How far that lies over ERA5's, for the same years."),
    ),
)
DIRECTIONS = TableSchema(
    "directions",
    "The scale in each sector of 10°. Only a site whose `index_model` is `directions` has it.",
    ("direction_deg",),
    (
        Column("direction_deg", "int16", "°", "The sector's middle, where the wind comes from."),
        amount("scale", "", "The speed at the hub, as a multiple of the speed plus its offset."),
    ),
)
SITE_TABLES = (SITE, SITE_INDEX, DIRECTIONS)

PORTFOLIO = TableSchema(
    "portfolio",
    "The newest month of each site that the settings list, with the low ones first.",
    ("site",),
    (
        Column("site", "string", "", "Its name."),
        Column("is_renewed", "bool", "", "False if it failed, and shows an older release or none."),
        replace(MONTH, meaning="Its newest month with a verdict.", is_nullable=True),
        replace(VERDICT, meaning="`low` if any turbine is, and else `high` if any is."),
        Column("low_turbines", "string", "", "The turbines that are `low`."),
        Column("unit", "string", "", "Of its production; empty if the file states none."),
        Column("currency", "string", "", "Of its money; empty if none is stated."),
        *(estimate(part, _AS_GIVEN, _PARTS[part]) for part in PARTS),
        estimate("plant_value", "money", "`plant` at the month's price."),
        estimate("wind_pct", "%", "`wind` against `normal`."),
        estimate("plant_pct", "%", "`plant` against what the wind should have given."),
        estimate("year_wind_pct", "%", "`wind_pct` of the year so far."),
        estimate("year_plant_pct", "%", "`plant_pct` of the year so far."),
        estimate("p50", _AS_GIVEN, "The sum of its turbines' `p50`."),
        count("warning_count", "Warnings on the site's own page."),
    ),
)
