"""What an evaluation is about: classes, numbers, or the rebuilding of the cap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skmontage.channels.inputs.targets import CLASSIFICATION, REGRESSION, is_regression
from skmontage.criteria.measures import score_name, scoring_for_numbers, task_of
from skmontage.evaluation.candidates.base import Needs
from skmontage.evaluation.models.named import as_classifier, as_regressor
from skmontage.evaluation.options import Options
from skmontage.messages import OptionError
from skmontage.study import Study

RECONSTRUCTION = "reconstruction"


@dataclass(frozen=True, eq=False)
class Task:
    """A kind of task, with the model and the score that suit it.

    In a reconstruction with `channels_alike`, no channel counts by its variance.
    """

    kind: str
    estimator: Any
    model_name: str
    scoring: Any
    channels_alike: bool = False

    @property
    def score_name(self) -> str:
        return score_name(self.scoring)

    @property
    def has_classes(self) -> bool:
        return self.kind == CLASSIFICATION

    @property
    def is_unlabelled(self) -> bool:
        return self.kind == RECONSTRUCTION


def settle_task(
    needs: Sequence[Needs], study: Study, options: Options, weights: np.ndarray | None
) -> Task:
    """The estimator or the score may say that whole numbers are no classes, or a selector."""
    estimator, scoring = options.estimator, options.scoring
    needs_labels = any(need.labels for need in needs)
    is_bare = study.y is None and not needs_labels and not any(need.usefulness for need in needs)
    if is_bare and scoring == "roc_auc" and estimator is None:
        scoring = RECONSTRUCTION
    if score_name(scoring) == RECONSTRUCTION:
        if estimator is not None:
            raise OptionError("`scoring='reconstruction'` takes no `estimator`. Leave that out.")
        if needs_labels:
            raise OptionError(
                "`scoring='reconstruction'` is only for methods that need no labels, such as "
                "reconstruction and PFA. This one needs them, so use another `scoring`."
            )
        channels_alike = any(need.channels_alike for need in needs)
        return Task(RECONSTRUCTION, None, "least squares", RECONSTRUCTION, channels_alike)

    kind = study.task or task_of(estimator, scoring)
    if kind == "auto" and any(need.task == REGRESSION for need in needs):
        kind = REGRESSION
    kind = REGRESSION if is_regression(study.y, kind) else CLASSIFICATION
    return labelled_task(kind, study.y, weights, estimator, scoring)


def labelled_task(
    kind: str, y: Any, weights: np.ndarray | None, estimator: Any = None, scoring: Any = "roc_auc"
) -> Task:
    """By default, with the usual model and score."""
    if kind == CLASSIFICATION:
        name = "lda" if estimator is None else str(estimator)
        return Task(kind, as_classifier(estimator, weights), name, scoring)
    name = "ridge" if estimator is None else str(estimator)
    n_outputs = 1 if y is None else np.size(np.asarray(y)[0])
    return Task(kind, as_regressor(estimator, n_outputs), name, scoring_for_numbers(scoring))
