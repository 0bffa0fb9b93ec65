"""History from Open-Meteo: within its quota, checked, and ranked under the CDS's."""

import contextlib
import logging
import shutil
import time
from collections.abc import Mapping
from dataclasses import astuple, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from windindex.cds._open_meteo import Call, QuotaError, Service, fetch_reply, read_reply
from windindex.cds._quota import Quota
from windindex.cds.errors import JobError, OutageError
from windindex.cds.patience import Patience
from windindex.cds.request import Effort, Request, cover, days_of, describe_duration
from windindex.errors import NotAvailableError, WindIndexError
from windindex.progress import progress_bar
from windindex.store.archive_update import updating_archive
from windindex.store.files import FORMAT_VERSION, digest_bytes, digest_values, write_atomically
from windindex.wind.hourly import WindBlock
from windindex.wind.months import describe_months, split_by_month

# Directions double the weight. With them, this many places' history fits in an hour's quota.
_MAX_CELLS_WITH_DIRECTIONS = 20
# Forty years with directions weigh 418, and so fit in a minute's quota.
_MAX_MONTHS_IN_A_CALL = 480
# Each store rewrites every month's chunk, so the places go in together.
_CALLS_TO_STORE_AT_ONCE = 14
# An hour's limit is waited out, and a day's is left to the next run.
_LONGEST_WAIT_S = {"Minutely": 180, "Hourly": 3_900}
# For estimates only.
_BYTES_PER_VALUE, _SECONDS_PER_WEIGHT = 8, 0.02

logger = logging.getLogger(__name__)


class OpenMeteoHistory:
    """A `Source` for the months in `lacking`, which gives the cells that lack each of them.

    `cell_count` is that of all configured points. The caller of `fetch` holds the writer's lock.
    """

    def __init__(
        self,
        data_dir: Path,
        lacking: Mapping[pd.Period, set[int]],
        cell_count: int,
        patience: Patience,
    ) -> None:
        self._data_dir, self._patience, self._service = data_dir, patience, Service.find()
        self._folder = data_dir / "downloads" / f"open-meteo-v{FORMAT_VERSION}"
        self._quota = None if self._service.key else Quota(self._folder.with_name("quota.json"))
        self._calls = _plan_calls(lacking, cell_count <= _MAX_CELLS_WITH_DIRECTIONS)
        self._missing = {month: set(cells) for month, cells in lacking.items()}
        self._months = set(lacking)

    def estimate(self, requests: list[Request]) -> Effort:
        """What `fetch` would take if no hour is missing there, and the requests that it leaves."""
        value_count = sum(len(call.hours) * len(call.variables) for call in self._calls)
        rest = _without_months(requests, self._months)
        return Effort(
            _BYTES_PER_VALUE * value_count, self._seconds(self._calls), rest, "Open-Meteo"
        )

    def fetch(self, requests: list[Request]) -> list[Request]:
        """What has arrived is archived, also when a later call fails."""
        if self._calls:
            logger.info(
                "Fetching %s from Open-Meteo, which is free only for non-commercial use: about %s",
                describe_months(self._months),
                describe_duration(self._seconds(self._calls)),
            )
        arrived: list[WindBlock] = []
        try:
            with progress_bar("Downloading ERA5", len(self._calls)) as show:
                for done, call in enumerate(self._calls):
                    left = describe_duration(self._seconds(self._calls[done:]))
                    show(done, f"about {left} left")
                    arrived += self._saved(call) or self._download(call, left)
                    if (done + 1) % _CALLS_TO_STORE_AT_ONCE == 0:
                        self._archive(arrived)
        except WindIndexError:
            self._archive(arrived)
            raise
        self._archive(arrived)
        shutil.rmtree(self._folder, ignore_errors=True)
        whole = {month for month, cells in self._missing.items() if not cells}
        return _without_months(requests, whole)

    def _seconds(self, calls: list[Call]) -> float:
        weights = [call.weight for call in calls]
        waiting_s = self._quota.wait_s(weights) if self._quota else 0
        return max(waiting_s, _SECONDS_PER_WEIGHT * sum(weights))

    def _stem(self, call: Call) -> str:
        return digest_values([self._service.url, *map(str, astuple(call))])

    def _saved(self, call: Call) -> list[WindBlock]:
        """The reply that a run which was killed has left, if it is whole."""
        for path in self._folder.glob(f"{self._stem(call)}_*.csv"):
            if path.stem.endswith(digest_bytes(path.read_bytes())):
                with contextlib.suppress(WindIndexError):
                    return read_reply(path, call)
        return []

    def _download(self, call: Call, time_left: str) -> list[WindBlock]:
        def attempt() -> list[WindBlock]:
            data = self._fetch_within_quota(call, time_left)
            path = self._folder / f"{self._stem(call)}_{digest_bytes(data)}.csv"
            write_atomically(path, data)
            try:
                return read_reply(path, call)
            except WindIndexError:
                path.unlink()
                raise

        try:
            return self._patience.retry(attempt, "Open-Meteo")
        except OutageError as error:
            raise WindIndexError(
                f"Open-Meteo is unreachable or overloaded ({error}), for longer than the "
                f"{self._patience.outage_minutes:g} minutes that we wait. Check the network, and "
                "run the command again: it goes on where it stopped."
            ) from None
        except JobError as error:
            raise WindIndexError(
                f"Open-Meteo's reply cannot be trusted, since {error}. None of it is kept. Check "
                "WINDINDEX_OPEN_METEO_URL if it is set, or use the CDS."
            ) from None

    def _fetch_within_quota(self, call: Call, time_left: str) -> bytes:
        waited_s = 0.0
        while True:
            if self._quota:
                if (wait_s := self._quota.wait_s([call.weight])) > _LONGEST_WAIT_S["Hourly"]:
                    raise _spent_for_today("the day's quota is used")
                if wait_s:
                    logger.info("Waiting %.0f s for Open-Meteo's quota; %s left", wait_s, time_left)
                self._quota.spend(call.weight)
            is_counted = True
            try:
                return fetch_reply(self._service, call)
            except QuotaError as error:
                is_counted = False
                if waited_s >= _LONGEST_WAIT_S.get(error.span, 0):
                    raise _spent_for_today(str(error)) from None
                pause_s = self._patience.poll_seconds * (5 if error.span == "Hourly" else 1)
                logger.info("Open-Meteo says that %s; next try in %.0f s", error, pause_s)
                waited_s += pause_s
            except OutageError as error:
                # A refusal costs nothing, but a reply that was cut short does.
                is_counted = not str(error).startswith(("HTTP", "Connect"))
                raise
            finally:
                if self._quota:
                    self._quota.settle(is_counted)
            time.sleep(pause_s)

    def _archive(self, blocks: list[WindBlock]) -> None:
        """It empties the list."""
        if not blocks:
            return
        # Month by month, so that each chunk is written once.
        parts = [
            (month, block.part(positions, np.ones(len(block.cells), bool)))
            for block in _side_by_side(blocks)
            for month, positions in split_by_month(block.hours)
        ]
        months_by_cell: dict[int, set[pd.Period]] = {}
        given: dict[pd.Period, set[int]] = {}
        with_holes: dict[pd.Period, set[int]] = {}
        with updating_archive(self._data_dir) as update:
            for month, part in sorted(parts, key=lambda pair: pair[0].ordinal):
                # These values are rounded, so like another grid's they give way to the CDS's.
                update.add(replace(part, is_interpolated=True), "Open-Meteo")
                is_known = np.isfinite(part.values_ms)
                given.setdefault(month, set()).update(part.cells.tolist())
                with_holes.setdefault(month, set()).update(part.cells[~is_known.all(0)].tolist())
                for cell in part.cells[is_known.any(0)].tolist():
                    months_by_cell.setdefault(cell, set()).add(month)
            update.mark_as_from_open_meteo(months_by_cell)
        for month, cells in given.items():
            self._missing[month] -= cells - with_holes[month]
        blocks.clear()


