"""A Gaussian mixture for each class, and Bayes' rule between them."""

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_random_state, check_scalar
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.inputs.memory import check_memory
from skmontage.channels.inputs.targets import read_labels
from skmontage.channels.layout import Layout, fit_input, transform_input
from skmontage.mixture.em import fit_mixtures
from skmontage.mixture.settings import AUTO, COVARIANCE_TYPES, DIAG, TIED, Settings


class BayesMOGClassifier(ClassifierMixin, BaseEstimator):
    """Model each class as a mixture of Gaussians, and classify by Bayes' rule (Hild et al.).

    EEG has few targets and many correlated features, so each covariance ``S`` is regularised
    twice, on standardised features::

        S <- (1 - pooling) * S + pooling * (S pooled over all components and classes)
        S <- (1 - shrinkage) * S + shrinkage * mean(diag(S)) * I

    With many features the defaults behave like shrinkage LDA. With few, every class gets its
    own shape. Results do not depend on the features' units.

    Parameters
    ----------
    n_components : int, sequence or mapping, default=2
        Components in each class: one number, one a class in sorted order, or a dict by label.
    covariance_type : {"tied", "full", "diag"}, default="tied"
        One covariance for the components of a class, one each, or variances only.
    shrinkage : float or "auto", default="auto"
        In [0, 1]. "auto" is the oracle approximating shrinkage of Chen et al. (2010).
    pooling : float or "auto", default="auto"
        In [0, 1]. "auto" is ``p / (p + n)``, for a covariance of ``p`` distinct entries that is
        estimated from ``n`` samples: the fewer samples, the more it borrows from the rest.
    priors : array-like of shape (n_classes,), optional
        Class probabilities in sorted order. By default their frequencies.
    max_iter : int, default=100
        The most steps of EM.
    tol : float, default=1e-3
        EM stops when a step raises the log-likelihood per sample by about this much, or less.
    random_state : int or RandomState, default=0
        Each mixture starts by cutting its class across the principal axis. This seeds the power
        iteration that finds the axis.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    priors_ : ndarray of shape (n_classes,)
    weights_, means_, covariances_ : list of ndarray
        For each class, in the units of `X` and in the shapes of scikit-learn's GaussianMixture.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Chen, Wiesel, Eldar and Hero (2010). Shrinkage algorithms for MMSE covariance estimation. IEEE
    Transactions on Signal Processing 58(10):5016-5029.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import BayesMOGClassifier
    >>> X = np.random.default_rng(0).normal(size=(400, 2))
    >>> y = X[:, 0] * X[:, 1] > 0
    >>> BayesMOGClassifier().fit(X, y).predict([[1, 1], [1, -1], [-1, -1]])
    array([ True, False,  True])
    """

    _layout: Layout

    def __init__(
        self,
        n_components: int | Sequence[int] | Mapping[Any, int] = 2,
        *,
        covariance_type: str = "tied",
        shrinkage: float | str = "auto",
        pooling: float | str = "auto",
        priors: ArrayLike | None = None,
        max_iter: int = 100,
        tol: float = 1e-3,
        random_state: Any = 0,
    ) -> None:
        self.n_components = n_components
        self.covariance_type = covariance_type
        self.shrinkage = shrinkage
        self.pooling = pooling
        self.priors = priors
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the mixtures.

        Parameters
        ----------
        X : array-like, DataFrame or mne.Epochs
            Shape (n_samples, n_features), or (n_epochs, n_channels, n_times), which is
            flattened. Of Epochs, the good data channels are used.
        y : array-like of shape (n_samples,)
            The class of each sample.
        """
        data = fit_input(self, X)
        self.classes_, codes = read_labels(y, len(data.values), needed_by="BayesMOGClassifier")
        settings = em_settings(self, self.classes_)
        counts = np.bincount(codes)
        self.priors_ = class_priors(self.priors, counts)

        values = data.values[:, self._layout.entries_of(data.usable)].reshape(len(codes), -1)
        what = f"BayesMOGClassifier, on {values.shape[1]:,} columns,"
        check_memory(n_covariances(self, self.classes_) * values.shape[1] ** 2, what)
        self._centre = values.mean(axis=0, dtype=np.float64)
        spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0, dtype=np.float64), np.inf)
        self._gain = 1 / spread
        rows = self._rows(values[np.argsort(codes, kind="stable")])
        bounds = np.r_[0, np.cumsum(counts)]
        self._mixtures = fit_mixtures(rows, bounds, start_nudge(self, len(codes)), settings)
        self.n_iter_ = self._mixtures.n_iter
        self.converged_ = self._mixtures.converged
        self._record_in_units_of_x(np.where(np.isfinite(spread), spread, 0))
        if not self.converged_:
            warnings.warn(
                f"EM did not settle in max_iter={self.max_iter} steps. Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each sample.

        Parameters
        ----------
        X : array-like, DataFrame or mne.Epochs
            As in `fit`.
        """
        best = self._log_joint(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Posterior probabilities, of shape (n_samples, n_classes).

        Parameters
        ----------
        X : array-like, DataFrame or mne.Epochs
            As in `fit`.
        """
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """Log posterior probabilities, of shape (n_samples, n_classes).

        Parameters
        ----------
        X : array-like, DataFrame or mne.Epochs
            As in `fit`.
        """
        return log_softmax(self._log_joint(X), axis=1)

    def decision_function(self, X: Any) -> np.ndarray:
        """The log odds of the second of two classes; with more, the log posterior of each.

        Parameters
        ----------
        X : array-like, DataFrame or mne.Epochs
            As in `fit`.
        """
        log_proba = self.predict_log_proba(X)
        return log_proba[:, 1] - log_proba[:, 0] if len(self.classes_) == 2 else log_proba

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _rows(self, values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(((values - self._centre) * self._gain).T)

    def _log_joint(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "converged_")
        values = transform_input(self, X, self._layout.checked)
        values = values.reshape(len(values), -1)
        if values.shape[1] != len(self._centre):
            raise ValueError(
                f"X has {values.shape[1]} values a sample, but had {len(self._centre)} in fit. "
                "Use epochs of the same length."
            )
        return self._mixtures.log_likelihoods(self._rows(values)).T + np.log(self.priors_)

    def _record_in_units_of_x(self, spread: np.ndarray) -> None:
        settings = self._mixtures.settings
        self.weights_, self.means_, self.covariances_ = [], [], []
        for n, weights, means, factors in zip(
            settings.n_components, *self._mixtures[:3], strict=True
        ):
            self.weights_.append(weights[:n])
            self.means_.append(means[:n] * spread + self._centre)
            if settings.kind == DIAG:
                self.covariances_.append((factors[:n, 0] * spread) ** 2)
            else:
                roots = np.tril(factors[:n]) * spread[:, None]
                matrices = roots @ roots.transpose(0, 2, 1)
                self.covariances_.append(matrices[0] if settings.kind == TIED else matrices)


def em_settings(model: BayesMOGClassifier, classes: np.ndarray) -> Settings:
    """Validate the model's parameters."""
    if model.covariance_type not in COVARIANCE_TYPES:
        raise ValueError(
            f"covariance_type must be 'tied', 'full' or 'diag', not {model.covariance_type!r}."
        )
    return Settings(
        _components_per_class(model.n_components, classes.tolist()),
        COVARIANCE_TYPES[model.covariance_type],
        _weight_or_auto(model.shrinkage, "shrinkage"),
        _weight_or_auto(model.pooling, "pooling"),
        int(check_scalar(model.max_iter, "max_iter", Integral, min_val=1)),
        float(check_scalar(model.tol, "tol", Real, min_val=0)),
    )


def n_covariances(model: BayesMOGClassifier, classes: np.ndarray) -> int:
    """About how many matrices of columns by columns a fit holds at once."""
    settings = em_settings(model, classes)
    per_class = 1 if settings.kind == TIED else int(settings.n_components.max())
    return 0 if settings.kind == DIAG else (2 * per_class + 1) * len(classes)


def start_nudge(model: BayesMOGClassifier, n_samples: int) -> np.ndarray:
    """The random start of the power iteration. A longer one begins with the shorter."""
    return check_random_state(model.random_state).standard_normal(n_samples)


def class_priors(priors: ArrayLike | None, counts: np.ndarray) -> np.ndarray:
    if priors is None:
        return counts / counts.sum()
    shares = np.asarray(priors, dtype=float)
    if shares.shape != counts.shape or not (shares > 0).all() or abs(shares.sum() - 1) > 1e-5:
        raise ValueError(
            f"priors must be {len(counts)} positive numbers that sum to 1, one for each class in "
            f"sorted order, not {priors!r}."
        )
    return shares


def _components_per_class(n_components: Any, labels: list[Any]) -> np.ndarray:
    counts: list[Any]
    if isinstance(n_components, Mapping):
        counts = [n_components.get(label) for label in labels]
    else:
        counts = list(n_components) if np.ndim(n_components) else [n_components] * len(labels)
    if len(counts) != len(labels) or not all(
        isinstance(n, int | np.integer) and n > 0 for n in counts
    ):
        raise ValueError(
            "n_components must be a whole number above 0, or one for each of the classes "
            f"{labels}, not {n_components!r}."
        )
    return np.array(counts, dtype=np.intp)


def _weight_or_auto(weight: Any, name: str) -> float:
    if weight == "auto":
        return AUTO
    if not (isinstance(weight, Real) and 0 <= float(weight) <= 1):
        raise ValueError(f"{name} must be 'auto' or a number from 0 to 1, not {weight!r}.")
    return float(weight)
