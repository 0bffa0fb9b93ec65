"""How a request can go wrong, sorted by what to do about it."""

from windindex.errors import InputError, NotAvailableError, WindIndexError


class OutageError(WindIndexError):
    """Wait, and make the same call again."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class TooLargeError(WindIndexError):
    """Split the request."""


class RejectedError(WindIndexError):
    """The CDS's queue is full. Wait, and submit anew."""


class JobError(WindIndexError):
    """The job failed, is gone or is not ours, or its file is wrong. Submit anew, a few times."""


class TooEarlyError(NotAvailableError):
    """ERA5T does not reach the request's last hour yet."""


class LicenceError(InputError):
    """The key is good, but its account has not accepted ERA5's licence."""
