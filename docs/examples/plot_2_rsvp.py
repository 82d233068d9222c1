"""
# Electrodes for an RSVP detector

In rapid serial visual presentation (RSVP), pictures flash by and the rare targets evoke a P300.
Hild et al. (2010) compared five ways to choose electrodes for it. Each method chose for each
subject alone, the channels with most votes were kept, and other subjects tested them.
"""

from skmontage import (
    BayesMOGClassifier,
    ConsensusSelector,
    EnergyRatioSelector,
    ForwardChannelSelector,
    MutualInfoSelector,
    PFASelector,
    SFFSChannelSelector,
    TimeBins,
    viz,
)
from skmontage.datasets import make_erp_study
from skmontage.evaluation import compare_selectors, setup_minutes, summarize_comparison

study = make_erp_study(channels=19, random_state=0)
X = TimeBins(n_bins=8, channels=study.ch_names).fit_transform(study.X)
methods = {
    "energy ratio": EnergyRatioSelector(),
    "mutual information": MutualInfoSelector(),
    "PFA": PFASelector(),
    "forward": ForwardChannelSelector(cv=3),
    "SFFS": SFFSChannelSelector(cv=3),
}
voted = {name: ConsensusSelector(method) for name, method in methods.items()}

# %%
# ## Which method does best?
#
# In each split the training subjects vote. Each of the others is then scored with a decoder of
# their own, as in the paper. A score is the mean of those people's AUCs.

results = compare_selectors(
    voted,
    X,
    study.y,
    sizes=[1, 2, 3],
    estimator=BayesMOGClassifier(),
    cv=3,
    calibration="subject",
    groups=study.groups,
)
summary = summarize_comparison(results)
print(summary.loc[summary["n_channels"] == 3, ["selector", "score"]].round(2))
figure = viz.plot_comparison(results, score_label="Held-out AUC")

# %%
# ## Where do the votes fall?

final = voted["SFFS"].set_params(n_channels=3).fit(X, study.y, groups=study.groups)
print("planted:", study.planted)
print("kept:", final.selected_channels_, f"({setup_minutes(final):.0f} minutes to set up)")
figure = viz.plot_scalp_map(final)

# %%
# ## Differences from the source
#
# - The paper chose 12 of 32 electrodes from recordings of 28 subjects, and tested on three others.
#   Here the data are simulated, the cap is smaller, and all six subjects are tested in turn.
# - Its methods read every sample of an epoch. These read eight means a channel, which does not
#   suit the energy ratio.
# - It cross-validated in ten folds. These searches use three, and a person's own decoder is tested
#   on separate stretches of time.
# - Its Bayes-MOG and its mutual information are not described in full. Ours
#   [regularise the covariances](../searches.md#bayes-mog) and
#   [scale the kernel](../filters.md#mutual-information).
#
# [Benchmarks](../benchmarks.md#all-selectors-on-a-p300-recording) has such a table for real EEG.
# For your recordings, start from [`make_event_epochs`](../preprocessing.md#event-locked-epochs).
