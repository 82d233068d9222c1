"""Keep one unbroken run of good epochs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.inputs.gateway import epochs_info, is_epochs
from skmontage.channels.layout import fit_input
from skmontage.checks import check_choice, check_number
from skmontage.epochs.integer_run import solve_run
from skmontage.epochs.quality import Measure, Rater
from skmontage.epochs.scan import Series, best_run, front_runs
from skmontage.messages import OptionError
from skmontage.search.solver import SOLVERS


class ContiguousEpochSelector(BaseEstimator):
    """Keep the unbroken run of epochs that has the best quality and rejects the fewest.

    Of `n` epochs, one run of `k` is kept for all signals. It maximises::

        mean quality   - rejection_weight * (n - k) / n      (objective="mean")
        summed quality - rejection_weight * (n - k)          (objective="sum")

    Ties go to the longer run, then to the earlier. A run never spans a gap left by epochs that
    were dropped before. With the defaults, the result is the longest run free of artifacts.

    Parameters
    ----------
    min_epochs : int, default=1
        The fewest epochs to keep.
    min_fraction : float, default=0.0
        The smallest share of the epochs in X to keep.
    objective : {"mean", "sum"}, default="mean"
        The sum suits signed quality. If no quality is negative, it keeps all it can.
    rejection_weight : float, default=0.0
        The price of rejecting epochs, in units of quality.
    quality : str, callable or tuple of them, default=("peak_to_peak", "flatness")
        How to rate each epoch in each signal. Of several measures, the lowest counts.

        - "peak_to_peak": 1 within `threshold`, else ``threshold / amplitude - 1``.
        - "flatness": 1 from `flat_threshold` up, else ``amplitude / flat_threshold - 1``.
        - "alpha": the share of the 1-40 Hz energy that lies at 8-13 Hz.
        - "precomputed": X is the quality, of shape (n_epochs, n_signals).
        - A callable from (n_epochs, n_signals, n_times) to (n_epochs, n_signals) or (n_epochs,).
    solver : {"scan", "SCIP", "HIGHS"}, default="scan"
        The direct scan, or for the summed objective an integer program through CVXPY.
    aggregate : {"mean", "worst"}, default="mean"
        How the signals' qualities make that of the epoch.
    threshold : float, mapping, "autoreject" or "autoreject_each", optional
        The largest acceptable peak-to-peak amplitude, in the units of X; or one for each signal
        that a mapping names (``ch0`` and so on in an array). "autoreject" finds one for each type
        of sensor by cross-validation (Jas et al., 2016), and "autoreject_each" one for each
        sensor. By default, 3 times each signal's median amplitude.
    flat_threshold : float, optional
        The smallest acceptable amplitude. By default, a tenth of each signal's median.
    min_alpha, max_alpha : float, optional
        Make "alpha" a cut-off, and add it to `quality`: 1 where the share is within these limits,
        and from 0 to -1 beyond them. Kanda et al. (2017) keep epochs by their alpha.
    sfreq : float, optional
        The sampling rate in Hz, for "alpha" on arrays.
    random_state : int or RandomState, default=0
        Seeds autoreject's search.

    Attributes
    ----------
    start_, stop_ : int
        The kept run is ``X[start_:stop_]``.
    epoch_mask_ : ndarray of bool of shape (n_epochs,)
        True for the kept epochs.
    objective_ : float
        The value of the kept run.
    quality_ : ndarray of shape (n_epochs,)
        The quality of each epoch.
    signal_quality_ : ndarray of shape (n_epochs, n_signals)
        The same before aggregation. Bad and non-data channels of Epochs are left out.
    gaps_ : ndarray of int
        The epochs that follow a gap.

    See Also
    --------
    io.load_unlabelled : Reads the epochs of a file for it.
    viz.plot_epoch_quality : Draws the qualities and the kept run.

    References
    ----------
    Jas, Engemann, Raimondo, Bekhti and Gramfort (2016). Automated rejection and repair of bad
    trials in MEG/EEG. 6th International Workshop on Pattern Recognition in Neuroimaging, 1-4.
    doi:10.1109/PRNI.2016.7552336

    Kanda, Oliveira and Fraga (2017). EEG epochs with less alpha rhythm improve discrimination of
    mild Alzheimer's. Computer Methods and Programs in Biomedicine 138:13-22.
    doi:10.1016/j.cmpb.2016.09.023

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import ContiguousEpochSelector
    >>> X = np.random.default_rng(0).normal(size=(30, 4, 100))
    >>> X[[5, 24], 0] *= 20
    >>> selector = ContiguousEpochSelector(min_epochs=10)
    >>> selector.fit_resample(X).shape
    (18, 4, 100)
    >>> selector.start_, selector.stop_
    (6, 24)
    """

    min_alpha: float | None = None  # for pickles that are older than these parameters
    max_alpha: float | None = None

    def __init__(
        self,
        *,
        min_epochs: int = 1,
        min_fraction: float = 0.0,
        objective: str = "mean",
        rejection_weight: float = 0.0,
        quality: Measure | Sequence[Measure] = ("peak_to_peak", "flatness"),
        solver: str = "scan",
        aggregate: str = "mean",
        threshold: float | str | Mapping[str, float] | None = None,
        flat_threshold: float | None = None,
        min_alpha: float | None = None,
        max_alpha: float | None = None,
        sfreq: float | None = None,
        random_state: Any = 0,
    ) -> None:
        self.min_epochs = min_epochs
        self.min_fraction = min_fraction
        self.objective = objective
        self.rejection_weight = rejection_weight
        self.quality = quality
        self.solver = solver
        self.aggregate = aggregate
        self.threshold = threshold
        self.flat_threshold = flat_threshold
        self.min_alpha = min_alpha
        self.max_alpha = max_alpha
        self.sfreq = sfreq
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, *, epoch_numbers: ArrayLike | None = None) -> Self:
        """Find the run.

        Parameters
        ----------
        X : mne.Epochs or array-like of shape (n_epochs, n_signals, n_times)
            In time order. With ``quality="precomputed"``, of shape (n_epochs, n_signals).
        y : None
            Ignored. It is there for scikit-learn's pipelines.
        epoch_numbers : array-like of int of shape (n_epochs,), optional
            Each epoch's place in the recording. Any step but +1 is a gap. By default the
            `selection` of Epochs; arrays have no gaps.
        """
        self._check_parameters()
        info = epochs_info(X)
        limits = self.threshold, self.flat_threshold, (self.min_alpha, self.max_alpha)
        rater = Rater(*limits, self.sfreq, self.random_state, info)
        table = rater.rate(fit_input(self, X, join=False), self.quality)
        n = len(table)
        # Reading Epochs drops the bad ones, so the gaps are known only now.
        edges = np.r_[0, _find_gaps(X, epoch_numbers, n), n]
        if self.aggregate == "mean":
            totals = np.array([math.fsum(row) for row in table])
            series = Series(totals / table.shape[1], np.abs(table).mean(axis=1), edges)
        else:
            series = Series(table.min(axis=1), np.abs(table.min(axis=1)), edges)

        shortest = self._shortest(self.min_epochs, n)
        if shortest > series.longest:
            raise OptionError(
                f"`min_epochs={self.min_epochs}` and `min_fraction={self.min_fraction}` ask for a "
                f"run of {shortest} epochs, but the longest is {series.longest} (`X` has {n} "
                f"epochs and {len(edges) - 2} gaps left by dropped ones). Ask for fewer."
            )
        weight = float(self.rejection_weight)
        if self.solver == "scan":
            run = best_run(series, shortest, self.objective, weight)
        else:
            run = solve_run(series, shortest, weight, self.solver)

        self._series = series
        self.signal_quality_ = table
        self.quality_ = series.quality
        self.gaps_ = edges[1:-1]
        self.start_, self.stop_ = run.start, run.stop
        self.epoch_mask_ = np.zeros(n, dtype=bool)
        self.epoch_mask_[run] = True
        self.objective_ = self._describe(run)["objective"]
        return self

    def fit_resample(self, X: Any, y: Any = None, *, epoch_numbers: ArrayLike | None = None) -> Any:
        """Fit, and return a copy of the kept epochs of X, of the same type as X.

        Parameters
        ----------
        X, epoch_numbers
            As in `fit`.
        y : array-like of shape (n_epochs,), optional
            If it is given, the result is the pair of X and y, both cut.
        """
        self.fit(X, epoch_numbers=epoch_numbers)
        run = slice(self.start_, self.stop_)
        if y is None:
            return _cut(X, run)
        if len(y) != len(self.epoch_mask_):
            raise ValueError(
                f"X has {len(self.epoch_mask_)} epochs but y has {len(y)}. Give one label an epoch."
            )
        return _cut(X, run), _cut(y, run)

    def front(self) -> pd.DataFrame:
        """The best quality for each number of rejected epochs, where rejecting more pays.

        Every run here is long enough and better than all longer ones. The fitted run is one of
        them, whatever `rejection_weight` is. The time taken is quadratic in the number of epochs.

        Returns
        -------
        DataFrame
            Fewest rejected first: `start`, `stop`, `n_kept`, `n_rejected`, `quality` (the mean
            or the sum, as `objective` says) and `objective`.
        """
        check_is_fitted(self, "start_")
        shortest = self._shortest(self.min_epochs, len(self.quality_))
        return pd.DataFrame(map(self._describe, front_runs(self._series, shortest, self.objective)))

    def sensitivity(self, min_epochs: Iterable[int] | None = None) -> pd.DataFrame:
        """The run that would be kept at other values of `min_epochs`.

        Parameters
        ----------
        min_epochs : iterable of int, optional
            By default up to 20 values, from 1 to the longest run there is.

        Returns
        -------
        DataFrame
            `min_epochs` in rising order, `feasible`, and the columns of `front`, which are
            missing where no run is long enough.
        """
        check_is_fitted(self, "start_")
        series = self._series
        if min_epochs is None:
            min_epochs = np.linspace(1, series.longest, 20).round().astype(int)
        rows = []
        run = slice(0, 0)
        for minimum in sorted(set(map(_check_min_epochs, min_epochs))):
            shortest = self._shortest(minimum, len(series.quality))
            feasible = shortest <= series.longest
            if feasible and shortest > run.stop - run.start:
                run = best_run(series, shortest, self.objective, float(self.rejection_weight))
            description = self._describe(run) if feasible else {}
            rows.append({"min_epochs": minimum, "feasible": feasible, **description})
        counts = dict.fromkeys(["start", "stop", "n_kept", "n_rejected"], "Int64")
        columns = ["min_epochs", "feasible", *counts, "quality", "objective"]
        return pd.DataFrame(rows, columns=columns).astype(counts)

    def _shortest(self, min_epochs: int, n: int) -> int:
        # Rounded first, because 0.07 * 100 is a hair above 7.
        return max(int(min_epochs), math.ceil(round(self.min_fraction * n, 8)))

    def _describe(self, run: slice) -> dict[str, Any]:
        kept = self.quality_[run]
        n_rejected = len(self.quality_) - len(kept)
        quality = kept.mean() if self.objective == "mean" else kept.sum()
        loss = n_rejected / len(self.quality_) if self.objective == "mean" else n_rejected
        return {
            "start": run.start,
            "stop": run.stop,
            "n_kept": len(kept),
            "n_rejected": n_rejected,
            "quality": float(quality),
            "objective": float(quality - self.rejection_weight * loss),
        }

    def _check_parameters(self) -> None:
        _check_min_epochs(self.min_epochs)
        _check_finite(self.min_fraction, "min_fraction", min_val=0, max_val=1)
        _check_finite(self.rejection_weight, "rejection_weight", min_val=0)
        check_choice(self.objective, "objective", ("mean", "sum"))
        check_choice(self.aggregate, "aggregate", ("mean", "worst"))
        if str(self.solver).upper() not in SOLVERS:
            check_choice(self.solver, "solver", ("scan", *SOLVERS))
        elif self.objective == "mean":
            raise OptionError(
                "The mean is not linear, so the integer program solves `objective='sum'` only. "
                "Use `solver='scan'`, which is exact for both."
            )
        if isinstance(self.threshold, str):
            if self.threshold not in ("autoreject", "autoreject_each"):
                raise ValueError(
                    "threshold must be a number or 'autoreject', a mapping or "
                    f"'autoreject_each', not {self.threshold!r}."
                )
        elif self.threshold is not None:
            threshold: Any = self.threshold
            for limit in dict(threshold).values() if hasattr(threshold, "keys") else [threshold]:
                _check_finite(limit, "threshold", min_val=0, include_boundaries="neither")
        for name in ("flat_threshold", "sfreq"):
            if getattr(self, name) is not None:
                _check_finite(getattr(self, name), name, min_val=0, include_boundaries="neither")
        if self.min_alpha is not None:
            _check_finite(self.min_alpha, "min_alpha", min_val=0, max_val=1)
        if self.max_alpha is not None:
            _check_finite(self.max_alpha, "max_alpha", min_val=self.min_alpha or 0, max_val=1)


def _find_gaps(X: Any, epoch_numbers: ArrayLike | None, n: int) -> np.ndarray:
    if epoch_numbers is None:
        parts = X if isinstance(X, list | tuple) else [X]
        if not is_epochs(parts[0]):
            return np.array([], dtype=int)
        epoch_numbers = np.concatenate([part.selection for part in parts])
    numbers = np.asarray(epoch_numbers)
    if numbers.shape != (n,) or numbers.dtype.kind not in "iu":
        raise ValueError(
            f"epoch_numbers must be {n} integers, one for each epoch of X, "
            f"but has shape {numbers.shape} and type {numbers.dtype}."
        )
    return np.flatnonzero(np.diff(numbers) != 1) + 1


def _cut(rows: Any, run: slice) -> Any:
    if isinstance(rows, pd.DataFrame | pd.Series):
        return rows.iloc[run].copy()
    return rows[run].copy() if isinstance(rows, np.ndarray) else rows[run]


def _check_min_epochs(min_epochs: Any) -> int:
    return int(check_scalar(min_epochs, "min_epochs", Integral, min_val=1))


def _check_finite(number: Any, name: str, **bounds: Any) -> None:
    if not math.isfinite(check_number(number, name, Real, **bounds)):
        raise ValueError(f"{name} must be finite, not {number}.")
