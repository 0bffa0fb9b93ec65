"""Take the releases back from the mirror."""

from pathlib import Path

from config import load_settings
from tasks.engine import flow, options_as_parameters
from tasks.index import restore_from_mirror
from windindex._options.declared import RestoreOptions
from windindex._wording import say
from windindex.errors import InputError
from windindex.jobs.index._restore import Restored
from windindex.store.lock import writer_lock


@flow
@options_as_parameters
def restore(data_dir: Path, options: RestoreOptions) -> Restored:
    """Put back each release that the data folder lacks or has damaged, and what a run needs."""
    if not (address := options.mirror or load_settings(options.config).publish.to):
        raise InputError(say("No mirror is named. Give <mirror>, or settings with publish.to."))
    with writer_lock(data_dir):
        return restore_from_mirror(data_dir, address)
