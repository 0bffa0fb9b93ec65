"""Single calls through cdsapi, each with a deadline and our own errors.

cdsapi's objects show the token in their repr and their debug log, so none leaves this module.
"""

import contextlib
import logging
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

import cdsapi
import requests

from windindex.cds.credentials import HOW_TO_SET_KEY, Credentials
from windindex.cds.errors import JobError, OutageError, RejectedError, TooEarlyError, TooLargeError
from windindex.cds.request import Request
from windindex.errors import InputError, WindIndexError

CALL_SECONDS = 180.0
DOWNLOAD_SECONDS = 3600.0
_WAITING = ["accepted", "running"]

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


class CdsClient:
    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials
        self._legacy: Any = None
        self._passed_on: set[str] = set()
        logging.getLogger("multiurl").setLevel(logging.CRITICAL)

    def submit(self, request: Request) -> str:
        """The new job's id."""
        remote = self._call(lambda api: api.retrieve(request.dataset, request.inputs()))
        return str(remote.request_id)

    def find_waiting_job(self, request: Request) -> str | None:
        """A submission whose reply was lost may have made a job all the same."""

        def search(api: Any) -> str | None:
            for job_id in api.client.get_jobs(status=_WAITING).request_ids:
                if api.client.get_remote(job_id).request.items() >= request.inputs().items():
                    return str(job_id)
            return None

        try:
            return self._call(search)
        except OutageError:
            raise
        except WindIndexError:
            return None

    def is_ready(self, job_id: str) -> bool:
        """Raises if the job has ended in any way but success."""
        return bool(self._call(lambda api: api.client.get_remote(job_id).results_ready))

    def download(self, job_id: str, path: Path) -> None:
        def fetch(api: Any) -> None:
            results = api.client.get_remote(job_id).get_results()
            # A cut transfer resumes only within one call.
            results.retry_options = {"maximum_tries": 4, "retry_after": 0.1}
            results.download(str(path))

        self._call(fetch, DOWNLOAD_SECONDS)

    def dismiss(self, job_id: str) -> None:
        with contextlib.suppress(WindIndexError):
            self._call(lambda api: api.client.get_remote(job_id).delete())

    def _connect(self) -> Any:
        if self._legacy is None:
            # A failure here is only a warning. The next call meets it again, as an error.
            with warnings.catch_warnings(action="ignore"):
                self._legacy = cdsapi.Client(
                    url=self._credentials.url,
                    key=self._credentials.token,
                    verify=self._credentials.verifies_tls,
                    retry_max=1,
                    wait_until_complete=False,
                    delete=False,
                    progress=False,
                    debug_callback=_ignore,
                    info_callback=_ignore,
                    warning_callback=self._pass_on,
                    error_callback=self._pass_on,
                )
        return self._legacy

    def _call(self, call: Callable[[Any], Result], seconds: float | None = None) -> Result:
        """A socket's timeout does not end a reply that trickles, so a thread makes the call."""
        seconds = seconds or CALL_SECONDS
        outcome: Future[Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(call(self._connect()))
            except Exception as error:
                outcome.set_exception(self._translate(error))

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        thread.join(seconds)
        if not outcome.done():
            raise OutageError(f"no whole reply in {seconds:g} s")
        return outcome.result()

    def _translate(self, error: Exception) -> Exception:
        if isinstance(error, requests.HTTPError) and error.response is not None:
            return self._from_reply(error.response)
        cause = self._clean(f"{type(error).__name__}: {error}")
        if isinstance(error, requests.exceptions.SSLError):
            return WindIndexError(f"The CDS's certificate was refused ({cause}). Check the proxy.")
        if isinstance(error, requests.RequestException):
            return OutageError(cause)
        if isinstance(error, OSError):
            return error
        # The client raises many kinds for a dismissed job, a short file or a reply that it
        # does not understand.
        return JobError(cause)

    def _from_reply(self, reply: requests.Response) -> WindIndexError:
        status, parts = reply.status_code, [reply.reason]
        with contextlib.suppress(ValueError, TypeError):
            body = reply.json()
            parts = [str(body[name]) for name in ("title", "detail", "traceback") if name in body]
        text = self._clean(f"HTTP {status}: {'; '.join(map(str, parts))}")
        said = text.lower()
        if status in (408, 429) or status >= 500:
            wait = reply.headers.get("Retry-After", "")
            return OutageError(text, float(wait) if wait.isdecimal() else 0)
        if "licence" in said or "license" in said:
            return InputError(
                f"The CDS wants ERA5's licence accepted ({text}). Log in at "
                "https://cds.climate.copernicus.eu, and accept it at the foot of the dataset's "
                "Download tab."
            )
        if "cost limit" in said or status == 413:
            return TooLargeError(text)
        if status == 403 and "json" not in reply.headers.get("Content-Type", ""):
            return InputError(f"The call to the CDS was refused ({text}). Check the key and proxy.")
        if status in (401, 403):
            return InputError(f"The CDS refused the key ({text}). {HOW_TO_SET_KEY}")
        if "available yet" in said:
            return TooEarlyError(text)
        if "rejected" in said:
            return RejectedError(text)
        if status == 404 and "/jobs/" not in reply.url:
            return InputError(f"The CDS url has no such dataset ({text}). {HOW_TO_SET_KEY}")
        return JobError(text)

    def _clean(self, text: str) -> str:
        return " ".join(text.replace(self._credentials.token, "[token]").split())[:400]

    def _pass_on(self, message: object, *_: object) -> None:
        if (text := self._clean(str(message))) not in self._passed_on:
            self._passed_on.add(text)
            logger.warning("The CDS says: %s", text)


def _ignore(*_: object) -> None:
    pass
