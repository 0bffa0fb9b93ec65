"""A list of obstacles around a mast, as Laursen shows it in DMI Technical Report 03-17."""

from pathlib import Path

from windindex.downscaling.obstacles import Obstacle
from windindex.errors import InputError
from windindex.formats.files import decode, read_input
from windindex.formats.wasp.tab import number_rows


def read_obstacles(path: Path) -> list[Obstacle]:
    """After a title or a header, each row has an optional number and then seven figures."""
    text = decode(read_input(path), str(path))[0]
    if not any(map(str.isalpha, text.partition("\n")[0])):
        raise InputError(f"{path}: its first line must be a title or a header. Add one.")
    is_comma_separated = ";" not in text and text.strip().rpartition("\n")[2].count(",") >= 6
    # Decimal commas, in a row that spaces separate, may be as many.
    is_comma_separated &= len(text.strip().rpartition("\n")[2].replace(", ", ",").split()) == 1
    text = text.replace("," if is_comma_separated else ";", " ")
    obstacles = []
    for number, values in number_rows(text.encode(), str(path)):
        if len(values) in (7, 8):
            *corners_and_height, _, porosity = values[-7:].tolist()
            obstacles.append(one := Obstacle(*[*corners_and_height, porosity]))
            is_sound = (
                min(one.distance_1_m, one.distance_2_m, one.height_m) > 0 and 0 <= porosity <= 1
            )
            if is_sound and 0 < (one.angle_2_deg - one.angle_1_deg) % 360 < 180:
                continue
        raise InputError(
            f"{path}, line {number}: needs an angle and a distance to each of two corners, "
            "clockwise and under 180° apart, and then a height, a depth and a porosity from 0 "
            "to 1. Correct it."
        )
    return obstacles
