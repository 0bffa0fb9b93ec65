"""The steps from an owner's production, or from a position, to a published result."""

from collections.abc import Sequence
from pathlib import Path

from tasks.engine import task
from tasks.engine.notify import try_to_send
from windindex.api import _correction, _site
from windindex.jobs import _portfolio, production, site

read_index_series = task(production.read_index_series)
read_metered = task(_correction.read_metered)
correct_metered = task(_correction.correct_metered)
release_correction = task(production.release_correction)

read_meter = task(_site.read_meter)
read_site_wind = task(site.read_site_wind)
needs_download = task(site.needs_download)
download_site_wind = task(site.download_site_wind)
read_check_wind = task(_site.read_check_wind)
assess = task(_site.assess)
release_site = task(site.release_site)
release_portfolio = task(_portfolio.release_portfolio)


@task
def tell_of_lows(data_dir: Path, names: Sequence[str]) -> None:
    _portfolio.tell_of_lows(data_dir, names, try_to_send)
