import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

from skmontage.evaluation.models.trees import ExtraTrees, ExtraTreesOfClasses

SETTINGS = {"min_samples_leaf": 3, "max_features": "sqrt", "random_state": 0}


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_classes_get_the_probabilities_of_scikit_learns_forest(n_classes, is_weighted):
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=(90, 9)), rng.uniform(1, 3, 60) if is_weighted else None
    y = np.array(["left", "rest", "right"])[X[:60, :n_classes].argmax(axis=1)]
    forest = ExtraTreesClassifier(**SETTINGS).fit(X[:60], y, weights)
    ours = ExtraTreesOfClasses().fit(X[:60], y, weights)
    tolerance = 0.02 if is_weighted else 1e-12  # rounding breaks a tie otherwise, in a tree or two
    np.testing.assert_allclose(ours.predict_proba(X), forest.predict_proba(X), atol=tolerance)


def test_many_rows_are_sampled_as_by_scikit_learns_forest():
    X = np.random.default_rng(0).normal(size=(1200, 4))
    y = X[:, :2] ** 2
    forest = ExtraTreesRegressor(**SETTINGS, bootstrap=True, max_samples=1000).fit(X, y)
    ours = ExtraTrees().fit(X, y)
    np.testing.assert_allclose(ours.predict(X), forest.predict(X))


def test_rows_are_sampled_by_their_weights():
    y = np.arange(1200) % 2
    trees = ExtraTreesOfClasses().fit(np.ones((1200, 1)), y, 1.0 + 3 * y)
    assert trees.predict_proba(np.ones((1, 1)))[0, 1] == pytest.approx(0.8, abs=0.005)
