"""What a montage scores when electrodes fall off, pick up noise, or sit in the wrong place."""

from collections.abc import Sequence
from functools import cache, partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from skmontage.evaluation.analyses.faults import (
    Fault,
    displacements,
    drops,
    scores_as_trained,
    warn_of_unplaced,
)
from skmontage.evaluation.choosing import Choices, Method, choose
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.decoders.features import computed
from skmontage.evaluation.fitting import engine_for, locate
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.preparation.prepare import prepare_one
from skmontage.evaluation.scoring import score
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.execution.progress import run_all

NOISE = (0.25, 0.5, 1.0)


@takes_options()
def robustness(
    selector: Any,
    X: Any,
    y: ArrayLike | None = None,
    *,
    max_dropped: int = 2,
    max_pairs: int = 300,
    noise: Sequence[float] = NOISE,
    displace: bool = True,
    by_subject: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Score a montage on held-out data with electrodes dropped, noisy or displaced.

    Each fault strikes the test rows of a model trained on the intact montage. Drops and
    displacements are also scored with the model refitted to what remains.

    Parameters
    ----------
    selector : selector, Pipeline or sequence of str
        A selector is refitted in every split, so its scores are honest. Named channels are taken
        as they are: if this data chose them, read only the ``change``.
    X, y
        As in `compare_selectors`.
    max_dropped : {0, 1, 2}, default=2
        Drop every electrode, and every two. A bipolar channel is lost with either of its
        electrodes. Without refitting, a lost channel reads its training mean, and losing an
        electrode of the reference loses every channel.
    max_pairs : int, default=300
        With more pairs than this (over 25 electrodes), this many are drawn in each split.
    noise : sequence of float, default=(0.25, 0.5, 1.0)
        Gaussian noise to add to the features, in training standard deviations of each column.
        With the set "covariances", it is added to the signals, in their own.
    displace : bool, default=True
        Move each electrode to each neighbour that is not in the montage. Neighbours are within
        1.5 times the distance to the nearest channel. A bipolar channel moves as a whole. The
        electrodes of an `ElectrodeSelector` move one at a time, the reference too.
    by_subject : bool, default=False
        As in `compare_selectors`.
    **options
        Those that every evaluation takes.

    Returns
    -------
    DataFrame
        A row for each case and ``split``. ``fault`` is "none", "drop", "noise" or "displace";
        ``level`` the number of electrodes struck, or the noise; then ``refit``, the
        ``electrodes`` struck, where they were ``moved_to``, the ``score``, its ``change`` from
        the intact montage, and that montage's ``channels``.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage.evaluation import robustness
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> names = ["Fz", "Cz", "Pz", "Oz"]
    >>> results = robustness(["Cz", "Pz"], X, X[:, 2] > 0, channels=names, max_dropped=1)
    >>> results[results["fault"] == "drop"].groupby("electrodes")["change"].mean().idxmin()
    ('Pz',)
    """
    check_scalar(max_dropped, "max_dropped", Integral, min_val=0, max_val=2)
    check_scalar(max_pairs, "max_pairs", Integral, min_val=1)
    levels = list(noise) if np.iterable(noise) else [noise]
    if not all(isinstance(level, Real) and 0 <= level < np.inf for level in levels):
        raise ValueError(f"noise must be a list of numbers, 0 or more, not {noise!r}.")
    experiment, method = prepare_one(selector, X, y, Options(**options))
    check_faults_apply(experiment, method)
    tested = experiment.by_subject() if by_subject else experiment
    choices = choose(experiment, method)
    table = score_faults(tested, method, choices, max_pairs, max_dropped, levels, displace)
    return table if by_subject else table.drop(columns="subject")


def check_faults_apply(experiment: Experiment, method: Method) -> None:
    if experiment.data.task.is_unlabelled:
        raise ValueError("Faults are simulated on a decoder, which needs labels.")
    features = method.judged_on or method.usual
    if computed(experiment, features).data.are_matrices and features.name != "covariances":
        raise ValueError(
            "Faults cannot be simulated on covariances. Pass the epochs, and start estimator with "
            "the step that computes them."
        )


def score_faults(
    experiment: Experiment,
    method: Method,
    choices: Choices,
    max_pairs: int,
    max_dropped: int = 2,
    levels: Sequence[float] = NOISE,
    displace: bool = True,
) -> pd.DataFrame:
    """The table of `robustness`, with its ``subject`` column."""
    cap, tests = experiment.data.cap, experiment.folds.tests
    intact = [choices[test.fold][0] for test in tests]
    if displace:
        warn_of_unplaced(cap, [device.wiring for device in intact])
    faults = []
    for test, (decoder, wiring) in zip(tests, intact, strict=True):
        rng = np.random.default_rng([experiment.seed, test.split])
        cases = [Fault("none", 0), *drops(cap, wiring, max_dropped, max_pairs, rng)]
        cases += [Fault("noise", level) for level in levels]
        if displace:
            features = computed(experiment, decoder.features).data
            cases += displacements(cap, wiring, features, method.pool(experiment))
        faults.append(cases)

    as_trained = _as_trained(experiment, intact, faults)
    refitted = _refitted(experiment, intact, faults)
    rows = []
    for place, test in enumerate(tests):
        for fault, untouched in zip(faults[place], as_trained[place], strict=True):
            outcomes = {False: untouched}
            if fault.remaining is not None:  # with no channel left, refitting changes nothing
                outcomes[True] = refitted[place].get(fault.remaining, untouched)
            rows += [
                {
                    "fault": fault.kind,
                    "level": float(fault.level),
                    "refit": refit,
                    "electrodes": fault.electrodes,
                    "moved_to": fault.moved_to,
                    "split": test.split,
                    "score": outcome,
                    "change": outcome - as_trained[place][0],
                    "channels": intact[place].wiring.names(experiment.data.names),
                    "subject": test.subject,
                }
                for refit, outcome in outcomes.items()
            ]
    return pd.DataFrame(rows)


def summarize_robustness(results: pd.DataFrame) -> pd.DataFrame:
    """The typical and the worst case of each kind of fault.

    Parameters
    ----------
    results : DataFrame
        From `robustness`.

    Returns
    -------
    DataFrame
        A row for each ``fault``, ``level``, ``refit`` and any ``subject``. ``score`` and
        ``change`` are means over the cases of a split, and ``worst_score`` and ``worst_change``
        those of its worst case; all are then averaged over the splits.
    """
    keys = ["fault", "level", "refit"]
    if not {*keys, "split", "score", "change"} <= set(getattr(results, "columns", ())):
        raise ValueError("Pass the table from robustness.")
    if "subject" in results:
        keys.append("subject")
    by_split = results.groupby([*keys, "split"], sort=False).agg(
        score=("score", "mean"),
        change=("change", "mean"),
        worst_score=("score", "min"),
        worst_change=("change", "min"),
    )
    return by_split.groupby(keys, sort=False).mean().reset_index()


def _as_trained(
    experiment: Experiment, intact: list[Device], faults: list[list[Fault]]
) -> list[list[float]]:
    """For each test and fault, the score of the decoders that were trained without the fault."""
    folds, options = experiment.folds, experiment.options
    engine_of = cache(partial(engine_for, experiment, splits=folds.splits))
    tasks = []
    for test, shares, device, cases in zip(folds.tests, folds.shares, intact, faults, strict=True):
        readings = []
        for fault in cases:
            worn = device if fault.moved_to is None else device._replace(wiring=fault.remaining)
            source, channels = locate(worn, test.fold)
            readings.append((engine_of(source), channels))
        seed = [experiment.seed, test.split]
        tasks.append((cases, readings, shares, experiment.data.weights, seed))
    return run_all(scores_as_trained, tasks, options.n_jobs, options.verbose, "Testing faults")


def _refitted(
    experiment: Experiment, intact: list[Device], faults: list[list[Fault]]
) -> list[dict[Any, float]]:
    """For each test, the score of each wiring that a fault leaves."""
    devices = [
        [device._replace(wiring=fault.remaining) for fault in cases if fault.remaining]
        for device, cases in zip(intact, faults, strict=True)
    ]
    return [
        {device.wiring: value for device, value in zip(tried, scores, strict=True)}
        for tried, scores in zip(devices, score(experiment, devices), strict=True)
    ]
