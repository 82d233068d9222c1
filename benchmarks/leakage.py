"""What pure noise scores when channels are chosen before cross-validation, and inside it.

Run `python benchmarks/leakage.py`. The noise has the shape of Haworth's (2025) study: 699 samples
of 185 channels that all correlate at 0.9. The labels are coin flips, so the true AUC is 0.5.
"""

import argparse

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import MIPChannelSelector, SeparabilitySelector
from skmontage.evaluation import alpha_path, compare_selectors

N_SAMPLES, N_CHANNELS, CORRELATION = 699, 185, 0.9
ALPHAS, SIZES = [0.3, 0.6, 0.9], [4, 16]
MODEL = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))


def make_noise(seed):
    rng = np.random.default_rng(seed)
    shared, separate = rng.normal(size=(N_SAMPLES, 1)), rng.normal(size=(N_SAMPLES, N_CHANNELS))
    X = np.sqrt(CORRELATION) * shared + np.sqrt(1 - CORRELATION) * separate
    return X, rng.integers(2, size=N_SAMPLES)


def leaky_auc(selector, X, y):
    """The mistake: the selector sees every label, the test folds' included."""
    return cross_val_score(MODEL, selector.fit_transform(X, y), y, scoring="roc_auc").mean()


def measure(seed):
    X, y = make_noise(seed)
    path = alpha_path(MIPChannelSelector(lam=0), X, y, alphas=ALPHAS, estimator=MODEL)
    for alpha, honest in zip(path["alpha"], path["score"], strict=True):
        leaky = leaky_auc(MIPChannelSelector(alpha=alpha, lam=0), X, y)
        yield f"MIP, alpha {alpha} (`alpha_path`)", leaky, honest

    results = compare_selectors({"own": SeparabilitySelector()}, X, y, sizes=SIZES, estimator=MODEL)
    for size, honest in results[results["selector"] == "own"].groupby("n_channels")["score"]:
        leaky = leaky_auc(SeparabilitySelector(n_channels=size), X, y)
        yield f"separability, {size} channels (`compare_selectors`)", leaky, honest.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    rows = [row for seed in range(parser.parse_args().seeds) for row in measure(seed)]
    table = pd.DataFrame(rows, columns=["selector", "leaky", "honest"])
    print("| selector | chosen on all data | chosen inside each fold |\n|---|---|---|")
    for name, aucs in table.set_index("selector").groupby("selector", sort=False):
        cells = [f"{auc.mean():.3f} ± {auc.sem():.3f}" for _, auc in aucs.items()]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
