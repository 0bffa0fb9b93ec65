"""The definition of the table under published/accuracy/index/."""

from dataclasses import replace

from windindex.index.schemas import MONTH, REGION_ID, REGION_NAME, SCALE_ORIGIN, TURBINE_CLASS
from windindex.store.schema import Column, TableSchema, amount, count, estimate

ACCURACY = TableSchema(
    "accuracy",
    "The published index against the index of metered turbines that comes with windindex, both at "
    "100 over their shared months. The metadata's `index_release_id` names the index's release.",
    ("region_id", "turbine_class"),
    (
        REGION_ID,
        REGION_NAME,
        TURBINE_CLASS,
        replace(MONTH, name="first_month", meaning="The first month compared."),
        replace(MONTH, name="last_month", meaning="The last month compared."),
        count("months", "Months compared: all that both indices have."),
        estimate("correlation", "", "Correlation of our months with the metered index."),
        estimate(
            "slope",
            "",
            "Slope of our index, regressed on the metered index. Over 1, ours swings too much.",
        ),
        amount("rms_pct_points", "points", "Root mean square of our index less the metered index."),
        SCALE_ORIGIN,
        Column(
            "is_in_sample",
            "bool",
            "",
            "True where the scale or the seasonal factors were calibrated on months that are "
            "compared here, or on unknown ones. The error in other months is then likely larger.",
        ),
    ),
)
