"""A mirror's datapackage.json, in the Frictionless standard, from the tables' definitions."""

import json
import posixpath
from collections.abc import Iterable, Sequence
from typing import Any

from windindex.store.releases import Release
from windindex.store.schema import Column, TableSchema

_TYPES = {
    "bool": "boolean",
    "date32": "date",
    "float64": "number",
    "int16": "integer",
    "int32": "integer",
    "string": "string",
    "timestamp": "datetime",
}


def data_package(release: Release, schemas: Sequence[TableSchema], paths: Iterable[str]) -> bytes:
    """`paths` are those of the tables on the mirror."""
    by_file = {schema.file_name: schema for schema in schemas}
    package = {
        "name": "windindex",
        "title": "Monthly wind energy index",
        "description": release.metadata["notice"],
        "version": release.id,
        "created": release.metadata["released_at"],
        "format_version": int(release.metadata["format_version"]),
        "resources": [_resource(by_file[posixpath.basename(path)], path) for path in paths],
    }
    return json.dumps(package, indent=1, ensure_ascii=False).encode()


def _resource(schema: TableSchema, path: str) -> dict[str, Any]:
    return {
        "name": schema.name,
        "type": "table",
        "description": schema.meaning,
        "path": path,
        "format": "parquet",
        "mediatype": "application/vnd.apache.parquet",
        "schema": {"fields": list(map(_field, schema.columns)), "primaryKey": list(schema.key)},
    }


def _field(column: Column) -> dict[str, Any]:
    constraints: dict[str, Any] = {"required": not column.is_nullable}
    # A reader may get an empty number as NaN, which lies within no bounds.
    if column.bounds and not column.is_nullable:
        constraints["minimum"], constraints["maximum"] = column.bounds
    if column.allowed:
        constraints["enum"] = list(column.allowed)
    unit = {"unit": column.unit} if column.unit else {}
    field = {"name": column.name, "type": _TYPES[column.type], "description": column.meaning}
    return field | unit | {"constraints": constraints}
