"""What a montage scores when electrodes fall off, pick up noise, or sit in the wrong place."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.montage import Montage, places_of
from skmontage.channels.names import canonical, listing
from skmontage.channels.rules import Subset
from skmontage.electrodes.wiring import AVERAGE, Wiring
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.fault_scores import Fault, scores_as_trained
from skmontage.evaluation.trial import Trial
from skmontage.execution.progress import run_all
from skmontage.messages import warn
from skmontage.study import Study

NOISE = (0.25, 0.5, 1.0)
# A neighbour is at most this many times as far away as the nearest other channel.
_NEIGHBOURHOOD = 1.5


def robustness(
    selector: Any,
    X: Any,
    y: ArrayLike | None = None,
    *,
    max_dropped: int = 2,
    max_pairs: int = 300,
    noise: Sequence[float] = NOISE,
    displace: bool = True,
    estimator: Any = None,
    scoring: Any = "roc_auc",
    cv: Any = 5,
    groups: ArrayLike | None = None,
    montage: Any = None,
    channels: Sequence[str] | None = None,
    features: Any = None,
    calibration: str = "none",
    test: Study | None = None,
    by_subject: bool = False,
    flatten: bool = True,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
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
        electrodes. Without refitting, a lost channel reads its training mean.
    max_pairs : int, default=300
        With more pairs than this (over 25 electrodes), this many are drawn in each split.
    noise : sequence of float, default=(0.25, 0.5, 1.0)
        Gaussian noise to add to the features, in training standard deviations of each column.
        With the set "covariances", it is added to the signals, in their own.
    displace : bool, default=True
        Read each channel from each neighbour that is not in the montage. Neighbours are within
        1.5 times the distance to the nearest channel. A bipolar channel moves as a whole. The
        electrodes of an `ElectrodeSelector` are not displaced, and without refitting, losing one
        that is in the reference loses every channel.
    estimator, scoring, cv, groups, channels, features, calibration, test, by_subject, flatten
        As in `compare_selectors`.
    montage : Montage, mne.channels.DigMontage, str, mapping or array, optional
        The positions of neighbours. By default the selector's, the Epochs' or the names'.
    random_state : int or RandomState, default=0
        Seeds the noise and the draw of pairs.
    n_jobs, verbose
        As in `compare_selectors`.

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
    trial = Trial.of({"": selector}, locals())
    finer = trial.by_subject() if by_subject else trial
    results = strike(finer, trial.entries[""], max_pairs, max_dropped, levels, displace)
    return results if by_subject else results.drop(columns="subject")


def strike(
    trial: Trial,
    entry: Entry,
    max_pairs: int,
    max_dropped: int = 2,
    levels: Sequence[float] = NOISE,
    displace: bool = True,
) -> pd.DataFrame:
    """The table of `robustness`, with its ``subject`` column."""
    cap, view, tests = trial.cap, entry.judged_on, trial.folds.tests
    if trial.is_unlabelled:
        raise ValueError("Faults are simulated on a decoder, which needs labels.")
    if view.learned_from().are_matrices and view.name != "covariances":
        raise ValueError(
            "Faults cannot be simulated on covariances. Pass the epochs, and start estimator with "
            "the step that computes them."
        )
    montages: list[Any] = [kept for (kept,) in trial.choose(entry)]
    if displace := displace and not entry.is_wired:
        _warn_unplaced(cap, montages)
    tasks = []
    for place, test in enumerate(tests):
        kept, seed = montages[test.fold], [trial.seed, test.split]
        wiring, kept = (kept, tuple(range(len(kept)))) if entry.is_wired else (None, kept)
        drops = _drops(
            _needs(cap, kept, wiring), max_dropped, max_pairs, np.random.default_rng(seed)
        )
        faults = [Fault("none", 0), *drops, *(Fault("noise", level) for level in levels)]
        if displace:
            faults += _displacements(
                trial.settled(view, test.fold).learned_from(), trial.pool, cap, kept
            )
        tasks.append(
            (
                trial.engine(view, test.fold, wiring),
                trial.folds.decoders[1][place],
                kept,
                faults,
                seed,
            )
        )
    as_trained = run_all(scores_as_trained, tasks, trial.n_jobs, trial.verbose, "Testing faults")

    def left(place: int, fault: Fault) -> Any:
        kept, remaining = montages[tests[place].fold], fault.remaining(tasks[place][2])
        if entry.is_wired and kept.reference == AVERAGE:  # that of the electrodes that are left
            worn = [own for own in kept.electrodes if cap.names[own] not in fault.electrodes]
            return Wiring.of(worn, AVERAGE)
        return kept.only(remaining) if entry.is_wired else remaining

    refitted = trial.scores(
        (view, place, remaining)
        for place, (*_, faults, _) in enumerate(tasks)
        for fault in faults
        if fault.lost and (remaining := left(place, fault))
    )

    rows = []
    for place, (test, scores) in enumerate(zip(tests, as_trained, strict=True)):
        for fault, score in zip(tasks[place][3], scores, strict=True):
            outcomes = {False: score}
            if fault.lost:  # with no channel left, refitting changes nothing
                outcomes[True] = refitted.get((view, place, left(place, fault)), score)
            rows += [
                {
                    "fault": fault.kind,
                    "level": float(fault.level),
                    "refit": refit,
                    "electrodes": fault.electrodes,
                    "moved_to": None if fault.spare is None else cap.names[fault.spare],
                    "split": test.split,
                    "score": outcome,
                    "change": outcome - scores[0],
                    "channels": trial.names(montages[test.fold]),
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
    keys = ["fault", "level", "refit", *{"subject"}.intersection(getattr(results, "columns", ()))]
    if not {*keys, "split", "score", "change"} <= set(getattr(results, "columns", ())):
        raise ValueError("Pass the table from robustness.")
    by_split = results.groupby([*keys, "split"], sort=False).agg(
        score=("score", "mean"),
        change=("change", "mean"),
        worst_score=("score", "min"),
        worst_change=("change", "min"),
    )
    return by_split.groupby(keys, sort=False).mean().reset_index()


def _needs(cap: Montage, kept: Subset, wiring: Wiring | None) -> dict[str, Subset]:
    """Each electrode, and the kept channels that are lost with it."""
    if wiring is not None:
        ends = [(own, *against) for own, against in wiring.leads]
        return {
            cap.names[own]: tuple(k for k in kept if own in ends[k]) for own in wiring.electrodes
        }
    sites = {own: set(map(canonical, cap.electrodes([cap.names[own]]))) for own in kept}
    return {
        name: tuple(own for own in kept if canonical(name) in sites[own])
        for name in cap.electrodes([cap.names[own] for own in kept])
    }


def _drops(
    needs: dict[str, Subset], max_dropped: int, max_pairs: int, rng: np.random.Generator
) -> Iterator[Fault]:
    for count in range(1, max_dropped + 1):
        cases = list(combinations(needs, count))
        if count == 2 and len(cases) > max_pairs:
            cases = [cases[i] for i in np.sort(rng.choice(len(cases), max_pairs, replace=False))]
        for electrodes in cases:
            lost = sorted({channel for name in electrodes for channel in needs[name]})
            yield Fault("drop", count, electrodes, tuple(lost))


def _displacements(
    data: ChannelData, pool: np.ndarray, cap: Montage, kept: Subset
) -> Iterator[Fault]:
    positions = places_of(cap)
    for channel in kept:
        distances = np.linalg.norm(positions - positions[channel], axis=1)
        others = pool & (distances > 0)
        near = others & (distances <= _NEIGHBOURHOOD * distances[others].min(initial=np.inf))
        electrodes = tuple(cap.electrodes([cap.names[channel]]))
        for spare in np.flatnonzero(near).tolist():
            if spare not in kept and _features(data, spare) == _features(data, channel):
                yield Fault("displace", 1, electrodes, (channel,), spare)


def _features(data: ChannelData, channel: int) -> list[str | None]:
    """What a channel's columns hold. Only a channel with the same can stand in for it."""
    return [data.labels[entry][1] if data.labels else None for entry in data.entries[channel]]


def _warn_unplaced(cap: Montage, montages: list[Subset]) -> None:
    unplaced = np.isnan(places_of(cap)).any(axis=1)
    if names := [cap.names[c] for c in sorted(set().union(*montages)) if unplaced[c]]:
        warn(
            f"Channels without a position are not displaced: {listing(names)}. Give their "
            "positions with `montage=`.",
            python=" Or set displace=False.",
            stacklevel=3,
        )
