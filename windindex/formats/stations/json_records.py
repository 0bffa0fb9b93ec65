"""DMI's metObs features and MET Norway's Frost replies, as a table with one element to a row."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from windindex.errors import InputError
from windindex.formats.tables.table import Table

_HEADER = ["stationId", "observed", "elementId", "value", "qualityCode", "level"]


def read_json_records(text: str, source: str) -> Table:
    """The text is one document, or one to a line."""
    try:
        rows = [row for document in _documents(text) for row in _rows(document)]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: is not valid JSON ({error.msg}). Download it again."
        ) from None
    except (KeyError, TypeError, AttributeError, RecursionError, ValueError):
        rows = []
    if not rows:
        raise InputError(f"{source}: is JSON, but has no observations from DMI's metObs or Frost.")
    texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
    return Table(
        source, _HEADER, pd.DataFrame(texts, range(1, len(rows) + 1), dtype="str"), [], None
    )


def _documents(text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while position < len(text):
        if text[position].isspace():
            position += 1
        else:
            document, position = decoder.raw_decode(text, position)
            yield document


def _rows(item: Any) -> Iterator[list[object]]:
    if isinstance(item, list) or "features" in item or "data" in item:
        for part in item if isinstance(item, list) else item.get("features", item.get("data")):
            yield from _rows(part)
    elif "observations" in item:
        for one in item["observations"]:
            details = one["elementId"], one["value"], one.get("qualityCode"), one.get("level")
            yield [item["sourceId"], item["referenceTime"], *details]
    else:
        one = item.get("properties", item)
        yield [one["stationId"], one["observed"], one["parameterId"], one["value"], None, None]
