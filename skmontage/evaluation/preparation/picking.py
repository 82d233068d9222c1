"""Pick the feature set that suits some training rows, by cross-validation within them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from warnings import catch_warnings

import numpy as np

from skmontage.criteria.splits import TooFewUnits
from skmontage.evaluation.candidates.base import Probe
from skmontage.evaluation.candidates.kinds import ChannelSelection, NamedChannels
from skmontage.evaluation.choosing import Method, choose
from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.data.task import labelled_task
from skmontage.evaluation.decoders.decoder import Features
from skmontage.evaluation.decoders.features import computed, pool_of
from skmontage.evaluation.scoring import score_choices
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.folds import Folds
from skmontage.evaluation.splits.splitting import calibrated, split_again
from skmontage.features.bands import unusual_range
from skmontage.features.covariances import BAND, covariance_band
from skmontage.messages import OptionError
from skmontage.selectors.separability import SeparabilitySelector

_CLEAR_GAIN = 0.02  # of AUC or R squared, beyond the gain's standard error
_SHORTEST_SPECTRUM, _SHORTEST_COVARIANCE = 1.0, 0.5  # seconds


def pick_features(
    experiment: Experiment,
    methods: Mapping[str, Method],
    sizes: Sequence[int] = (),
    from_all: bool = False,
) -> dict[str, Method]:
    """The methods with their picks: for each fold and size, and if `from_all` the whole study.

    A pick is made for the method's own channels, or for as many as it keeps.
    """
    picking = {name: method for name, method in methods.items() if method.needs_picks}
    if not picking:
        return dict(methods)
    asked: Sequence[int | None] = sizes or [None]
    probes = {method.candidate.probe(size) for method in picking.values() for size in asked}
    usual = next(iter(picking.values())).usual  # which the data alone decide

    picked: dict[int | None, dict[Probe, Features]] = {}
    if experiment.held_out is not None:
        for fold, rows in enumerate(experiment.folds.trains):
            picked[fold] = _pick(experiment, usual, probes, rows)
    if experiment.no_score:
        picked[None] = dict.fromkeys(probes, usual)
    elif picked and experiment.data.separate is not None:  # its one fold is the whole study
        picked[None] = picked[0]
    elif from_all:
        picked[None] = _pick(experiment, usual, probes, experiment.data.training.rows)

    for name, method in picking.items():
        picks = {
            (fold, size): by_probe[method.candidate.probe(size)]
            for fold, by_probe in picked.items()
            for size in asked
        }
        picking[name] = replace(method, picks=picks)
    return {**methods, **picking}


def _pick(
    experiment: Experiment, usual: Features, probes: set[Probe], rows: np.ndarray
) -> dict[Probe, Features]:
    """For each probe the usual set, unless another is clearly better on `rows`."""
    picks = dict.fromkeys(probes, usual)
    names = [name for name in _possible_sets(experiment.data) if name != usual.name]
    if not names:
        return picks
    computed(experiment, usual)  # whose warnings are for the user, unlike the others'
    with catch_warnings(action="ignore"):
        try:
            inner = _within(experiment, rows)
        except OptionError:  # too few samples to split again, so nothing is clearly better
            return picks
        if len(inner.folds.tests) < 2:
            return picks
        n_channels = int(pool_of(experiment, usual).sum())
        baseline = _scores(inner, usual, probes, n_channels)
        beatable = {probe for probe in probes if baseline[probe].mean() <= 1 - _CLEAR_GAIN}
        if not beatable:
            return picks
        rivals = [Features.of(name, experiment.data.study) for name in names]
        scores = [_scores(inner, rival, beatable, n_channels) for rival in rivals]

    for probe in beatable:
        gains = np.array([by_probe[probe] for by_probe in scores]) - baseline[probe]
        errors = gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
        # Five splits may agree by chance, so the error is at least that of an AUC of 0.5.
        errors = errors.clip(np.sqrt(1 / (3 * len(rows))))
        margins = np.where(gains.mean(axis=1) - errors > _CLEAR_GAIN, gains.mean(axis=1), 0)
        if margins.any():
            picks[probe] = rivals[margins.argmax()]
    return picks


def _possible_sets(data: Dataset) -> Iterator[str]:
    """Those that the epochs are long enough for."""
    sfreq, values = data.study.sfreq, data.channels.values
    if values.ndim > 3:  # a filter bank, whose bands may lie anywhere
        yield "time"
    if not sfreq or values.ndim > 3:
        return
    _, n_signals, n_times = values.shape
    seconds, nyquist = n_times / sfreq, sfreq / 2
    if not data.study.windowed and n_times >= 8:
        yield "bins"
    if seconds >= _SHORTEST_SPECTRUM and nyquist > BAND[0]:
        yield from ("log-power", "spectrum")
    _, highest = covariance_band(unusual_range(data.study.band, sfreq))
    has_band = seconds >= _SHORTEST_COVARIANCE and nyquist >= highest
    if has_band and n_signals == len(data.names) and 1 < n_signals <= 2 * n_times:
        yield "covariances"


def _within(experiment: Experiment, rows: np.ndarray) -> Experiment:
    """An experiment of the usual model that splits some training rows again, and sees no others."""
    data, cohort = experiment.data, experiment.data.training
    folds = Folds.cross_validated(split_again(experiment, rows), cohort, needs_all_classes=True)
    folds = folds.only(cohort.counted)
    if not folds.tests:
        raise TooFewUnits("No inner split has every class.")
    return replace(
        experiment.quiet(n_jobs=None, flatten=True),
        data=replace(data, task=labelled_task(data.task.kind, data.y, data.weights)),
        held_out=calibrated(experiment, folds),
        learned={},
    )


def _scores(
    inner: Experiment, features: Features, probes: set[Probe], n_channels: int
) -> dict[Probe, np.ndarray]:
    """Each probe's score on each inner split. One quick search serves all the sizes."""
    source = features.to_choose_from(inner.data.study)
    scores: dict[Probe, np.ndarray] = {}
    for names in probes:
        if isinstance(names, tuple):
            method = Method(NamedChannels(names), features, source, features)
            scores[names] = score_choices(inner, choose(inner, method))[:, 0]
    sizes = {size: min(size, n_channels) for size in probes if isinstance(size, int)}
    if sizes:
        search = SeparabilitySelector(task=inner.data.task.kind, search="forward")
        method = Method(ChannelSelection(search), features, source, features)
        choices = choose(inner, method, sorted(set(sizes.values())))
        table = score_choices(inner, choices)
        columns = [len(device.wiring) for device in choices[0]]
        scores |= {probe: table[:, columns.index(size)] for probe, size in sizes.items()}
    return scores
