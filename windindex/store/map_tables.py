"""The tables of resource maps, mesoscale cases and the gridded index."""

from windindex.store.index_tables import ANOMALY, ERA5_STATUS, INDEX, MONTH
from windindex.store.schema import Column, TableSchema, amount, estimate

LATITUDE = Column("latitude", "float64", "°", "North.", (-90, 90))
LONGITUDE = Column("longitude", "float64", "°", "East.", (-180, 360))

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

GRID_TILES = TableSchema(
    "tiles",
    "The parts of the gridded index.",
    ("tile",),
    (
        Column(
            "tile",
            "int16",
            "",
            "A 10° square: 100 × its row from 90 S, plus its column from 180 W.",
        ),
        Column("cell_count", "int32", "", "Cells with an index."),
        Column("cells_left_out", "int32", "", "Cells whose reference period is incomplete."),
        Column("digest", "string", "", "Of the part's values."),
    ),
)
GRID_INDEX = TableSchema(
    "index/tile=N/part",
    "The index of each cell. Read the folder `index` as one partitioned table.",
    ("latitude", "longitude", "month"),
    (
        LATITUDE,
        LONGITUDE,
        MONTH,
        INDEX,
        ANOMALY,
        amount("mean_wind_speed_ms", "m/s", "At the class's height, before scaling."),
        amount("scale", "", "The cell's speed scale."),
        ERA5_STATUS,
    ),
)
