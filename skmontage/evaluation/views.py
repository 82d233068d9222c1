"""Which features each montage is chosen from, and which it is judged on."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.sensors import kind_by_names
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.steps import transformed
from skmontage.features.sets import (
    FEATURE_SETS,
    SETS_BY_SENSOR,
    as_transformer,
    set_of,
    usual_set,
    with_rate,
    without_names,
)
from skmontage.messages import OptionError
from skmontage.study import Study


class View:
    """The data after `features`, which are fitted again in each fold if they learn anything.

    `own_rows` are all those that may be learned from. `name` is that of a feature set, or None.
    """

    def __init__(self, study: Study, data: ChannelData, y: Any, features: Any = None) -> None:
        self.study, self.data, self.y, self.own_rows = study, data, y, np.arange(len(study.X))
        steps = as_transformer(features)
        self.steps: Any = None if steps is None else with_rate(steps, study.sfreq)
        shown = study.features if features is None else features
        if hasattr(shown, "steps") and len(shown) == 1:
            shown = shown[0]
        self.name = set_of(shown)
        self.learns = steps is not None and self.name is None
        other = "as given" if shown is None else " ".join(repr(shown).split())
        self.description = FEATURE_SETS[self.name].description if self.name else other
        self._fitted: dict[int | None, tuple[ChannelData, bool]] = {}

    @cached_property
    def to_choose_from(self) -> View:
        """Selectors weigh each channel's own features. For covariances, those are band powers."""
        is_computed = self.name == "covariances" and self.steps is not None
        return View(self.study, self.data, self.y, "log-power") if is_computed else self

    def wired(self, wiring: Wiring) -> View:
        """The same features, of the channels that a device with this wiring would record."""
        other = copy(self)
        other.data, other._fitted = wiring.data(self.data), {}
        if self.steps is not None:
            other.steps = without_names(self.steps)
        return other

    def split_by(self, splitter: Callable[[Any], Any]) -> None:
        """Give a splitter to each of the steps that has a number of folds."""
        settings = self.steps.get_params() if self.learns else {}
        if folds := {
            key: splitter(own)
            for key, own in settings.items()
            if key.endswith("__cv") and isinstance(own, Integral | None)
        }:
            self.steps, self._fitted = clone(self.steps).set_params(**folds), {}

    def relabelled(self, y: np.ndarray) -> View:
        if not self.learns:
            return self
        other = copy(self)
        other.y, other._fitted = y, {}
        return other

    def learned_from(self, rows: np.ndarray | None = None, fold: int | None = None) -> ChannelData:
        """All rows, with what is learned taken from the `rows` of one `fold`, or from all own."""
        return self._result(rows, fold)[0] if self.learns else self._result(None, None)[0]

    @property
    def keeps_channels_apart(self) -> bool:
        """Whether every channel is still there, and owes nothing to the others."""
        result, apart = self._result(None, None)
        lost = self.data.usable & ~result.usable
        return apart and not (lost.any() and (lost & ~self.data.constant).any())

    def _result(self, rows: np.ndarray | None, fold: int | None) -> tuple[ChannelData, bool]:
        if self.steps is None:
            return self.data, True
        if fold not in self._fitted:
            rows = self.own_rows if rows is None else rows
            self._fitted[fold] = transformed(self.steps, self.data, self.y, rows)
        return self._fitted[fold]


def shared_view(study: Study, data: ChannelData, y: Any, features: Any) -> View:
    """The features that were asked for, which must describe each channel by itself."""
    if (name := set_of(features)) and study.kind != "signals":
        if name != set_of(study.features):
            raise OptionError(
                "`features` is for signals, but these data are features already. (An .npz holds "
                "signals if it has sfreq.)"
            )
        features = None
    view = View(study, data, y, features)
    if not view.keeps_channels_apart:
        raise OptionError(
            "`features` must describe every channel by itself. If it mixes them, the dropped ones "
            "would still help the kept ones. Put such steps in `estimator`."
        )
    return view


def usual_features(study: Study, data: ChannelData, notes: list[str]) -> str:
    sensor = data.sensors.kind or kind_by_names(data.names)
    if not study.sfreq and sensor not in SETS_BY_SENSOR:
        notes.append(
            "The features are time bins, since no sampling rate is known. Give a Study or Epochs "
            "for others."
        )
        return "bins"
    seconds = data.values.shape[-1] / study.sfreq if study.sfreq and not study.windowed else None
    name, why = usual_set(seconds, sensor)
    notes.append(why)
    return name
