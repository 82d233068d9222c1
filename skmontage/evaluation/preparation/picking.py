"""Pick the feature set that suits some training rows, by cross-validation within them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from warnings import catch_warnings

import numpy as np

from skmontage.criteria.splits import TooFewUnits
from skmontage.evaluation.candidates.base import Probe
from skmontage.evaluation.choosing import Method
from skmontage.evaluation.data.dataset import Dataset
from skmontage.evaluation.data.task import labelled_task
from skmontage.evaluation.decoders.decoder import Features
from skmontage.evaluation.decoders.features import computed
from skmontage.evaluation.models.weighted_lda import WeightedLDA
from skmontage.evaluation.options import Options
from skmontage.evaluation.preparation.auditions import Auditions
from skmontage.evaluation.splits.block_split import BlockSplit
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.folds import Folds
from skmontage.evaluation.splits.splitting import calibrated, split_again
from skmontage.execution.workers import blas_threads
from skmontage.features.bands import unusual_range
from skmontage.features.covariances import BAND, covariance_band
from skmontage.messages import OptionError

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

    rows: dict[int | None, np.ndarray] = {}
    if experiment.held_out is not None:
        rows.update(enumerate(experiment.folds.trains))
    is_one_fold = bool(rows) and experiment.data.separate is not None  # which is the whole study
    if from_all and not (is_one_fold or experiment.no_score):
        rows[None] = experiment.data.training.rows
    picked = dict(zip(rows, _pick_in_each(experiment, usual, probes, rows.values()), strict=True))
    if experiment.no_score:
        picked[None] = dict.fromkeys(probes, usual)
    elif is_one_fold:
        picked[None] = picked[0]

    for name, method in picking.items():
        picks = {
            (fold, size): by_probe[method.candidate.probe(size)]
            for fold, by_probe in picked.items()
            for size in asked
        }
        picking[name] = replace(method, picks=picks)
    return {**methods, **picking}


def _pick_in_each(
    experiment: Experiment, usual: Features, probes: set[Probe], parts: Collection[np.ndarray]
) -> list[dict[Probe, Features]]:
    names = [name for name in _possible_sets(experiment.data) if name != usual.name]
    if not names or not parts:
        return [dict.fromkeys(probes, usual) for _ in parts]
    rivals = [Features.of(name, experiment.data.study) for name in names]
    computed(experiment, usual)  # whose warnings are for the user, unlike the others'
    if experiment.options.n_jobs not in (None, 1):  # or else each worker would compute them
        with catch_warnings(action="ignore"):
            for rival in rivals:
                computed(experiment, rival)
    # Workers get nothing of the user's own, which might not be fit to send.
    cv = experiment.options.cv
    options = Options(
        cv=cv if isinstance(cv, BlockSplit) else 5, calibration=experiment.options.calibration
    )
    data = experiment.data
    # For single fits, this form of the usual classifier is quicker than preparing a fast path.
    model = WeightedLDA() if data.task.has_classes else None
    task = labelled_task(data.task.kind, data.y, data.weights, model)
    plain = replace(experiment, options=options, data=replace(data, task=task), learned={})
    tasks = [(plain, usual, rivals, probes, rows) for rows in parts]
    return experiment.options.run_all(_pick, tasks, "Picking features")


def _pick(
    experiment: Experiment,
    usual: Features,
    rivals: list[Features],
    probes: set[Probe],
    rows: np.ndarray,
) -> dict[Probe, Features]:
    """For each probe the usual set, unless another is clearly better on `rows`."""
    picks = dict.fromkeys(probes, usual)
    # In many small fits, NumPy's and SciPy's threads would only wait for each other.
    with catch_warnings(action="ignore"), blas_threads(1):
        try:
            inner = _within(experiment, rows)
        except OptionError:  # too few samples to split again, so nothing is clearly better
            return picks
        if len(inner.folds.tests) < 2:
            return picks
        auditions = Auditions(inner, probes)
        baseline = np.array([auditions.scores(usual, place) for place in auditions.places])
        best = np.zeros(len(probes))
        for rival in rivals:
            margins = _margins(auditions, rival, baseline, len(rows))
            picks |= dict.fromkeys(compress(auditions.probes, margins > best), rival)
            best = np.maximum(best, margins)
    return picks


def _margins(
    auditions: Auditions, rival: Features, baseline: np.ndarray, n_rows: int
) -> np.ndarray:
    """For each probe, the rival's mean gain if that is clear, or else 0.

    A split that has not been scored counts as perfect. Once even that would not do, the rest are
    skipped. Those with the most to gain come first.
    """
    gains = 1 - baseline
    for place in np.argsort(baseline.mean(axis=1)):
        if not _is_clear(gains, n_rows).any():
            break
        gains[place] = auditions.scores(rival, place) - baseline[place]
    return np.where(_is_clear(gains, n_rows), gains.mean(axis=0), 0)


def _is_clear(gains: np.ndarray, n_rows: int) -> np.ndarray:
    """No gain lowers this by rising: the mean grows at least as fast as its error."""
    errors = gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
    # Five splits may agree by chance, so the error is at least that of an AUC of 0.5.
    errors = errors.clip(np.sqrt(1 / (3 * n_rows)))
    return gains.mean(axis=0) - errors > _CLEAR_GAIN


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
    """An experiment that splits some training rows again, and sees no others."""
    cohort = experiment.data.training
    folds = Folds.cross_validated(split_again(experiment, rows), cohort, needs_all_classes=True)
    folds = folds.only(cohort.counted)
    if not folds.tests:
        raise TooFewUnits("No inner split has every class.")
    return replace(experiment, held_out=calibrated(experiment, folds))
