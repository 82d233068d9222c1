"""Principal feature analysis: channels that span the signal, chosen without labels."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.exceptions import ConvergenceWarning

from skmontage.channels.inputs.problem import Problem
from skmontage.criteria.base import ordinary_class
from skmontage.selectors.base import ChannelSelector

_RANK_TOLERANCE = 1e-10


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class PFASelector(ChannelSelector):
    """Keep one channel from each cluster of similar channels (Lu et al., 2007).

    A channel is described by its row in the `n_channels` leading eigenvectors of the channel
    covariance. k-means clusters the rows, and the channel nearest each centre is kept. No labels
    are used, so this finds a montage that covers the signal, not one that suits a task.

    Parameters
    ----------
    n_channels : int, optional
        How many channels to keep. By default half.
    channels : sequence of str, optional
        A name for each entry along axis 1. Entries with the same name form one channel.
    include, exclude : sequence of str, optional
        Channels to keep always, and never. An included channel stands for its nearest cluster.
    random_state : int or RandomState, default=0
        Seeds k-means.

    Attributes
    ----------
    selected_channels_, channel_names_, channel_mask_, montage_
        As in `ChannelSelector`.
    scores_ : ndarray of shape (n_channels_in,)
        Minus the distance to the nearest centre. NaN for channels that could not be chosen.
    labels_ : ndarray of shape (n_channels_in,)
        Each channel's cluster, or -1.

    See Also
    --------
    criteria.Reconstruction : Also needs no labels, and rebuilds the whole cap better.
    SeparabilitySelector : A quick choice that fits no classifier.

    References
    ----------
    Lu, Cohen, Zhou and Tian (2007). Feature selection using principal feature analysis. ACM
    International Conference on Multimedia, 301-304.

    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import PFASelector
    >>> rng = np.random.default_rng(0)
    >>> sources = rng.normal(size=(50, 2, 30))
    >>> X = sources[:, [0, 0, 0, 1, 1]] + 0.1 * rng.normal(size=(50, 5, 30))
    >>> mask = PFASelector(n_channels=2).fit(X).channel_mask_
    >>> int(mask[:3].sum()), int(mask[3:].sum())
    (1, 1)
    """

    n_channels: int | None = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    random_state: Any = 0

    def _needs_labels(self) -> bool:
        return False

    def _uses_weights(self) -> bool:
        return True

    def _select(self, problem: Problem) -> np.ndarray:
        from sklearn.cluster import KMeans  # slow to import, and no other selector needs it

        size = problem.check_size(self.n_channels)
        # In order of name, so that k-means does not depend on the order of the channels.
        candidates = problem.candidates[np.argsort(problem.names(problem.candidates.tolist()))]
        signals = problem.data.signals(candidates, needed_by="PFASelector")
        rows = _loadings(signals, problem.counts, size)
        kmeans = KMeans(size, n_init=10, random_state=self.random_state)
        with warnings.catch_warnings():
            # Duplicated channels can leave clusters empty; the assignment below copes.
            warnings.simplefilter("ignore", ConvergenceWarning)
            kmeans.fit(rows)
        # The two members of a cluster of two tie exactly, and rounding must not decide.
        distances = np.linalg.norm(rows[:, None] - kmeans.cluster_centers_, axis=2).round(6)

        self.scores_ = np.full(problem.rules.n_channels, np.nan)
        self.scores_[candidates] = -distances.min(axis=1)
        self.labels_ = np.full(problem.rules.n_channels, -1)
        self.labels_[candidates] = kmeans.labels_

        head_start = problem.rules.required[candidates] * (size * distances.max() + 1)
        kept, _ = linear_sum_assignment(distances - head_start[:, None])
        return candidates[kept]


def _loadings(signals: np.ndarray, counts: np.ndarray, n_components: int) -> np.ndarray:
    """Rows of the leading eigenvectors of the channel covariance, without its null space."""
    centred = signals - np.average(signals, axis=0, weights=counts)
    centred *= np.sqrt(counts)[:, None, None]
    values, vectors = np.linalg.eigh(np.tensordot(centred, centred, axes=([0, 2], [0, 2])))
    rank = max(np.sum(values > _RANK_TOLERANCE * values[-1]), 1)
    return vectors[:, -min(n_components, rank) :]
