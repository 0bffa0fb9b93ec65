"""ERA5 files into the archive."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.progress import track
from windindex.store.archive_update import updating_archive
from windindex.wind.grid import Point


@dataclass(frozen=True)
class Ingested:
    files: list[Contents]
    counts: Counter[str]


def archive_files(data_dir: Path, files: Sequence[Path], at: Point | None = None) -> Ingested:
    """All of the files, or none. Where two overlap with equal standing, the later one wins."""
    read = []
    with updating_archive(data_dir) as update:
        for path in track(files, "Reading files"):
            contents = Contents(str(path))
            for block in read_era5(path, contents, at):
                update.add(block, contents.source)
            read.append(contents)
    return Ingested(read, update.counts)
