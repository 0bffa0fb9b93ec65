"""One month of the index, laid out for a person to read."""

import pandas as pd

SYNTHETIC_WARNING = (
    "SYNTHETIC: these figures come from generated weather and describe no real month."
)
TEXT_COLUMN_COUNT = 4


def month_table(rows: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the cells, for one month's rows of the monthly table."""
    header = ["Region", "Class", "Data", "Scale", "Index", "Anomaly", "m/s"]
    cells = [
        [
            f"{row['region_id']:>2} {row['region_name']}",
            row["turbine_class"],
            row["era5_status"],
            row["scale_origin"],
            *(f"{row[name]:.1f}" for name in ("index_pct", "anomaly_pct", "mean_wind_speed_ms")),
        ]
        for row in rows.to_dict("records")
    ]
    return header, cells
