"""What an evaluation has read: the value that its first step gives."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.targets import read_labels
from skmontage.channels.montage import Montage
from skmontage.criteria.measures import Measure, resolve_scoring
from skmontage.evaluation.data.replayed import replayed
from skmontage.evaluation.data.task import Task
from skmontage.evaluation.data.timeline import Timeline
from skmontage.preprocessing.references import Reference, differs_by_channel
from skmontage.study import Study

SIGNALS, FEATURES, COVARIANCES, USEFULNESS = "signals", "features", "covariances", "usefulness"


@dataclass(frozen=True, eq=False)
class Cohort:
    """One study's rows, which start at the row `first` of a `Dataset`.

    Attributes
    ----------
    y : ndarray
        What splits spread evenly: the target, which is the same throughout if there is none.
    people : ndarray of int or None
        A number for each row's subject, if the groups may be people.
    counted : ndarray of bool
        False for the rows that weigh nothing.
    """

    study: Study
    first: int
    y: np.ndarray
    timeline: Timeline
    people: np.ndarray | None
    counted: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        """Those that count, by their places in the `Dataset`."""
        return self.first + np.flatnonzero(self.counted)

    @property
    def subjects(self) -> np.ndarray | None:
        return None if self.study.groups is None else np.asarray(self.study.groups)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The rows of the study to choose from, and then those of any separate study to test on.

    Attributes
    ----------
    kind : {"signals", "features", "covariances", "usefulness"}
    y, weights : ndarray or None
    positive : label or None
        If there is one, `y` is 1 for that class and 0 for all others.
    cap : Montage
        The positions and costs: those given, or else the first selector's, or the data's.
    is_study : bool
        Whether it was given as a Study, which says what its rows are.
    computed : dict
        Features that owe nothing to the labels, kept once they have been computed.
    """

    channels: ChannelData
    kind: str
    task: Task
    y: Any
    weights: np.ndarray | None
    positive: Any
    training: Cohort
    separate: Cohort | None
    cap: Montage
    is_study: bool
    notes: tuple[str, ...]
    computed: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def study(self) -> Study:
        return self.training.study

    @property
    def tested(self) -> Cohort:
        return self.separate or self.training

    @property
    def names(self) -> list[str]:
        return self.channels.names

    @property
    def read_against(self) -> Reference:
        """Any reference that the recordings were given as they were read."""
        return getattr(self.study.cutting, "reference", None)

    @property
    def has_one_reference(self) -> bool:
        """False if the channels were each given their own as they were read."""
        return not differs_by_channel(self.read_against)

    @cached_property
    def people(self) -> np.ndarray | None:
        """A number for each row's subject. Those of a separate study count as other people."""
        people = self.training.people
        if people is None or self.separate is None:
            return people
        return np.r_[people, people.max() + 1 + self.separate.people]

    @cached_property
    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        """The classes, and each row's index into them, as in a `Problem`."""
        if not self.task.has_classes:
            return np.empty(0), np.zeros(len(self.channels.values), dtype=int)
        return read_labels(self.y, len(self.y), needed_by="a held-out score")

    @cached_property
    def scorer(self) -> Any:
        """A `Measure`, a scorer of scikit-learn's kind, or None without labels."""
        if self.task.is_unlabelled:
            return None
        return resolve_scoring(self.task.scoring, self.task.estimator, *self.labels)

    @cached_property
    def measure(self) -> Any:
        """The scorer as one of kept decisions. None if it needs the model, or without labels."""
        if self.scorer is None or isinstance(self.scorer, Measure):
            return self.scorer
        return replayed(self.scorer, self.task.estimator, self.y, self.labels[0])

    def measured(self, response: np.ndarray, rows: np.ndarray) -> float:
        weights = None if self.weights is None else self.weights[rows]
        return self.measure.of_response(response, self.y[rows], self.labels[0], weights)
