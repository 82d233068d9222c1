"""One fit of the integer program's usefulness, solved again at many settings."""

from copy import copy
from itertools import compress
from typing import Any

from sklearn.base import clone

from skmontage.selectors.mip import MIPChannelSelector
from skmontage.selectors.refitting import refit

# Settings that any usefulness meets, for a fit whose only purpose is to compute it.
_UNDEMANDING = {
    "alpha": 1e-6,
    "lam": 0,
    "coverage": "total",
    "constraints": None,
    "max_asymmetry": None,
    "time_limit": None,
}


class Path:
    """Of `selector`, on a `sample` as `refit` takes it."""

    def __init__(self, selector: MIPChannelSelector, sample: tuple[Any, ...]) -> None:
        self._fitted = refit(clone(selector).set_params(**_UNDEMANDING), *sample)
        self._given = {name: getattr(selector, name) for name in _UNDEMANDING}

    def at(self, **setting: Any) -> MIPChannelSelector:
        """The selector, as if it had been fitted with that setting."""
        solved = copy(self._fitted).set_params(**self._given | setting)
        names = solved.channel_names_
        solved.channel_mask_ = solved._choose(solved._checked_rules(names), front_suffices=True)
        solved.selected_channels_ = list(compress(names, solved.channel_mask_))
        return solved
