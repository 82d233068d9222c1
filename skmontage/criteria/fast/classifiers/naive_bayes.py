"""Gaussian naive Bayes: nothing to fit beyond the fold's means and variances."""

import numpy as np

from skmontage.criteria.fast.classifiers.batch import Subsets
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
        used = np.flatnonzero(masks.any(axis=0))
        rows = fold.test_rows(test, masks)
        masks = masks[:, used]
        log_joint = np.empty((len(masks), len(self.classes), len(test)))
        for c, (means, variances) in enumerate(zip(fold.means, fold.variances, strict=True)):
            variances = np.where(masks, variances[used] + smoothing[:, None], 1)
            constant = self.log_priors[c] - np.vecdot(np.log(2 * np.pi * variances), masks) / 2
            squares = rows[used]
            squares -= means[used, None]
            np.matmul(masks / -2 / variances, np.square(squares, out=squares), out=log_joint[:, c])
            log_joint[:, c] += constant[:, None]
        return log_joint

    def ranking(self, decisions: np.ndarray) -> np.ndarray:
        # GaussianNB offers only probabilities, which saturate. Its formula gives its ties.
        total = decisions[:, 0]
        for log_joint in decisions.swapaxes(0, 1)[1:]:  # np.logaddexp is not vectorised
            total = np.maximum(total, log_joint) + np.log1p(np.exp(-abs(total - log_joint)))
        return np.exp(decisions - total[:, None])
