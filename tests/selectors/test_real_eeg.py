import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skmontage

LDA = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))


def held_out(selector, data, model=LDA):
    scores = []
    for train, test in GroupKFold(3).split(data.X, data.y, data.groups):
        selector.fit(data.X[train], data.y[train], data.groups[train])
        X = selector.transform(data.X).reshape(len(data.X), -1)
        decisions = model.fit(X[train], data.y[train]).decision_function(X[test])
        scores.append(roc_auc_score(data.y[test], decisions))
    return np.mean(scores)


@pytest.fixture(scope="module")
def chance(p300_bins):
    selector = skmontage.RandomChannelSelector(n_channels=4, random_state=np.random.RandomState(0))
    return np.mean([held_out(selector, p300_bins) for _ in range(10)])


@pytest.mark.parametrize(
    "selector",
    [
        skmontage.MutualInfoSelector(n_channels=4, max_samples=1000),
        skmontage.ForwardChannelSelector(n_channels=4, cv=3),
        skmontage.SFFSChannelSelector(n_channels=4, cv=3),
        skmontage.SeparabilitySelector(n_channels=4),
    ],
    ids=repr,
)
def test_selectors_beat_random_channels(selector, p300_bins, chance):
    assert held_out(selector, p300_bins) >= chance + 0.04


@pytest.mark.parametrize(
    "selector",
    [
        skmontage.SeparabilitySelector(n_channels=12),
        skmontage.RandomChannelSelector(n_channels=12, random_state=0),
    ],
)
def test_bayes_mog_keeps_up_with_shrinkage_lda(selector, p300_bins):
    assert (
        held_out(selector, p300_bins, skmontage.BayesMOGClassifier())
        >= held_out(selector, p300_bins) - 0.02
    )
