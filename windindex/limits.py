"""How large an input may be. Each limit lies well above real use, and is checked early."""

from windindex.errors import InputError

MOST_MAP_CELLS = 200_000_000


def require_map_cells(count: int) -> None:
    if count > MOST_MAP_CELLS:
        raise InputError(
            f"The map would have {count:,} cells, over the limit of {MOST_MAP_CELLS:,}. Choose a "
            "smaller area, or larger cells."
        )
