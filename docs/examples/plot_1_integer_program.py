"""
# The cheapest useful montage

Haworth (2025) chose electrodes by integer programming, with three models. Each gives every channel
a usefulness for every sample, and finds the cheapest montage that keeps enough of it.

- **Model A** keeps the fewest channels that give every sample a usefulness of `alpha`.
- **Model B** does the same at the least cost, where sites prone to artefacts cost more.
- **Model C** keeps a share `alpha` of all usefulness, and pays `lam` for each one-sided pair.
"""

from skmontage import MIPChannelSelector, SpectralFeatures, viz
from skmontage.datasets import make_band_power_study
from skmontage.evaluation import alpha_path, pareto_front

study = make_band_power_study(channels=19, random_state=0)
X = SpectralFeatures(study.sfreq, channels=study.ch_names).fit_transform(study.X)
models = {
    "A": MIPChannelSelector(alpha=0.5, coverage="per_sample", costs="uniform", lam=0),
    "B": MIPChannelSelector(alpha=0.5, coverage="per_sample", lam=0),
    "C": MIPChannelSelector(alpha=0.4, lam=0.5),
}
print("planted:", study.planted)
for name, model in models.items():
    model.fit(X, study.y)
    print(name, model.selected_channels_, "cost", model.cost_, "asymmetry", model.asymmetry_)
figure = viz.plot_montages({f"Model {name}": model for name, model in models.items()})

# %%
# ## How much usefulness is enough?
#
# `alpha_path` scores each setting by the mean of the held-out people's own AUCs. The ring marks the
# cheapest montage within one standard error of the best.

settings = {"alphas": [0.1, 0.2, 0.3, 0.5, 0.7, 0.9], "groups": study.groups}
path = alpha_path(models["C"], X, study.y, lams=[0, 2], **settings)
print(path.loc[path["recommended"], ["alpha", "lam", "channels", "score"]].round(3))
figure = viz.plot_alpha_path(path, score_label="Held-out AUC")

# %%
# ## What does symmetry cost?

front = pareto_front(models["C"], X, study.y, scoring="roc_auc", **settings)
figure = viz.plot_pareto_front(front, score_label="Held-out AUC")

# %%
# ## Differences from the source
#
# Haworth chose the channels on all samples and cross-validated afterwards, which
# [gives scores above chance even on noise](../leakage.md). Here they are chosen again in each
# split. [The integer program](../mip.md#differences-from-the-source) lists the other differences.
