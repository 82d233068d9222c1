import numpy as np
import pytest
from sklearn.metrics import accuracy_score, balanced_accuracy_score, roc_auc_score

from skmontage.criteria.measures import ROC_AUC, Measure
from skmontage.metrics import partial_pr_auc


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


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
@pytest.mark.parametrize("seed", range(6))
def test_the_other_measures_are_too(seed):
    rng = np.random.default_rng(seed)
    classes = np.array(["left", "rest", "right"])
    y, predicted = rng.choice(classes[: 2 + seed % 2], 80), rng.choice(classes, 80)
    scores, weights = rng.normal(size=80).round(1), rng.choice([0, 0.5, 1, 3], 80)
    of_labels = {"accuracy": accuracy_score, "balanced_accuracy": balanced_accuracy_score}
    for given in (None, weights):
        for name, reference in of_labels.items():
            expected = reference(y, predicted, sample_weight=given)
            assert Measure(name).of_response(predicted, y, classes, given) == pytest.approx(
                expected
            )
        expected = partial_pr_auc(y == "rest", scores, seed / 6, sample_weight=given)
        ours = Measure("partial_pr_auc", seed / 6).of_response(scores, y, classes, given)
        assert ours == pytest.approx(expected)
