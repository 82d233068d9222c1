"""The real recordings that the benchmarks use, from the folder named by SKMONTAGE_DATA."""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Bunch

from skmontage import TimeBins

EEG = ("seizure", "p300", "eyes", "match", "motor", "ssvep", "speller")
EVOKED = ("p300", "match", "speller")
NAMES = EEG[:3]
BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def path_of(name):
    folder = os.environ.get("SKMONTAGE_DATA")
    if not folder:
        sys.exit("Set SKMONTAGE_DATA to the folder of recordings: see docs/benchmarks.md.")
    return Path(folder) / "epochs" / f"{name}.npz"


def load(name):
    """Signals, and features: 8 time bins for evoked responses, or else log power in five bands."""
    if not path_of(name).exists():
        sys.exit(f"{path_of(name)} is missing: see the end of docs/benchmarks.md.")
    with np.load(path_of(name)) as file:
        signals, sfreq = file["X"].astype(float), float(file.get("sfreq", 0))
        labels = {"y": file["y"], "groups": file["groups"], "ch_names": file["ch_names"].tolist()}
    if not sfreq:
        signals, features = None, signals
    elif name in EVOKED:
        features = TimeBins(n_bins=8).fit_transform(signals)
    else:
        frequencies, power = welch(signals, sfreq, nperseg=int(sfreq))
        means = [power[..., (frequencies >= lo) & (frequencies < hi)].mean(-1) for lo, hi in BANDS]
        features = np.log(np.stack(means, axis=-1))
    return Bunch(signals=signals, features=features, sfreq=sfreq, **labels)


def folds(data):
    """Five splits by group, or one for each group if there are fewer."""
    splitter = GroupKFold(min(5, len(set(data.groups))))
    return list(splitter.split(data.features, data.y, data.groups))


def held_out_auc(data, train, test, channels):
    """The AUC on `test` of shrinkage LDA, fitted to the given channel indices on `train`."""
    X = data.features[:, channels].reshape(len(data.y), -1)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    model = make_pipeline(StandardScaler(), lda).fit(X[train], data.y[train])
    if len(model.classes_) > 2:
        return roc_auc_score(data.y[test], model.predict_proba(X[test]), multi_class="ovr")
    return roc_auc_score(data.y[test], model.decision_function(X[test]))
