"""What guessing would score."""

import numpy as np

from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import Decisions
from skmontage.evaluation.scoring import pooled
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.meaning import ACROSS, WITHIN
from skmontage.evaluation.summaries.intervals import CHANCE

_N_SHUFFLES = 20


def chance_level(experiment: Experiment, line: list[Device], decisions: Decisions) -> float:
    """The score of the best answer that ignores the signals, taken as the headline is.

    It is NaN for a score that is not one of decisions.
    """
    data, folds = experiment.data, experiment.folds
    if data.task.score_name in CHANCE:
        return CHANCE[data.task.score_name]
    if data.measure is None:
        return np.nan
    rows, responses = pooled(experiment, line, decisions)
    parts = [rows]
    if experiment.meaning.how != ACROSS:
        tests = folds.within_subjects if experiment.meaning.how == WITHIN else folds
        parts = [split.test for split in tests.splits]
    rng = np.random.default_rng(experiment.seed)
    return float(np.mean([_best_guess(data, responses, part, rng) for part in parts]))


def _best_guess(
    data: Dataset, responses: np.ndarray, rows: np.ndarray, rng: np.random.Generator
) -> float:
    if data.measure.method == "predict":
        y = data.y[rows]
        answers = data.labels[0] if data.task.has_classes else [y.mean(0), np.median(y, axis=0)]
        return max(data.measured(np.broadcast_to(answer, y.shape), rows) for answer in answers)
    # Scores that are all but constant, in a random order: a ranking gains from luck, and ties not.
    usual = responses.mean(axis=0)
    guesses = (rng.choice(responses, len(rows)) - usual for _ in range(_N_SHUFFLES))
    return float(np.mean([data.measured(usual + 1e-4 * guess, rows) for guess in guesses]))
