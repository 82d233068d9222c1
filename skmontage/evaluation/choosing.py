"""Step 3, choose: each fold's montage, from its training rows alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Rules
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.candidates.base import Candidate, Sample
from skmontage.evaluation.candidates.kinds import ChannelSelection
from skmontage.evaluation.decoders.decoder import Decoder, Device, Features
from skmontage.evaluation.decoders.features import computed, features_in, pool_of
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.selectors.refitting import Part

# For each fold, a device of each size.
Choices = tuple[tuple[Device, ...], ...]


@dataclass(frozen=True, eq=False)
class Method:
    """A candidate, with the features that it is `chosen_from` and those that it is `judged_on`.

    Where either is None, each fold has picked its own set instead of the `usual` one. `picks` has
    those by fold and size, with None for the whole study and for the candidate's own size.
    """

    candidate: Candidate
    usual: Features
    chosen_from: Features | None
    judged_on: Features | None
    picks: Mapping[tuple[int | None, int | None], Features] = field(default_factory=dict)

    @property
    def needs_picks(self) -> bool:
        return self.chosen_from is None or self.judged_on is None

    def pick(self, fold: int | None, size: int | None = None) -> Features:
        return self.picks.get((fold, size)) or self.picks[fold, None]

    def decoder(self, experiment: Experiment, fold: int | None, size: int | None = None) -> Decoder:
        features = self.judged_on or self.pick(fold, size)
        return Decoder(features, experiment.data.task.estimator, experiment.options.flatten)

    def source(self, experiment: Experiment, fold: int | None, size: int | None = None) -> Features:
        return self.chosen_from or self.pick(fold, size).to_choose_from(experiment.data.study)

    def pool(self, experiment: Experiment) -> np.ndarray:
        return pool_of(experiment, self.judged_on or self.usual)


def choose(experiment: Experiment, method: Method, sizes: Sequence[int] = ()) -> Choices:
    """For each fold, the devices that a method chooses: one for each of `sizes`, or just one."""
    n_folds = len(experiment.folds.trains)
    tasks, decoders = [], []
    for fold in range(n_folds):
        for (source, decoder), alike in _sizes_by_features(experiment, method, fold, sizes).items():
            tasks.append((*sample_for(experiment, method.candidate, source, fold), alike))
            decoders.append((fold, decoder))
    chosen = experiment.options.run_all(_wirings, tasks, "Selecting")

    by_size: list[dict[int, Device]] = [{} for _ in range(n_folds)]
    for (fold, decoder), wirings in zip(decoders, chosen, strict=True):
        by_size[fold].update({len(wiring): Device(decoder, wiring) for wiring in wirings})
    return tuple(tuple(devices.values()) for devices in by_size)


def choose_from_all(experiment: Experiment, method: Method, size: int | None = None) -> Wiring:
    """The montage to wear, from all of the study."""
    source = method.source(experiment, None, size)
    candidate, sample = sample_for(experiment, method.candidate, source, None)
    return at_full_speed(experiment, candidate).wirings(sample, [size] if size else [])[0]


def rules_of(experiment: Experiment, method: Method) -> Rules:
    """Which montages a method's `include`, `exclude` and `constraints` allow."""
    selector, told = method.candidate.chooser, method.candidate.needs.cap
    data = computed(experiment, method.judged_on or method.usual).data.without(told.exclude)
    cap = experiment.data.cap
    problem = Problem.of(data, None, None, labels_for=None, montage=cap, include=told.include)
    constraints = getattr(selector, "constraints", None)
    return problem.under(constraints, getattr(selector, "costs", "auto"))[0].rules


def at_full_speed(experiment: Experiment, candidate: Candidate) -> Candidate:
    """A selector that runs alone, and not beside other folds, gets the workers and the bar."""
    if not isinstance(candidate, ChannelSelection):
        return candidate
    offered = {"verbose": experiment.options.verbose, "n_jobs": experiment.options.n_jobs}
    known = candidate.chooser.get_params()
    return candidate.set(**{key: value for key, value in offered.items() if value and key in known})


def sample_for(
    experiment: Experiment, candidate: Candidate, source: Features, fold: int | None
) -> tuple[Candidate, Sample]:
    """A candidate that is ready to choose, and what it may see: one fold, or the whole study."""
    data = experiment.data
    if candidate.needs.rewires:  # it computes the features of each wiring that it tries
        features: Any = "raw" if source.steps is None else source.steps
        candidate = candidate.set(features=features, channels=None)
        channels = data.channels
    else:
        channels = features_in(experiment, source, fold)
    if fold is not None:
        part = Part(experiment.folds.trains[fold], f"the training rows of split {fold + 1}")
        return candidate, Sample(channels, data.y, experiment.groups, part, data.weights)
    rows = slice(len(data.study.X))
    y, weights = (None if values is None else values[rows] for values in (data.y, data.weights))
    return candidate, Sample(channels.take(rows), y, experiment.groups, None, weights)


def _sizes_by_features(
    experiment: Experiment, method: Method, fold: int, sizes: Sequence[int]
) -> dict[tuple[Features, Decoder], list[int]]:
    """The sizes that have the same features can share one search."""
    if not sizes:
        return {(method.source(experiment, fold), method.decoder(experiment, fold)): []}
    alike: dict[tuple[Features, Decoder], list[int]] = {}
    for size in sizes:
        key = method.source(experiment, fold, size), method.decoder(experiment, fold, size)
        alike.setdefault(key, []).append(size)
    return alike


def _wirings(candidate: Candidate, sample: Sample, sizes: Sequence[int]) -> list[Wiring]:
    return candidate.wirings(sample, sizes)
