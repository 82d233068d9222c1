"""Forward, floating and backward selection around a classifier."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from skmontage.channels.constraints import Constraints
from skmontage.criteria import CrossValidated
from skmontage.criteria.base import ordinary_class, preset_criterion
from skmontage.selectors.subset import SubsetSelector


@ordinary_class
@dataclass(eq=False, repr=False)
class _SequentialSelector(SubsetSelector):
    estimator: Any = None
    _: KW_ONLY
    n_channels: int | str = "auto"
    scoring: Any = "roc_auc"
    cv: Any = 10
    tol: float = 0.005
    max_channels: int | None = 16
    constraints: Constraints | None = None
    costs: Any = "auto"
    montage: Any = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    flatten: bool = True
    engine: str = "auto"
    time_limit: float | None = None
    checkpoint: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    n_jobs: int | None = None
    verbose: bool = False

    def _criterion(self) -> CrossValidated:
        return preset_criterion(CrossValidated, self)


class ForwardChannelSelector(_SequentialSelector):
    """Add, one at a time, the channel that most raises a classifier's cross-validated score.

    It is a forward `SubsetSelector` with `criteria.CrossValidated`, and has the attributes of both.

    Parameters
    ----------
    estimator : classifier or regressor, optional
        What scores a subset. By default `BayesMOGClassifier`, or ridge for numbers.
    n_channels : int or "auto", default="auto"
        "auto" keeps the fewest channels that score within `tol` of the best on the path.
    scoring, cv, flatten, engine, checkpoint, scheduler, n_jobs
        As in `criteria.CrossValidated`.
    tol, max_channels, constraints, costs, montage, channels, include, exclude, time_limit, verbose
        As in `SubsetSelector`.

    See Also
    --------
    SFFSChannelSelector : A forward search that can undo an addition.
    BackwardChannelSelector : Drops channels by a classifier's score.
    SeparabilitySelector : A quick choice that fits no classifier.

    References
    ----------
    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import ForwardChannelSelector
    >>> X = np.random.default_rng(0).normal(size=(200, 4, 3))
    >>> y = np.arange(200) % 2
    >>> X[y == 1, 1:3] += 1
    >>> select = ForwardChannelSelector(n_channels=2, channels=["Fz", "Cz", "Pz", "Oz"])
    >>> select.fit(X, y).selected_channels_
    ['Cz', 'Pz']
    """

    search = "forward"


class SFFSChannelSelector(_SequentialSelector):
    """Sequential forward floating selection (Pudil et al., 1994).

    After each addition, channels are dropped for as long as that beats the best subset known at
    the smaller size, so an early choice can be undone. The search goes one channel past
    `n_channels`, to give the last addition that chance too.

    Its attributes are those of `ForwardChannelSelector`.

    Parameters
    ----------
    estimator : classifier or regressor, optional
        What scores a subset. By default `BayesMOGClassifier`, or ridge for numbers.
    n_channels : int or "auto", default="auto"
        "auto" keeps the fewest channels that score within `tol` of the best on the path.
    scoring, cv, flatten, engine, checkpoint, scheduler, n_jobs
        As in `criteria.CrossValidated`.
    tol, max_channels, constraints, costs, montage, channels, include, exclude, time_limit, verbose
        As in `SubsetSelector`.

    See Also
    --------
    ForwardChannelSelector : Adds channels by a classifier's score.
    SubsetSelector : Any criterion under any search.

    References
    ----------
    Pudil, Novovicova and Kittler (1994). Floating search methods in feature selection. Pattern
    Recognition Letters 15(11):1119-1125.

    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Examples
    --------
    Cz and Pz tell the class only together, and Fz a little by itself:

    >>> import numpy as np
    >>> from skmontage import SFFSChannelSelector
    >>> fz, cz, noise = np.random.default_rng(0).normal(size=(3, 300))
    >>> y = np.arange(300) % 2
    >>> X = np.column_stack([fz + y, 9 * cz + y, 9 * cz + 0.1 * noise])
    >>> SFFSChannelSelector(n_channels=2, channels=["Fz", "Cz", "Pz"]).fit(X, y).selected_channels_
    ['Cz', 'Pz']
    """

    search = "floating"


class BackwardChannelSelector(_SequentialSelector):
    """Start from all channels, and drop one at a time the channel that is missed least.

    It sees channels that help only together, but it fits the largest models first, so it is
    slower than the forward searches. It stops at `n_channels`, and `path_` leads down to there.

    Its attributes are those of `ForwardChannelSelector`.

    Parameters
    ----------
    estimator : classifier or regressor, optional
        What scores a subset. By default `BayesMOGClassifier`, or ridge for numbers.
    n_channels : int or "auto", default="auto"
        "auto" keeps the fewest channels that score within `tol` of the best on the path.
    scoring, cv, flatten, engine, checkpoint, scheduler, n_jobs
        As in `criteria.CrossValidated`.
    tol, max_channels, constraints, costs, montage, channels, include, exclude, time_limit, verbose
        As in `SubsetSelector`.

    See Also
    --------
    ForwardChannelSelector : Adds channels by a classifier's score.
    SFFSChannelSelector : A forward search that can undo an addition.

    References
    ----------
    Pudil, Novovicova and Kittler (1994). Floating search methods in feature selection. Pattern
    Recognition Letters 15(11):1119-1125.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import BackwardChannelSelector
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> y = X[:, 0] - X[:, 3] > 0
    >>> BackwardChannelSelector(n_channels=2).fit(X, y).selected_channels_
    ['ch0', 'ch3']
    """

    search = "backward"
