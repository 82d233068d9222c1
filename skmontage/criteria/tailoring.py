"""Fit a user's estimator to whichever channels it is given, though it was set up for all."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_regressor
from sklearn.metrics import accuracy_score, r2_score
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

# What the modules of networks call the length of axis 1: of epochs, and of a table.
_CHANNEL_COUNTS = ("n_chans", "in_chans", "n_channels", "num_channels", "in_channels")
_COLUMN_COUNTS = ("n_features", "num_features", "in_features", "n_inputs", "input_dim")
_DOUBLE_LIBRARIES = {"sklearn", "pyriemann", "mne", "skmontage", "numpy"}


def steps_of(estimator: Any) -> list[Any]:
    """The steps of a Pipeline and of any within it; or else the estimator alone."""
    if not isinstance(estimator, Pipeline):
        return [estimator]
    steps = [step for _, step in estimator.steps if not isinstance(step, str | None)]
    return [inner for step in steps for inner in steps_of(step)]


def libraries_of(estimator: Any) -> set[str]:
    return {base.__module__.partition(".")[0] for base in type(estimator).__mro__}


def needs_epochs(estimator: Any) -> bool:
    """Whether a decoder starts with a step that is known to take 3-D input."""
    estimator = next(iter(steps_of(estimator)), None)
    inner = getattr(estimator, "estimator", None)
    if hasattr(inner, "fit") and needs_epochs(inner):
        return True  # within a grid search, or the like
    if _is_network(estimator):
        module = estimator.module if isinstance(estimator.module, type) else type(estimator.module)
        is_for_eeg = "braindecode" in {*libraries_of(estimator), module.__module__.split(".")[0]}
        return is_for_eeg or bool(_size_parameters(estimator, _CHANNEL_COUNTS))
    if libraries_of(estimator) & {"pyriemann", "mne"}:
        return type(estimator).__name__ != "LinearModel"
    return getattr(estimator, "takes_epochs", False)


def prefers_doubles(estimator: Any) -> bool:
    """Whether it is made only of parts that take float64, and are more exact for it.

    Any other gets the data in the precision that they have.
    """
    if getattr(estimator, "takes_epochs", False):  # it saves the memory of a copy
        return False
    parts = [part for part in _parts(estimator) if hasattr(part, "fit") or callable(part)]
    modules = [getattr(part, "__module__", None) or "numpy" for part in parts]
    return all(module.partition(".")[0] in _DOUBLE_LIBRARIES for module in modules)


def tailored(estimator: Any, entries: Sequence[int], names: Sequence[str]) -> Any:
    """A clone for some of the `entries` along axis 1. `names` has the channel of every entry."""
    model = clone(estimator)
    infos = {
        key: _picked(info, entries, names)
        for key, info in model.get_params().items()
        if key.rpartition("__")[2] == "info" and hasattr(info, "ch_names")
    }
    return _with_networks_wrapped(model.set_params(**infos) if infos else model)


class Network(MetaEstimatorMixin, BaseEstimator):
    """A network of skorch's kind, or a search over one, that is sized for its input in `fit`.

    It gets what PyTorch needs: float32, and classes that are numbered from 0.
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any, **parameters: Any) -> Self:
        X = np.asarray(X, dtype=np.float32)
        if is_regressor(self.estimator):
            self._shape = np.shape(y)[1:]
            y = np.asarray(y, dtype=np.float32).reshape(len(X), -1)
        else:
            self.classes_, codes = np.unique(y, return_inverse=True)
            y = codes.astype(np.int64)
        network = clone(self.estimator)
        sizes = _size_parameters(network, _CHANNEL_COUNTS if X.ndim > 2 else _COLUMN_COUNTS)
        if sizes:
            network.set_params(**dict.fromkeys(sizes, X.shape[1]))
        try:
            self.estimator_ = network.fit(X, y, **parameters)
        except RuntimeError as error:
            error.add_note(
                f"The network was given input of shape {X.shape}, whose axis 1 varies with the "
                "montage. If its size is fixed, give the module as a class, with module__n_chans "
                "(for a table, module__n_features), or use lazy layers."
            )
            raise
        return self

    def predict(self, X: Any) -> np.ndarray:
        predicted = self.estimator_.predict(np.asarray(X, dtype=np.float32))
        if is_regressor(self.estimator):
            return predicted.reshape(len(predicted), *self._shape)
        return self.classes_[predicted.ravel()]

    @available_if(lambda self: not is_regressor(self.estimator))
    def predict_proba(self, X: Any) -> np.ndarray:
        return self.estimator_.predict_proba(np.asarray(X, dtype=np.float32))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        measure = r2_score if is_regressor(self.estimator) else accuracy_score
        return measure(y, self.predict(X), sample_weight=sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor" if is_regressor(self.estimator) else "classifier"
        return tags


def _parts(estimator: Any) -> list[Any]:
    return [estimator, *estimator.get_params().values()]


def _is_network(estimator: Any) -> bool:
    return hasattr(estimator, "module") and hasattr(estimator, "fit")


def _size_parameters(network: Any, names: Sequence[str]) -> list[str]:
    """Those that are set. One input channel is a 2-D convolution's, and not a count of ours."""
    return [
        key
        for key, size in network.get_params().items()
        if key.endswith(tuple(f"module__{name}" for name in names))
        and size is not None
        and not (key.endswith("in_channels") and size == 1)
    ]


def _with_networks_wrapped(model: Any) -> Any:
    if isinstance(model, Network) or not any(map(_is_network, _parts(model))):
        return model
    if not isinstance(model, Pipeline):
        return Network(model)
    name, last = model.steps[-1]
    return model.set_params(**{name: _with_networks_wrapped(last)})


def _picked(info: Any, entries: Sequence[int], names: Sequence[str]) -> Any:
    """MNE's Info of the whole cap, for some channels. A pair has that of its first electrode."""
    import mne

    picks = list(entries)
    if len(info.ch_names) != len(names):
        kept = [names[entry] for entry in entries]
        kept = [name if name in info.ch_names else name.partition("-")[0] for name in kept]
        is_found = len(set(kept).intersection(info.ch_names)) == len(kept)
        picks = list(map(info.ch_names.index, kept)) if is_found else list(range(len(kept)))
    return mne.pick_info(info, picks, verbose="error")
