"""What every channel selector shares: input, include and exclude, and the transformer API."""

import re
from abc import ABCMeta, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags, check_array
from sklearn.utils.metadata_routing import UNUSED, WARN
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.columns import Label
from skmontage.channels.inputs.data import ChannelData, entry_labels
from skmontage.channels.inputs.gateway import refuse_raw, sensors_of, unpack, warn_of_joined_names
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.inputs.targets import as_repeats, read_weights, repeated
from skmontage.channels.layout import fit_input, transform_input
from skmontage.channels.named_array import NamedArray, named
from skmontage.channels.rules import Rules
from skmontage.channels.transformer import ChannelTransformer
from skmontage.criteria.base import Criterion, reads_matrices
from skmontage.messages import warn


class CapSettings(NamedTuple):
    """What a selector has been told of the cap."""

    channels: Sequence[str] | None = None
    montage: Any = None
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()

    @classmethod
    def of(cls, selector: Any) -> Self:
        channels, montage, include, exclude = (
            getattr(selector, name, None) for name in cls._fields
        )
        return cls(channels, montage, _as_names(include), _as_names(exclude))


class ChannelSelector(ChannelTransformer, metaclass=ABCMeta):
    """Base of the channel selectors. For a method that scores subsets, use `SubsetSelector`.

    A subclass stores its parameters, and writes ``_select(problem)``, which returns the indices
    of the channels to keep. `problem` is as in `skmontage.criteria.Criterion.prepare`. If the
    subclass has parameters `channels`, `montage`, `include` or `exclude`, the base class reads
    them.

    Attributes
    ----------
    selected_channels_ : list of str
        The kept channels, in the order of the input.
    channel_names_ : list of str
        All channels.
    channel_mask_ : ndarray of bool
        Which of those were kept.
    montage_ : Montage
        Their positions, costs and mirror pairs.
    """

    _cuts_both_axes = False  # as it was for pickles that are older than this
    # Weights that a Pipeline routes to its classifier alone are no error, since they never were.
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": UNUSED, "sample_weight": WARN}

    @abstractmethod
    def _select(self, problem: Problem) -> Sequence[int] | np.ndarray:
        """Return the indices of the channels to keep, and store the evidence for them."""

    def _criterion(self) -> Any:
        """What scores subsets. Its attributes say what the input must be."""
        return Criterion

    def _needs_labels(self) -> bool:
        return self._criterion().needs_labels

    def _task(self) -> str:
        return self._criterion().task

    def _uses_weights(self) -> bool:
        return self._criterion().uses_weights

    def _reads_signals(self) -> bool:
        """Whether a column that never changes means a dead electrode."""
        return True

    def _cap_settings(self) -> CapSettings:
        return CapSettings.of(self)

    def fit(
        self, X: Any, y: ArrayLike | None = None, groups: Any = None, sample_weight: Any = None
    ) -> Self:
        """Choose the channels.

        Parameters
        ----------
        X : array-like, DataFrame, mne.Epochs, or their spectrum or time-frequency power
            Shape (n_epochs, n_channels, ...) with any later axes, or (n_samples, n_columns).
            Covariances, (n_epochs, n_channels, n_channels), are cut along both axes. A method
            that needs no labels also takes mne.io.Raw, as (n_times, n_channels).
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
            Class labels or numbers to predict, for the methods that use them.
        groups : array-like of shape (n_samples,), optional
            The subject or run of each sample. Selectors that cross-validate keep a group on one
            side of every split, `ConsensusSelector` gives each a vote, and the others ignore it.
        sample_weight : array-like of shape (n_samples,), optional
            A whole number counts as that many copies of the sample. A method that cannot weigh
            samples warns and repeats them, and refuses fractions.

        Returns
        -------
        self
        """
        self.__dict__.pop("channel_mask_", None)  # a failed refit must not look fitted
        cap = self._cap_settings()
        allow_nan = self._criterion().allows_nan
        if self._needs_labels():
            refuse_raw(X, type(self).__name__)
        data = fit_input(self, X, cap.channels, exclude=cap.exclude, allow_nan=allow_nan)
        warn_of_joined_names(data)
        self._cuts_both_axes = data.are_matrices
        if data.are_matrices and not reads_matrices(self._criterion()):
            data = data.as_variances()
        data, y, groups, weights = self._weighed(data, y, groups, sample_weight)
        problem = Problem.of(
            data,
            y,
            groups,
            labels_for=type(self).__name__ if self._needs_labels() else None,
            montage=cap.montage,
            include=cap.include,
            bar_flat=self._reads_signals(),
            task=self._task(),
            weights=weights,
        )
        self.montage_ = problem.montage
        chosen = self._select(problem)
        self.channel_names_ = data.names
        self.channel_mask_ = np.isin(np.arange(len(data.names)), chosen)
        self.selected_channels_ = [data.names[i] for i in np.flatnonzero(self.channel_mask_)]
        return self

    def _weighed(self, data: ChannelData, y: Any, groups: Any, weights: Any) -> tuple[Any, ...]:
        """The samples that count, and their weights if the method takes any."""
        weights = read_weights(weights, len(data.values))
        if weights is None:
            return data, y, groups, None
        if self._uses_weights():  # the rows of a splitter must stay in their places
            kept = (weights > 0) | bool(nested(self, "cv"))
            return *repeated(data, kept, y, groups), weights[kept]
        refusal = f"{type(self).__name__} cannot use sample_weight with this method"
        repeats = as_repeats(weights)
        if repeats is None:
            raise ValueError(f"{refusal}. Leave it out, or use SeparabilitySelector.")
        warn(f"{refusal}, so each sample is repeated as often as its weight says.", stacklevel=3)
        return *repeated(data, repeats, y, groups), None

    def get_support(self, indices: bool = False) -> np.ndarray:
        """The kept entries along axis 1 of the input, as a mask or as indices.

        Parameters
        ----------
        indices : bool, default=False
            Give indices, and not a mask.
        """
        check_is_fitted(self)
        kept = self.channel_mask_[self._layout.owners]
        return np.flatnonzero(kept) if indices else kept

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The names of the kept entries along axis 1, such as ``C3`` or ``C3__alpha``.

        Parameters
        ----------
        input_features : sequence of str, optional
            The names along axis 1 of the input, as scikit-learn passes them. By default those of
            `fit`.
        """
        support = self.get_support()
        names = getattr(self, "feature_names_in_", ())
        if input_features is not None:
            names = self._check_input_features(input_features)
        elif len(set(names)) < len(support):
            names = self._layout.entry_names()
        return np.asarray(names, dtype=object)[support]

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """Put the kept channels back in their places, with zeros for the others.

        Parameters
        ----------
        X : array-like
            As `transform` returns it.
        """
        support = self.get_support()
        kept = check_array(X, dtype=None, allow_nd=True, ensure_all_finite=False)
        if kept.shape[1] != support.sum():
            raise ValueError(
                f"X has {kept.shape[1]} entries along axis 1, but transform gives {support.sum()}."
            )
        whole = np.zeros((len(kept), len(support), *kept.shape[2:]), dtype=kept.dtype)
        whole[:, support] = kept
        if self._cuts_both_axes:
            rows = whole
            whole = np.zeros((len(kept), len(support), len(support)), kept.dtype)
            whole[:, :, support] = rows
        return whole

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "channel_mask_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._criterion().allows_nan
        tags.target_tags.required = self._needs_labels()
        return tags

    def _transform(self, X: Any) -> tuple[np.ndarray, list[Label]]:
        labels = entry_labels(self._layout.names, self._layout.entries, self._layout.labels)
        kept = transform_input(self, X, self.channel_mask_, allow_nan=self._criterion().allows_nan)
        if self._cuts_both_axes:  # by name if they are named, as the rows were
            places = np.broadcast_to(np.arange(kept.shape[2])[:, None], (1, kept.shape[2], 1))
            if isinstance(X, NamedArray):
                places = named(places, unpack(X)[1], sensors_of(X))
            kept = kept[:, :, transform_input(self, places, self.channel_mask_).ravel().astype(int)]
        return kept, [labels[entry] for entry in self.get_support(indices=True)]

    def _keep_fitted(self, criterion: Criterion) -> None:
        for stale in getattr(self, "_from_criterion", ()):
            self.__dict__.pop(stale, None)
        self._from_criterion = [name for name in vars(criterion) if name.endswith("_")]
        self.__dict__.update({name: getattr(criterion, name) for name in self._from_criterion})


def top_channels(scores: np.ndarray, rules: Rules, size: int) -> np.ndarray:
    """The required channels, then the allowed ones with the highest `scores`, `size` in all."""
    return np.lexsort((-scores, ~rules.required, ~rules.allowed))[:size]


def nested(estimator: Any, name: str) -> dict[str, Any]:
    """The parameters called `name`, of a selector or of its own parts."""
    pattern = f"(selector__)*(criterion__)?{name}"
    parameters = estimator.get_params()
    return {key: parameters[key] for key in parameters if re.fullmatch(pattern, key)}


def set_known(estimator: Any, **settings: Any) -> Any:
    """Set those of the settings that this estimator has."""
    known = estimator.get_params()
    return estimator.set_params(**{key: settings[key] for key in settings if key in known})


def _as_names(names: Any) -> tuple[str, ...]:
    if names is None:
        return ()
    return (names,) if isinstance(names, str) else tuple(names)
