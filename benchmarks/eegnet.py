"""Does braindecode's EEGNet agree that the four selected channels of `p300` beat random ones?

Usage: python benchmarks/eegnet.py, with SKMONTAGE_DATA set and braindecode installed.
"""

import time
import warnings

import mne
import torch
from braindecode import EEGClassifier
from mne.decoding import Scaler
from recordings import path_of
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline

from skmontage import SeparabilitySelector, assess_montage
from skmontage.io import load_study

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    torch.manual_seed(0)
    torch.set_num_threads(1)
    network = EEGClassifier(
        "EEGNet",
        module__kernel_length=20,  # half a second
        optimizer=torch.optim.AdamW,
        lr=0.005,
        max_epochs=20,
        batch_size=64,
        train_split=None,
        verbose=0,
    )
    judges = {"LDA": "lda", "EEGNet": make_pipeline(Scaler(scalings="mean"), network)}
    study, selector = load_study(path_of("p300")), SeparabilitySelector(n_channels=4)
    print("| Judge | Selected | Whole cap | Random | Selected minus random | CPU seconds |")
    print("|---" * 6 + "|")
    for name, judge in judges.items():
        start = time.process_time()
        result = assess_montage(selector, study, estimator=judge, cv=GroupKFold(3), n_random=3)
        scores = " | ".join(f"{score:.3f}" for score in result.summary["score"])
        gain, low, high = result.summary.loc[
            "selected", ["difference", "difference_low", "difference_high"]
        ]
        seconds = time.process_time() - start
        print(f"| {name} | {scores} | {gain:.3f} ({low:.3f} to {high:.3f}) | {seconds:.0f} |")
