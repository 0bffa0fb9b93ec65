"""How large an input may be. Each limit lies well above real use. See docs/input-files.md."""

from windindex.errors import InputError

MAX_TABLE_BYTES = 250 * 2**20
MAX_SETTINGS_BYTES = 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
# Fine production is read in batches. 100 turbines have 105 million figures in 20 years.
MAX_PRODUCTION_FIGURES = 500_000_000
MAX_FIGURES_OF_A_TURBINE = 25_000_000
MAX_TURBINE_HOURS = 100_000_000
MAX_PRODUCTION_BYTES = 2**40
MAX_WORKBOOK_CELLS = 10_000_000
MAX_JSON_VALUES = 15_000_000
MAX_ERA5_UNPACKED_BYTES = 20 * 2**30
MAX_MEMBERS = 1_000
MAX_GRID_POINTS = 10_000_000
MAX_MAP_CELLS = 200_000_000
# Real files pack from one to twenty times. Below the size, any packing is harmless.
MAX_PACKING_RATIO = 100
HARMLESS_SIZE = 50 * 2**20


def require_at_most(count: int, limit: int, what: str, source: object) -> None:
    if count > limit:
        raise InputError(
            f"{source}: is too large: it has over {limit:,} {what}, which is the limit. Split it, "
            "or keep only the part that is needed."
        )


def require_honest_packing(unpacked: int, packed_bytes: int, source: object) -> None:
    """`unpacked` counts bytes, or a NetCDF variable's values."""
    if unpacked > max(HARMLESS_SIZE, MAX_PACKING_RATIO * packed_bytes):
        raise InputError(
            f"{source}: is too large: it unpacks to over {MAX_PACKING_RATIO} times its size, "
            "which is the limit. Real data do not, so check the file."
        )
