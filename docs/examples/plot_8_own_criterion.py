"""
# A criterion of your own

`SubsetSelector` searches for the channels that score best by any function of their data and the
labels. This one is the distance between the two classes' mean responses, with no regard for noise.
"""

import numpy as np

from skmontage import Constraints, SeparabilitySelector, SubsetSelector, TimeBins, viz
from skmontage.datasets import make_erp_study
from skmontage.evaluation import compare_selectors


def distance_between_means(X_kept, y):
    return np.linalg.norm(X_kept[y == 1].mean(axis=0) - X_kept[y == 0].mean(axis=0))


study = make_erp_study(random_state=0)
X = TimeBins(n_bins=8, channels=study.ch_names).fit_transform(study.X)

free = SubsetSelector(distance_between_means, n_channels=4)
spaced = SubsetSelector(
    distance_between_means, n_channels=4, constraints=Constraints(min_distance=0.07)
)
print("planted:", study.planted)
figure = viz.plot_montages({"free": free.fit(X, study.y), "7 cm apart": spaced.fit(X, study.y)})

# %%
# ## Is it any good?
#
# It is evaluated like any other selector. By the held-out AUC within people, it does as well here
# as separability, which also takes account of the noise that channels share.

selectors = {"distance between means": free, "separability": SeparabilitySelector()}
results = compare_selectors(selectors, X, study.y, sizes=[1, 2, 3, 4, 6, 8], groups=study.groups)
figure = viz.plot_comparison(results, score_label="Held-out AUC")
