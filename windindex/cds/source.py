"""What the ARCO store and the queue have in common: each takes requests, and leaves the rest."""

from dataclasses import dataclass
from typing import Protocol

from windindex.cds.request import Request, queue_seconds

# A GRIB field has a header, and 16 bits for each cell.
_GRIB_HEADER_BYTES = 110


class Source(Protocol):
    def fetch(self, requests: list[Request]) -> list[Request]:
        """Put what this source has into the archive, and return the requests for the next one."""


@dataclass(frozen=True)
class Effort:
    """An estimate of a download. The time leaves out the wait in the CDS's queue."""

    store_bytes: int
    store_seconds: float
    queue_requests: list[Request]

    @property
    def size_bytes(self) -> int:
        return self.store_bytes + sum(
            request.cost * (_GRIB_HEADER_BYTES + 2 * len(request.area.cells()))
            for request in self.queue_requests
        )

    @property
    def seconds(self) -> float:
        return self.store_seconds + queue_seconds(self.queue_requests)
