"""Step 5, score: from held-out decisions to each device's score, by split and by person."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skmontage.evaluation.choosing import Choices
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.fitting import Decisions, Devices, Saving, fit, run_fits
from skmontage.evaluation.jackknife import jackknife
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.folds import Training
from skmontage.evaluation.splits.meaning import ACROSS, WITHIN


class Scores(NamedTuple):
    """One test's score for each of its devices, and their `terms`, with a column for each unit.

    The headline is the mean of the terms over the `units` of all tests, and its interval comes
    from their spread. Within people, a term is a person's own score.
    """

    of_split: np.ndarray
    units: np.ndarray
    terms: np.ndarray

    def columns(self, device: int) -> dict[str, Any]:
        """One device's entries in a table."""
        return {"units": tuple(self.units.tolist()), "terms": tuple(self.terms[device].tolist())}


def score(
    experiment: Experiment,
    devices: Devices,
    decisions: Decisions | None = None,
    kinds: Sequence[Sequence[Hashable]] | None = None,
) -> list[Scores]:
    """Each test's scores. Devices at the same place in each test stand for one another.

    If the tests have different numbers of devices, `kinds` says which are alike.
    """
    if decisions is None:
        decisions = fit(experiment, devices)
    of_splits = score_splits(experiment, devices, decisions)
    if experiment.meaning.how == WITHIN:
        terms = _within(experiment, devices, decisions)
    elif experiment.meaning.how == ACROSS:
        kinds = kinds or [range(len(tried)) for tried in devices]
        terms = _across(experiment, devices, decisions, kinds)
    else:
        tests = zip(experiment.folds.tests, of_splits, strict=True)
        terms = [(np.array([test.split]), scores[:, None]) for test, scores in tests]
    return [Scores(scores, *by_unit) for scores, by_unit in zip(of_splits, terms, strict=True)]


def unit_terms(scores: Sequence[Scores]) -> np.ndarray:
    """Of shape (n_devices, n_units), if all tests have the same devices. Repeats are averaged."""
    units = np.concatenate([test.units for test in scores])
    terms = np.hstack([test.terms for test in scores])
    return np.column_stack([terms[:, units == unit].mean(axis=1) for unit in np.unique(units)])


def headlines(experiment: Experiment, devices: Devices, decisions: Decisions) -> np.ndarray:
    """The mean term of each device, if all tests have the same devices."""
    if experiment.meaning.how == WITHIN:  # it does not need the splits' own scores
        terms = _within(experiment, devices, decisions)
        scores = [Scores(np.empty(0), *by_unit) for by_unit in terms]
    else:
        scores = score(experiment, devices, decisions)
    return unit_terms(scores).mean(axis=1)


def score_splits(
    experiment: Experiment,
    devices: Devices,
    decisions: Decisions | None = None,
    saving: Saving | None = None,
) -> list[np.ndarray]:
    """For each test, the score of each of its devices: a mean, if people have their own decoders.

    It is NaN if the test lacks a class that the score needs. The tests may be parts of those that
    `decisions` were made on. A device without decisions is trained here, and its own are not kept.
    """
    folds = experiment.folds
    scores: dict[int, dict[Device, float]] = {}
    missing = []
    for tried, places in zip(devices, folds.shares, strict=True):
        for place in places:
            training = folds.trainings[place]
            if folds.can_score(training.split.test):
                scores[place] = _of_decisions(experiment, decisions, tried, training)
            else:
                scores[place] = dict.fromkeys(tried, np.nan)
            missing += [(device, place) for device in tried if device not in scores[place]]
    if missing:
        for (device, place), value in run_fits(experiment, missing, to_decide=False, saving=saving):
            scores[place][device] = value

    means = []
    for tried, shares in zip(devices, folds.shares, strict=True):
        mean = np.full(len(tried), -0.0)  # so that a loss of nothing keeps its sign
        for place, share in shares.items():
            mean += share * np.array([scores[place][device] for device in tried])
        means.append(mean)
    return means


def chosen_devices(experiment: Experiment, choices: Choices) -> Devices:
    return [choices[test.fold] for test in experiment.folds.tests]


