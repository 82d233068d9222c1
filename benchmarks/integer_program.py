"""A whole MIPChannelSelector fit against one bare CVXPY solve of the same model, at 699 x 185.

Our time includes the logistic usefulness, the tie-break and the checks. The bare solve is given
the usefulness, and takes any optimum. It uses SCIP, on equicorrelated noise.
Then a grid search over alpha and lambda, against one as large with SelectKBest.
"""

import time

import cvxpy as cp
import numpy as np
import pandas as pd
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from skmontage import MIPChannelSelector, Montage

ALPHAS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)  # each on other noise
MODELS = {
    "A": {"coverage": "per_sample", "costs": "uniform", "lam": 0},
    "B": {"coverage": "per_sample", "lam": 0},
    "C": {},
}


def cap_of_185():
    """87 mirror pairs and 11 midline sites, ten of them costly."""
    right = np.random.default_rng(0).uniform([10, -90], [90, 90], size=(87, 2))
    midline = np.column_stack([np.zeros(11), np.linspace(-90, 90, 11)])
    costs = np.r_[np.tile(np.where(np.arange(87) < 5, 1.5, 1), 2), np.ones(11)]
    positions = np.vstack([right * [-1, 1], right, midline])
    return Montage([f"E{i}" for i in range(185)], positions, costs=costs)


def bare_solve(select):
    a, z = select.usefulness_, cp.Variable(185, boolean=True)
    price = select.costs_ @ z
    if select.coverage == "per_sample":
        covered = a @ z >= select.alpha
    else:
        left, right = np.array([[int(name[1:]) for name in pair] for pair in select.pairs_]).T
        price += select.lam * cp.sum(cp.abs(z[left] - z[right]))
        covered = a.sum(axis=0) @ z >= select.alpha * a.sum()
    return cp.Problem(cp.Minimize(price), [covered]).solve(solver="SCIP")


def noise(seed, correlation=0.9):
    rng = np.random.default_rng(seed)
    shared, apart = rng.normal(size=(699, 1)), rng.normal(size=(699, 185))
    X = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * apart
    return X, rng.permutation(699) < 348


def compare(model, seed, alpha):
    (X, y), cap = noise(seed), cap_of_185()
    select = MIPChannelSelector(alpha=alpha, montage=cap, channels=cap.names, **MODELS[model])
    start = time.process_time()
    select.fit(X, y)
    middle = time.process_time()
    optimum = bare_solve(select)
    ours_s, bare_s = middle - start, time.process_time() - middle
    same = np.isclose(optimum, select.objective_)
    return {
        "model": model,
        "ours_s": ours_s,
        "bare_s": bare_s,
        "ratio": bare_s / ours_s,
        "branched": select.solver_ == "branching",
        "same": same,
    }


def run(models=tuple(MODELS)):
    with threadpool_limits(1):
        compare("C", 0, 0.6)  # these two take the imports and the compiling
        compare("A", 0, 0.3)
        rows = [compare(model, *case) for model in models for case in enumerate(ALPHAS)]
    return (
        pd.DataFrame(rows)
        .groupby("model", as_index=False)
        .agg(
            ours_s=("ours_s", "median"),
            bare_s=("bare_s", "median"),
            median_ratio=("ratio", "median"),
            worst_ratio=("ratio", "min"),
            branched=("branched", "mean"),
            same_optimum=("same", "all"),
        )
    )


def grid_seconds(selector, grid, X, y):
    pipe = Pipeline([("select", selector), ("classify", LogisticRegression(max_iter=1000))])
    start = time.process_time()
    GridSearchCV(pipe, grid, cv=5, scoring="roc_auc").fit(X, y)
    return time.process_time() - start


def run_grids():
    """Nine alphas by three lambdas, and 27 values of k, in five folds."""
    cap, rows = cap_of_185(), []
    select = MIPChannelSelector(montage=cap, channels=cap.names)
    settings = {"select__alpha": ALPHAS, "select__lam": [0, 0.5, 2]}
    sizes = {"select__k": np.linspace(30, 170, 27).astype(int)}
    with threadpool_limits(1):
        for correlation in (0.9, 0.0):
            X, y = noise(0, correlation)
            select.fit(X, y)  # for the imports
            ours_s = grid_seconds(select, settings, X, y)
            peer_s = grid_seconds(SelectKBest(), sizes, X, y)
            rows.append((correlation, ours_s, peer_s, ours_s / peer_s))
    return pd.DataFrame(rows, columns=["correlation", "ours_s", "k_best_s", "times_as_long"])


if __name__ == "__main__":
    print(run().to_string(index=False))
    print(run_grids().to_string(index=False))
