"""WAsP's observed wind climate (.tab): each sector's share, and its speeds in per mille."""

import re

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.files import decode
from windindex.limits import MAX_SETTINGS_BYTES, require_at_most
from windindex.wind.histogram import Histogram
from windindex.wind.series import SECTOR_COUNT
from windindex.wind.units import HOURS_PER_YEAR

_NUMBERS_ONLY = re.compile(r"[-+0-9.,eE\s]+")


def is_tab(data: bytes) -> bool:
    """After the title come a position, the sector layout and the sectors' shares."""
    start = data[:3000].replace(b"\0", b"").decode("latin-1")
    lines = [line for line in start.splitlines()[1:] if line.strip()]
    widths = [len(line.split()) for line in lines[:3] if _NUMBERS_ONLY.fullmatch(line)]
    return len(widths) == 3 and widths[0] == 3 and widths[1] in (3, 4) and widths[2] > 3


def number_rows(data: bytes, source: str) -> list[tuple[int, Floats]]:
    """Each line's number and figures, after the title of a WAsP text file."""
    require_at_most(len(data), MAX_SETTINGS_BYTES, "bytes", source)
    rows = []
    for number, line in enumerate(decode(data, source)[0].split("\n")[1:], start=2):
        try:
            values = np.array(line.replace(",", ".").split(), float)
        except ValueError:
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            raise InputError(f"{source}, line {number}: should hold only numbers. Correct it.")
        if values.size:
            rows.append((number, values))
    return rows


def read_tab(data: bytes, source: str) -> Histogram:
    """The file has no count of observations, so it is taken as one hourly year.

    Other sectors than our twelve are shared among those that they overlap.
    """
    _, (_, layout), (share_line, shares), *bins = number_rows(data, source)
    count = int(layout[0])
    if not 4 <= count == layout[0] <= 360 or layout[3:].any() or layout[1] <= 0:
        raise InputError(
            f"{source}: must have 4 to 360 sectors, and frequencies in per mille. Export it so."
        )
    for number, values in [(share_line, np.append(0, shares)), *bins]:
        if len(values) != count + 1 or (values < 0).any():
            raise InputError(
                f"{source}, line {number}: needs a frequency for each sector. Correct it."
            )
    table = np.array([values for _, values in bins]).reshape(-1, count + 1)
    edges_ms, per_mille = np.append(0, table[:, 0]) * layout[1], table[:, 1:]
    sums = per_mille.sum(axis=0)
    is_whole = shares.any() and (np.abs(sums - 1000) <= 10)[shares > 0].all()
    if (np.diff(edges_ms) <= 0).any() or not is_whole:
        raise InputError(
            f"{source}: its speeds must rise, and each sector must sum to 1000. It may be cut "
            "short."
        )
    counts = HOURS_PER_YEAR * shares / shares.sum() * per_mille / np.maximum(sums, 1)
    counts = counts @ _overlaps(count, layout[2])
    return Histogram([(edges_ms[1:] + edges_ms[:-1]) / 2] * SECTOR_COUNT, list(counts.T[:, None]))


def _overlaps(count: int, offset_deg: float) -> Floats:
    """The share of each of the file's sectors that lies in each of ours."""
    width_deg, our_width_deg = 360 / count, 360 / SECTOR_COUNT
    centres_deg = offset_deg + width_deg * np.arange(count)[:, None]
    apart_deg = np.abs((centres_deg - our_width_deg * np.arange(SECTOR_COUNT) + 180) % 360 - 180)
    shared_deg = ((width_deg + our_width_deg) / 2 - apart_deg).clip(
        0, min(width_deg, our_width_deg)
    )
    return np.asarray(shared_deg / width_deg)
