"""How long we wait for ECMWF's services, and how we try again while one is down."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TypeVar

from windindex.cds.errors import OutageError

Result = TypeVar("Result")
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Patience:
    jobs_in_flight: int
    poll_seconds: float
    queue_hours: float
    outage_minutes: float

    def pauses_s(self) -> Iterator[float]:
        pause_s = min(0.5, self.poll_seconds)
        while True:
            yield pause_s
            pause_s = min(1.5 * pause_s, self.poll_seconds)

    def retry(self, call: Callable[[], Result], service: str) -> Result:
        """Repeat `call` while it raises `OutageError`. After `outage_minutes`, let that through."""
        deadline = time.monotonic() + 60 * self.outage_minutes
        pauses_s = self.pauses_s()
        while True:
            try:
                return call()
            except OutageError as error:
                pause_s = max(next(pauses_s), error.retry_after_s)
                if time.monotonic() + pause_s > deadline:
                    raise
                logger.info("%s does not answer (%s); next try in %.0f s", service, error, pause_s)
                time.sleep(pause_s)


def retry_after_s(header: str | None) -> float:
    """The wait that a Retry-After header asks for, as seconds or as a date. 0 if there is none."""
    text = (header or "").strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    try:
        moment = parsedate_to_datetime(text)
    except ValueError:
        return 0
    return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
