"""The definitions of the tables under published/turbines/."""

from dataclasses import replace

from windindex.durations.schemas import CALENDAR_MONTH
from windindex.index.schemas import MONTH
from windindex.production.schemas import TURBINE
from windindex.store.schema import Column, TableSchema, amount, count, estimate

_AGREEMENT = (
    estimate("sd_pct", "%", "Standard deviation of measured over calculated monthly sums."),
    estimate("lowest_pct", "%", "The month that falls most short."),
    estimate("highest_pct", "%", "The month that most exceeds."),
    estimate("slope", "", "Slope of measured on calculated monthly sums."),
    estimate("correlation", "", "Correlation of measured and calculated monthly sums."),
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
        estimate("summer_lag_hours", "h", "How far its clock runs ahead, April to October."),
        *_AGREEMENT,
        *(
            replace(
                one,
                name=f"held_out_{one.name}",
                meaning=f"{one.meaning} Each year is calculated by a model of the other years.",
            )
            for one in _AGREEMENT
        ),
        estimate("goodness_pct", "%", "Measured over calculated in normal months, stops included."),
        estimate("goodness_spread_pct", "%", "Spread of the months above that level."),
        estimate("latitude", "°", "As given in the table of turbines."),
        estimate("longitude", "°", "As given in the table of turbines."),
        estimate("capacity_kw", "kW", "As given in the table of turbines."),
        estimate("rotor_m", "m", "As given in the table of turbines."),
        estimate("hub_m", "m", "As given in the table of turbines."),
        estimate("region_id", "", "As given in the table of turbines."),
        Column("is_offshore", "bool", "", "As given in the table of turbines."),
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
        amount("factor", "", "The factor on wind speed at this hour."),
    ),
)
TURBINE_MONTHS = TableSchema(
    "months",
    "Sums over the hours that were kept.",
    ("turbine", "month"),
    (
        TURBINE,
        MONTH,
        count("kept_hours", "Hours that are not outliers."),
        amount("measured_mwh", "MWh", "Metered energy."),
        amount("calculated_mwh", "MWh", "Energy calculated by the model."),
        estimate("held_out_mwh", "MWh", "Energy calculated by a model of the other years."),
        amount("goodness_pct", "%", "Measured over calculated, for all hours."),
    ),
)
FULL_AVAILABILITY = TableSchema(
    "full_availability",
    "Each model, run over every whole month of its wind.",
    ("turbine", "month"),
    (TURBINE, MONTH, amount("calculated_mwh", "MWh", "Calculated energy with no stops.")),
)
TURBINE_TABLES = (TURBINE_QUALITY, TURBINE_PARAMETERS, DAY_CYCLE, TURBINE_MONTHS, FULL_AVAILABILITY)
