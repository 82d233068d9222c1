"""Draw the manual's first picture, from simulated data."""

from pathlib import Path

import matplotlib.pyplot as plt

from skmontage import MIPChannelSelector, SeparabilitySelector, SpectralFeatures
from skmontage.datasets import make_band_power_study
from skmontage.evaluation import compare_selectors
from skmontage.viz import plot_comparison, plot_montage

if __name__ == "__main__":
    study = make_band_power_study(random_state=0)
    X = SpectralFeatures(study.sfreq).fit_transform(study.X)
    selectors = {"separability": SeparabilitySelector(), "integer program": MIPChannelSelector()}
    results = compare_selectors(
        selectors,
        X,
        study.y,
        sizes=[1, 2, 3, 4, 6, 8, 12],
        groups=study.groups,
        channels=study.ch_names,
    )
    kept = SeparabilitySelector(n_channels=4, channels=study.ch_names).fit(X, study.y)

    figure, (head, curve) = plt.subplots(
        1, 2, figsize=(10, 4), width_ratios=[2, 3], layout="constrained"
    )
    plot_montage(kept, ax=head)
    plot_comparison(results, score_label="AUC on unseen subjects (simulated)", ax=curve)
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "overview.png", dpi=110)
