"""The selectors of scikit-learn and pyRiemann, as candidates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from skmontage.channels.inputs.data import ChannelData, owners_of
from skmontage.channels.inputs.targets import as_repeats, is_regression
from skmontage.criteria.measures import task_of
from skmontage.criteria.splits import Split, make_splits, splitter_for_rows
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.candidates.base import Candidate, Needs, Sample
from skmontage.messages import OptionError

# What those libraries call the number to keep.
_SIZE_PARAMETERS = ("nelec", "k", "n_features_to_select", "max_features")


class ForeignSelection(Candidate):
    """A channel is kept if any of its columns is."""

    @property
    def needs(self) -> Needs:
        estimator = getattr(self.chooser, "estimator", None)
        task = getattr(self.chooser, "task", None) or task_of(estimator, None)
        return Needs(task=task, signals=hasattr(self.chooser, "nelec"))

    def wirings(self, sample: Sample, sizes: Sequence[int] = ()) -> list[Wiring]:
        selector = clone(self.chooser)
        if sample.part is not None and hasattr(selector, "cv"):
            selector.set_params(cv=sample.part.splitter(selector.cv))
        data, y, groups, _, weights = sample.cut()
        X, owners = self._input(data)
        fit_options = {}
        if weights is not None and has_fit_parameter(selector, "sample_weight"):
            fit_options["sample_weight"] = weights
        elif weights is not None:
            rows = self._repeated_rows(weights)
            X, y = X[rows], y[rows]
            groups = rows if groups is None else groups[rows]  # so that copies stay together
            if hasattr(selector, "cv"):
                selector.set_params(cv=splitter_for_rows(selector.cv, rows))
        if groups is not None and hasattr(selector, "cv"):  # it could take groups only by routing
            selector.set_params(cv=self._splits(selector.cv, y, groups))
        montages = [self._kept(clone(selector), X, y, fit_options, owners, n) for n in sizes or [0]]
        return list(dict.fromkeys(map(Wiring.of, montages)))

    def _input(self, data: ChannelData) -> tuple[np.ndarray, np.ndarray]:
        """What the selector is fitted to, and the channel of each entry along its axis 1."""
        pool = np.flatnonzero(data.usable & ~data.constant)
        if self.needs.signals:
            return _covariances(data, pool), pool
        owners = owners_of(data.columns)
        columns = np.isin(owners, pool)
        return data.flat[:, columns], owners[columns]

    def _repeated_rows(self, weights: np.ndarray) -> np.ndarray:
        repeats = as_repeats(weights)
        if repeats is None:
            raise OptionError(
                f"{type(self.chooser).__name__} takes no weights. Give `sample_weight` small whole "
                "numbers, which repeat rows, or use SeparabilitySelector."
            )
        return np.repeat(np.arange(len(weights)), repeats)

    def _splits(self, cv: Any, y: np.ndarray, groups: np.ndarray) -> list[Split]:
        are_numbers = is_regression(y, self.needs.task)
        return make_splits(cv, y, groups, test_needs_all_classes=False, is_regression=are_numbers)

    def _kept(
        self, selector: Any, X: Any, y: Any, fit_options: dict, owners: np.ndarray, size: int
    ) -> np.ndarray:
        """Ask for more columns until `size` channels are kept. With 0, leave the selector be."""
        parameter = next((name for name in _SIZE_PARAMETERS if hasattr(selector, name)), None)
        is_sized = bool(size and parameter)
        if is_sized and parameter == "max_features":
            selector.set_params(threshold=-np.inf)
        n_columns = size
        while True:
            if is_sized:
                selector.set_params(**{str(parameter): n_columns})
            selector.fit(X, y, **fit_options)
            support = selector.subelec_ if self.needs.signals else selector.get_support()
            kept = np.unique(owners[support])
            if not is_sized or len(kept) >= size or n_columns >= len(owners):
                break
            n_columns += size - len(kept)
        if not len(kept):
            raise ValueError(f"{self.chooser!r} kept no channel. Loosen its threshold.")
        return kept


def _covariances(data: ChannelData, pool: np.ndarray) -> np.ndarray:
    if data.are_matrices:
        return data.values[:, pool][:, :, pool].astype(np.float64)
    from pyriemann.estimation import Covariances

    if data.values.ndim != 3:
        raise ValueError("ElectrodeSelection needs epochs, or their covariances, but X is 2-D.")
    return Covariances("oas").transform(data.signals(pool, needed_by="ElectrodeSelection"))
