"""Takes requests through the CDS's queue: a few at a time, with a limit on every wait."""

import logging
import time
import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TypeVar

from windindex.cds.client import CdsClient
from windindex.cds.errors import JobError, OutageError, RejectedError, TooEarlyError, TooLargeError
from windindex.cds.patience import Patience
from windindex.cds.request import Area, Request, cover
from windindex.errors import NotAvailableError, WindIndexError
from windindex.progress import progress_bar
from windindex.store.files import DamageError, read_json, write_json

_TRIES = 3
# By then a result may be out of date, and a job that still waits is taken to be stuck.
_OLDEST_JOB = timedelta(days=3)

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


class DownloadQueue:
    """`accept` checks and stores a file, or raises `JobError` or `TooEarlyError`."""

    def __init__(
        self,
        client: CdsClient,
        folder: Path,
        patience: Patience,
        accept: Callable[[Request, Path], None],
    ) -> None:
        self._client, self._folder, self._patience, self._accept = client, folder, patience, accept
        self._file = JobFile(folder)
        self._pending: list[Request] = []
        self._active: dict[Request, float] = {}
        """Each request in flight, with the time at which we stop waiting for it."""
        self._inherited: set[Request] = set()
        self._most_in_flight = patience.jobs_in_flight
        self._failures: Counter[tuple[date, Area]] = Counter()
        self._rejected_since: float | None = None
        self._errors: list[WindIndexError] = []
        self._cost_done = 0

    def fetch(self, requests: list[Request]) -> list[Request]:
        """Fetch the requests in order. The queue is the last source, so it leaves none or raises.

        After a request fails for good, those in flight end and no new one starts.
        """
        for leftover in self._folder.glob("*.download"):
            leftover.unlink()
        requests = [one.unlike_earlier_ones() if one.is_repeat else one for one in requests]
        self._pending = self._inherit_jobs(requests)
        pauses_s = self._patience.pauses_s()
        with progress_bar("Downloading ERA5", sum(request.cost for request in requests)) as show:
            while self._pending or self._active:
                while self._pending and len(self._active) < self._most_in_flight:
                    request = self._pending.pop(0)
                    self._active[request] = time.monotonic() + 3600 * self._patience.queue_hours
                have_ended = [self._advance(request) for request in list(self._active)]
                show(self._cost_done)
                if any(have_ended):
                    pauses_s = self._patience.pauses_s()
                else:
                    time.sleep(next(pauses_s))
        if self._errors:
            raise min(self._errors, key=lambda error: error.exit_status)
        return []

    def _inherit_jobs(self, requests: list[Request]) -> list[Request]:
        """The requests, with the days that an earlier run has queued given to its jobs."""
        inherited = []
        for stored, job in list(self._file.jobs.items()):
            if datetime.now(UTC) - job.submitted_at > _OLDEST_JOB:
                if job.id:
                    self._client.dismiss(job.id)
                self._file.forget(stored)
                continue
            rest = [part for request in requests for part in _without(request, stored)]
            if rest != requests:
                logger.info("%s: going on with the job of an earlier run", stored)
                inherited.append(stored)
                requests = rest
        self._inherited = set(inherited)
        return inherited + requests

    def _advance(self, request: Request) -> bool:
        """Whether the request has left the queue, for better or worse."""
        is_ready = False
        try:
            job = self._file.jobs.get(request)
            job_id = (job and job.id) or self._patiently(lambda: self._submit(request))
            if is_ready := self._patiently(lambda: self._client.is_ready(job_id)):
                self._collect(request, job_id)
            elif time.monotonic() < self._active[request]:
                return False
            else:
                raise WindIndexError(
                    f"The CDS has not done {request} in {self._patience.queue_hours:g} hours. Job "
                    f"{job_id} stays in its queue: run the command again to go on waiting."
                )
        except (JobError, RejectedError, TooEarlyError, TooLargeError) as error:
            self._file.forget(request)
            self._recover(request, error, is_ready and request.product == "wind")
        else:
            self._file.forget(request)
        self._inherited.discard(request)
        del self._active[request]
        return True

    def _submit(self, request: Request) -> str:
        if unanswered := self._file.jobs.get(request):
            submitted_at = unanswered.submitted_at
            job_id = self._client.find_waiting_job(request, submitted_at)
        else:
            submitted_at, job_id = datetime.now(UTC), None
            self._file.keep(request, Job(None, submitted_at))
        if job_id is None:
            job_id, submitted_at = self._client.submit(request), datetime.now(UTC)
        self._file.keep(request, Job(job_id, submitted_at))
        logger.info("%s: queued at the CDS as job %s", request, job_id)
        return job_id

    def _collect(self, request: Request, job_id: str) -> None:
        def download() -> Path:
            # A transfer that ran out of time may still be writing, so no name is used twice.
            path = self._folder / f"{uuid.uuid4().hex}.download"
            self._client.download(job_id, path)
            return path

        try:
            self._accept(request, self._patiently(download))
        finally:
            for path in self._folder.glob("*.download"):
                path.unlink()
        self._rejected_since = None
        self._cost_done += request.cost
        logger.info("%s: downloaded and checked; %d to go", request, self._count_left())

    def _count_left(self) -> int:
        return len(self._pending) + len(self._active) - 1

    def _recover(self, request: Request, error: WindIndexError, may_be_cached: bool) -> None:
        """A short or wrong file stays in the CDS's cache, where the same request would find it."""
        again = [request.unlike_earlier_ones() if may_be_cached else request]
        if isinstance(error, TooLargeError):
            again = request.halves()
        elif isinstance(error, RejectedError):
            self._most_in_flight = 1
            self._rejected_since = self._rejected_since or time.monotonic()
            if time.monotonic() - self._rejected_since > 60 * self._patience.outage_minutes:
                again = []
        elif request in self._inherited:
            pass  # Its result may be days old, so it says nothing about today.
        elif isinstance(error, TooEarlyError):
            if len(request.months) > 1:
                again = request.halves()
            elif any(request.margins) or not may_be_cached:
                self._errors.append(not_complete_yet(str(request), str(error)))
                return
        else:
            self._failures[request.first_day, request.area] += 1
            again *= self._failures[request.first_day, request.area] < _TRIES
        if not again:
            self._pending.clear()
            self._errors.append(
                WindIndexError(
                    f"The CDS did not deliver {request} after several tries ({error}). What has "
                    "arrived is kept. Run the command again later."
                )
            )
            return
        logger.info("%s: %s; asking for %s", request, error, " and ".join(map(str, again)))
        self._pending[:0] = again
        if isinstance(error, RejectedError):
            time.sleep(self._patience.poll_seconds)

    def _patiently(self, call: Callable[[], Result]) -> Result:
        try:
            return self._patience.retry(call, "The CDS")
        except OutageError as error:
            raise WindIndexError(
                f"The CDS is unreachable or overloaded ({error}), for longer than the "
                f"{self._patience.outage_minutes:g} minutes that we wait. Check the "
                "network, and run the command again: it goes on where it stopped."
            ) from None


