"""The definitions of the tables under published/maps/."""

from windindex.store.schema import Column, TableSchema, amount, estimate

MAP_FIELDS = TableSchema(
    "fields",
    "The range of each field of the map. The map itself is where `--out` put it.",
    ("field",),
    (
        Column("field", "string", "", "The name of the map's field, such as `mean_speed_100`."),
        amount("cell_count", "", "The number of cells that have a value in the field."),
        estimate("lowest", "", "The lowest value of any cell, in the field's unit."),
        estimate("mean", "", "The mean over the cells that have a value, in the field's unit."),
        estimate("highest", "", "The highest value of any cell, in the field's unit."),
    ),
)
VERIFICATION = TableSchema(
    "verification",
    "The map beside turbines (MWh a year) and masts (m/s).",
    ("kind", "name", "height_m"),
    (
        Column("kind", "string", "", "What was observed.", allowed=("turbine", "mast")),
        Column("name", "string", "", "The id of the turbine or mast."),
        estimate("height_m", "m", "The height of the hub or the anemometer above ground."),
        estimate("observed", "", "Long-term production in MWh a year, or mean speed in m/s."),
        estimate(
            "predicted", "", "The map's MWh a year or m/s. Empty outside its area or heights."
        ),
        estimate("goodness_pct", "%", "The observed value as a percentage of the predicted one."),
    ),
)
MAP_TABLES = (MAP_FIELDS, VERIFICATION)
