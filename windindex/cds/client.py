"""Single calls through cdsapi's client, each with a deadline and our own errors.

That client's objects show the token in their repr, so none leaves this module.
"""

import contextlib
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

import cdsapi
import requests
from ecmwf import datastores

from windindex.cds.causes import explain
from windindex.cds.credentials import Credentials
from windindex.cds.errors import JobError, OutageError
from windindex.cds.request import Request
from windindex.cds.transfer import ResultFile, fetch_file
from windindex.errors import WindIndexError, without_controls

CALL_SECONDS = 180.0
DOWNLOAD_SECONDS = 3600.0
_JOBS_PER_PAGE = 100
# How far our clock may be ahead of the CDS's.
_CLOCK_SKEW = timedelta(minutes=15)

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


class CdsClient:
    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        self._api: datastores.Client | None = None
        self._remotes: dict[str, datastores.Remote] = {}
        """Kept because looking a job up costs a call."""
        self._passed_on: set[str] = set()

    def submit(self, request: Request) -> str:
        """The new job's id."""
        remote = self._call(lambda: self._connect().submit(request.dataset, request.inputs()))
        self._remotes[remote.request_id] = remote
        return remote.request_id

    def try_to_submit(self, request: Request) -> None:
        """Submit one field of the request, and take it back. That tries the key and the licence."""
        inputs = request.inputs()
        inputs |= {name: inputs[name][:1] for name in ("variable", "day", "time")}
        remote = self._call(lambda: self._connect().submit(request.dataset, inputs))
        self._remotes[remote.request_id] = remote
        self.dismiss(remote.request_id)

    def find_waiting_job(self, request: Request, since: datetime | None = None) -> str | None:
        """A submission whose reply was lost may have made a job all the same.

        Given the submission's time, `since`, a job that has finished meanwhile is found too. An
        older result is never taken: it may hold ERA5T that has been replaced.
        """
        try:
            for job_id in self._call(lambda: list(self._list_jobs(request.dataset, since))):
                if self._asks_for(job_id, request):
                    return job_id
        except OutageError:
            raise
        except WindIndexError:
            pass  # If the cause lasts, the new submission reports it.
        return None

    def is_ready(self, job_id: str) -> bool:
        """Raises if the job has ended in any way but success."""
        return self._call(lambda: self._remote(job_id).results_ready)

    def download(self, job_id: str, path: Path) -> None:
        def locate() -> ResultFile:
            results = self._remote(job_id).get_results()
            checksum = str(results.asset.get("file:checksum") or "")
            return ResultFile(results.location, results.content_length, checksum)

        result = self._call(locate)
        verifies_tls = self._credentials.verifies_tls
        self._call(lambda: fetch_file(result, path, verifies_tls), DOWNLOAD_SECONDS)

    def dismiss(self, job_id: str) -> None:
        with contextlib.suppress(WindIndexError):
            self._call(lambda: self._remote(job_id).delete())

    def _list_jobs(self, dataset: str, since: datetime | None) -> Iterator[str]:
        """The ids of the account's jobs that can still give a file, newest first."""
        statuses: list[Any] = ["accepted", "running"]
        if since:
            statuses.append("successful")
        page: datastores.Jobs | None = self._connect().get_jobs(
            limit=_JOBS_PER_PAGE, sortby="-created", status=statuses
        )
        while page and (jobs := page.json["jobs"]):
            for job in jobs:
                if since and _parse_utc(job["created"]) < since - _CLOCK_SKEW:
                    return
                if job["processID"] == dataset:
                    yield job["jobID"]
            page = page.next

    def _asks_for(self, job_id: str, request: Request) -> bool:
        try:
            inputs = self._call(lambda: self._remote(job_id).request)
        except JobError:
            return False  # It was deleted after the listing.
        return inputs.items() >= request.inputs().items()

    def _remote(self, job_id: str) -> datastores.Remote:
        if job_id not in self._remotes:
            self._remotes[job_id] = self._connect().get_remote(job_id)
        return self._remotes[job_id]

    def _connect(self) -> datastores.Client:
        if self._api is None:
            # A failure here is only a warning. The next call meets it again, as an error.
            with warnings.catch_warnings(action="ignore"):
                self._api = cdsapi.Client(
                    url=self._credentials.url,
                    key=self._credentials.token,
                    verify=self._credentials.verifies_tls,
                    retry_max=1,
                    progress=False,
                    session=_TokenSession(),
                    # Its debug messages hold the key.
                    debug_callback=_discard,
                    info_callback=_discard,
                    warning_callback=self._pass_on,
                    error_callback=self._pass_on,
                ).client
        return self._api

    def _call(self, call: Callable[[], Result], seconds: float | None = None) -> Result:
        """A socket's timeout does not end a reply that trickles, so a thread makes the call."""
        seconds = seconds or CALL_SECONDS
        outcome: Future[Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(call())
            except Exception as error:
                outcome.set_exception(explain(error, self._clean))

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        thread.join(seconds)
        if not outcome.done():
            raise OutageError(f"no whole reply in {seconds:g} s")
        return outcome.result()

    def _clean(self, text: str) -> str:
        words = text.replace(self._credentials.token, "[token]").split()
        return without_controls(" ".join(words)[:400])

    def _pass_on(self, message: object, *_: object) -> None:
        if (text := self._clean(str(message))) not in self._passed_on:
            self._passed_on.add(text)
            logger.warning("The CDS says: %s", text)


def _discard(*_: object, **__: object) -> None:
    pass


class _TokenSession(requests.Session):
    """On a redirect to another server, requests drops `Authorization` but not the CDS's header."""

    def rebuild_auth(
        self, prepared_request: requests.PreparedRequest, response: requests.Response
    ) -> None:
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]
        if self.should_strip_auth(response.url, prepared_request.url):  # type: ignore[no-untyped-call]
            prepared_request.headers.pop("PRIVATE-TOKEN", None)


def _parse_utc(text: str) -> datetime:
    """The CDS's times are UTC, with or without a zone."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC)
