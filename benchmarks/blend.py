"""What does the blend gain over the default decoder, on the same four channels of each recording?

Usage: python benchmarks/blend.py [names], with SKMONTAGE_DATA set. Each figure is the mean AUC of
five folds by group, or of as many as there are groups.
"""

import sys
import warnings

import numpy as np
from recordings import path_of
from sklearn.model_selection import GroupKFold

from skmontage import SeparabilitySelector
from skmontage.evaluation import compare_selectors
from skmontage.io import load_study

AVERAGED = ["seizure", "eyes", "p300", "match", "speller"]
OTHERS = ["ssvep", "emg", "motor", "motor:unlabelled", "motor:subject"]


def scores(name):
    """The default and the blend on the selected channels, and then both on the whole cap."""
    recording, _, calibration = name.partition(":")
    study = load_study(path_of(recording))
    options = {
        "cv": GroupKFold(min(5, len(set(study.groups)))),
        "calibration": calibration or "none",
        "n_random": 1,
    }
    selectors = {"selected": SeparabilitySelector(n_channels=4)}
    tables = [
        compare_selectors(selectors, study, estimator=estimator, **options)
        for estimator in ("lda", "blend")
    ]
    means = [table.groupby("selector")["score"].mean() for table in tables]
    return [mean[montage] for montage in ("selected", "all") for mean in means]


def show(name, row):
    print(f"| {name} |", " | ".join(f"{score:.3f}" for score in row), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Recording | LDA | Blend | LDA, whole cap | Blend, whole cap |\n" + "|---" * 5 + "|")
    rows = {}
    for name in sys.argv[1:] or AVERAGED + OTHERS:
        rows[name] = scores(name)
        show(name, rows[name])
        if list(rows) == AVERAGED:
            show("mean of these", np.mean(list(rows.values()), axis=0))
