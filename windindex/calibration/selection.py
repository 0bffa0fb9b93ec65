"""Chooses among ways to fit a class's regions, by their error on years that a fit has not seen.

A fold is a year to leave out. The level of both indices is set on the other years, so the error
of a fold includes that of the year's mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from windindex.arrays import Floats
from windindex.calibration import regions
from windindex.calibration.comparison import rms
from windindex.calibration.regions import Target

MIN_TRAINING_MONTHS = 9
# The work grows with the square of the folds, so in a longer record every sixth year shares one.
MAX_FOLDS = 6
MIN_GAIN_PCT = 0.01

Folds = frozenset[int]
_NONE: Folds = frozenset()


class Candidate(StrEnum):
    PRESENT = "present"
    SLOPE_ONE = "slope 1"
    LEAST_RMS = "least RMS"
    LEAST_RMS_SEASONS = "least RMS, new seasons"
    SLOPE_ONE_SEASONS = "slope 1, new seasons"


@dataclass(frozen=True)
class Fit:
    """The settings of one series. `is_fitted` is False where the scale is the present one."""

    scale: float
    factors: tuple[float, ...]
    is_fitted: bool


@dataclass(frozen=True)
class Outcome:
    candidate: Candidate
    fit: Fit
    held_out_rms_pct: float
    """NaN if no year can be left out."""
    is_choice_held_out: bool
    """False if the candidate was chosen on the years that this error comes from."""


class ClassFits:
    """Each candidate's fits to the series of one class, with any folds left out.

    A series is named by its position in `targets`.
    """

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self.positions = range(len(targets))
        years = np.unique(np.concatenate([target.months.year for target in targets]))
        self._fold_of_month = [
            np.searchsorted(years, target.months.year) % MAX_FOLDS for target in targets
        ]
        self._training: dict[tuple[int, Folds], Target] = {}
        self._fits: dict[tuple[Candidate, Folds], list[Fit]] = {}

    def folds(self, position: int, left_out: Folds = _NONE) -> list[int]:
        """The further folds of a series. There are none if any leaves too little to fit."""
        folds = self._fold_of_month[position][self.training(position, left_out).is_used]
        if len(folds) - np.bincount(folds, minlength=1).max() < MIN_TRAINING_MONTHS:
            return []
        return list(np.unique(folds).tolist())

    def training(self, position: int, left_out: Folds) -> Target:
        if (position, left_out) not in self._training:
            is_left_out = np.isin(self._fold_of_month[position], list(left_out))
            self._training[position, left_out] = self.targets[position].without(is_left_out)
        return self._training[position, left_out]

    def fit(self, candidate: Candidate, position: int, left_out: Folds = _NONE) -> Fit:
        if (candidate, left_out) not in self._fits:
            self._fits[candidate, left_out] = self._fit_class(candidate, left_out)
        return self._fits[candidate, left_out][position]

    def in_sample_rms_pct(
        self, candidate: Candidate, position: int, left_out: Folds = _NONE
    ) -> float:
        fit = self.fit(candidate, position, left_out)
        return rms(self.training(position, left_out).errors_pct(fit.scale, fit.factors))

    def fold_errors_pct(
        self, candidate: Candidate, position: int, fold: int, left_out: Folds = _NONE
    ) -> Floats:
        """The errors in one fold's months, of a fit that has seen neither it nor `left_out`."""
        fit = self.fit(candidate, position, left_out | {fold})
        training = self.training(position, left_out | {fold})
        errors = training.index_pct(fit.scale, fit.factors) - training.reference_pct
        is_scored = self.targets[position].is_used & (self._fold_of_month[position] == fold)
        return np.asarray(errors[is_scored])

    def held_out_errors_pct(
        self, candidate: Candidate, position: int, left_out: Folds = _NONE
    ) -> Floats:
        folds = self.folds(position, left_out)
        errors = [self.fold_errors_pct(candidate, position, fold, left_out) for fold in folds]
        return np.concatenate([np.empty(0), *errors])

    def held_out_rms_pct(
        self, candidate: Candidate, position: int, left_out: Folds = _NONE
    ) -> float:
        return rms(self.held_out_errors_pct(candidate, position, left_out))

    def _fit_class(self, candidate: Candidate, left_out: Folds) -> list[Fit]:
        training = {position: self.training(position, left_out) for position in self.positions}
        if left_out:
            training = {
                position: target
                for position, target in training.items()
                if target.is_used.sum() >= MIN_TRAINING_MONTHS
            }
        scales: dict[int, float | None] = {}
        new_factors = None
        if candidate is Candidate.LEAST_RMS_SEASONS:
            testable = {at: target for at, target in training.items() if self.folds(at)}
            found, new_factors = regions.fit_scales_and_seasons(testable)
            scales.update(found)
        elif candidate is Candidate.LEAST_RMS:
            scales = {at: one.least_rms_scale(one.factors) for at, one in training.items()}
        elif candidate is not Candidate.PRESENT:
            reached = [one for one in training.values() if one.fit_scale(one.factors)]
            if candidate is Candidate.SLOPE_ONE_SEASONS and reached:
                new_factors = tuple(regions.fit_seasons(reached, reached[0].factors))
            scales = {at: one.fit_scale(new_factors or one.factors) for at, one in training.items()}

        fits = []
        for position, target in enumerate(self.targets):
            fitted = scales.get(position)
            scale = round(fitted, 4) if fitted else target.series.scale
            fits.append(Fit(scale, new_factors or target.factors, fitted is not None))
        return fits


