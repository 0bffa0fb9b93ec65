"""Land cover as roughness: which legend a raster has, and each class's roughness length."""

import tomllib
from collections.abc import Collection
from importlib import resources
from pathlib import Path

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.tables.columns import matching, require_column
from windindex.formats.tables.numbers import parse_numbers
from windindex.formats.tables.table import read_file_tables
from windindex.notes import Note

RoughnessByCode = dict[int, float]

MAX_ROUGHNESS_M = 5
_CODE, _ROUGHNESS = "code|class|id|value|landcover", "roughness(length)?m?|z0m?"


def roughness_table(
    source: Path, values: Collection[float], cell_m: float, chosen: str | Path | None
) -> tuple[RoughnessByCode | None, list[Note]]:
    """The table for a raster with these values, or None if it holds roughness lengths already.

    `chosen` is the user's legend or table. Without one, the codes must fit a single legend, or else
    the cells must have the size of just one of those that fit.
    """
    if isinstance(chosen, Path):
        return _read_table(chosen), []
    if not chosen and (max(values, default=0) <= MAX_ROUGHNESS_M or any(one % 1 for one in values)):
        return None, []
    legends = tomllib.loads(
        resources.files("windindex").joinpath("data/land_cover.toml").read_text("utf-8")
    )
    tables = {
        name: {code: one["roughness_m"] for one in legend["classes"] for code in one["codes"]}
        for name, legend in legends.items()
    }
    # CORINE's rasters number its three-digit codes from 1 to 44.
    tables["corine"] |= dict(enumerate((z0 for _, z0 in sorted(tables["corine"].items())), start=1))
    fitting = (
        [str(chosen)]
        if chosen
        else [k for k, one in tables.items() if set(values) - {0} <= one.keys()]
    )
    if len(fitting) > 1:
        # A cell in degrees is narrower than it is high, so its size is only near the product's.
        fitting = [k for k in fitting if 0.5 < cell_m / legends[k]["cell_m"] < 1.3] or fitting
    if len(fitting) != 1:
        cause = f"could be {' or '.join(fitting)}" if fitting else "is in no legend that we know"
        raise InputError(
            say(
                "{source}: has values up to {highest:g}, which is not a roughness length in m. As "
                "land cover it {cause}. Give <land_cover> with a legend's name, or a table "
                "code,roughness_m.",
                source=source,
                highest=max(values),
                cause=cause,
            )
        )
    return tables[fitting[0]], [
        Note(say("{name} is read as {legend} land cover", name=source.name, legend=fitting[0]))
    ]


def _read_table(path: Path) -> RoughnessByCode:
    table = read_file_tables(
        path, lambda names: bool(matching(names, _ROUGHNESS)), "code,roughness_m"
    )[0]
    columns = require_column(table, "code", _CODE), require_column(table, "roughness_m", _ROUGHNESS)
    codes, lengths_m = (parse_numbers(table, column) for column in columns)
    if (is_wrong := (codes % 1 != 0) | codes.duplicated()).any():
        raise table.error(
            is_wrong.idxmax(), columns[0], "is repeated, or no whole number. Correct it."
        )
    if (is_wrong := ~lengths_m.between(0, MAX_ROUGHNESS_M)).any():
        raise table.error(is_wrong.idxmax(), columns[1], "is no roughness length in m. Correct it.")
    return dict(zip(map(int, codes), lengths_m, strict=True))
