"""Whether a station and its reference show the same weather at the same time."""

import numpy as np

from windindex._wording import say
from windindex.notes import Note, warning
from windindex.wind.series import WindSeries

MIN_CORRELATION = 0.45
_MIN_HOURS = 48
_MAX_SHIFT_HOURS = 24
# Weather takes an hour or two from one station to the next, but that gains little correlation.
_MIN_GAIN = 0.025


def agreement_warnings(station: WindSeries, reference: WindSeries) -> list[Note]:
    """A warning if the speeds hardly correlate, or correlate clearly better some hours apart."""
    station, reference = station.on_the_hour(), reference.on_the_hour()
    shifts = range(-_MAX_SHIFT_HOURS, _MAX_SHIFT_HOURS + 1)
    by_shift = {hours: _correlation(station, reference, hours) for hours in shifts}
    unshifted, hour_count = by_shift[0]
    if hour_count < _MIN_HOURS:
        return []
    comparable = {hours: one for hours, (one, count) in by_shift.items() if 2 * count > hour_count}
    shift = max(comparable, key=comparable.__getitem__)
    best = comparable[shift]
    if best >= MIN_CORRELATION and best - unshifted > _MIN_GAIN:
        return [
            warning(
                say(
                    "the station and the reference do not move together: the reference is {hours} "
                    "h {note} (correlation {best:.2f} when shifted, {unshifted:.2f} as given). "
                    "Check both files' time zones",
                    hours=abs(shift),
                    note="late" if shift > 0 else "early",
                    best=best,
                    unshifted=unshifted,
                )
            )
        ]
    if unshifted < MIN_CORRELATION:
        return [
            warning(
                say(
                    "the station and the reference do not move together (correlation "
                    "{unshifted:.2f}), so the factors are doubtful. Check both files' dates and "
                    "places",
                    unshifted=unshifted,
                )
            )
        ]
    return []


def _correlation(station: WindSeries, reference: WindSeries, shift_hours: int) -> tuple[float, int]:
    """Of the station's speed and the reference's that much later, and the number of pairs."""
    wanted_s = station.time_s + 3600 * shift_hours
    found = np.searchsorted(reference.time_s, wanted_s).clip(max=len(reference.time_s) - 1)
    is_pair = reference.time_s[found] == wanted_s
    own_ms, other_ms = station.speed_ms[is_pair], reference.speed_ms[found[is_pair]]
    if not (len(own_ms) and np.ptp(own_ms) and np.ptp(other_ms)):
        return 0, len(own_ms)
    return float(np.corrcoef(own_ms, other_ms)[0, 1]), len(own_ms)
