"""Open-Meteo's free quota, counted by its own weights and remembered across runs."""

import contextlib
import time
from collections.abc import Iterable
from pathlib import Path

from windindex.errors import WindIndexError
from windindex.store.files import read_json, write_json

DAY_S = 86_400
# What one address may use in each span of seconds.
LIMITS = {60: 600, 3_600: 5_000, DAY_S: 10_000}
# Their clock and ours differ a little, and they count a call when it has ended.
_MARGIN_S = 2

Calls = list[tuple[float, float]]
"""The time and the weight of each, from the oldest."""


def weight_of(day_count: int, variable_count: int) -> float:
    """Of a call for one place."""
    return max(1, day_count / 14 * variable_count / 10)


class Quota:
    """Any span of the limits' length stays within them, so their own spans do too."""

    def __init__(self, path: Path) -> None:
        self._path, self._calls = path, Calls()
        # A lost or damaged record costs at most a refusal, which is waited out.
        with contextlib.suppress(OSError, KeyError, TypeError, ValueError, WindIndexError):
            calls = [(float(at), float(weight)) for at, weight in read_json(path)["calls"]]
            now = time.time()
            self._calls = [(min(at, now), weight) for at, weight in calls if at > now - DAY_S]

    def wait_s(self, weights: Iterable[float]) -> float:
        """How long the limits would hold back the last of these calls."""
        calls, now = list(self._calls), self._now()
        for weight in weights:
            calls.append(
                (_earliest(calls, weight, max(now, calls[-1][0] if calls else now)), weight)
            )
        return max(calls[-1][0] - now, 0) if calls else 0

    def spend(self, weight: float) -> None:
        """Wait until the call fits, and record it."""
        start = _earliest(self._calls, weight, now := self._now())
        if start > now:
            time.sleep(start - now)
        self._calls.append((start, weight))
        self._save()

    def settle(self, is_counted: bool) -> None:
        """The last call has ended. One that was refused cost nothing."""
        _, weight = self._calls[-1]
        self._calls[-1:] = [(self._now(), weight)] if is_counted else []
        self._save()

    def _now(self) -> float:
        return max([time.time(), *(at for at, _ in self._calls[-1:])])

    def _save(self) -> None:
        write_json(self._path, {"calls": self._calls})


def _earliest(calls: Calls, weight: float, start: float) -> float:
    for span_s, limit in LIMITS.items():
        used = weight
        for at, own in reversed(calls):
            if (used := used + own) > limit:
                start = max(start, at + span_s + _MARGIN_S)
                break
    return start
