"""Does choosing the reference beat the recording's own, with as many electrodes on the head?

Usage: python benchmarks/electrodes.py, with SKMONTAGE_DATA set.
"""

import os
import time
from pathlib import Path

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmontage import ElectrodeSelector, SpectralFeatures, TimeBins
from skmontage.io import load_study

NAMES, SIZES = ["seizure", "p300", "eyes", "match"], [2, 3, 5, 9]


def held_out(study, features, reference, size):
    model = make_pipeline(
        ElectrodeSelector(n_electrodes=size, features=features, reference=reference),
        features,
        FunctionTransformer(lambda X: X.reshape(len(X), -1)),
        StandardScaler(),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    )
    folds = {"cv": GroupKFold(5), "groups": study.groups, "scoring": "roc_auc", "n_jobs": -1}
    return cross_val_score(model, study.X, study.y, **folds).mean()


if __name__ == "__main__":
    folder, rows = Path(os.environ["SKMONTAGE_DATA"], "epochs"), {"choose": [], None: []}
    for name in NAMES:
        study = load_study(folder / f"{name}.npz")
        features = TimeBins() if name in ("p300", "match") else SpectralFeatures(study.sfreq)
        for reference, row in rows.items():
            row.append(np.mean([held_out(study, features, reference, size) for size in SIZES]))
        if name == "p300":
            start = time.perf_counter()
            ElectrodeSelector(n_electrodes=9, features=features).fit(study.X, study.y)
            seconds = time.perf_counter() - start
    print("| Reference |", " | ".join(NAMES), "| Mean |\n" + "|---" * (len(NAMES) + 2) + "|")
    for label, row in zip(["chosen", "the recording's own"], rows.values(), strict=True):
        print(f"| {label} |", " | ".join(f"{auc:.3f}" for auc in [*row, np.mean(row)]), "|")
    print(f"\n9 of 64 electrodes on p300: {seconds:.1f} s")
