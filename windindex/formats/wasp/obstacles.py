"""A list of obstacles around a mast, as Laursen shows it in DMI Technical Report 03-17."""

import math
import re
from pathlib import Path

from windindex.downscaling.obstacles import Obstacle
from windindex.errors import InputError
from windindex.formats.files import decode, read_input
from windindex.limits import MAX_SETTINGS_BYTES, require_at_most

_ORDER = "angle 1, distance 1, angle 2, distance 2, height, depth and porosity"


def read_obstacles(path: Path) -> list[Obstacle]:
    """After any title and header, each row has an optional number and then seven figures."""
    data = read_input(path)
    require_at_most(len(data), MAX_SETTINGS_BYTES, "bytes", path)
    obstacles: list[Obstacle] = []
    widths = set()
    for number, line in enumerate(decode(data, str(path))[0].splitlines(), start=1):
        cells = _cells(line)
        is_title = len(re.findall(r"\b[0-9]+", line)) < 6 and any(map(str.isalpha, line))
        if is_title and not obstacles:
            _require_our_order(cells, f"{path}, line {number}")
        elif cells:
            widths.add(len(cells))
            obstacle = _obstacle(cells) if widths in ({7}, {8}) else None
            if obstacle is None:
                raise InputError(
                    f"{path}, line {number}: needs {_ORDER}. The corners run clockwise and are "
                    "under 180° apart, and the porosity is from 0 to 1. Correct it."
                )
            obstacles.append(obstacle)
    if not obstacles:
        raise InputError(f"{path}: lists no obstacle. Give each a row with {_ORDER}.")
    return obstacles


def _cells(line: str) -> list[str]:
    """Commas separate only where nothing else does, since they may be decimal commas."""
    line = line.replace('"', "").strip()
    separator = next((one for one in ";\t|" if one in line), None)
    if not separator and len(re.sub(r"\s*,\s*", ",", line).split()) == 1:
        separator = ","
    cells = [cell.strip() for cell in line.strip(separator).split(separator)]
    return cells if any(cells) else []


def _require_our_order(names: list[str], place: str) -> None:
    has_porosity = [name.lower().startswith("poros") for name in names]
    if len(names) in (7, 8) and any(has_porosity[:-1]) and not names[-1].startswith("("):
        raise InputError(f"{place}: the columns must be {_ORDER}, in that order. Move them.")


def _obstacle(cells: list[str]) -> Obstacle | None:
    try:
        figures = [float(cell.replace(",", ".")) for cell in cells][-7:]
    except ValueError:
        return None
    one = Obstacle._make([*figures[:5], figures[6]])
    is_sound = (
        all(map(math.isfinite, figures))
        and min(one.distance_1_m, one.distance_2_m, one.height_m) > 0
        and 0 <= one.porosity <= 1
        and 0 < (one.angle_2_deg - one.angle_1_deg) % 360 < 180
    )
    return one if is_sound else None
