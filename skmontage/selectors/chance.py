"""The baseline that every claim about a montage needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from skmontage.channels.inputs.problem import Problem
from skmontage.criteria.base import ordinary_class
from skmontage.selectors.base import ChannelSelector, top_channels


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class RandomChannelSelector(ChannelSelector):
    """Keep channels at random.

    EEG channels overlap so much that random montages score well. A method has shown something
    only when it beats them.

    Parameters
    ----------
    n_channels : int, optional
        How many channels to keep. By default half.
    channels : sequence of str, optional
        A name for each entry along axis 1. Entries with the same name form one channel.
    include, exclude : sequence of str, optional
        Channels to keep always, and never.
    random_state : int or RandomState, optional
        Pass an int to get the same channels from every fit.

    Attributes
    ----------
    selected_channels_, channel_names_, channel_mask_, montage_
        As in `ChannelSelector`.
    scores_ : ndarray of shape (n_channels_in,)
        The random draws. NaN for channels that could not be chosen.

    See Also
    --------
    evaluation.compare_selectors : Scores selectors beside random montages.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import RandomChannelSelector
    >>> X = np.random.default_rng(0).normal(size=(10, 8, 20))
    >>> RandomChannelSelector(n_channels=3, random_state=0).fit_transform(X).shape
    (10, 3, 20)
    """

    n_channels: int | None = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    random_state: Any = None

    def _needs_labels(self) -> bool:
        return False

    def _uses_weights(self) -> bool:
        return True

    def _select(self, problem: Problem) -> np.ndarray:
        size = problem.check_size(self.n_channels)
        draws = check_random_state(self.random_state).uniform(size=problem.rules.n_channels)
        self.scores_ = np.where(problem.rules.allowed, draws, np.nan)
        return top_channels(self.scores_, problem.rules, size)
