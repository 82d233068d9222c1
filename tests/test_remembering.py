import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skmontage import MIPChannelSelector
from skmontage.criteria.channelwise import usefulness
from skmontage.remembering import remembered


def test_only_the_latest_results_are_kept_and_none_goes_stale():
    calls = []

    @remembered
    def total(values):
        calls.append(values)
        return values.sum()

    values = np.zeros(5000)
    assert total(values) == total(values.copy()) == 0 and len(calls) == 1
    for change in range(1, 100):
        values[2500] = change
        assert total(values) == change
    assert total(np.zeros(5000)) == 0 and len(calls) == 101


def test_a_grid_learns_the_usefulness_once_a_fold(monkeypatch):
    models = []

    def counted(**settings):
        models.append(LogisticRegression(**settings))
        return models[-1]

    monkeypatch.setattr(usefulness, "LogisticRegression", counted)
    X = np.random.default_rng(41).normal(size=(61, 5))
    pipe = Pipeline([("select", MIPChannelSelector()), ("classify", LogisticRegression())])
    grid = {"select__alpha": [0.2, 0.5, 0.9]}
    GridSearchCV(pipe, grid, cv=2, refit=False).fit(X, X[:, 0] > 0)
    assert len(models) == 2


def test_a_refit_to_other_labels_or_weights_chooses_anew():
    X = np.random.default_rng(0).normal(size=(200, 3))
    select = MIPChannelSelector(n_channels=1)
    halves = np.arange(200) < 100
    mixed = np.where(halves, X[:, 0], X[:, 1]) > 0
    assert select.fit(X, X[:, 2] > 0).selected_channels_ == ["ch2"]
    assert select.fit(X, mixed, sample_weight=1 + 20 * halves).selected_channels_ == ["ch0"]
    assert select.fit(X, mixed, sample_weight=21 - 20 * halves).selected_channels_ == ["ch1"]
