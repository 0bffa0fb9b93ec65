"""The definitions of the tables under published/sites/."""

from windindex.index.schemas import ANOMALY, ERA5_STATUS, INDEX, MONTH, TURBINE_CLASS
from windindex.store.schema import Column, TableSchema, amount, count, estimate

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
