"""Greedy selection by Renyi mutual information."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from skmontage.channels.inputs.problem import Problem
from skmontage.criteria import RenyiInformation
from skmontage.criteria.base import ordinary_class, preset_criterion
from skmontage.selectors.subset import SubsetSelector


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class MutualInfoSelector(SubsetSelector):
    """Add, one at a time, the channel that tells most about the class (Hild et al.).

    It is a forward `SubsetSelector` with `criteria.RenyiInformation`, and has its attributes. Use
    those two for constraints or another search.

    Parameters
    ----------
    n_channels : int or "auto", optional
        How many channels to keep. By default half.
    bandwidth, max_samples, balanced, random_state
        As in `criteria.RenyiInformation`.
    channels, include, exclude, verbose
        As in `SubsetSelector`.

    See Also
    --------
    SubsetSelector : Any criterion under any search.
    SeparabilitySelector : A quick choice that fits no classifier.

    References
    ----------
    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Hild, Erdogmus, Torkkola and Principe (2006). Feature extraction using information-theoretic
    learning. IEEE Transactions on Pattern Analysis and Machine Intelligence 28(9):1385-1392.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import MutualInfoSelector
    >>> X = np.random.default_rng(0).normal(size=(200, 3, 4))
    >>> y = np.arange(200) % 2
    >>> X[y == 1, 1] += 1
    >>> MutualInfoSelector(n_channels=1, channels=["Fz", "Cz", "Pz"]).fit(X, y).selected_channels_
    ['Cz']
    """

    n_channels: int | str | None = None
    bandwidth: float = 0.25
    max_samples: int | None = 2000
    balanced: bool = True
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    random_state: Any = 0
    verbose: bool = False

    def _criterion(self) -> RenyiInformation:
        return preset_criterion(RenyiInformation, self)

    def _sizes(self, problem: Problem) -> list[int]:
        return [problem.check_size(None)] if self.n_channels is None else super()._sizes(problem)
