"""What a selector chooses from: the data, its labels, and the rules that a montage must obey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skmontage.channels.constraints import Constraints, constrain, resolve_costs
from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.targets import CLASSIFICATION, read_groups, read_target
from skmontage.channels.montage import Montage, resolve_montage
from skmontage.channels.names import find_channels, listing
from skmontage.channels.rules import Rules
from skmontage.messages import OptionError, warn


@dataclass(frozen=True, eq=False)
class Problem:
    """The validated input of one fit.

    Attributes
    ----------
    data : ChannelData
    rules : Rules
        The channels that may be kept, those that must be, and any constraints.
    classes, codes : ndarray
        The sorted labels, and each sample's index into them. Both are empty if the method has
        no use for `y`. In a regression there are no classes, and every index is 0.
    y, groups, weights : ndarray or None
    montage : Montage
    """

    data: ChannelData
    rules: Rules
    classes: np.ndarray
    codes: np.ndarray
    y: np.ndarray | None
    groups: np.ndarray | None
    montage: Montage
    weights: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        data: ChannelData,
        y: Any,
        groups: Any,
        *,
        labels_for: str | None,
        montage: Any,
        include: Sequence[str],
        bar_flat: bool = True,
        task: str = CLASSIFICATION,
        weights: np.ndarray | None = None,
    ) -> Problem:
        """`labels_for` names what needs `y`, if anything does."""
        classes = codes = np.empty(0, dtype=int)
        if labels_for:
            y, classes, codes = read_target(y, len(data.values), task, needed_by=labels_for)
        y = None if y is None else np.asarray(y)
        groups = read_groups(groups, len(data.values))
        cap = resolve_montage(montage, data.names, data.sensors)
        rules = _basic_rules(data, include, bar_flat)
        return cls(data, rules, classes, codes, y, groups, cap, weights)

    @property
    def is_regression(self) -> bool:
        return len(self.codes) > 0 and not len(self.classes)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many samples each one counts as. Weights that average below 1 are scaled up."""
        if self.weights is None:
            return np.ones(len(self.data.values))
        return self.weights * max(1 / self.weights.mean(), 1)

    def under(self, constraints: Constraints | None, costs: Any) -> tuple[Problem, np.ndarray]:
        """The problem with `constraints` among its rules, and the cost of each channel."""
        names = self.data.names
        prices = resolve_costs(costs, self.montage, names)
        rules = constrain(self.rules, constraints, self.montage, prices, names)
        return replace(self, rules=rules), prices

    @property
    def candidates(self) -> np.ndarray:
        """The indices of the channels that may be kept."""
        return np.flatnonzero(self.rules.allowed)

    def names(self, subset: Sequence[int]) -> tuple[str, ...]:
        return self.data.names_of(subset)

    def X(self, subset: Sequence[int]) -> np.ndarray:
        """Some of the channels, as a selector's `transform` would give them."""
        entries = self.data.entries_of(subset)
        kept = self.data.values[:, entries]
        return kept[:, :, entries] if self.data.are_matrices else kept

    def check_size(self, size: Any, *, name: str = "n_channels") -> int:
        """Validate a number of channels to keep. None is half of the candidates."""
        most = len(self.candidates)
        least = int(self.rules.required.sum())
        if size is None:
            return max(most // 2, least, 1)
        if not isinstance(size, int | np.integer) or isinstance(size, bool) or size < 1:
            raise OptionError(f"`{name}` must be a whole number, 1 or more, not {size!r}.")
        if size > most:
            left_out = self.names(np.flatnonzero(~self.rules.allowed).tolist())
            aside = f" ({listing(left_out)}: excluded, bad or flat)" if left_out else ""
            raise OptionError(
                f"`{name}={size}`, but `X` has only {most} channels to choose from{aside}. "
                f"Ask for {most} or fewer.",
                python=f" X has {self.data.values.shape[1]} feature(s) along axis 1.",
            )
        if size < least:
            raise OptionError(
                f"`{name}={size}`, but `include` names {least} channels. Raise it, or include "
                "fewer."
            )
        return int(size)


def _basic_rules(data: ChannelData, include: Sequence[str], bar_flat: bool) -> Rules:
    names = np.array(data.names)
    required = np.zeros(len(names), dtype=bool)
    required[find_channels(include, data.names, what="`include`")] = True
    barred = required & ~data.usable
    if barred.any():
        raise OptionError(
            f"`include` names {listing(names[barred])}, which is also in `exclude`, marked bad, "
            "or not a data channel. Take it out of one or the other."
        )
    flat = data.constant & data.usable & ~required if bar_flat else np.zeros_like(required)
    allowed = data.usable & ~flat
    if not allowed.any():
        raise OptionError(
            f"No channel is left to choose from: in `X`'s {len(data.values)} sample(s), "
            "every channel is flat, bad or excluded."
        )
    if flat.any():
        warn(
            f"Flat channels are never selected: {listing(names[flat])}. "
            "Name them in `exclude=` to silence this warning.",
            stacklevel=4,
        )
    return Rules(allowed, required)
