"""What a held-out score means: it is taken within people, across them, or over the splits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.splits.folds import Folds

WITHIN, ACROSS, OVER = "within", "across", "over"
PEOPLE, FILES, TRIALS, SPLITS = "people", "files", "trials", "splits"
_MOST_UNITS = 100  # each takes a pass over all the decisions


@dataclass(frozen=True, eq=False)
class Meaning:
    """How the headline is taken, and of which independent `units`.

    WITHIN is the mean of each unit's own score, and ACROSS one score of all their decisions.
    `numbers` has the unit of each row that is tested, unless the score is a mean OVER the splits.
    """

    how: str = OVER
    units: str = SPLITS
    numbers: np.ndarray | None = None

    @property
    def name(self) -> str:
        return f"{self.how} {self.units}"

    def across(self, y: np.ndarray) -> "Meaning":
        """The score across the same units. Hundreds are dealt out, by label, into fewer."""
        numbers = np.asarray(self.numbers)
        _, firsts, units = np.unique(numbers, return_index=True, return_inverse=True)
        if len(firsts) > _MOST_UNITS:
            labels = y[firsts].reshape(len(firsts), -1)[:, 0]
            numbers = np.argsort(np.argsort(labels, kind="stable"))[units] % _MOST_UNITS
        return Meaning(ACROSS, self.units, numbers)


def settle_meaning(data: Dataset, folds: Folds) -> Meaning:
    """Within people if at least half have a score of their own, and else across them."""
    cohort = folds.cohort
    if data.measure is None and not data.task.is_unlabelled:  # no decisions can be kept
        return Meaning()
    if folds.n_subjects > 1:
        units = FILES if cohort.study.grouped_by == "file" else PEOPLE
        meaning = Meaning(WITHIN, units, pd.factorize(np.asarray(cohort.subjects))[0])
        if 2 * folds.within_subjects.n_subjects >= max(folds.n_subjects, 4):
            return meaning
        return meaning.across(cohort.y)
    if len(folds.tests) == 1 and data.measure is not None:  # there is no spread between splits
        return Meaning(ACROSS, TRIALS, cohort.timeline.cases).across(cohort.y)
    return Meaning()
