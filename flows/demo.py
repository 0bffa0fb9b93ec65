"""The whole index on generated weather."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

from config import load_settings
from flows.ingest import ingest
from flows.monthly_index import monthly_index
from tasks.engine import flow, run_flow
from tasks.index import write_generated_weather
from windindex.jobs.index.release import IndexRun
from windindex.wind.months import month_before


@flow
def demo(data_dir: Path, config: Path | None = None) -> IndexRun:
    """Generate weather up to the last whole month, ingest it, and publish its index."""
    method = load_settings(config).index_method()
    with tempfile.TemporaryDirectory(prefix="windindex-") as folder:
        files = write_generated_weather(Path(folder), method, month_before(datetime.now(UTC)))
        run_flow(ingest, data_dir=data_dir, files=files)
    return run_flow(monthly_index, data_dir=data_dir, config=config, offline=True)
