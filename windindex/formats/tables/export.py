"""Tables for a spreadsheet, in which no text can become a formula."""

import io
from collections.abc import Mapping
from datetime import datetime

import pandas as pd

_FORMULA_START = r"^(?=\s*[=+\-@＝＋－＠]|[\t\r])"
_DECIMALS = 2
_TIME_FORMAT = "yyyy-mm-dd hh:mm"


def encode_csv(frame: pd.DataFrame, is_danish: bool) -> bytes:
    """The byte-order mark makes Excel read it as UTF-8."""
    rows = frame.copy()
    for name in rows.columns[rows.dtypes == "str"]:
        rows[name] = rows[name].astype(object).str.replace(_FORMULA_START, "'", regex=True)
        # Read with the other separator, a name would split, and its second half could be one.
        rows[name] = rows[name].str.replace(r"([,;])(?=[\s\"]*[=+\-@])", r"\1'", regex=True)
    separator, decimal = (";", ",") if is_danish else (",", ".")
    text = rows.to_csv(
        index=False,
        sep=separator,
        decimal=decimal,
        float_format=f"%.{_DECIMALS}f",
        lineterminator="\r\n",
    )
    return text.encode("utf-8-sig")


def encode_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "remove_timezone": True,
        "in_memory": True,
    }
    with xlsxwriter.Workbook(buffer, options) as book:
        month, time, number = (
            book.add_format({"num_format": one})
            for one in ("yyyy-mm", _TIME_FORMAT, "0." + "0" * _DECIMALS)
        )
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, list(frame), book.add_format({"bold": True}))
            for row, values in enumerate(frame.astype(object).to_numpy(), start=1):
                for column, value in enumerate(values):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value)
                    elif isinstance(value, pd.Period):
                        sheet.write_datetime(row, column, value.start_time, month)
                    elif isinstance(value, datetime):
                        sheet.write_datetime(row, column, value, time)
                    elif not pd.isna(value):
                        sheet.write(
                            row, column, value, number if isinstance(value, float) else None
                        )
            sheet.freeze_panes(1, 0)
            sheet.autofit()
            # autofit leaves room for a date alone, and Excel would then show ####.
            for column, dtype in enumerate(frame.dtypes):
                if dtype.kind == "M":
                    sheet.set_column(column, column, len(_TIME_FORMAT) + 1)
    return buffer.getvalue()
