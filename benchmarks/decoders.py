"""What do the features and the calibration do for four channels of each real recording?

Usage: python benchmarks/decoders.py [names], with SKMONTAGE_DATA set. Each figure is the held-out
AUC that `skmontage select --n-channels 4` prints, without the baselines beside it.
"""

import sys
import warnings

from joblib import Parallel, delayed
from recordings import path_of

from skmontage import SeparabilitySelector
from skmontage.evaluation.choosing import choose
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.prepare import Defaults, prepare_one
from skmontage.evaluation.scoring import chosen_devices, score, unit_terms
from skmontage.io import load_study

USUAL = dict.fromkeys(["seizure", "eyes", "motor", "ssvep"], "log-power")
USUAL |= dict.fromkeys(["p300", "match", "speller"], "bins") | {"emg": None}


def held_out(name, features, calibration):
    warnings.simplefilter("ignore")
    study = load_study(path_of(name))
    select = SeparabilitySelector(n_channels=4)
    options = Options(features=features, calibration=calibration)
    try:
        experiment, method = prepare_one(select, study, None, options, Defaults.GUIDED)
    except ValueError:  # nobody has each class twice
        return "-"
    devices = chosen_devices(experiment, choose(experiment, method))
    auc = unit_terms(score(experiment, devices)).mean()
    others = sorted({pick.name for pick in method.picks.values()} - {USUAL[name]})
    if others:
        return f"{auc:.3f} ({', '.join(others)})"
    return f"{auc:.3f}"


if __name__ == "__main__":
    print("| Recording | Usual features | `auto` | and unlabelled data | and own decoders |")
    print("|---" * 5 + "|")
    for name in sys.argv[1:] or USUAL:
        settings = [(USUAL[name], "none"), (None, "none"), (None, "unlabelled"), (None, "subject")]
        row = Parallel(-1)(delayed(held_out)(name, *setting) for setting in settings)
        print(f"| {name} |", " | ".join(row), "|", flush=True)
