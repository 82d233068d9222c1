"""The integer program over a grid of settings: what each montage costs, and what it buys."""

from collections.abc import Sequence
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.names import find_channels, listing
from skmontage.evaluation.entries import Entry
from skmontage.evaluation.trial import Trial
from skmontage.execution.progress import run_all
from skmontage.messages import warn
from skmontage.search.feasibility import InfeasibleError
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.selectors.refitting import Part, refit

ALPHAS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
_ASYMMETRY_CAPS = (0, 1, 2, 4, 8)
# Settings that any usefulness meets, for the fit whose only purpose is to compute it.
_UNDEMANDING = {
    "alpha": 1e-6,
    "lam": 0,
    "coverage": "total",
    "constraints": None,
    "max_asymmetry": None,
    "time_limit": None,
}


def alpha_path(
    selector: MIPChannelSelector,
    X: Any,
    y: ArrayLike | None = None,
    *,
    alphas: Sequence[float] = ALPHAS,
    lams: Sequence[float] | None = None,
    estimator: Any = None,
    scoring: Any = "roc_auc",
    cv: Any = 5,
    groups: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    calibration: str = "none",
    flatten: bool = True,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Solve for every `alpha` and `lam`, and score each setting on held-out data.

    The montage in a row comes from all the data. Its score does not: in each split the
    usefulness is fitted once, to the training rows, and every setting is solved again from it.

    Parameters
    ----------
    selector : MIPChannelSelector
        Its other parameters hold throughout.
    X : Study, array-like, DataFrame or mne.Epochs
        The data, as features.
    y : array-like of shape (n_samples,), optional
        Left out with ``usefulness="precomputed"``. Scores are then NaN, and no row is
        recommended.
    alphas : sequence of float, optional
        By default the nine of Haworth (2025), from 0.3 to 0.95.
    lams : sequence of float, optional
        By default the selector's `lam`.
    estimator, scoring, cv, groups, channels, calibration, flatten, n_jobs, verbose
        As in `compare_selectors`.

    Returns
    -------
    DataFrame
        ``alpha`` and ``lam``; the montage's ``n_channels``, ``cost``, ``asymmetry``,
        ``usefulness`` (in the unit of alpha) and ``channels``; and the mean ``score`` over splits
        with ``score_std`` and ``score_se``. ``pareto`` marks the rows that no other beats on cost
        and score (without scores, on cost and usefulness). ``recommended`` marks the cheapest
        within one standard error of the best score. A setting that is infeasible is left out,
        and one that is so in a split has no score, both with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import MIPChannelSelector
    >>> from skmontage.evaluation import alpha_path
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> y = X[:, 1] > 0
    >>> selector = MIPChannelSelector(channels=["Fz", "Cz", "Pz", "Oz"])
    >>> path = alpha_path(selector, X, y, alphas=[0.5, 1.0])
    >>> path.loc[path["recommended"], "channels"].item()
    ('Cz',)
    """
    _check_selector(selector)
    trial = Trial.of({"": selector}, locals())
    return solve_path(trial, trial.entries[""], alphas, lams)


def solve_path(trial: Trial, entry: Entry, alphas: Any, lams: Any) -> pd.DataFrame:
    """The table of `alpha_path`."""
    lams = _numbers([entry.chooser.lam] if lams is None else lams, "lams")
    grid = [
        {"alpha": alpha, "lam": lam} for alpha, lam in product(_numbers(alphas, "alphas"), lams)
    ]
    path = _solve_grid(trial, entry, grid)
    _warn_infeasible([own for row, own in enumerate(grid) if row not in path.index], "is left out")

    path = _with_scores(trial, entry, path, grid)
    gain = path["usefulness" if trial.no_score else "score"]
    return path.assign(
        pareto=_undominated(_in_least(path["cost"]), -gain), recommended=_recommended(path)
    )


def pareto_front(
    selector: MIPChannelSelector,
    X: Any,
    y: ArrayLike | None = None,
    *,
    alphas: Sequence[float] = ALPHAS,
    max_asymmetries: Sequence[int | None] | None = None,
    scoring: Any = None,
    estimator: Any = None,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    calibration: str = "none",
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """The trade-off between cost, asymmetry and either usefulness or a held-out score.

    Cost is minimised under each floor on usefulness and each cap on asymmetry. That also finds
    the efficient montages that no price `lam` would single out
    (the epsilon-constraint method).

    Parameters
    ----------
    selector : MIPChannelSelector
        Its `alpha` and `lam` are not used.
    X : Study, array-like, DataFrame or mne.Epochs
        The data, as features.
    y : array-like of shape (n_samples,), optional
        Not needed with ``usefulness="precomputed"``.
    alphas : sequence of float, optional
        The floors. By default nine, from 0.3 to 0.95.
    max_asymmetries : sequence of int or None, optional
        The caps on one-sided pairs; None is no cap. By default 0, 1, 2, 4, 8 and none, as far as
        the selector's `max_asymmetry` allows.
    scoring : str or scorer, optional
        Such as "roc_auc". Each floor and cap is then scored as in `alpha_path`, and the front is
        that of the score. Being picked by their scores flatters its rows a little.
    estimator, cv, groups, channels, calibration, n_jobs, verbose
        As in `compare_selectors`.

    Returns
    -------
    DataFrame
        The distinct montages found that no other beats, cheapest first: ``n_channels``, ``cost``,
        ``asymmetry``, ``usefulness`` and ``channels``. With `scoring`, also the ``alpha`` and
        ``max_asymmetry`` that give each, and their ``score``, ``score_std`` and ``score_se``.

    Examples
    --------
    >>> from skmontage import MIPChannelSelector
    >>> from skmontage.evaluation import pareto_front
    >>> selector = MIPChannelSelector(usefulness="precomputed", channels=["C3", "Cz", "C4"])
    >>> pareto_front(selector, [[6, 3, 1]], alphas=[0.5])[["channels", "asymmetry"]]
       channels  asymmetry
    0     (C3,)          1
    1  (C3, C4)          0
    """
    _check_selector(selector)
    alphas, y = _numbers(alphas, "alphas"), y if selector._needs_labels() else None
    is_scored, scoring = scoring is not None, scoring or "roc_auc"
    trial = Trial.of({"": selector}, locals())
    if is_scored and trial.no_score:
        raise ValueError(trial.no_score)
    if max_asymmetries is None:
        own, n_pairs = selector.max_asymmetry, len(trial.cap.pairs)
        most = n_pairs if own is None else own
        max_asymmetries = [*(cap for cap in _ASYMMETRY_CAPS if cap < most), own]
    if not np.iterable(max_asymmetries) or not len(max_asymmetries):
        raise ValueError(f"max_asymmetries must be a list of caps, not {max_asymmetries!r}.")

    grid = [
        {"alpha": alpha, "lam": 0, "max_asymmetry": cap}
        for alpha, cap in product(alphas, max_asymmetries)
    ]
    found = _solve_grid(trial, trial.entries[""], grid)
    # Of the settings that give one montage, the tightest describes it best in the splits.
    found = found.sort_values(["max_asymmetry", "alpha"], ascending=[True, False])
    found = found.drop_duplicates("channels")
    if is_scored:
        found = _with_scores(trial, trial.entries[""], found, grid).drop(columns="lam")
    else:
        found = found.drop(columns=list(grid[0]))
    gain = found["score" if is_scored else "usefulness"]
    front = found[_undominated(_in_least(found["cost"]), found["asymmetry"], -gain)]
    return front.sort_values(["cost", "asymmetry"], ignore_index=True)


def _usefulness(
    selector: Any, data: ChannelData, y: Any, groups: Any, part: Part | None
) -> ChannelData:
    """Fit the usefulness once, so that it can be solved many times."""
    fitted = refit(clone(selector).set_params(**_UNDEMANDING), data, y, groups, part)
    # Usefulness does not show which signals were flat.
    flat = (data if part is None else data.take(part.rows)).constant & selector._reads_signals()
    flat[find_channels(selector._cap_settings().include, data.names, what="`include`")] = False
    entries = list(np.arange(len(data.names))[:, None])
    return ChannelData(
        fitted.usefulness_, data.names, entries, data.usable & ~flat, None, data.sensors
    )


def _solve(selector: Any, usefulness: ChannelData, setting: dict[str, Any]) -> Any:
    """A row of the table, or the error that says why there is none."""
    solver = clone(selector).set_params(usefulness="precomputed", **setting)
    try:
        fitted = refit(solver, usefulness, None, None)
    except InfeasibleError as error:
        return error
    return {
        **setting,
        "n_channels": len(fitted.selected_channels_),
        "cost": fitted.cost_,
        "asymmetry": fitted.asymmetry_,
        "usefulness": fitted.coverage_,
        "channels": tuple(fitted.selected_channels_),
    }


def _solve_grid(trial: Trial, entry: Entry, grid: list[dict[str, Any]]) -> pd.DataFrame:
    """The feasible settings on all the data, indexed by their place in `grid`."""
    usefulness = _usefulness(entry.chooser, *trial.sample(entry))
    tasks = [(entry.chooser, usefulness, setting) for setting in grid]
    outcomes = run_all(_solve, tasks, trial.n_jobs, trial.verbose, "Solving")
    rows = {place: row for place, row in enumerate(outcomes) if isinstance(row, dict)}
    if not rows:
        raise outcomes[0]
    return pd.DataFrame(list(rows.values()), index=list(rows))


def _with_scores(
    trial: Trial, entry: Entry, rows: pd.DataFrame, grid: list[dict[str, Any]]
) -> pd.DataFrame:
    """Rows of `_solve_grid`, with the held-out scores of their settings."""
    grid, scored = [grid[row] for row in rows.index], not trial.no_score
    scores = pd.DataFrame(_held_out(trial, entry, grid) if scored else [[np.nan]] * len(grid))
    spread = scores.std(axis=1, skipna=False)
    return rows.reset_index(drop=True).assign(
        score=scores.mean(axis=1, skipna=False),
        score_std=spread,
        score_se=spread * np.sqrt(trial.folds.spread.mean_factor if scored else 1),
    )


def _held_out(trial: Trial, entry: Entry, grid: list[dict[str, Any]]) -> np.ndarray:
    """Scores of shape (n_settings, n_splits); NaN where a setting is infeasible."""
    folds, tests, running = (
        range(len(trial.folds.trains)),
        trial.folds.tests,
        (trial.n_jobs, trial.verbose),
    )
    samples = [(entry.chooser, *trial.sample(entry, fold)) for fold in folds]
    usefulness = run_all(_usefulness, samples, *running, "Fitting usefulness")
    tasks = [(entry.chooser, own, setting) for setting in grid for own in usefulness]
    outcomes = run_all(_solve, tasks, *running, "Solving in splits")
    cells = {
        (row, place): (entry.judged_on, place, trial.subset(outcome["channels"]))
        for row, (place, test) in product(range(len(grid)), enumerate(tests))
        if isinstance(outcome := outcomes[row * len(folds) + test.fold], dict)
    }
    scores, table = trial.scores(cells.values()), np.full((len(grid), len(tests)), np.nan)
    for place, cell in cells.items():
        table[place] = scores[cell]
    unscored = np.flatnonzero(np.isnan(table).any(axis=1))
    _warn_infeasible([grid[row] for row in unscored], "in some splits has no score")
    return table


def _in_least(costs: pd.Series) -> pd.Series:
    """Costs as multiples of the least above 0, so that rounding means the same in any unit."""
    return costs / costs[costs > 0].min() if (costs > 0).any() else costs


def _undominated(*losses: pd.Series) -> np.ndarray:
    """The rows that no other matches on every loss and beats on one."""
    points = np.column_stack(losses).round(9)
    beaten = np.all(points[:, None] >= points, axis=2) & np.any(points[:, None] > points, axis=2)
    return ~np.any(beaten, axis=1) & ~np.isnan(points).any(axis=1)


def _recommended(path: pd.DataFrame) -> np.ndarray:
    if path["score"].isna().all():
        return np.zeros(len(path), dtype=bool)
    best, path = path.loc[path["score"].idxmax()], path.assign(cost=_in_least(path["cost"]))
    good = path[path["score"] >= best["score"] - np.nan_to_num(best["score_se"])].round(9)
    ranked = good.sort_values(["cost", "score", "asymmetry"], ascending=[True, False, True])
    return path.index == ranked.index[0]


def _check_selector(selector: Any) -> None:
    if not isinstance(selector, MIPChannelSelector):
        raise TypeError(
            f"Only MIPChannelSelector has an alpha, not {type(selector).__name__}. "
            "For the others use compare_selectors(..., sizes=...)."
        )
    if selector.n_channels is not None:
        raise ValueError("The selector has n_channels, which overrides alpha. Set it to None.")


def _numbers(values: Any, name: str) -> list[float]:
    listed = list(values) if np.iterable(values) else [values]
    if not listed or not all(isinstance(value, Real) for value in listed):
        raise ValueError(f"{name} must be one or more numbers, not {values!r}.")
    return sorted(set(map(float, listed)))


def _warn_infeasible(settings: list[dict[str, Any]], consequence: str) -> None:
    if settings:
        named = listing(f"(`alpha={own['alpha']:g}`, `lam={own['lam']:g}`)" for own in settings)
        warn(f"What is infeasible {consequence}: {named}.", stacklevel=3)
