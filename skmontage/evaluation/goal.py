"""What an evaluation is about: classes, numbers, or the rebuilding of the cap."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from skmontage.channels.inputs.targets import CLASSIFICATION, REGRESSION, is_regression
from skmontage.criteria.measures import score_name, scoring_for_numbers, task_of
from skmontage.evaluation.classifiers import as_classifier, as_regressor
from skmontage.evaluation.entries import Entry
from skmontage.messages import OptionError
from skmontage.study import Study

RECONSTRUCTION = "reconstruction"


class Goal(NamedTuple):
    """The task, with the model and the score that suit it. `model` is what to call the former."""

    task: str
    estimator: Any
    scoring: Any
    model: str

    @classmethod
    def of(cls, entries: Sequence[Entry], study: Study, estimator: Any, scoring: Any) -> Self:
        """The estimator or the score may say that whole numbers are no classes, or a selector."""
        y, needy = study.y, [own for own in entries if own.needs_labels]
        is_bare = y is None and not needy and all(own.reads_signals for own in entries)
        if score_name(scoring) == RECONSTRUCTION or (
            is_bare and scoring == "roc_auc" and estimator is None
        ):
            if needy or estimator is not None:
                raise OptionError(
                    "`scoring='reconstruction'` takes no `estimator`, and only methods that need "
                    "no labels, such as reconstruction and PFA."
                )
            return cls(RECONSTRUCTION, None, RECONSTRUCTION, "least squares")
        task = study.task or task_of(estimator, scoring)
        if task == "auto" and any(own.task == REGRESSION for own in entries):
            task = REGRESSION
        if not is_regression(y, task):
            return cls(CLASSIFICATION, as_classifier(estimator), scoring, _name(estimator, "lda"))
        regressor = as_regressor(estimator, 1 if y is None else np.size(np.asarray(y)[0]))
        return cls(REGRESSION, regressor, scoring_for_numbers(scoring), _name(estimator, "ridge"))

    @property
    def splitting(self) -> str:
        """The task, as far as splits care: without labels there are no classes to spread."""
        return CLASSIFICATION if self.task == CLASSIFICATION else REGRESSION


def _name(estimator: Any, usual: str) -> str:
    return usual if estimator is None else str(estimator)
