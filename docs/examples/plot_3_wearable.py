"""
# Layouts for a seizure detector

Gelbard-Sagiv et al. (2023) designed a wearable in two stages. Random subsets of each size showed
how many electrodes were enough, and then every subset of that size was ranked.

Each feature here depends on its own window alone, so computing them before splitting leaks nothing.
"""

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from skmontage import Constraints, ExhaustiveChannelSelector, SpectralFeatures, assess_montage, viz
from skmontage.datasets import make_seizure_study
from skmontage.evaluation import PatientSplit, recommend_size, size_sweep

study = make_seizure_study(n_subjects=20, channels=18, effect=1.8, random_state=0)
names = ["delta", "theta", "alpha", "root_power"]
X = SpectralFeatures(study.sfreq, features=names, channels=study.ch_names).fit_transform(study.X)
focus = dict(zip(study.groups, study.focus, strict=True))
common = {
    "estimator": LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1),
    "scoring": "partial_pr_auc",  # the mean precision at recalls from 0.7 to 1
    "cv": PatientSplit(5, stratify=focus, random_state=0),
}

# %%
# ## Stage 1: the size

sweep = size_sweep(X, study.y, n_subsets=200, groups=study.groups, **common)
size = recommend_size(sweep)
figure = viz.plot_size_sweep(sweep, recommended=size)

# %%
# ## Stage 2: the layouts
#
# In both stages a score is the median over the splits, each of which pools its test patients.

search = ExhaustiveChannelSelector(n_channels=size, **common).fit(X, study.y, groups=study.groups)
print("planted:", study.planted)
print(search.results_[["channels", "percent_of_full", "score"]].head().round(2))
figure = viz.plot_ranked_layouts(search)

# %%
# Many layouts are nearly as good as the winner, so you can ask for more, such as symmetry.

print(search.rank(constraints=Constraints(symmetric=True))["channels"].head(3))
figure = viz.plot_layout_range(search)

# %%
# ## A score to report
#
# The scores above picked the winner, so they flatter it. This repeats the search without the test
# patients of each split.

print(assess_montage(search, X, study.y, groups=study.groups, **common))

# %%
# ## Differences from the source
#
# The paper had 158 real patients, windows of 20 s, LightGBM and 20 splits. This has simulated
# ones, windows of 4 s, LDA and five splits. It leaves out the paper's out-of-range count, whose
# limits would have to be learned. [Ranking every layout](../wearable.md) says more.