def not_complete_yet(period: str, evidence: str) -> NotAvailableError:
    return NotAvailableError(
        f"{period} is not complete at the CDS yet ({evidence}), so none of that file is kept. "
        "ERA5T has a whole month about 6 days after its end; try again then."
    )


def _without(request: Request, other: Request) -> list[Request]:
    shared = set(request.days) & set(other.days)
    if not shared or (request.area, request.product) != (other.area, other.product):
        return [request]
    parts = cover(set(request.days) - shared, request.area, request.product)
    return [replace(part, margins=request.margins) for part in parts]


@dataclass(frozen=True)
class Job:
    id: str | None
    """None from just before the submission until its reply."""
    submitted_at: datetime


class JobFile:
    """The caller holds the writer's lock."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "jobs.json"
        self.jobs: dict[Request, Job] = {}
        try:
            self._read()
        except FileNotFoundError:
            pass
        except (DamageError, KeyError, TypeError, ValueError):
            logger.warning("Warning: %s is damaged, so its jobs are queued anew.", self.path)
            self.jobs = {}

    def _read(self) -> None:
        for row in read_json(self.path)["jobs"]:
            first_day, last_day = map(date.fromisoformat, row["days"])
            request = Request(first_day, last_day, Area(*row["area"]), row["product"])
            request = replace(request, margins=tuple(row.get("margins", request.margins)))
            self.jobs[request] = Job(row["id"], datetime.fromisoformat(row["submitted_at"]))

    def keep(self, request: Request, job: Job) -> None:
        self.jobs[request] = job
        self._save()

    def forget(self, request: Request) -> None:
        if self.jobs.pop(request, None):
            self._save()

    def _save(self) -> None:
        rows = [
            {
                "days": [str(request.first_day), str(request.last_day)],
                "area": request.area,
                "product": request.product,
                "margins": request.margins,
                "id": job.id,
                "submitted_at": job.submitted_at.isoformat(),
            }
            for request, job in self.jobs.items()
        ]
        write_json(self.path, {"jobs": rows})
