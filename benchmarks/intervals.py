"""Does the interval hold what the montage scores on new people, and how wide is it?

Each design is simulated many times with an effect, and again with none. The truth is the score
of the final montage, trained on the whole study by scikit-learn, on a thousand new people.
Usage: python benchmarks/intervals.py [--studies 200] [--people 6 20 60] [part of a name]
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmontage import SeparabilitySelector, Study, assess_montage

NAMES = ["Fp1", "Fp2", "T7", "C3", "C4", "T8", "O1", "O2"]
PATTERN = np.array([0, 0, 0.2, 1, 0.5, 0, 0, 0])


def as_study(X, y, subjects, **more):
    about = {"grouped_by": "subject", "channels": NAMES, "kind": "features"}
    return Study(X=X, y=y, groups=subjects, **about, **more)


def noise(rng, owners, scale=1.0):
    """The same for all the rows of one owner."""
    return scale * rng.normal(size=(owners.max() + 1, len(NAMES)))[owners]


def responses(rng, y, subjects, effects):
    """People differ in their baselines, and in how each channel responds, even with no effect."""
    slopes = effects[subjects, None] * PATTERN + noise(rng, subjects, 0.25)
    return rng.normal(size=slopes.shape) + noise(rng, subjects, 0.7) + y[:, None] * slopes


def both_classes(rng, count, effect, size=0.95, unmoved=0.0):
    subjects, y = np.repeat(np.arange(count), 40), np.arange(40 * count) % 2
    effects = size * effect * (rng.random(count) >= unmoved)
    return as_study(responses(rng, y - 0.5, subjects, effects), y, subjects)


def unequal_sizes(rng, count, effect):
    """From 10 to 200 samples a person."""
    sizes = 2 * np.geomspace(5, 100, 50).round().astype(int)
    subjects = np.repeat(np.arange(count), rng.choice(sizes, count))
    y = np.arange(len(subjects)) % 2
    return as_study(responses(rng, y - 0.5, subjects, np.full(count, effect)), y, subjects)


def unequal_shares(rng, count, effect):
    """From 10 to 70% of a person's samples are events, and the baseline at O1 tells how many."""
    subjects, shares = np.repeat(np.arange(count), 60), rng.uniform(0.1, 0.7, count)
    y = (np.arange(60 * count) % 60 < 60 * shares[subjects]).astype(int)
    X = responses(rng, y - 0.5, subjects, np.full(count, effect))
    X[:, 6] += 4 * shares[subjects]
    return as_study(X, y, subjects)


def one_label(rng, count, effect, one_in=2):
    """Four sessions a person, each with a baseline of its own."""
    subjects, sessions = np.repeat(np.arange(count), 20), np.arange(20 * count) // 5
    y = (subjects % one_in == 0).astype(int)
    X = 0.5 * rng.normal(size=(len(y), len(NAMES))) + noise(rng, subjects)
    X += noise(rng, sessions, 0.4) + 1.6 * effect * y[:, None] * PATTERN
    return as_study(X, y, subjects, sessions=sessions % 4)


def varying_target(rng, count, effect):
    subjects, y = np.repeat(np.arange(count), 40), rng.normal(size=40 * count)
    return as_study(responses(rng, y, subjects, np.full(count, effect)), y, subjects)


def one_value(rng, count, effect):
    subjects = np.repeat(np.arange(count), 10)
    y = rng.normal(size=count)[subjects]
    X = 0.4 * rng.normal(size=(len(y), len(NAMES))) + noise(rng, subjects, 0.7)
    return as_study(X + effect * y[:, None] * PATTERN, y, subjects)


DESIGNS = {
    "both classes": both_classes,
    "a weak effect": partial(both_classes, size=0.35),
    "a fifth show no effect": partial(both_classes, size=1.5, unmoved=0.2),
    "unequal sizes": unequal_sizes,
    "unequal class shares": unequal_shares,
    "one label, four sessions": one_label,
    "one label, a third are patients": partial(one_label, one_in=3),
    "R², a varying target": varying_target,
    "R², one value a person": one_value,
    "test=, both classes": both_classes,
    "test=, one label": one_label,
}


def true_score(design, study, channels, new):
    columns = [NAMES.index(name) for name in channels]
    is_r2 = design.startswith("R²")
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-2, 6, 9)) if is_r2 else lda)
    model.fit(study.X[:, columns], study.y)
    decide = model.predict if is_r2 else model.decision_function
    y, said = pd.Series(new.y), pd.Series(decide(new.X[:, columns]))
    parts = np.zeros(len(y)) if "one" in design.split() else new.groups
    if is_r2:
        errors = ((y - said) ** 2).groupby(parts).mean()
        return np.mean(1 - errors / y.groupby(parts).var(ddof=0))
    n_events, n_others = y.groupby(parts).sum(), (1 - y).groupby(parts).sum()
    rank_sums = (y * said.groupby(parts).rank()).groupby(parts).sum()
    return np.mean((rank_sums - n_events * (n_events + 1) / 2) / (n_events * n_others))


def assess(design, count, effect, new, seed):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([seed, count, effect])
    study, options = DESIGNS[design](rng, count, effect), {}
    if design.startswith("test="):
        options["test"] = DESIGNS[design](rng, count, effect)
        options["test"].update(groups=options["test"].groups + count)
    if design.startswith("R²"):
        options["scoring"] = "r2"
    selector = SeparabilitySelector(n_channels=2)
    result = assess_montage(selector, study, n_random=5, random_state=seed, **options)
    said = str(result)
    return {
        **result.summary.loc["selected"],
        "truth": true_score(design, study, result.selected_channels, new),
        "claims": "scores above chance" in said or "is better than random" in said,
    }


def simulate(design, count, effect, n_studies):
    new = DESIGNS[design](np.random.default_rng(effect), 1000, effect)
    tasks = (delayed(assess)(design, count, effect, new, seed) for seed in range(n_studies))
    return pd.DataFrame(Parallel(-1)(tasks))


def measure(design, count, n_studies):
    planted, null = (simulate(design, count, effect, n_studies) for effect in (1, 0))

    def covered(studies):
        return f"{studies['truth'].between(studies['score_low'], studies['score_high']).mean():.1%}"

    return {
        "People": str(count),
        "Truth": f"{planted['truth'].median():.2f}",
        "Bias": f"{(planted['score'] - planted['truth']).median():+.3f}",
        "Covered": covered(planted),
        "Width": f"{(planted['score_high'] - planted['score_low']).median():.2f}",
        "Found": f"{planted['claims'].mean():.0%}",
        "No effect: covered": covered(null),
        "No effect: claimed": f"{null['claims'].mean():.1%}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", nargs="?", default="")
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--people", type=int, nargs="+", default=[6, 20, 60])
    args = parser.parse_args()
    cases = [(name, count) for name in DESIGNS if args.design in name for count in args.people]
    for place, (design, count) in enumerate(cases):
        row = measure(design, count, args.studies)
        if place == 0:
            print("| Design |", " | ".join(row), "|\n" + "|---" * (len(row) + 1) + "|")
        print(f"| {design} |", " | ".join(row.values()), "|", flush=True)
