"""How good are the chosen channels? skmontage and its peers, on real recordings.

GroupKFold(5). Channels are selected on the training part; standardised shrinkage LDA is fitted
on them; the figure is the mean test AUC over the folds and over 2, 4 and 8 channels. `seconds`
is the median CPU time to select for all three sizes on one fold, on one core.
"""

import argparse
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from recordings import EEG, NAMES, folds, held_out_auc, load
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from threadpoolctl import threadpool_limits

from skmontage import (
    ForwardChannelSelector,
    MIPChannelSelector,
    MutualInfoSelector,
    SeparabilitySelector,
)

SIZES = (2, 4, 8)
LDA = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))
DOCS = Path(__file__).parents[1] / "docs"

# Each method maps (data, training rows) to montages, as lists of channel indices.


def along_path(selector, data, train):
    selector.set_params(n_channels=max(SIZES)).fit(data.features[train], data.y[train])
    path = selector.path_.set_index("n_channels")["channels"]
    return [[selector.channel_names_.index(name) for name in path[size]] for size in SIZES]


def integer_program(usefulness, data, train):
    first = MIPChannelSelector(usefulness=usefulness).fit(data.features[train], data.y[train])
    selectors = (MIPChannelSelector(usefulness="precomputed", n_channels=size) for size in SIZES)
    return [selector.fit(first.usefulness_).get_support(indices=True) for selector in selectors]


def random_channels(data, train):
    rng, total = np.random.default_rng(train), len(data.ch_names)
    return [rng.choice(total, size, replace=False) for size in SIZES for _ in range(20)]


def all_channels(data, train):
    return [np.arange(len(data.ch_names))]


def grouped(data, train):
    """Standardised columns, and the columns of each channel."""
    X = data.features[train]
    return scale(X.reshape(len(X), -1)), np.arange(X[0].size).reshape(X[0].shape)


def group_lasso(data, train, whole_path=False):
    classes = np.unique(data.y)
    if len(classes) == 2:
        classes = classes[1:]
    outputs = (data.y[train, None] == classes).astype(float)
    return group_lasso_on(data, train, outputs, whole_path)


def group_lasso_on(data, train, outputs, whole_path=False):
    """Follow the path from the top: by default only as far as the largest size needs."""
    from skglm import GroupLasso

    (X, columns), y = grouped(data, train), scale(outputs)
    # With more outputs, a channel's group holds its weights for each.
    X, y = np.kron(X, np.eye(y.shape[1])), y.ravel()
    columns = np.arange(X.shape[1]).reshape(len(columns), -1)
    largest = np.linalg.norm((X.T @ y)[columns], axis=1).max() / len(y)
    model = GroupLasso(columns.shape[1], warm_start=True, fit_intercept=False)
    X, found = np.asfortranarray(X), {}
    for alpha in np.geomspace(largest, largest / 1000, 100)[1 : 67 if whole_path else None]:
        norms = np.linalg.norm(model.set_params(alpha=alpha).fit(X, y).coef_[columns], axis=1)
        for size in SIZES:
            if np.count_nonzero(norms) >= size:
                found.setdefault(size, np.argsort(-norms)[:size])
        if len(found) == len(SIZES) and not whole_path:
            break
    return [found[size] for size in SIZES]


def abess_grouped(data, train):
    from abess import LogisticRegression, MultinomialRegression

    X, columns = grouped(data, train)
    group = np.repeat(np.arange(len(columns)), columns.shape[1])
    classes, y = np.unique(data.y[train], return_inverse=True)
    model = LogisticRegression if len(classes) == 2 else MultinomialRegression
    fits = (model(support_size=[size], group=group).fit(X, y) for size in SIZES)
    return [np.unique(group[fit.coef_.reshape(len(group), -1).any(axis=1)]) for fit in fits]


