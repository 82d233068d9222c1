"""Whatever can stand for a montage in an evaluation: names, a selector, or a Pipeline of one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skmontage.channels.inputs.data import ChannelData, owners_of
from skmontage.channels.inputs.targets import REGRESSION, is_regression
from skmontage.channels.montage import Montage
from skmontage.channels.names import find_channels, listing
from skmontage.criteria import CrossValidated
from skmontage.criteria.generic import steps_of
from skmontage.criteria.measures import task_of
from skmontage.criteria.splits import make_splits
from skmontage.electrodes.selector import ElectrodeSelector
from skmontage.electrodes.wiring import Wiring
from skmontage.features.sets import AUTO, set_of
from skmontage.selectors.base import CapSettings, ChannelSelector, nested
from skmontage.selectors.energy_ratio import EnergyRatioSelector
from skmontage.selectors.refitting import Part, refit
from skmontage.selectors.separability import SeparabilitySelector

Names = Sequence[str]

# What pyRiemann and scikit-learn call the number to keep.
_FOREIGN_SIZES = ("nelec", "k", "n_features_to_select", "max_features")


@dataclass(frozen=True, eq=False)
class Entry:
    """`chooser` is a tuple of names or a selector of any library. `steps` come before it.

    `describing` are the steps before the first that selects. A trial adds the features that it
    is `chosen_from`, and those that it is `judged_on`.
    """

    chooser: Any
    steps: Any = None
    describing: Any = None
    chosen_from: Any = None
    judged_on: Any = None

    @classmethod
    def of(cls, given: Any) -> Entry:
        *before, chooser = steps_of(given)
        if any(isinstance(step, ElectrodeSelector) for step in before) or (
            before and isinstance(chooser, ElectrodeSelector)
        ):
            raise ValueError(
                "Pass ElectrodeSelector on its own: what follows it goes in features and "
                "estimator, and the signals must be filtered beforehand."
            )
        if _selects(chooser) or isinstance(chooser, ElectrodeSelector):
            describing = list(takewhile(lambda step: not _selects(step), before))
            return cls(
                chooser, *(make_pipeline(*own) if own else None for own in (before, describing))
            )
        if isinstance(given, Montage):
            return cls(tuple(given.names))
        if hasattr(given, "fit") or not np.iterable(given):
            raise TypeError(
                "Expected a channel selector, a Pipeline that ends in one, or a list of names, not "
                f"{given!r}. A classifier goes in estimator."
            )
        if not (names := (given,) if isinstance(given, str) else tuple(given)):
            raise ValueError("The montage is empty. Name its channels, or pass a selector.")
        return cls(names)

    def set(self, **settings: Any) -> Entry:
        """The same, with other parameters for the selector."""
        return replace(self, chooser=clone(self.chooser).set_params(**settings))

    def splitting_by(self, splitter: Callable[[Any], Any]) -> Entry:
        """The same, with a splitter for each number of folds that the selector has."""
        given = {} if self.is_fixed else nested(self.chooser, "cv")
        folds = {
            key: splitter(own) for key, own in given.items() if isinstance(own, Integral | None)
        }
        return self.set(**folds) if folds else self

    @property
    def is_ours(self) -> bool:
        return isinstance(self.chooser, ChannelSelector)

    @property
    def is_wired(self) -> bool:
        """Whether it chooses a `Wiring`, and not a subset of the recorded channels."""
        return isinstance(self.chooser, ElectrodeSelector)

    @property
    def is_fixed(self) -> bool:
        return isinstance(self.chooser, tuple)

    @property
    def cap(self) -> CapSettings:
        if self.is_wired:
            return CapSettings.of(self.chooser)
        return self.chooser._cap_settings() if self.is_ours else CapSettings()

    @property
    def needs_labels(self) -> bool:
        return self.chooser._needs_labels() if self.is_ours else not self.is_fixed

    @property
    def reads_signals(self) -> bool:
        return not self.is_ours or self.chooser._reads_signals()

    @property
    def task(self) -> str:
        return (
            self.chooser._task()
            if self.is_ours
            else getattr(self.chooser, "task", None)
            or task_of(getattr(self.chooser, "estimator", None), None)
        )

    @property
    def counts_channels_alike(self) -> bool:
        return self.is_ours and any(nested(self.chooser, "standardise").values())

    def for_numbers(self) -> Entry:
        """The same, told that `y` is no classes even where a split has whole numbers alone."""
        if not (self.is_ours or self.is_wired) or self.task != "auto":
            return self
        settings: dict[str, Any] = dict.fromkeys(nested(self.chooser, "task"), REGRESSION)
        if "selector" in nested(self.chooser, "selector") and self.chooser.selector is None:
            settings = {"selector": SeparabilitySelector(task=REGRESSION)}
        scores = nested(self.chooser, "scoring").items()
        return self.set(**settings, **{key: "r2" for key, own in scores if own == "roc_auc"})

    @property
    def needs_signals(self) -> bool:
        if self.is_ours:
            return self.chooser._criterion().needs_signals
        return self.is_wired or hasattr(self.chooser, "nelec")

    @property
    def compares_amplitudes(self) -> bool:
        return isinstance(self.chooser, EnergyRatioSelector)

    @property
    def own_features(self) -> Any:
        """Those that an `ElectrodeSelector` has been given, unless they are left to be picked."""
        return None if set_of(self.chooser.features) == AUTO else self.chooser.features

    @property
    def lacks_classifier(self) -> bool:
        """Whether it is a search that would take the classifier of an assessment."""
        criterion = self.chooser._criterion() if self.is_ours else None
        return isinstance(criterion, CrossValidated) and criterion.estimator is None

    @property
    def fixes_features(self) -> bool:
        """Whether other features than the usual would not suit it, or its checkpoint."""
        saves = self.is_ours and any(nested(self.chooser, "checkpoint").values())
        return saves or self.compares_amplitudes

    def choose(
        self, data: ChannelData, y: Any, groups: Any, part: Part | None, sizes: Sequence[int] = ()
    ) -> Sequence[Names | Wiring]:
        """The montage at each of `sizes`; or just one, if the entry has no size to set."""
        if self.is_wired:
            rows: Any = slice(None) if part is None else part.rows
            counts = [size + 1 for size in sizes] or [self.chooser.n_electrodes]
            return self.chooser._wirings(data.take(rows), y[rows], counts)
        if self.is_fixed:
            kept = sorted(set(find_channels(self.chooser, data.names, what="The montage")))
            if bad := data.names_of(channel for channel in kept if not data.usable[channel]):
                raise ValueError(
                    f"{listing(bad)} is marked bad, is not a data channel, or is missing from the "
                    "study to test on. Leave it out."
                )
            return [data.names_of(kept)]
        if not self.is_ours:
            rows = slice(None) if part is None else part.rows
            seen = data.take(rows), y[rows], None if groups is None else groups[rows]
            own = (
                self.set(cv=part.splitter(self.chooser.cv))
                if part and hasattr(self.chooser, "cv")
                else self
            )
            return list(dict.fromkeys(own._choose_foreign(*seen, size) for size in sizes or [0]))
        if not (sizes and hasattr(self.chooser, "n_channels")):
            return [refit(self.chooser, data, y, groups, part).selected_channels_]

        found: dict[int, Names] = {}
        # A search runs to its furthest size, and passes the others on its way.
        for size in sorted(sizes, reverse=getattr(self.chooser, "search", "") != "backward"):
            if size not in found:
                fitted = refit(self.set(n_channels=size).chooser, data, y, groups, part)
                path = fitted.path_["channels"] if hasattr(fitted, "path_") else ()
                found = {len(names): names for names in path} | found
                found[size] = fitted.selected_channels_
        # A search that ran out of time is listed at the size that it reached.
        return list({len(found[size]): found[size] for size in reversed(sizes)}.values())

    def _choose_foreign(self, data: ChannelData, y: np.ndarray, groups: Any, size: int) -> Names:
        """A channel is kept if any of its columns is, so ask for columns until `size` are."""
        pool = np.flatnonzero(data.usable & ~data.constant)
        if self.needs_signals:
            X, owners = _covariances(data, pool), pool
        else:
            columns = np.isin(owners := owners_of(data.columns), pool)
            X, owners = data.flat[:, columns], owners[columns]
        setting = next((name for name in _FOREIGN_SIZES if hasattr(self.chooser, name)), None)
        count, selector = size, clone(self.chooser)
        if groups is not None and hasattr(selector, "cv"):  # it could take groups only by routing
            kind = {"test_needs_all_classes": False, "is_regression": is_regression(y, self.task)}
            selector.set_params(cv=make_splits(selector.cv, y, groups, **kind))
        if size and setting == "max_features":
            selector.set_params(threshold=-np.inf)
        while True:
            fitted = selector.set_params(**{setting: count} if setting and size else {}).fit(X, y)
            kept = np.unique(
                owners[fitted.subelec_ if self.needs_signals else fitted.get_support()]
            )
            if not setting or len(kept) >= size or count >= len(owners):
                break
            count += size - len(kept)
        if not len(kept):
            raise ValueError(f"{self.chooser!r} kept no channel. Loosen its threshold.")
        return data.names_of(kept)


def _selects(step: Any) -> bool:
    return hasattr(step, "get_support") or hasattr(step, "nelec")


def _covariances(data: ChannelData, pool: np.ndarray) -> np.ndarray:
    if data.are_matrices:
        return data.values[:, pool][:, :, pool].astype(np.float64)
    from pyriemann.estimation import Covariances

    if data.values.ndim != 3:
        raise ValueError("ElectrodeSelection needs epochs, or their covariances, but X is 2-D.")
    return Covariances("oas").transform(data.signals(pool, needed_by="ElectrodeSelection"))
