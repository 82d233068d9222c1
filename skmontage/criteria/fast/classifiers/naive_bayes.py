"""Gaussian naive Bayes: nothing to fit beyond the fold's means and variances."""

import numpy as np

from skmontage.criteria.fast.classifiers.batch import Batch, Rows, Subsets
from skmontage.criteria.fast.classifiers.model import FoldModel
from skmontage.mixture.classifier import class_priors


class NaiveBayes(FoldModel):
    """`GaussianNB`."""

    def prepare(self) -> None:
        fold = self.fold
        self.log_priors = np.log(class_priors(self.estimator.priors, fold.counts))
        overall = fold.counts @ (fold.variances + fold.means**2) / fold.counts.sum()
        self.smoothing = self.estimator.var_smoothing * overall

    def decide(self, subsets: Subsets, test: np.ndarray) -> np.ndarray:
        masks, fold = subsets.masks, self.fold
        smoothing = (masks * self.smoothing).max(axis=1)
        rows = fold.test_rows(test, masks)
        log_joint = np.empty((len(masks), len(self.classes), len(test)))
        for batch in subsets.batches:
            variances = batch.take(fold.variances) + smoothing[batch.places, None, None]
            constants = self.log_priors - np.log(2 * np.pi * variances).sum(axis=2) / 2
            for c, means in enumerate(fold.means):
                distances = _Squares(rows, batch, means).project(0.5 / variances[:, c : c + 1])
                log_joint[batch.places, c] = constants[:, c, None] - distances[:, 0]
        return log_joint

    def ranking(self, decisions: np.ndarray) -> np.ndarray:
        # GaussianNB offers only probabilities, which saturate. Its formula gives its ties.
        total = decisions[:, 0]
        for log_joint in decisions.swapaxes(0, 1)[1:]:  # np.logaddexp is not vectorised
            total = np.maximum(total, log_joint) + np.log1p(np.exp(-abs(total - log_joint)))
        return np.exp(decisions - total[:, None])


class _Squares(Rows):
    """The squared distances of samples from a class's means."""

    def __init__(self, table: np.ndarray, batch: Batch, means: np.ndarray) -> None:
        super().__init__(table, batch)
        self.means = means

    def read(self, columns: np.ndarray) -> np.ndarray:
        rows = self.table[columns]
        rows -= self.means[columns, None]
        return np.square(rows, out=rows)
