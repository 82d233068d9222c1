"""What do the features and the calibration do for four channels of each real recording?

Usage: python benchmarks/decoders.py [names], with SKMONTAGE_DATA set. Each figure is the held-out
AUC that `skmontage select --n-channels 4` prints, without the baselines beside it.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from recordings import path_of
from skmontage.evaluation.trial import Trial

from skmontage import SeparabilitySelector
from skmontage.io import load_study

USUAL = dict.fromkeys(["seizure", "eyes", "motor", "ssvep"], "log-power")
USUAL |= dict.fromkeys(["p300", "match", "speller"], "bins") | {"emg": None}


def held_out(name, features, calibration):
    warnings.simplefilter("ignore")
    study = load_study(path_of(name))
    select = {"": SeparabilitySelector(n_channels=4)}
    try:
        trial = Trial(select, study, features=features, calibration=calibration, guided=True)
    except ValueError:  # nobody has each class twice
        return "-"
    entry, tests = trial.entries[""], enumerate(trial.folds.tests)
    cells = [(entry.judged_on, k, trial.choose(entry)[test.fold][0]) for k, test in tests]
    others = sorted({view.name for view in trial.picks} - {USUAL[name]})
    return f"{np.mean(list(trial.scores(cells).values())):.3f}" + f" ({', '.join(others)})" * bool(
        others
    )


if __name__ == "__main__":
    print("| Recording | Usual features | `auto` | and unlabelled data | and own decoders |")
    print("|---" * 5 + "|")
    for name in sys.argv[1:] or USUAL:
        settings = [
            (USUAL[name], "none"),
            *((None, own) for own in ("none", "unlabelled", "subject")),
        ]
        row = Parallel(-1)(delayed(held_out)(name, *own) for own in settings)
        print(f"| {name} |", " | ".join(row), "|", flush=True)
