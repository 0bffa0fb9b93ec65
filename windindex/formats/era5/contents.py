"""What an ERA5 file turned out to hold, and the checks that every form shares."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from windindex._wording import say
from windindex.arrays import Floats, Integers
from windindex.errors import InputError
from windindex.formats.era5 import origin
from windindex.notes import Level, Note, warning
from windindex.wind._check import Origin
from windindex.wind.grid import cell_ids
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, Era5Status, WindBlock
from windindex.wind.months import FIRST_ERA5_YEAR

_HOURLY_DATASET = "Download 'ERA5 hourly data on single levels', with all 24 hours."
# A month's mean wind this high is rare in m/s, and usual in km/h.
_DOUBTFUL_MEAN_MS = 16
_HOURS_IN_SHORTEST_MONTH = 28 * 24


class NoWindError(InputError):
    def __init__(self, source: str, found: Iterable[str]) -> None:
        self.source, self.found = source, sorted(set(found))
        holds = f" It holds {', '.join(self.found[:12])}." if self.found else ""
        super().__init__(
            f"{source}: has no wind at 100 m or 10 m, under a name like u100 and v100, or ws100."
            f"{holds} Put the height in the name, or request the 100 m and 10 m u- and "
            "v-components of wind from 'ERA5 hourly data on single levels'."
        )


class NoPositionError(InputError):
    """A time series that does not say where it is from."""


class UnknownFormError(InputError):
    """A text with no header that we know."""


def damaged(source: str, detail: str) -> InputError:
    return InputError(f"{source}: is truncated or damaged ({detail}). Download it again.")


def monthly_means(source: str) -> InputError:
    return InputError(
        f"{source}: holds monthly means, but a power curve needs hourly wind. {_HOURLY_DATASET}"
    )


def ensemble(source: str) -> InputError:
    return InputError(f"{source}: holds ensemble data. Request the product type 'reanalysis'.")


def checked_cells(latitude_deg: Floats, longitude_deg: Floats, source: str) -> Integers:
    if not ((np.abs(latitude_deg) <= 90).all() and (np.abs(longitude_deg) <= 360).all()):
        raise InputError(
            f"{source}: has a position that is missing or not on the globe. "
            "Latitude runs from -90 to 90 degrees, longitude from -180 to 360."
        )
    return cell_ids(latitude_deg, longitude_deg)


def require_era5_span(hours: Integers, source: str) -> None:
    first, last = np.array([str(FIRST_ERA5_YEAR), "2200"], "datetime64[h]").astype(np.int64)
    if hours.min() < first or hours.max() > last:
        raise damaged(source, "it has times outside ERA5's span")


@dataclass
class Contents:
    source: str
    variables: set[str] = field(default_factory=set)
    statuses: set[Era5Status] = field(default_factory=set)
    hours: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    cells: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    notes: list[Note] = field(default_factory=list)
    has_land_mark: bool = False
    """Something besides the spacing of its cells points to ERA5-Land's grid."""
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    units: dict[int, tuple[str, Origin] | None] = field(default_factory=dict)
    """By height, the unit of a speed and who gave it. None if the reader has checked that."""

    def note(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def record(self, block: WindBlock) -> None:
        require_era5_span(block.hours, self.source)
        given_count = int(np.count_nonzero(np.isfinite(block.values_ms)))
        if not given_count:
            return
        self.variables.add(block.variable)
        self.statuses.add(block.status)
        self.hours = _union(self.hours, block.hours)
        self.cells = _union(self.cells, block.cells)
        self._counts["given", block.variable] += given_count
        if block.lone_speed_ms is not None:
            self._counts["lone", block.variable] += int(np.isfinite(block.lone_speed_ms).sum())
        if block.is_interpolated:
            self.note(Note("its grid is not ERA5's own, so it counts as interpolated"))

    def require_credible_unit(self, mean_ms: float, hour_count: int, name: str) -> None:
        """For a speed that states no unit. An archive keeps it, so a likely fault is refused."""
        self.note(Note(say("{name} states no unit, and is taken as m/s", name=name)))
        if mean_ms > _DOUBTFUL_MEAN_MS and hour_count >= _HOURS_IN_SHORTEST_MONTH:
            raise InputError(
                f"{self.source}: {name} states no unit, and its mean of {mean_ms:.1f} looks like "
                f"km/h rather than m/s. State the unit in its name or attributes, like '{name} "
                "(km/h)'."
            )
        if mean_ms > _DOUBTFUL_MEAN_MS:
            text = say(
                "{name} states no unit, and its mean of {mean:.1f} looks like km/h rather than "
                "m/s. State the unit in its name or attributes, like '{name} (km/h)'",
                name=name,
                mean=mean_ms,
            )
            self.note(warning(text))

    def finish(self) -> None:
        """The checks and counts that need the whole file."""
        self._require_hourly_wind()
        if self.variables <= {"u10", "v10"}:
            if self.has_land_mark or origin.is_on_land_grid(self.cells):
                raise origin.not_era5(
                    self.source, "ERA5-Land", "it has only 10 m wind, on a 0.1° grid"
                )
            if origin.is_on_land_nodes(self.cells):
                self.note(
                    warning("it has only 10 m wind, at a node of ERA5-Land; check that it is ERA5")
                )
        for height_m, (east, _) in COMPONENTS_BY_HEIGHT_M.items():
            if east not in self.variables:
                continue
            if lone := self._counts["lone", east]:
                self.note(
                    Note(
                        say(
                            "{lone:,} speeds at {height_m} m have no direction",
                            lone=lone,
                            height_m=height_m,
                        )
                    )
                )
            if (absent := self.hours.size * self.cells.size - self._counts["given", east]) > 0:
                self.note(
                    Note(
                        say(
                            "{absent:,} values at {height_m} m are empty or absent",
                            absent=absent,
                            height_m=height_m,
                        )
                    )
                )

    def _require_hourly_wind(self) -> None:
        if not self.variables:
            raise InputError(f"{self.source}: every wind value is missing. Download it again.")
        if self.hours.size == 1:
            return
        days = self.hours.astype("datetime64[h]").astype("datetime64[D]")
        # Monthly means are stamped on the 1st, also those that are kept by hour of day.
        if days[0] != days[-1] and (days == days.astype("datetime64[M]")).all():
            raise monthly_means(self.source)
        step_hours = np.diff(self.hours).min()
        if step_hours > 1:
            raise InputError(
                f"{self.source}: has a value only every {step_hours} hours, but the index needs "
                f"hourly wind. {_HOURLY_DATASET}"
            )


def warnings_of(files: Iterable[Contents]) -> list[Note]:
    """Each with the name of its file."""
    return [
        note.about(Path(contents.source).name)
        for contents in files
        for note in contents.notes
        if note.level is Level.WARNING
    ]


def _union(known: Integers, more: Integers) -> Integers:
    """`known` is sorted. Most blocks repeat it, which is much cheaper to see than to merge."""
    if known.size and (known.take(np.searchsorted(known, more), mode="clip") == more).all():
        return known
    merged = np.sort(np.concatenate([known, more]), kind="stable")
    return np.asarray(merged[np.append(True, np.diff(merged) > 0)])
