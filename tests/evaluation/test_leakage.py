import numpy as np

from skmontage import MIPChannelSelector, SeparabilitySelector
from skmontage.evaluation import alpha_path, compare_selectors, robustness


def test_noise_scores_a_half_unless_channels_are_chosen_on_all_of_it():
    figures = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = 0.9**0.5 * rng.normal(size=(699, 1)) + 0.1**0.5 * rng.normal(size=(699, 185))
        y = rng.integers(2, size=699)
        path = alpha_path(MIPChannelSelector(), X, y, alphas=0.6, cv=3)
        selectors = {"own": SeparabilitySelector(search="forward")}
        results = compare_selectors(selectors, X, y, sizes=[4, 16], cv=3, n_random=1)
        fixed = robustness(path["channels"][0], X, y, max_dropped=0, noise=(), displace=False)
        selected = results[results["selector"] == "own"]
        figures.append([frame["score"].mean() for frame in (path, selected, fixed)])
    by_path, by_comparison, leaky = np.mean(figures, axis=0)
    assert abs(by_path - 0.5) < 0.03
    assert abs(by_comparison - 0.5) < 0.03
    assert leaky > 0.6
