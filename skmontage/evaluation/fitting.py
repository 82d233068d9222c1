"""Step 4, fit: train each device's decoder in each split. Every evaluation runs this one loop."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.rules import Subset
from skmontage.criteria.engines import fastest_engine
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.reconstruction import ReconstructionEngine
from skmontage.criteria.splits import Split
from skmontage.criteria.weighting import weigh_splits
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.decoders.decoder import Decoder, Device, Features
from skmontage.evaluation.decoders.features import computed, features_in, pool_of
from skmontage.evaluation.models.named import for_many_columns
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.folds import Training
from skmontage.execution.checkpoint import Checkpoint
from skmontage.execution.evaluator import Evaluator
from skmontage.execution.jobs import Job
from skmontage.execution.workers import start_workers

_MOST_DECISIONS = 2**25  # of 8 bytes each
_MOST_CHANNELS, _MOST_COLUMNS = 64, 2560  # of a montage that is not wide
_MOST_IN_TANGENTS = 24  # channels; more make over 300 columns, and have no fast path

# For each test of an experiment's folds, the devices to try on it.
Devices = Sequence[Sequence[Device]]
# A device, and the place of a training among those of the folds.
Fit = tuple[Device, int]


@dataclass(frozen=True, eq=False)
class Decisions:
    """What decoders said of rows that they were not trained on.

    `values` has them by device and by the number of its training, and `rows` says of which rows.
    They are what the score reads: continuous scores, predicted classes, or predicted numbers. If it
    needs the model itself, as a function of the user's may, they `are_scores` already.
    """

    values: Mapping[tuple[Device, int], Any]
    rows: Mapping[int, np.ndarray]
    are_scores: bool

    def of(self, devices: Sequence[Device], training: Training) -> list[np.ndarray]:
        """What each device said of the rows that `training` tests, which may be a part of all."""
        rows = self.rows[training.number]
        order = np.argsort(rows)
        places = order[np.searchsorted(rows, training.split.test, sorter=order)]
        return [self.values[device, training.number][places] for device in devices]


class Source(NamedTuple):
    """The data that one engine serves: a decoder's, in a fold, of the whole cap or of a wiring.

    It `is_wide` if it serves montages that are too large for the decoder as it stands.
    """

    decoder: Decoder
    fold: int | None
    wiring: Wiring | None
    is_wide: bool


class Saving(NamedTuple):
    """For long runs: opens the checkpoint of a source and its engine, and names a Dask cluster."""

    checkpoint: Callable[[Source, GenericEngine], AbstractContextManager[Checkpoint]] | None = None
    scheduler: str | None = None


def fit(experiment: Experiment, devices: Devices) -> Decisions:
    """Train the devices, and keep their decisions on the test rows.

    If there is no room for all, the last devices of each test are trained when they are scored.
    """
    to_decide = experiment.data.measure is not None
    folds, classes = experiment.folds, experiment.data.labels[0]
    n_rows = sum(len(split.test) for split in folds.splits)
    n_kept = max(_MOST_DECISIONS // (n_rows * max(len(classes), 1)), 1)
    fits = [
        (device, place)
        for tried, places in zip(devices, folds.shares, strict=True)
        for device in tried[:n_kept]
        for place in places
    ]
    results = run_fits(experiment, fits, to_decide)
    return Decisions(
        {(device, folds.trainings[place].number): values for (device, place), values in results},
        {training.number: training.split.test for training in folds.trainings},
        are_scores=not to_decide,
    )


def run_fits(
    experiment: Experiment, fits: Iterable[Fit], to_decide: bool, saving: Saving | None = None
) -> Iterator[tuple[Fit, Any]]:
    """Each fit's decisions, or else its score at once. A fast path is taken where there is one."""
    checkpoint, scheduler = saving or Saving()
    batches = _batches(experiment, fits)
    total = sum(len(wanted) for batch in batches.values() for wanted in batch.values())
    with experiment.options.bar("fit", "Scoring", total=total) as bar:
        for source, batch in batches.items():
            engine = engine_for(experiment, source, experiment.folds.splits, to_decide)
            subsets = {place: list(wanted) for place, wanted in batch.items()}
            opened = checkpoint(source, engine) if checkpoint else nullcontext()
            n_jobs = None
            if source.wiring is None and not source.is_wide:  # worth a fast path, and workers
                n_jobs = experiment.options.n_jobs
                engine, subsets = _fastest(experiment, engine, subsets, may_narrow=not checkpoint)
            worker: Any = _Deciding(engine) if to_decide else engine
            with opened as saved, start_workers(worker, n_jobs, scheduler) as runner:
                if to_decide:
                    results = _decide(runner, subsets, engine.batch_size, bar)
                else:
                    scores = Evaluator(engine, runner, saved, bar).cells(subsets)
                    results = {place: table[:, 0].tolist() for place, table in scores.items()}
            for place, wanted in batch.items():
                for alike, result in zip(wanted.values(), results[place], strict=True):
                    yield from (((device, place), result) for device in alike)


def locate(experiment: Experiment, device: Device, fold: int | None) -> tuple[Source, Subset]:
    """Where a device's features are, and which channels of that source are its own."""
    decoder, wiring = device
    learned_in = fold if decoder.features.learns else None
    wide = is_wide(experiment, device)
    if decoder.has_tangents and len(wiring) > _MOST_IN_TANGENTS:
        decoder = decoder._replace(estimator=for_many_columns(decoder.estimator))
    if wiring.reference is None:  # as they were recorded, so the whole cap's features hold them
        return Source(decoder, learned_in, None, wide), wiring.measured
    return Source(decoder, learned_in, wiring, wide), tuple(range(len(wiring)))


