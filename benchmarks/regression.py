"""Choosing channels for a regression, beside group lasso and backward elimination by utility.

The target is planted in real EEG: three random channels, each filtered by a random response that
spans eight lags, plus noise of the same power. Features are those lags of every channel. The
figure is the mean held-out correlation of ridge regression at 2, 4 and 8 channels, in splits by
group, over five targets for each recording.
"""

import numpy as np
import pandas as pd
from quality import SIZES, along_path, group_lasso_on, random_channels
from recordings import folds, load
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from threadpoolctl import threadpool_limits

from skmontage import ForwardChannelSelector, SeparabilitySelector

NAMES, N_LAGS, N_ROWS, N_TARGETS = ("seizure", "p300", "eyes", "match", "motor"), 8, 3000, 5


def planted(name, seed):
    data, rng = load(name), np.random.default_rng(seed)
    n_epochs, n_channels, n_times = data.signals.shape
    epochs = np.sort(rng.integers(n_epochs, size=N_ROWS))
    lags = rng.integers(n_times - N_LAGS, size=(N_ROWS, 1)) + np.arange(N_LAGS)
    data.features = np.take_along_axis(data.signals[epochs], lags[:, None], axis=2)
    sources = data.features[:, rng.choice(n_channels, 3, replace=False)]
    parts = scale(np.einsum("ncl,cl->nc", sources, rng.normal(size=(3, N_LAGS))))
    data.y = scale(parts.sum(axis=1)) + rng.normal(size=N_ROWS)
    data.groups = data.groups[epochs]
    return data


def utility(data, train):
    """Drop the channel whose loss raises the squared error least (Bertrand, 2018)."""
    X, y = scale(data.features[train].reshape(len(train), -1)), scale(data.y[train])
    gram, moments = X.T @ X + 1e-6 * len(X) * np.eye(X.shape[1]), X.T @ y
    kept, found = list(range(data.features.shape[1])), []
    while len(kept) > min(SIZES):
        columns = (np.array(kept)[:, None] * N_LAGS + np.arange(N_LAGS)).ravel()
        inverse = np.linalg.inv(gram[np.ix_(columns, columns)])
        slopes = (inverse @ moments[columns]).reshape(-1, N_LAGS, 1)
        blocks = np.einsum("iaib->iab", inverse.reshape(len(kept), N_LAGS, len(kept), N_LAGS))
        del kept[np.sum(slopes * np.linalg.solve(blocks, slopes), axis=(1, 2)).argmin()]
        if len(kept) in SIZES:
            found.append(list(kept))
    return found


METHODS = {
    "SeparabilitySelector": lambda *given: along_path(SeparabilitySelector(), *given),
    "ForwardChannelSelector, ridge": lambda *given: along_path(ForwardChannelSelector(), *given),
    "backward elimination by utility": utility,
    "skglm group lasso": lambda data, train: group_lasso_on(data, train, data.y[train, None]),
    "random channels": lambda *given: random_channels(*given)[::7],
}


def held_out(data, train, test, channels):
    X = data.features[:, channels].reshape(len(data.y), -1)
    model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-2, 6, 9)))
    return np.corrcoef(model.fit(X[train], data.y[train]).predict(X[test]), data.y[test])[0, 1]


if __name__ == "__main__":
    with threadpool_limits(1):
        rows = [
            (name, title, held_out(data, train, test, montage))
            for name in NAMES
            for data in (planted(name, seed) for seed in range(N_TARGETS))
            for train, test in folds(data)
            for title, method in METHODS.items()
            for montage in method(data, train)
        ]
    table = pd.DataFrame(rows, columns=["data", "method", "r"])
    table = table.pivot_table("r", "method", "data", sort=False)
    print(table.assign(mean=table.mean(axis=1)).round(3).to_string())
