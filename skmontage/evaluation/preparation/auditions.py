"""What a feature set scores on the inner splits of some training rows, one split at a time."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Subset
from skmontage.criteria.scatter import Scatter
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.candidates.base import Probe
from skmontage.evaluation.candidates.kinds import NamedChannels
from skmontage.evaluation.choosing import sample_for
from skmontage.evaluation.decoders.decoder import Decoder, Device, Features
from skmontage.evaluation.decoders.features import features_in
from skmontage.evaluation.scoring import score_splits
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.search.memo import Memo
from skmontage.search.sequential import STRATEGIES, search_sizes


class Auditions:
    """A probe is some channels by name, or a number that one quick search chooses in each split."""

    def __init__(self, inner: Experiment, probes: Collection[Probe]) -> None:
        self.probes = list(probes)
        self.places = range(len(inner.folds.tests))
        self._splits = [replace(inner, held_out=inner.folds.alone(place)) for place in self.places]
        self._chosen: dict[tuple[Features, int], list[Wiring]] = {}

    def scores(self, features: Features, place: int) -> np.ndarray:
        """Each probe's, on the split at that place."""
        split = self._splits[place]
        source = features.to_choose_from(split.data.study)
        if (source, place) not in self._chosen:
            self._chosen[source, place] = self._choose(split, source)
        decoder = Decoder(features, split.data.task.estimator, flatten=True, is_audition=True)
        devices = [Device(decoder, wiring) for wiring in self._chosen[source, place]]
        return score_splits(split, [devices])[0]

    def _choose(self, split: Experiment, source: Features) -> list[Wiring]:
        sizes = [probe for probe in self.probes if isinstance(probe, int)]
        path = _forward_path(split, source, max(sizes)) if sizes else {}
        wirings = []
        for probe in self.probes:
            if isinstance(probe, int):
                wirings.append(Wiring.of(path[min(probe, max(path))]))
            else:
                candidate, sample = sample_for(split, NamedChannels(probe), source, 0)
                wirings += candidate.wirings(sample)
        return wirings


def _forward_path(split: Experiment, source: Features, size: int) -> dict[int, Subset]:
    """As a forward `SeparabilitySelector` has it, whose checks would take as long again."""
    data, rows = split.data, split.folds.trains[0]
    if data.weights is not None:
        rows = rows[data.weights[rows] > 0]
    problem = Problem.of(
        features_in(split, source, 0).take(rows),
        data.y[rows],
        None,
        labels_for="Picking features",
        montage=data.cap,
        include=(),
        task=data.task.kind,
        weights=None if data.weights is None else data.weights[rows],
    )
    memo = Memo(Scatter().prepare(problem))
    sizes = [min(size, len(problem.candidates))]
    return search_sizes(STRATEGIES["forward"], memo, problem.rules, sizes)
