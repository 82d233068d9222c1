"""How often does the whole procedure score as well on labels that mean nothing?"""

from dataclasses import replace
from typing import Any

import numpy as np

from skmontage.evaluation.choosing import Method, choose
from skmontage.evaluation.data.timeline import Timeline, distinct_rows, most_labels
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.evaluation.scoring import chosen_devices, score, unit_terms
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.meaning import settle_meaning
from skmontage.evaluation.splits.splitting import calibrated, shared_folds
from skmontage.messages import OptionError, quoted

_MOST_DRAWS = 100


def permutation_test(
    experiment: Experiment, method: Method, observed: float, n_permutations: int
) -> dict[str, Any]:
    """Split, choose, train and test again under each permutation, and compare the headlines."""
    if experiment.data.task.is_unlabelled:
        raise OptionError("There are no labels to permute. Leave out `n_permutations`.")
    unsaved = dict.fromkeys(method.candidate.parameters("checkpoint"))
    method = replace(method, candidate=method.candidate.set(**unsaved))
    rng = np.random.default_rng(experiment.seed)
    scores = np.empty(n_permutations)
    for draw in experiment.options.bar("permutation", "Permuting", iterable=range(n_permutations)):
        permuted = _permuted(experiment, rng)
        repicked = pick_features(permuted, {"": method})[""]
        devices = chosen_devices(permuted, choose(permuted, repicked))
        scores[draw] = unit_terms(score(permuted, devices)).mean()
    n_as_good = np.sum(scores >= observed - 1e-12)
    return {"p_value": (1 + n_as_good) / (1 + n_permutations), "scores": scores}


def permute_labels(y: np.ndarray, timeline: Timeline, rng: np.random.Generator) -> Any:
    """Move the labels of the largest units that have just one, within the next larger unit.

    Seizures against background are not alike in length, and a number is like the one before it,
    so those are shifted in time instead. Also returns the timeline, whose blocks may have moved.
    """
    labels, blocks = distinct_rows(y), timeline.blocks
    if timeline.is_regression and most_labels(labels, timeline.recordings) > 1:
        varies_in_trials = blocks is None or most_labels(labels, timeline.cases) > 1
        if varies_in_trials:
            return y[_shifted(timeline, rng)], timeline
    if blocks is not None and _are_rare_events(timeline, blocks < 0):
        source = _shifted(timeline, rng)
        return y[source], replace(timeline, blocks=blocks[source])

    samples, everything = np.arange(len(y)), np.zeros(len(y), int)
    nested = [samples, timeline.cases, timeline.recordings, timeline.groups, everything]
    levels = [units for units in nested if units is not None]
    level = max(level for level, units in enumerate(levels) if most_labels(labels, units) == 1)
    _, firsts, units = np.unique(levels[level], return_index=True, return_inverse=True)
    strata = levels[level + 1][firsts]
    source = np.empty(len(firsts), dtype=int)
    source[np.argsort(strata, kind="stable")] = np.lexsort((rng.random(len(firsts)), strata))
    return y[firsts[source]][units], timeline


def _shifted(timeline: Timeline, rng: np.random.Generator) -> np.ndarray:
    """For each row, the one whose label it gets when each recording is rolled in time."""
    order = timeline.order
    source = np.arange(len(order))
    for recording in np.unique(timeline.recordings):
        rows = order[timeline.recordings[order] == recording]
        source[rows] = np.roll(rows, rng.integers(len(rows)))
    return source


def _are_rare_events(timeline: Timeline, between: np.ndarray) -> bool:
    """Whether recordings hold events within longer stretches of background."""
    cases = timeline.cases
    if not np.isin(timeline.recordings[between], timeline.recordings[~between]).any():
        return False
    background, events = (rows.sum() / len(np.unique(cases[rows])) for rows in (between, ~between))
    return background > 1.2 * events


def _permuted(experiment: Experiment, rng: np.random.Generator) -> Experiment:
    """A draw that cannot be split, as when a fold lacks a class, is made again."""
    data = experiment.data
    for _ in range(_MOST_DRAWS):
        y, timeline = permute_labels(data.training.y, data.training.timeline, rng)
        relabelled = replace(data, y=y, training=replace(data.training, y=y, timeline=timeline))
        if data.separate is not None:
            tested, _ = permute_labels(data.separate.y, data.separate.timeline, rng)
            separate = replace(data.separate, y=tested)
            relabelled = replace(relabelled, y=np.concatenate([y, tested]), separate=separate)
        permuted = replace(experiment.quiet(), data=relabelled, learned={})
        try:
            folds = calibrated(permuted, shared_folds(permuted))
            return replace(permuted, held_out=folds, meaning=settle_meaning(relabelled, folds))
        except OptionError as error:
            cause = quoted(error)
    raise OptionError(
        f"The permuted labels cannot be split, so leave out `n_permutations`. {cause}"
    )
