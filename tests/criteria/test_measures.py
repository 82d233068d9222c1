import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from skmontage.criteria.measures import ROC_AUC


@pytest.mark.parametrize("seed", range(6))
def test_the_auc_is_scikit_learns_under_ties_and_weights(seed):
    rng = np.random.default_rng(seed)
    classes = np.arange(2 + seed % 2)
    y, weights = rng.choice(classes, 80), rng.choice([0, 0.5, 1, 3], 80)
    scores, members = rng.normal(size=(80, len(classes))).round(1), y[:, None] == classes
    if len(classes) == 2:
        scores, members = scores[:, 1], members[:, 1]
    for given in (None, weights):
        expected = roc_auc_score(members, scores, sample_weight=given)
        assert ROC_AUC.of_response(scores, y, classes, given) == pytest.approx(expected)
