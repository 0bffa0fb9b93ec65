"""WAsP's generalised wind climate (.lib), as the Global Wind Atlas gives it."""

from pathlib import Path

import numpy as np

from windindex.errors import InputError
from windindex.formats.files import read_input
from windindex.formats.wasp.tab import number_rows
from windindex.resource.generalised import GeneralisedClimate
from windindex.wind.profiles import SEA_ROUGHNESS_M


def read_lib(path: Path) -> GeneralisedClimate:
    """For each roughness it has the sectors' frequencies, and then A and k for each height."""
    values = np.concatenate([[], *(row for _, row in number_rows(read_input(path), str(path)))])
    sizes = values[:3].clip(0, 1000).astype(int)
    roughness_count, height_count, sector_count = sizes if len(sizes) == 3 else (0, 0, 0)
    start = 3 + roughness_count + height_count
    expected = start + roughness_count * (1 + 2 * height_count) * sector_count
    if len(values) != expected or roughness_count < 2 or not height_count * sector_count:
        raise InputError(
            f"{path}: has {len(values)} figures, where its second line promises {expected}. It may "
            "be cut short, or no .lib file. Get it again."
        )
    roughness_m = np.maximum(values[3 : 3 + roughness_count], SEA_ROUGHNESS_M)
    height_m = values[3 + roughness_count : start]
    blocks = values[start:].reshape(roughness_count, -1, sector_count)
    frequency, scale_ms, shape = blocks[:, 0], blocks[:, 1::2], blocks[:, 2::2]
    is_ordered = all((np.diff(axis, prepend=0) > 0).all() for axis in (roughness_m, height_m))
    is_weibull = ((scale_ms >= 0) & (scale_ms < 50) & (shape > 0.5) & (shape < 20)).all()
    if not (is_ordered and is_weibull and (frequency >= 0).all() and frequency.sum(axis=1).all()):
        raise InputError(
            f"{path}: its roughnesses and heights must rise, with sound A and k. Get it again."
        )
    return GeneralisedClimate(
        roughness_m, height_m, frequency / frequency.sum(axis=1, keepdims=True), scale_ms, shape
    )