def is_wide(experiment: Experiment, device: Device) -> bool:
    """Whether it has so many channels that a covariance of its columns is too costly."""
    decoder, wiring = device
    if len(wiring) <= _MOST_CHANNELS or experiment.data.task.is_unlabelled:
        return False
    if decoder.has_tangents:
        return True
    data = computed(experiment, decoder.features).data
    return sum(len(data.columns[channel]) for channel in wiring.measured) > _MOST_COLUMNS


def engine_for(
    experiment: Experiment, source: Source, splits: list[Split], to_decide: bool = True
) -> Any:
    """What fits a source's model to any of its channels, on any of `splits`.

    A model that takes no weights gets copies of rows: to test on as well, unless `to_decide`.
    """
    data, features = experiment.data, source.decoder.features
    channels = features_in(experiment, features, source.fold, source.wiring)
    if data.task.is_unlabelled:
        pool, alike = pool_of(experiment, features), data.task.channels_alike
        return ReconstructionEngine(channels, pool, splits, alike, data.weights)
    model, flatten = source.decoder.model(source.is_wide)
    weights = None
    if data.weights is not None:
        tests = [split.test for split in splits]
        splits, weights = weigh_splits(splits, data.weights, model)
        if to_decide:
            splits = [Split(split.train, test) for split, test in zip(splits, tests, strict=True)]
    scorer = data.measure if to_decide and data.measure else data.scorer
    engine = GenericEngine.of(channels, data.y, *data.labels, splits, model, scorer, flatten)
    matrices = engine.matrices or features.name == "covariances"
    groups = experiment.groups
    if data.separate is not None and experiment.options.calibration == "subject":
        groups = None  # they are the training study's, and the decoders are trained on the other
    return replace(engine, matrices=matrices, weights=weights, groups=groups)


def check_width(experiment: Experiment, features: Features) -> None:
    """Refuse, before any selecting, data on which the whole cap could not be scored."""
    if experiment.data.task.is_unlabelled:
        return
    pool = np.flatnonzero(pool_of(experiment, features))
    decoder = Decoder(features, experiment.data.task.estimator, experiment.options.flatten)
    source, _ = locate(experiment, Device(decoder, Wiring.of(pool)), 0)
    engine_for(experiment, source, experiment.folds.splits).check_width(len(pool), pool)


def _batches(
    experiment: Experiment, fits: Iterable[Fit]
) -> dict[Source, dict[int, dict[Subset, list[Device]]]]:
    """By source and by training: each subset to fit, and the devices that it stands for."""
    folds = experiment.folds
    fold_of = {
        place: test.fold
        for test, places in zip(folds.tests, folds.shares, strict=True)
        for place in places
    }
    batches: dict[Source, dict[int, dict[Subset, list[Device]]]] = {}
    for device, place in fits:
        source, channels = locate(experiment, device, fold_of[place])
        wanted = batches.setdefault(source, {}).setdefault(place, {})
        wanted.setdefault(tuple(sorted(channels)), []).append(device)
    return batches


def _fastest(
    experiment: Experiment, engine: Any, subsets: dict[int, list[Subset]], may_narrow: bool
) -> tuple[Any, dict[int, list[Subset]]]:
    """A fast path prepares every channel that it has, so it is not given many that go unused."""
    if not isinstance(engine, GenericEngine):
        return engine, subsets
    used = sorted(set().union(*(subset for wanted in subsets.values() for subset in wanted)))
    usable = experiment.data.channels.usable
    may_narrow = may_narrow and (engine.values.ndim == 2 or engine.matrices)
    if may_narrow and 2 * len(used) <= len(usable):
        engine, usable = engine.narrowed(used), usable[used]
        subsets = {
            place: [tuple(map(used.index, subset)) for subset in wanted]
            for place, wanted in subsets.items()
        }
    width = engine.values.shape[1] ** 2 if engine.matrices else engine.values.shape[1]
    n_fits = sum(map(len, subsets.values()))
    if len(usable) > _MOST_CHANNELS and width > _MOST_COLUMNS and n_fits < _MOST_COLUMNS:
        return engine, subsets  # preparing a wide cap takes gigabytes, and longer than these fits
    return fastest_engine(engine, usable, experiment.options.n_jobs, n_fits)[0], subsets


class _Deciding:
    """An engine whose work, wherever it is run, is to decide and not to score."""

    def __init__(self, engine: Any) -> None:
        self.engine = engine
        self.releases_gil = engine.releases_gil

    def score(self, subsets: Sequence[Subset], split: int, cap: int | None = None) -> np.ndarray:
        return self.engine.decide(subsets, split)


def _decide(
    runner: Any, subsets: dict[int, list[Subset]], batch_size: int, bar: Any
) -> dict[int, list]:
    jobs = [
        Job(wanted[start : start + batch_size], place, None)
        for place, wanted in subsets.items()
        for start in range(0, len(wanted), batch_size)
    ]
    decided: dict[tuple[int, Subset], np.ndarray] = {}
    for job, decisions in runner(jobs):  # in the order that they finish
        decided.update(zip([(job.split, kept) for kept in job.subsets], decisions, strict=True))
        bar.update(len(decisions))
    return {place: [decided[place, kept] for kept in wanted] for place, wanted in subsets.items()}
