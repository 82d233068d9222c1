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
        smoothing, used = (masks * self.smoothing).max(axis=1), np.flatnonzero(masks.any(axis=0))
        rows, masks = fold.test_rows(test, masks), masks[:, used]
        result = np.empty((len(masks), len(self.classes), len(test)))
        for c, (means, variances) in enumerate(zip(fold.means, fold.variances, strict=True)):
            variances = np.where(masks, variances[used] + smoothing[:, None], 1)
            constant = self.log_priors[c] - np.vecdot(np.log(2 * np.pi * variances), masks) / 2
            squares = rows[used]
            squares -= means[used, None]
            np.matmul(masks / -2 / variances, np.square(squares, out=squares), out=result[:, c])
            result[:, c] += constant[:, None]
        return result

    def ranking(self, decisions: np.ndarray) -> np.ndarray:
        # GaussianNB offers only probabilities, which saturate. Its formula gives its ties.
        total = decisions[:, 0]
        for own in decisions.swapaxes(0, 1)[1:]:  # np.logaddexp is not vectorised
            total = np.maximum(total, own) + np.log1p(np.exp(-abs(total - own)))
        return np.exp(decisions - total[:, None])
