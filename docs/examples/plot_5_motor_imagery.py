"""
# Motor imagery with pyRiemann

Imagining a movement changes the power of rhythms over the motor cortex. The usual decoders read
that from each epoch's covariance matrix. Here are two ways to choose channels for one.
"""

import mne
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from skmontage import ForwardChannelSelector, SeparabilitySelector, viz
from skmontage.datasets import make_band_power_study
from skmontage.evaluation import compare_selectors

study = make_band_power_study(channels=19, planted=["C3", "C4"], random_state=0)
X = mne.filter.filter_data(study.X.astype(float), study.sfreq, 8, 30, method="iir", verbose=False)

# %%
# ## Between pyRiemann's steps
#
# A selector takes covariance matrices and cuts their rows and columns. The "riemann" criterion
# keeps the channels on which the classes' mean covariances are furthest apart.

by_distance = SeparabilitySelector(n_channels=4, criterion="riemann", channels=study.ch_names)
model = make_pipeline(Covariances(), by_distance, TangentSpace(), LogisticRegression())
scores = cross_val_score(
    model, X, study.y, groups=study.groups, cv=GroupKFold(3), scoring="roc_auc"
)
print(f"held-out AUC, as the mean over folds: {scores.mean():.2f}")

# %%
# ## Around the whole decoder
#
# A search cross-validates the decoder itself on each subset. It recognises these steps, and takes
# a [fast path](../searches.md#covariance-decoders) that gives pyRiemann's scores.

decoder = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
by_score = ForwardChannelSelector(decoder, n_channels=4, cv=3, channels=study.ch_names)
by_score.fit(X, study.y, groups=study.groups)
print(by_score.selected_channels_, by_score.engine_)
selectors = {"Riemannian distance": by_distance.fit(X, study.y), "forward search": by_score}
figure = viz.plot_montages(selectors)

# %%
# ## Both, on held-out people
#
# These scores are [within people](../scores.md#which-score-it-is): the mean of each one's own AUC.

settings = {"sizes": [1, 2, 4, 6], "cv": 3, "n_random": 10, "groups": study.groups}
results = compare_selectors(selectors, X, study.y, estimator=decoder, **settings)
figure = viz.plot_comparison(results, score_label="Held-out AUC")
