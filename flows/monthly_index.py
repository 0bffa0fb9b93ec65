"""The monthly wind energy index."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow
from tasks.index import IndexRun, check_inputs, compute_index, publish, summarise_points
from windindex.index.completeness import find_gaps
from windindex.months import parse_month
from windindex.store.lock import writer_lock


@flow
def monthly_index(
    data_dir: Path,
    config: Path | None = None,
    month: str | None = None,
    offline: bool = False,
    regions: list[int] | None = None,
) -> IndexRun:
    """Publish every complete month in the archive. `month` (YYYY-MM) must be among them."""
    settings = load_settings(config)
    method = settings.index_method(regions or ())
    wanted = parse_month(month) if month else None
    with writer_lock(data_dir):
        point_months = summarise_points(data_dir, method)
        check_inputs(point_months, method, wanted)
        index = compute_index(point_months, method)
        published = publish(data_dir, index, point_months, settings, regions or ())
    return IndexRun(published, wanted or index["month"].max(), find_gaps(point_months))
