"""The definitions of the tables under published/farms/."""

from windindex.store.schema import Column, TableSchema, amount, count, estimate

_MONTH = Column("month", "date32", "", "The first day of the month, in UTC.")
_TURBINE = Column("turbine", "string", "", "The turbine's id in the layout.")
_GROSS = amount("gross_mwh", "MWh", "The yield in the free wind.")
_NET = amount("net_mwh", "MWh", "The yield with wakes, and with no other loss.")
_LOSS = estimate("wake_loss_pct", "%", "The share of the gross yield that wakes take.")

FARM = TableSchema(
    "farm",
    "The farm's mean year, with the neighbours of its last month.",
    ("wake_model",),
    (
        Column("wake_model", "string", "", "The name of py-wake's model."),
        count("turbine_count", "The farm's own turbines."),
        amount("capacity_kw", "kW", "The sum of their curves' highest powers."),
        amount("mean_wind_speed_ms", "m/s", "The free wind at the hubs, times the scale."),
        _GROSS,
        _NET,
        _LOSS,
        amount("scale", "", "The factor on the wind's speed: fitted to the production, or else 1."),
        estimate("goodness_pct", "%", "With production, the normal months' mean goodness."),
        estimate("uncertainty_pct", "%", "With production, the spread of a normal month."),
        estimate("outage_loss_pct", "%", "With production, the share that outages have cost."),
    ),
)
FARM_TURBINES = TableSchema(
    "turbines",
    "Each turbine's mean year.",
    ("turbine",),
    (
        _TURBINE,
        estimate("latitude", "°", "North of the equator."),
        estimate("longitude", "°", "East of Greenwich."),
        amount("hub_m", "m", "The hub's height above the ground."),
        amount("rotor_m", "m", "The rotor's diameter."),
        amount("capacity_kw", "kW", "The curve's highest power."),
        Column("is_offshore", "bool", "", "Whether it is taken to stand at sea."),
        _GROSS,
        _NET,
        _LOSS,
    ),
)
FARM_MONTHS = TableSchema(
    "monthly",
    "The farm in each whole month of hourly wind. It is empty for a climate.",
    ("month",),
    (
        _MONTH,
        _GROSS,
        _NET,
        amount("net_at_last_mwh", "MWh", "The net yield with the neighbours of the last month."),
        estimate("metered_mwh", "MWh", "The production, where every meter has the month."),
        estimate("goodness_pct", "%", "The metered as a percentage of the net yield."),
        Column("is_outage", "bool", "", "Whether the goodness is too low for a normal month."),
    ),
)
FARM_TURBINE_MONTHS = TableSchema(
    "turbine_months",
    "Each turbine in each such month.",
    ("turbine", "month"),
    (_TURBINE, _MONTH, _GROSS, _NET),
)
FARM_TABLES = (FARM, FARM_TURBINES, FARM_MONTHS, FARM_TURBINE_MONTHS)
