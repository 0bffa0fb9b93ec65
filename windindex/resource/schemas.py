"""The definitions of the tables under published/maps/."""

from windindex.store.schema import Column, TableSchema, amount, estimate

MAP_FIELDS = TableSchema(
    "fields",
    "The range of each field of the map. The map itself is where `--out` put it.",
    ("field",),
    (
        Column("field", "string", "", "As in a GeoPackage."),
        amount("cell_count", "", "Cells with a value."),
        estimate("lowest", "", "In the field's unit."),
        estimate("mean", "", "Over the cells."),
        estimate("highest", "", "In the field's unit."),
    ),
)
VERIFICATION = TableSchema(
    "verification",
    "The map beside turbines (MWh a year) and masts (m/s).",
    ("kind", "name", "height_m"),
    (
        Column("kind", "string", "", "What was observed.", allowed=("turbine", "mast")),
        Column("name", "string", "", "Its id."),
        estimate("height_m", "m", "Of the hub or the anemometer."),
        estimate("observed", "", "Long-term corrected."),
        estimate("predicted", "", "Empty outside the map or its heights."),
        estimate("goodness_pct", "%", "Observed over predicted."),
    ),
)
MAP_TABLES = (MAP_FIELDS, VERIFICATION)
