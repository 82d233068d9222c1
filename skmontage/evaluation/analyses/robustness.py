"""What a montage scores when electrodes fall off, pick up noise, or sit in the wrong place."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from skmontage.evaluation.analyses.faults import (
    Fault,
    decisions_as_trained,
    displacements,
    drops,
    warn_of_unplaced,
)
from skmontage.evaluation.choosing import Choices, Method, choose
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.decoders.features import computed
from skmontage.evaluation.fitting import engine_for, fit, locate
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.preparation.prepare import prepare_one
from skmontage.evaluation.scoring import score
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.summaries.terms import terms_by, with_terms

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
        the intact montage, and that montage's ``channels``. The other columns are for
        `summarize_robustness`.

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
    # Subjects who share a decoder each get their own decisions here.
    folds = experiment.folds.renumbered(range(len(experiment.folds.trainings)))
    experiment = replace(experiment, held_out=folds)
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

    outcomes = [_outcomes(device, cases) for device, cases in zip(intact, faults, strict=True)]
    devices = [[tried for _, _, tried in of_test] for of_test in outcomes]
    kinds = [[(fault.kind, fault.level, refit) for fault, refit, _ in test] for test in outcomes]
    refitted = fit(experiment, [[one for one in row if isinstance(one, Device)] for row in devices])
    as_trained = _as_trained(experiment, intact, faults)
    decisions = replace(refitted, values={**refitted.values, **as_trained})
    scores = score(experiment, devices, decisions, kinds)
    return pd.DataFrame(
        {
            "fault": fault.kind,
            "level": float(fault.level),
            "refit": refit,
            "electrodes": fault.electrodes,
            "moved_to": fault.moved_to,
            "split": test.split,
            "score": scored.of_split[place],
            "change": scored.of_split[place] - scored.of_split[0],
            "channels": device.wiring.names(experiment.data.names),
            "subject": test.subject,
            "definition": experiment.meaning.name,
            **scored.columns(place),
        }
        for test, device, of_test, scored in zip(tests, intact, outcomes, scores, strict=True)
        for place, (fault, refit, _) in enumerate(of_test)
    )


def summarize_robustness(results: pd.DataFrame) -> pd.DataFrame:
    """The typical and the worst case of each kind of fault.

    Parameters
    ----------
    results : DataFrame
        From `robustness`.

    Returns
    -------
    DataFrame
        A row for each ``fault``, ``level``, ``refit`` and any ``subject``. ``score`` is taken as an
        assessment's is, as a mean over the cases, and ``change`` is its difference from the intact
        montage. ``worst_score`` and ``worst_change`` are those of each split's worst case.
    """
    keys = ["fault", "level", "refit"]
    if not {*keys, "split", "score", "change"} <= set(getattr(results, "columns", ())):
        raise ValueError("Pass the table from robustness.")
    results = with_terms(results.reset_index(drop=True))
    if "subject" in results:
        keys.append("subject")
        results = with_terms(results.drop(columns="terms"))  # each has a score of their own
    means = results["terms"].map(lambda terms: np.mean(terms) if terms else np.nan).dropna()
    worst = results.loc[means.groupby([results[key] for key in [*keys, "split"]]).idxmin()]
    place = [*keys[3:], "split", "unit"]
    intact = terms_by(results[results["fault"] == "none"], place[:-1])

    def headline(cases: pd.DataFrame) -> pd.DataFrame:
        cells = terms_by(cases, [*keys, "split"]).merge(intact, "left", place, suffixes=("", "_0"))
        cells = cells.assign(score=cells["term"], change=cells["term"] - cells["term_0"])
        units = cells.groupby([*keys, "unit"], sort=False)[["score", "change"]].mean()
        return units.groupby(keys, sort=False).mean()

    return headline(results).join(headline(worst).add_prefix("worst_")).reset_index()


def _outcomes(intact: Device, faults: list[Fault]) -> list[tuple[Fault, bool, Any]]:
    """Each fault as trained, and refitted if it can be; and what its decisions are kept under."""
    outcomes: list[tuple[Fault, bool, Any]] = []
    for fault in faults:
        outcomes.append((fault, False, fault))
        if fault.remaining:
            outcomes.append((fault, True, intact._replace(wiring=fault.remaining)))
        elif fault.remaining is not None:  # with no channel left, refitting changes nothing
            outcomes.append((fault, True, fault))
    return outcomes


def _as_trained(
    experiment: Experiment, intact: list[Device], faults: list[list[Fault]]
) -> dict[Any, Any]:
    """By fault and training, the decisions of the decoder that was trained without the fault."""
    folds, options = experiment.folds, experiment.options
    engine_of = cache(partial(engine_for, experiment, splits=folds.splits))
    tasks = []
    for test, places, device, cases in zip(folds.tests, folds.shares, intact, faults, strict=True):
        readings = []
        for fault in cases:
            worn = device if fault.moved_to is None else device._replace(wiring=fault.remaining)
            source, channels = locate(experiment, worn, test.fold)
            readings.append((engine_of(source), channels))
        seed = [experiment.seed, test.split]
        tasks += [(cases, readings, place, experiment.data.weights, seed) for place in places]
    results = options.run_all(decisions_as_trained, tasks, "Testing faults")
    return {
        (fault, folds.trainings[place].number): decided
        for (cases, _, place, _, _), of_cases in zip(tasks, results, strict=True)
        for fault, decided in zip(cases, of_cases, strict=True)
    }