def _of_decisions(
    experiment: Experiment,
    decisions: Decisions | None,
    devices: Sequence[Device],
    training: Training,
) -> dict[Device, float]:
    """The scores of those devices that have decisions, on the rows that `training` tests."""
    if decisions is None:
        return {}
    decided = [device for device in devices if (device, training.number) in decisions.values]
    rows = training.split.test
    if decisions.are_scores:  # which hold for no fewer rows
        scores = {device: decisions.values[device, training.number] for device in decided}
        return scores if len(rows) == len(decisions.rows[training.number]) else {}
    responses = decisions.of(decided, training)
    measured = {
        device: experiment.data.measured(response, rows)
        for device, response in zip(decided, responses, strict=True)
    }
    # One that is NaN is fitted again, by an engine that can say what went wrong.
    return {device: value for device, value in measured.items() if np.isfinite(value)}


def _within(
    experiment: Experiment, devices: Devices, decisions: Decisions
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each test, those of its people who have scores of their own, and those scores."""
    folds, numbers = experiment.folds, np.asarray(experiment.meaning.numbers)
    places = {(test.split, test.subject): place for place, test in enumerate(folds.tests)}
    people = folds.within_subjects.tests
    parents = np.array(
        [places.get((test.split, test.subject), places.get((test.split, None))) for test in people]
    )
    apart = replace(experiment, held_out=folds.within_subjects)
    scores = score_splits(apart, [devices[parent] for parent in parents], decisions)
    units = np.array([numbers[test.rows[0] - folds.cohort.first] for test in people], dtype=int)
    terms = []
    for place, tried in enumerate(devices):
        theirs = np.flatnonzero(parents == place)
        table = np.reshape([scores[person] for person in theirs], (len(theirs), len(tried)))
        terms.append((units[theirs], table.T))
    return terms


def _across(
    experiment: Experiment,
    devices: Devices,
    decisions: Decisions,
    kinds: Sequence[Sequence[Hashable]],
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each test, its people, and their terms in the score of all the tests' decisions."""
    folds, numbers = experiment.folds, np.asarray(experiment.meaning.numbers)
    units = [np.unique(numbers[test.rows - folds.cohort.first]) for test in folds.tests]
    terms = [np.empty((len(tried), len(some))) for tried, some in zip(devices, units, strict=True)]
    for places, are_new in _lines(kinds):
        line = [tried[place] for tried, place in zip(devices, places, strict=True)]
        rows, responses = pooled(experiment, line, decisions)
        by_unit = jackknife(experiment.data, responses, rows, numbers[rows - folds.cohort.first])
        for test in np.flatnonzero(are_new):
            terms[test][places[test]] = by_unit[units[test]]
    return list(zip(units, terms, strict=True))


def pooled(
    experiment: Experiment, line: Sequence[Device], decisions: Decisions
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of all the tests, and what was said of them by one device in each test."""
    folds = experiment.folds
    fits = [
        (device, folds.trainings[place])
        for device, places in zip(line, folds.shares, strict=True)
        for place in places
    ]
    kept = decisions.values
    lacking = {device for device, training in fits if (device, training.number) not in kept}
    if lacking:
        late = fit(experiment, [[device] if device in lacking else [] for device in line])
        decisions = replace(late, values={**kept, **late.values})
    rows = np.concatenate([training.split.test for _, training in fits])
    return rows, np.concatenate([decisions.of([device], training)[0] for device, training in fits])


def _lines(kinds: Sequence[Sequence[Hashable]]) -> Iterator[tuple[list[int], list[bool]]]:
    """The place of one device in each test, all of a kind, until each has had its turn.

    A test that has run out of that kind repeats one, and is then marked False.
    """
    for kind in dict.fromkeys(kind for of_test in kinds for kind in of_test):
        alike = [[place for place, other in enumerate(test) if other == kind] for test in kinds]
        for turn in range(max(map(len, alike))):
            places = [some[turn % len(some)] if some else 0 for some in alike]
            yield places, [turn < len(some) for some in alike]
