"""From a map's lines to values on cells. Points are in cells, right and down from the corner."""

from collections.abc import Sequence

import numpy as np

from windindex.arrays import Floats


def elevation_from_contours(
    lines: Sequence[Floats], elevations_m: Sequence[float], shape: tuple[int, int]
) -> Floats:
    """Linear in triangles between the contours. Outside them, the nearest value goes on."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    # Close points keep the triangles from cutting across a contour.
    dense = [_along(line, 2.0)[0] for line in lines]
    points, heights_m = np.concatenate(dense), np.repeat(elevations_m, list(map(len, dense)))
    try:
        values = LinearNDInterpolator(points, heights_m)(*(np.indices(shape)[::-1] + 0.5))
    except QhullError:  # All points lie on one straight line.
        values = _burnt(points, heights_m, shape)
    return filled_from_nearest(
        values if np.isfinite(values).any() else _burnt(points, heights_m, shape)
    )


def roughness_from_lines(
    lines: Sequence[Floats], left_and_right_m: Sequence[tuple[float, float]], shape: tuple[int, int]
) -> Floats:
    """Each cell takes the roughness on its own side of the nearest line."""
    points, values = [], []
    for line, sides_m in zip(lines, left_and_right_m, strict=True):
        along, heading = _along(line, 0.5)
        leftward = 0.75 * heading[:, ::-1] * [1, -1]
        points += [along + leftward, along - leftward]
        values.append(np.repeat(sides_m, len(along)))
    return filled_from_nearest(_burnt(np.concatenate(points), np.concatenate(values), shape))


def _along(line: Floats, spacing: float) -> tuple[Floats, Floats]:
    """The line's corners and points between them, with the line's direction at each."""
    steps = np.diff(line, axis=0)
    lengths = np.hypot(*steps.T)
    counts = np.ceil(lengths / spacing).astype(int)
    segment = np.repeat(np.arange(len(steps)), counts)
    if not segment.size:
        return line[:1], np.zeros((1, 2))
    share = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]) / counts[segment]
    segment, share = np.append(segment, segment[-1]), np.append(share, 1)
    return line[segment] + share[:, None] * steps[segment], steps[segment] / lengths[segment, None]


def _burnt(points: Floats, values: Floats, shape: tuple[int, int]) -> Floats:
    """The values in the cells of their points, and NaN elsewhere."""
    column, row = np.floor(points).astype(int).T
    is_inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    cells = np.full(shape, np.nan)
    cells[row[is_inside], column[is_inside]] = values[is_inside]
    return cells


def filled_from_nearest(values: Floats) -> Floats:
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])