def _plan_calls(lacking: Mapping[pd.Period, set[int]], has_directions: bool) -> list[Call]:
    """One for each place and each run of months."""
    calls = []
    for cell in sorted(set().union(*lacking.values())):
        months = sorted(month for month, cells in lacking.items() if cell in cells)
        for _, pairs in groupby(enumerate(months), lambda pair: pair[1].ordinal - pair[0]):
            run = [month for _, month in pairs]
            for start in range(0, len(run), _MAX_MONTHS_IN_A_CALL):
                own = run[start : start + _MAX_MONTHS_IN_A_CALL]
                first, last = own[0].start_time.date(), own[-1].end_time.date()
                calls.append(Call(cell, first, last, has_directions))
    return calls


def _side_by_side(blocks: list[WindBlock]) -> list[WindBlock]:
    """The blocks of one variable and one time, as one. A v stays ahead of its u."""
    alike: dict[tuple[str, int, int], list[WindBlock]] = {}
    for block in blocks:
        alike.setdefault((block.variable, block.hours[0], block.hours[-1]), []).append(block)
    return [
        replace(
            own[0],
            cells=np.concatenate([one.cells for one in own]),
            values_ms=np.hstack([one.values_ms for one in own]),
            lone_speed_ms=None,
        )
        for own in alike.values()
    ]


def _without_months(requests: list[Request], months: set[pd.Period]) -> list[Request]:
    done = set(days_of(months))
    return [
        replace(part, is_repeat=request.is_repeat)
        for request in requests
        for part in cover(set(request.days) - done, request.area)
    ]


def _spent_for_today(cause: str) -> NotAvailableError:
    return NotAvailableError(
        f"Open-Meteo gives no more for now, since {cause}. What has arrived is kept. Run the "
        "command again tomorrow, and it goes on where it stopped."
    )
