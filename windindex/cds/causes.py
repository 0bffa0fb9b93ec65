"""Which of our errors a failed call stands for.

A cause is told from the status, the title and the address called. The rest of a reply is free text
that may hold any word, so it is only quoted.
"""

import contextlib
import re
import ssl
from collections.abc import Callable, Iterator
from urllib.parse import urlsplit

import requests
from urllib3.util.ssl_match_hostname import CertificateError

from windindex.cds.credentials import HOW_TO_SET_KEY
from windindex.cds.errors import (
    JobError,
    LicenceError,
    OutageError,
    RejectedError,
    TooEarlyError,
    TooLargeError,
)
from windindex.cds.patience import retry_after_s
from windindex.errors import InputError, WindIndexError

# This cause has no title of its own. It is a line of the detail, or of a failed job's report.
_TOO_EARLY = re.compile(r"(?m)^([\w.]+: )?None of the data you have requested is available yet")
# The detail of a 403 that is about the account. A dataset that is switched off gives its reason.
_ACCOUNT_REFUSED = "operation not allowed"


def explain(error: Exception, clean: Callable[[str], str]) -> Exception:
    """Our error for one that a call raised. All quoted text goes through `clean`."""
    if isinstance(error, WindIndexError):
        return error
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return _from_api_reply(error.response, clean)
    if isinstance(error, requests.RequestException):
        # `SSLError` also stands for a connection that was dropped, which is an outage.
        for origin in _origins(error):
            if isinstance(origin, ssl.SSLCertVerificationError | CertificateError):
                return WindIndexError(
                    f"The CDS's certificate was refused ({clean(str(origin))}). Check the proxy."
                )
        return OutageError(clean(f"{type(error).__name__}: {error}"))
    if isinstance(error, OSError):
        return error
    # The client raises many kinds for a dismissed job or a reply that it does not understand.
    return JobError(clean(f"{type(error).__name__}: {error}"))


def from_file_reply(reply: requests.Response) -> WindIndexError:
    """The file server never sees the key, so a refusal means that the result is gone."""
    text = f"HTTP {reply.status_code} from the file server"
    return _outage(reply, text) or JobError(text)


def _from_api_reply(reply: requests.Response, clean: Callable[[str], str]) -> WindIndexError:
    status, path, fields = reply.status_code, urlsplit(reply.url).path, _error_fields(reply)
    text = clean(f"HTTP {status}: {'; '.join(fields.values()) or reply.reason}")
    title, detail = fields.get("title", "").lower(), fields.get("detail", "")
    is_about_job = "/retrieve/v1/jobs/" in path
    if outage := _outage(reply, text):
        return outage
    if status == 413 or title == "cost limits exceeded":
        return TooLargeError(text)
    if title == "required licences not accepted":
        return LicenceError(
            f"The CDS wants ERA5's licence accepted ({text}). Log in at "
            "https://cds.climate.copernicus.eu, and accept it at the foot of the dataset's "
            "Download tab."
        )
    if status == 403 and not title:
        return InputError(f"The call to the CDS was refused ({text}). Check the key and proxy.")
    if status == 403 and title == "permission denied":
        if is_about_job:
            return JobError(f"the job belongs to another account ({text})")
        if path.endswith("/execution") and detail not in ("", _ACCOUNT_REFUSED):
            return WindIndexError(
                f"The CDS has switched this dataset off ({text}). See the dataset's page at "
                "https://cds.climate.copernicus.eu, and run the command again later."
            )
    if status in (401, 403):
        return InputError(f"The CDS refused the key ({text}). {HOW_TO_SET_KEY}")
    if title == "the job has been rejected":
        return RejectedError(text)
    if title == "invalid request" and _TOO_EARLY.search(detail):
        return TooEarlyError(text)
    if title == "the job has failed" and _TOO_EARLY.search(fields.get("traceback", "")):
        return TooEarlyError(text)
    if status == 404 and not is_about_job:
        return InputError(f"The CDS url has no such dataset ({text}). {HOW_TO_SET_KEY}")
    return JobError(text)


def _outage(reply: requests.Response, text: str) -> OutageError | None:
    if reply.status_code in (408, 429) or reply.status_code >= 500:
        return OutageError(text, retry_after_s(reply.headers.get("Retry-After")))
    return None


def _error_fields(reply: requests.Response) -> dict[str, str]:
    """Empty if the reply is not the API's own, such as a proxy's page."""
    with contextlib.suppress(ValueError, AttributeError):
        body = reply.json()
        return {key: str(body[key]) for key in ("title", "detail", "traceback") if body.get(key)}
    return {}


def _origins(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
