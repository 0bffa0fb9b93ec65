"""Figures and tables as text, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

Columns = Mapping[str, tuple[str, int | None]]
"""Each column's heading and decimals. Text has None, and comes first."""
SERIES_COLUMNS: Columns = {"region_id": ("Region", None), "turbine_class": ("Class", None)}


def figure(value: Any, decimals: int = 0) -> str:
    return "–" if pd.isna(value) else f"{value:,.{decimals}f}"


def cells_of(frame: pd.DataFrame, columns: Columns) -> list[list[str]]:
    return [
        [
            str(row[name]) if decimals is None else figure(row[name], decimals)
            for name, (_, decimals) in columns.items()
        ]
        for row in frame.to_dict("records")
    ]