def mlxtend_forward(data, train):
    from mlxtend.feature_selection import SequentialFeatureSelector

    X, columns = grouped(data, train)
    scoring = "roc_auc" if len(set(data.y)) == 2 else "roc_auc_ovr"
    search = SequentialFeatureSelector(
        LDA[-1], k_features=max(SIZES), scoring=scoring, cv=3, feature_groups=columns.tolist()
    ).fit(X, data.y[train])
    return [
        np.unique(np.array(search.subsets_[size]["feature_idx"]) // columns.shape[1])
        for size in SIZES
    ]


def pyriemann_selection(data, train):
    from pyriemann.channelselection import ElectrodeSelection
    from pyriemann.estimation import Covariances

    if data.signals is None:
        return []
    covariances = Covariances("oas").transform(data.signals[train])
    kept, montages = np.arange(len(data.ch_names)), []
    metric = {"mean": "logeuclid", "distance": "riemann"}
    for size in reversed(SIZES):
        among_kept = covariances[:, kept[:, None], kept]
        kept = kept[ElectrodeSelection(size, metric=metric).fit(among_kept, data.y[train]).subelec_]
        montages.append(kept)
    return montages


METHODS = {
    "random channels": random_channels,
    "all channels": all_channels,
    "SeparabilitySelector": partial(along_path, SeparabilitySelector()),
    "MIP, separability usefulness": partial(integer_program, "separability"),
    "MIP, logistic usefulness": partial(integer_program, "logistic"),
    "MutualInfoSelector": partial(along_path, MutualInfoSelector()),
    "ForwardChannelSelector, LDA": partial(along_path, ForwardChannelSelector(LDA)),
    "skglm group lasso": group_lasso,
    "abess, grouped": abess_grouped,
    "mlxtend forward, LDA": mlxtend_forward,
    "pyRiemann ElectrodeSelection": pyriemann_selection,
}


def measure(method, data):
    scores, seconds = [], []
    for train, test in folds(data):
        start = time.process_time()
        montages = method(data, train)
        seconds.append(time.process_time() - start)
        scores += [held_out_auc(data, train, test, montage) for montage in montages]
    return np.mean(scores or np.nan), np.median(seconds)  # the median leaves out compilation


def run(methods=METHODS):
    rows = []
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        for name in [*EEG, "emg"]:
            data = load(name)
            rows += [(name, title, *measure(method, data)) for title, method in methods.items()]
    table = pd.DataFrame(rows, columns=["data", "method", "auc", "seconds"])
    table = table.pivot_table(index="method", columns="data", sort=False)
    table["auc", "mean"] = table["auc"][list(EEG)].mean(axis=1)
    return table[["auc", "seconds"]].sort_values(("auc", "mean"))


def path_times():
    """CPU seconds on one fold: ours, and the group lasso's path stopped early or run to 1%."""
    methods = {
        "ours": METHODS["SeparabilitySelector"],
        "stopped_early": group_lasso,
        "whole_path": partial(group_lasso, whole_path=True),
    }
    rows = {}
    for name in NAMES:
        data = load(name)
        train, _ = folds(data)[0]
        with threadpool_limits(1):
            rows[name] = {
                title: min(
                    timeit.repeat(
                        partial(method, data, train),
                        timer=time.process_time,
                        repeat=1 if title == "whole_path" else 3,
                        number=1,
                    )
                )
                for title, method in methods.items()
            }
    return pd.DataFrame(rows).T


def published_means():
    """From the table in the docs, which joins the runs of two environments."""
    _, table = (DOCS / "benchmarks.md").read_text(encoding="utf-8").split("| Method | ")[:2]
    header, _, *lines = table.split("\n\n")[0].splitlines()
    column = header.split(" | ").index("Mean") + 1
    rows = [line.strip("| ").split(" | ") for line in lines]
    return pd.Series({row[0].replace("`", ""): float(row[column]) for row in reversed(rows)})


def plot(means):
    methods = means.drop(["random channels", "all channels"])
    ours = methods.index.str.startswith("**")
    methods.index = methods.index.str.strip("*")
    figure, ax = plt.subplots(figsize=(8.5, 5.6), layout="constrained")
    ax.scatter(methods, methods.index, c=np.where(ours, "#0072B2", "#999999"), s=60, zorder=3)
    for name, auc in methods.items():
        label = ax.annotate(f"{auc:.3f}", (auc, name), (8, 0), textcoords="offset points")
        label.set(va="center", bbox={"color": "white", "pad": 1})
    for name in ("random channels", "all channels"):
        ax.axvline(means[name], color="#555555", linestyle=":", linewidth=1)
        ax.text(means[name], 1.01, name, ha="center", transform=ax.get_xaxis_transform())
    ax.set_xlabel("Held-out AUC, mean of 7 EEG recordings\nat 2, 4 and 8 channels")
    ax.margins(x=0.12)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "quality.png", dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", action="store_true", help="only draw the table in the docs")
    if parser.parse_args().plot:
        plot(published_means())
    else:
        print(run().round(4).to_string())
        print(path_times().round(3).to_string())
