"""Data that have been split: the value that the second step gives, and the later ones read."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from skmontage.channels.names import listing
from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.options import Options
from skmontage.evaluation.splits.folds import Folds
from skmontage.evaluation.splits.meaning import ACROSS, WITHIN, Meaning
from skmontage.messages import OptionError, warn


@dataclass(frozen=True, eq=False)
class Experiment:
    """A dataset, and the folds on which montages are chosen and judged.

    Attributes
    ----------
    groups : ndarray or None
        What selectors and splitters get as groups.
    seed : int
        From which each split or size seeds its own draws.
    held_out : Folds or None
        None if there is no held-out score, and `no_score` then says why, unless none was asked for.
    notes : tuple of str
        The choices that were made for the user.
    doubts : tuple of str
        What may inflate the scores.
    meaning : Meaning
        How the headline score is taken.
    learned : dict
        Features that were fitted to these labels and folds, kept once they have been computed.
    """

    data: Dataset
    options: Options
    groups: np.ndarray | None
    seed: int
    held_out: Folds | None
    no_score: str = ""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    meaning: Meaning = field(default_factory=Meaning)
    learned: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def folds(self) -> Folds:
        if self.held_out is None:
            raise OptionError(self.no_score)
        return self.held_out

    @property
    def split_by(self) -> str | None:
        """What the splits really keep whole: a splitter of the user's may pay no heed to groups."""
        if self.held_out is None:
            return None
        if self.data.separate is not None:
            return "study"
        names = {"group": self.data.study.grouped_by, "recording": "session", "trial": "trial"}
        return names.get(self.folds.whole or "")

    def quiet(self) -> Self:
        """The same with no progress bars, as it runs inside another step."""
        return replace(self, options=replace(self.options, verbose=False))

    def by_subject(self) -> Self:
        """The same, with each subject tested alone."""
        folds, lacking = self.folds.by_subject()
        if not folds.tests:
            raise OptionError(
                "No subject has every class or several values, so none has a "
                f"{self.data.task.score_name} of their own. Use `scoring='accuracy'`, or for "
                "numbers `scoring='neg_mean_absolute_error'`."
            )
        if lacking:
            what = "a class" if self.data.task.has_classes else "a spread of values"
            warn(f"These subjects lack {what}, so have no score: {listing(lacking)}.", stacklevel=3)
        if lacking and self.meaning.how == ACROSS:  # there is no score across all of them
            meaning = Meaning(WITHIN, self.meaning.units, folds.cohort.timeline.groups)
            return replace(self, held_out=folds, meaning=meaning)
        return replace(self, held_out=folds)

    def only(self, wanted: np.ndarray) -> Self | None:
        """The same, tested on a mask of the tested rows. None if those have no score."""
        folds = self.folds.only(wanted, keep_unscored=self.meaning.how == ACROSS)
        if not folds.tests or (self.meaning.how == WITHIN and not folds.within_subjects.tests):
            return None
        if not folds.can_score(np.concatenate([test.rows for test in folds.tests])):
            return None
        return replace(self, held_out=folds)