def outcome_of(fits: ClassFits, candidate: Candidate, position: int) -> Outcome:
    """For a candidate that is taken whatever its error."""
    fit = fits.fit(candidate, position)
    if fit == fits.fit(Candidate.PRESENT, position):
        candidate = Candidate.PRESENT
    error_pct = fits.held_out_rms_pct(candidate, position)
    return Outcome(candidate, fit, error_pct, not np.isnan(error_pct))


def select(fits: ClassFits, with_seasons: bool) -> list[Outcome]:
    """The best candidate for each series, and the error of choosing and fitting in that way.

    That error comes from nested cross-validation: for each fold, the whole choice is made again
    without it. A series whose error is then no lower than its present one keeps its scale, and
    new seasonal factors are dropped for the whole class.

    Our own method; see docs/calibration.md.
    """
    chosen = _choose(fits, with_seasons, _NONE)
    every_fold = {fold for position in fits.positions for fold in fits.folds(position)}
    chosen_without = {fold: _choose(fits, with_seasons, frozenset({fold})) for fold in every_fold}
    outcomes = []
    for position, candidate in enumerate(chosen):
        present = outcome_of(fits, Candidate.PRESENT, position)
        folds = fits.folds(position)
        if candidate is Candidate.PRESENT or not folds:
            outcomes.append(outcome_of(fits, candidate, position))
            continue
        is_nested = all(fits.folds(position, frozenset({fold})) for fold in folds)
        errors = [
            fits.fold_errors_pct(
                chosen_without[fold][position] if is_nested else candidate, position, fold
            )
            for fold in folds
        ]
        error_pct = rms(np.concatenate(errors))
        if _beats(error_pct, present.held_out_rms_pct):
            outcomes.append(Outcome(candidate, fits.fit(candidate, position), error_pct, is_nested))
        elif with_seasons:
            return select(fits, with_seasons=False)
        else:
            outcomes.append(present)
    return outcomes


def _choose(fits: ClassFits, with_seasons: bool, left_out: Folds) -> list[Candidate]:
    """Scales are chosen series by series. New seasonal factors are for all of them or none."""
    chosen = [_choose_scale(fits, position, left_out) for position in fits.positions]
    if not with_seasons:
        return chosen
    seasons = [Candidate.LEAST_RMS_SEASONS] * len(chosen)

    def class_rms_pct(candidates: list[Candidate]) -> float:
        errors = [fits.held_out_errors_pct(one, at, left_out) for at, one in enumerate(candidates)]
        return rms(np.concatenate(errors))

    harms_none = all(_improves(fits, one, at, left_out) for at, one in enumerate(seasons))
    if harms_none and _beats(class_rms_pct(seasons), class_rms_pct(chosen)):
        return seasons
    return chosen


def _choose_scale(fits: ClassFits, position: int, left_out: Folds) -> Candidate:
    if not fits.folds(position, left_out):
        return Candidate.PRESENT
    better = [
        candidate
        for candidate in (Candidate.LEAST_RMS, Candidate.SLOPE_ONE)
        if _improves(fits, candidate, position, left_out)
    ]
    return min(
        better,
        key=lambda candidate: fits.held_out_rms_pct(candidate, position, left_out),
        default=Candidate.PRESENT,
    )


def _improves(fits: ClassFits, candidate: Candidate, position: int, left_out: Folds) -> bool:
    """Better than the present settings in sample, and on years left out if there are any."""
    if not fits.training(position, left_out).is_used.any():
        return True
    rivals = (candidate, Candidate.PRESENT)
    new_pct, present_pct = (fits.in_sample_rms_pct(one, position, left_out) for one in rivals)
    if new_pct >= present_pct:
        return False
    if not fits.folds(position, left_out):
        return True
    return _beats(*(fits.held_out_rms_pct(one, position, left_out) for one in rivals))


def _beats(new_rms_pct: float, old_rms_pct: float) -> bool:
    """A smaller gain is not worth a revision of every published value."""
    return new_rms_pct < old_rms_pct - MIN_GAIN_PCT
