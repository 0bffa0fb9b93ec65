"""What we ask for (every hour of some days, in a box), who can serve it, and what that takes."""

import itertools
import random
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from windindex.arrays import Integers
from windindex.wind.grid import ERA5_STEP_DEG, cell_centres, cell_ids
from windindex.wind.months import describe_months, month_range

# Users report 2,200 fields in 2.5 minutes.
_FIELDS_PER_HOUR = 52_800
_PRODUCTS: dict[str, tuple[str, dict[str, list[str]]]] = {
    "wind": (
        "reanalysis-era5-single-levels",
        {"variable": [f"{m}m_{axis}_component_of_wind" for m in (10, 100) for axis in "uv"]},
    ),
    "geopotential": (
        "reanalysis-era5-pressure-levels",
        {"variable": ["geopotential"], "pressure_level": ["850"]},
    ),
}

# This gives 624 boxes, so a month that is asked for daily seldom gets one twice.
_MAX_MARGIN = 4
# A GRIB field has a header, and 16 bits for each cell.
_GRIB_HEADER_BYTES = 110


class Area(NamedTuple):
    """In the CDS's order. Corners off the 0.25° grid would give interpolated values."""

    north: float
    west: float
    south: float
    east: float

    @classmethod
    def around(cls, nodes: Integers) -> "Area":
        latitude, longitude = (axis.tolist() for axis in cell_centres(nodes))
        return cls(max(latitude), min(longitude), min(latitude), max(longitude))

    def widened(self, margins: tuple[int, ...]) -> "Area":
        north, west, south, east = (ERA5_STEP_DEG * count for count in margins)
        return Area(
            min(self.north + north, 90),
            max(self.west - west, min(self.west, -180)),
            max(self.south - south, -90),
            min(self.east + east, max(self.east, 180 - ERA5_STEP_DEG)),
        )

    def cells(self) -> Integers:
        latitude = np.arange(self.south, self.north + 0.01, ERA5_STEP_DEG)
        longitude = np.arange(self.west, self.east + 0.01, ERA5_STEP_DEG)
        return cell_ids(latitude[:, None], longitude).ravel()


@dataclass(frozen=True)
class Request:
    """Whole months of one year, or days of one month: the CDS crosses its lists with each other."""

    first_day: date
    last_day: date
    area: Area
    product: str = "wind"
    is_repeat: bool = field(default=False, compare=False)
    """It asks for final data, where the CDS may have cached an earlier answer with ERA5T."""
    margins: tuple[int, ...] = (0, 0, 0, 0)
    """Nodes beyond the `area` to the north, west, south and east. They are asked for, not kept."""

    def unlike_earlier_ones(self) -> "Request":
        """The CDS caches each result by its request, so this gives a box of its own, by lot."""
        choices = list(itertools.product(range(_MAX_MARGIN + 1), repeat=4))[1:]
        return replace(self, margins=random.SystemRandom().choice(choices))

    @property
    def dataset(self) -> str:
        return _PRODUCTS[self.product][0]

    @property
    def days(self) -> list[date]:
        count = (self.last_day - self.first_day).days + 1
        return [self.first_day + timedelta(days=number) for number in range(count)]

    @property
    def months(self) -> list[pd.Period]:
        return month_range(f"{self.first_day:%Y-%m}", f"{self.last_day:%Y-%m}")

    @property
    def hours(self) -> Integers:
        first = np.datetime64(self.first_day, "h").astype(np.int64)
        return np.asarray(first + np.arange(24 * len(self.days)))

    @property
    def cost(self) -> int:
        """Fields, which the CDS counts once in GRIB and six times in NetCDF. It allows 121,000."""
        return 24 * len(self.days) * len(_PRODUCTS[self.product][1]["variable"])

    def inputs(self) -> dict[str, Any]:
        return {
            "product_type": ["reanalysis"],
            **_PRODUCTS[self.product][1],
            "year": [str(self.first_day.year)],
            "month": [f"{month.month:02d}" for month in self.months],
            "day": sorted({f"{day.day:02d}" for day in self.days}),
            "time": [f"{hour:02d}:00" for hour in range(24)],
            "area": list(self.area.widened(self.margins)),
            "data_format": "grib",
            "download_format": "unarchived",
        }

    def halves(self) -> list["Request"]:
        """Empty for a single day."""
        starts = [day for day in self.days if day.day == 1 or len(self.months) == 1]
        if len(starts) == 1:
            return []
        middle = starts[len(starts) // 2]
        return [replace(self, last_day=middle - timedelta(days=1)), replace(self, first_day=middle)]

    def __str__(self) -> str:
        if self.days == days_of(self.months):
            return describe_months(self.months)
        return f"{self.first_day} to {self.last_day}"


def days_of(months: Iterable[pd.Period]) -> list[date]:
    return [date(m.year, m.month, day + 1) for m in months for day in range(m.days_in_month)]


def cover(days: Iterable[date], area: Area, product: str = "wind") -> list[Request]:
    """The fewest requests that hold just these days, oldest first."""
    requests: list[Request] = []
    for _, run in itertools.groupby(
        enumerate(sorted(days)), lambda pair: (pair[1].toordinal() - pair[0], pair[1].month)
    ):
        run_days = [day for _, day in run]
        request = Request(run_days[0], run_days[-1], area, product)
        if requests and _can_join(requests[-1], request):
            request = replace(request, first_day=requests.pop().first_day)
        requests.append(request)
    return requests


def _can_join(earlier: Request, later: Request) -> bool:
    return (
        earlier.first_day.year == later.first_day.year
        and earlier.last_day + timedelta(days=1) == later.first_day
        and earlier.first_day.day == 1 == (later.last_day + timedelta(days=1)).day
    )


def queue_seconds(requests: list[Request]) -> float:
    """The CDS's working time, without the wait before it starts."""
    return 3600 * sum(request.cost for request in requests) / _FIELDS_PER_HOUR


def describe_duration(seconds: float) -> str:
    minutes = max(1, round(seconds / 60))
    if minutes > 100:
        return f"{minutes / 60:.0f} hours"
    return "1 minute" if minutes == 1 else f"{minutes} minutes"


def describe_effort(requests: list[Request]) -> str:
    duration = describe_duration(queue_seconds(requests))
    count = "1 request" if len(requests) == 1 else f"{len(requests)} requests"
    return f"{count} and about {duration} at the CDS, plus queueing"


class Source(Protocol):
    def fetch(self, requests: list[Request]) -> list[Request]:
        """Put what this source has into the archive, and return the requests for the next one."""


@dataclass(frozen=True)
class Effort:
    """An estimate of a download. The time leaves out the wait in the CDS's queue."""

    store_bytes: int
    store_seconds: float
    queue_requests: list[Request]
    store_name: str = "the ARCO store"

    @property
    def size_bytes(self) -> int:
        return self.store_bytes + sum(
            request.cost * (_GRIB_HEADER_BYTES + 2 * len(request.area.cells()))
            for request in self.queue_requests
        )

    @property
    def seconds(self) -> float:
        return self.store_seconds + queue_seconds(self.queue_requests)
