"""The step that copies the public files to where readers find them."""

from pathlib import Path

from config.settings import Settings
from tasks.engine import task
from windindex.jobs.index import mirror

upload = task(mirror.update_mirror)


def update_mirror(data_dir: Path, settings: Settings) -> str | None:
    """The mirror's address, or None if the settings name none. Hold the writer's lock."""
    if settings.publish.to is not None:
        upload(data_dir, settings.publish.to, settings.report.language)
    return settings.publish.to
