"""What a classifier must offer to be cross-validated quickly."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.utils.class_weight import compute_class_weight

from skmontage.compiled import MOST_UNCOMPILED
from skmontage.criteria.fast.classifiers.batch import Subsets
from skmontage.criteria.fast.classifiers.fold import Fold

# A batch of this many subsets is part of a search that is long enough to repay compiling.
FULL_BATCH = 256


class FoldModel(ABC):
    """A classifier on one split, ready to be fitted to any subset of the columns.

    Parameters
    ----------
    estimator : classifier
        Unfitted; only its parameters are read.
    classes : ndarray
    fold : Fold
    owners : ndarray of shape (n_columns,)
        The channel of each column.
    """

    # Whether the classifier standardises its input by itself, ignoring constant columns.
    standardises = False
    # The most values in the data for which it does without compiled code.
    most_uncompiled = MOST_UNCOMPILED

    def __init__(
        self,
        estimator: Any,
        classes: np.ndarray,
        fold: Fold,
        owners: np.ndarray,
    ) -> None:
        self.estimator = estimator
        self.classes = classes
        self.fold = fold
        self.owners = owners
        self.prepare()
        fold.scatters.clear()

    @abstractmethod
    def prepare(self) -> None:
        """Keep what the subsets will need."""

    @abstractmethod
    def decide(self, subsets: Subsets, test: np.ndarray) -> np.ndarray:
        """Fit to each mask of columns, and return the decisions on the rows `test`.

        The shape is (n_masks, n_classes, n_rows), or (n_masks, 1, n_rows) for the second of two
        classes. A mask whose fit is too delicate to match scikit-learn's gets NaN.
        """

    def ranking(self, decisions: np.ndarray) -> np.ndarray:
        """The scores that a ranking measure would get from the real classifier."""
        return decisions if decisions.shape[1] == 1 else softmax(decisions, axis=1)

    def class_weights(self) -> np.ndarray:
        if self.estimator.class_weight is None:
            return np.ones(len(self.classes))
        labels = np.repeat(self.classes, self.fold.counts)
        return compute_class_weight(self.estimator.class_weight, classes=self.classes, y=labels)

    def is_small(self, masks: np.ndarray) -> bool:
        """Whether NumPy is quicker than compiling. Only the problem decides, so runs agree."""
        return self.fold.is_small(self.most_uncompiled) and len(masks) < FULL_BATCH
