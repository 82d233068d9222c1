"""The integer program over a grid of settings: what each montage costs, and what it buys."""

from collections.abc import Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skmontage.channels.names import listing
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.candidates.base import Sample
from skmontage.evaluation.choosing import Method, sample_for
from skmontage.evaluation.decoders.decoder import Device
from skmontage.evaluation.options import Options, takes_options
from skmontage.evaluation.preparation.picking import pick_features
from skmontage.evaluation.preparation.prepare import prepare
from skmontage.evaluation.scoring import score, unit_terms
from skmontage.evaluation.splits.experiment import Experiment
from skmontage.evaluation.splits.meaning import OVER
from skmontage.messages import warn
from skmontage.search.feasibility import InfeasibleError
from skmontage.selectors.mip import MIPChannelSelector
from skmontage.selectors.mip_path import Path
from skmontage.selectors.refitting import needs_of

ALPHAS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
_ASYMMETRY_CAPS = (0, 1, 2, 4, 8)


@takes_options()
def alpha_path(
    selector: MIPChannelSelector,
    X: Any,
    y: ArrayLike | None = None,
    *,
    alphas: Sequence[float] = ALPHAS,
    lams: Sequence[float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve for every `alpha` and `lam`, and score each setting on held-out data.

    The montage in a row comes from all the data. Its score does not: in each split the
    usefulness is fitted once, to the training rows, and every setting is solved again from it.

    Parameters
    ----------
    selector : MIPChannelSelector
        Its other parameters hold throughout.
    X : Study, array-like, DataFrame or mne.Epochs
        As in `compare_selectors`.
    y : array-like of shape (n_samples,), optional
        Left out with ``usefulness="precomputed"``. Scores are then NaN, and no row is
        recommended.
    alphas : sequence of float, optional
        By default the nine of Haworth (2025), from 0.3 to 0.95.
    lams : sequence of float, optional
        By default the selector's `lam`.
    **options
        Those that every evaluation takes.

    Returns
    -------
    DataFrame
        ``alpha`` and ``lam``; the montage's ``n_channels``, ``cost``, ``asymmetry``,
        ``usefulness`` (in the unit of alpha) and ``channels``; the held-out ``score``, as in an
        assessment, with its standard error ``score_se``; and ``score_std``, the spread between
        splits. ``pareto`` marks the rows that no other beats on cost and score (without scores, on
        cost and usefulness). ``recommended`` marks the cheapest within one standard error of the
        best score. A setting that is infeasible is left out, and one that is so in a split has no
        score, both with a warning.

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
    experiment, methods = prepare({"": selector}, X, y, Options(**options))
    method = pick_features(experiment, methods, from_all=True)[""]
    return solve_path(experiment, method, alphas, lams)


def solve_path(experiment: Experiment, method: Method, alphas: Any, lams: Any) -> pd.DataFrame:
    """The table of `alpha_path`."""
    alphas = _numbers(alphas, "alphas")
    lams = _numbers([method.candidate.chooser.lam] if lams is None else lams, "lams")
    grid = [{"alpha": alpha, "lam": lam} for alpha, lam in product(alphas, lams)]
    path = _solve_grid(experiment, method, grid)
    infeasible = [setting for row, setting in enumerate(grid) if row not in path.index]
    _warn_infeasible(infeasible, "is left out")
    path = _with_scores(experiment, method, path, grid)
    gain = path["usefulness" if experiment.no_score else "score"]
    return path.assign(
        pareto=_undominated(_in_least(path["cost"]), -gain), recommended=_recommended(path)
    )


def nearest_setting(path: pd.DataFrame, setting: Mapping[str, float]) -> int:
    """The row of a path with the nearest alpha, and then the nearest lambda."""
    distances = (path[["alpha", "lam"]] - [setting["alpha"], setting["lam"]]).abs()
    return distances.sort_values(["alpha", "lam"]).index[0]


@takes_options()
def pareto_front(
    selector: MIPChannelSelector,
    X: Any,
    y: ArrayLike | None = None,
    *,
    alphas: Sequence[float] = ALPHAS,
    max_asymmetries: Sequence[int | None] | None = None,
    scoring: Any = None,
    **options: Any,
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
        As in `compare_selectors`.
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
    **options
        Those that every evaluation takes.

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
    alphas = _numbers(alphas, "alphas")
    if not needs_of(selector).labels:
        y = None
    is_scored = scoring is not None
    settled = Options(scoring=scoring or "roc_auc", **options)
    experiment, methods = prepare({"": selector}, X, y, settled, scored=is_scored)
    if is_scored and experiment.no_score:
        raise ValueError(experiment.no_score)
    method = pick_features(experiment, methods, from_all=True)[""]
    if max_asymmetries is None:
        loosest = selector.max_asymmetry
        most = len(experiment.data.cap.pairs) if loosest is None else loosest
        max_asymmetries = [*(cap for cap in _ASYMMETRY_CAPS if cap < most), loosest]
    if not np.iterable(max_asymmetries) or not len(max_asymmetries):
        raise ValueError(f"max_asymmetries must be a list of caps, not {max_asymmetries!r}.")
    grid = [
        {"alpha": alpha, "lam": 0, "max_asymmetry": cap}
        for alpha, cap in product(alphas, max_asymmetries)
    ]
    montages = _solve_grid(experiment, method, grid)
    # Of the settings that give one montage, the tightest describes it best in the splits.
    montages = montages.sort_values(["max_asymmetry", "alpha"], ascending=[True, False])
    montages = montages.drop_duplicates("channels")
    if is_scored:
        montages = _with_scores(experiment, method, montages, grid).drop(columns="lam")
    else:
        montages = montages.drop(columns=list(grid[0]))
    gain = montages["score" if is_scored else "usefulness"]
    front = montages[_undominated(_in_least(montages["cost"]), montages["asymmetry"], -gain)]
    return front.sort_values(["cost", "asymmetry"], ignore_index=True)


def _solve(path: Path, setting: dict[str, Any]) -> Any:
    """A row of the table, or the error that says why there is none."""
    try:
        fitted = path.at(**setting)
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


def _sample(experiment: Experiment, method: Method, fold: int | None) -> tuple[Any, Sample]:
    source = method.source(experiment, fold)
    candidate, sample = sample_for(experiment, method.candidate, source, fold)
    return candidate.chooser, sample


def _solve_grid(experiment: Experiment, method: Method, grid: list[dict]) -> pd.DataFrame:
    """The feasible settings on all the data, indexed by their place in `grid`."""
    path = Path(*_sample(experiment, method, None))
    tasks = [(path, setting) for setting in grid]
    outcomes = experiment.options.run_all(_solve, tasks, "Solving")
    rows = {place: row for place, row in enumerate(outcomes) if isinstance(row, dict)}
    if not rows:
        raise outcomes[0]
    return pd.DataFrame(list(rows.values()), index=list(rows))


def _with_scores(
    experiment: Experiment, method: Method, rows: pd.DataFrame, grid: list[dict]
) -> pd.DataFrame:
    """Rows of `_solve_grid`, with the held-out scores of their settings."""
    settings = [grid[row] for row in rows.index]
    rows = rows.reset_index(drop=True)
    if experiment.no_score:
        return rows.assign(score=np.nan, score_std=np.nan, score_se=np.nan)
    devices = _devices(experiment, method, settings)
    feasible = sorted(set.intersection(*map(set, devices)))
    unscored = [setting for row, setting in enumerate(settings) if row not in feasible]
    _warn_infeasible(unscored, "in some splits has no score")
    tests = experiment.folds.tests
    scores = score(experiment, [[devices[test.fold][row] for row in feasible] for test in tests])
    terms = pd.DataFrame(unit_terms(scores), feasible)
    factor = 1 / terms.shape[1]
    if experiment.meaning.how == OVER:
        factor = experiment.folds.spread.mean_factor
    return rows.assign(
        score=terms.mean(axis=1),
        score_std=pd.DataFrame([test.of_split for test in scores], columns=feasible).std(),
        score_se=terms.std(axis=1) * np.sqrt(factor),
    )


def _devices(experiment: Experiment, method: Method, grid: list[dict]) -> list[dict[int, Device]]:
    """For each fold, the device of each setting that is feasible there, by its place in `grid`."""
    folds = range(len(experiment.folds.trains))
    samples = [_sample(experiment, method, fold) for fold in folds]
    paths = experiment.options.run_all(Path, samples, "Fitting usefulness")
    cases = list(product(folds, range(len(grid))))
    tasks = [(paths[fold], grid[row]) for fold, row in cases]
    outcomes = experiment.options.run_all(_solve, tasks, "Solving in splits")

    devices: list[dict[int, Device]] = [{} for _ in folds]
    for (fold, row), outcome in zip(cases, outcomes, strict=True):
        if isinstance(outcome, dict):
            wiring = Wiring.of(map(experiment.data.names.index, outcome["channels"]))
            devices[fold][row] = Device(method.decoder(experiment, fold), wiring)
    return devices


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
    best = path.loc[path["score"].idxmax()]
    path = path.assign(cost=_in_least(path["cost"]))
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
        named = listing(
            f"(`alpha={setting['alpha']:g}`, `lam={setting['lam']:g}`)" for setting in settings
        )
        warn(f"What is infeasible {consequence}: {named}.", stacklevel=3)
