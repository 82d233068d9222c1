"""
# Predicting a force from an EMG grid

If `y` has fractions, it is a number to predict, and the selectors choose by explained variance.
Here two muscles lie under a grid of 8 by 4 electrodes, and grip force depends on both. Each
electrode has one feature, its amplitude.
"""

import numpy as np

from skmontage import ForwardChannelSelector, SeparabilitySelector, assess_montage, viz
from skmontage.evaluation import compare_selectors

rng = np.random.default_rng(0)
places = np.argwhere(np.ones((8, 4))) + 1
names = [f"r{row}c{column}" for row, column in places]  # such names are drawn as a grid
muscles = np.array([[2, 2], [7, 3]])
reach = np.exp(-np.square(places - muscles[:, None]).sum(axis=2) / 2)

effort = rng.gamma(2, size=(600, 2))
X = effort @ reach + rng.normal(size=(600, 32))
force, people = effort @ [1, 0.7], np.arange(600) // 100

select = SeparabilitySelector(n_channels=4, channels=names)
print(assess_montage(select, X, force, groups=people))
figure = viz.plot_montage(select.fit(X, force))

# %%
# ## How many electrodes?
#
# Given numbers, a search cross-validates ridge regression, or any regressor that you give it.
# Here `estimator` serves both to search and to judge. R² is taken within people.

selectors = {"explained variance": select, "forward, ridge": ForwardChannelSelector(cv=3)}
results = compare_selectors(
    selectors, X, force, sizes=[1, 2, 4, 8], groups=people, estimator="ridge"
)
figure = viz.plot_comparison(results, score_label="Held-out R²")
