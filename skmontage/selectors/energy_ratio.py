"""Keep the channels where targets carry the most energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skmontage.channels.inputs.problem import Problem
from skmontage.criteria.base import ordinary_class
from skmontage.selectors.base import ChannelSelector, top_channels


@ordinary_class
@dataclass(eq=False, repr=False, kw_only=True)
class EnergyRatioSelector(ChannelSelector):
    """Rank channels by target over distractor energy (Hild et al.).

    ``score = mean(x[targets] ** 2) / mean(x[distractors] ** 2)``, over epochs and time. It is
    meant for band-passed signals: an offset, or a logarithm, changes what energy means.

    Parameters
    ----------
    n_channels : int, optional
        How many channels to keep. By default half.
    pos_label : label, optional
        The target class; all others are distractors. By default the second of two classes in
        sorted order. With more classes the default scores a channel by its best target class.
    channels : sequence of str, optional
        A name for each entry along axis 1. Entries with the same name form one channel.
    include, exclude : sequence of str, optional
        Channels to keep always, and never.

    Attributes
    ----------
    selected_channels_, channel_names_, channel_mask_, montage_
        As in `ChannelSelector`.
    scores_ : ndarray of shape (n_channels_in,)
        The ratios. NaN for channels that could not be chosen.

    See Also
    --------
    SeparabilitySelector : A quick choice that fits no classifier.
    ConsensusSelector : One montage from each subject's own choice.

    References
    ----------
    Hild, Mathan, Huang, Erdogmus and Pavel (2010). Optimal set of EEG electrodes for rapid serial
    visual presentation. Annual International Conference of the IEEE Engineering in Medicine and
    Biology Society, 4335-4338.

    Examples
    --------
    >>> import numpy as np
    >>> from skmontage import EnergyRatioSelector
    >>> X = np.random.default_rng(0).normal(size=(100, 3, 20))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] *= 2
    >>> EnergyRatioSelector(n_channels=1, channels=["Fz", "Cz", "Pz"]).fit(X, y).selected_channels_
    ['Pz']
    """

    n_channels: int | None = None
    pos_label: Any = None
    channels: Sequence[str] | None = None
    include: Sequence[str] | None = None
    exclude: Sequence[str] | None = None

    def _uses_weights(self) -> bool:
        return True

    def _select(self, problem: Problem) -> np.ndarray:
        size = problem.check_size(self.n_channels)
        is_target = np.array([problem.codes == code for code in self._targets(problem.classes)])
        self.scores_ = np.full(problem.rules.n_channels, np.nan)
        for channel in problem.candidates:
            signal = problem.data.flat[:, problem.data.columns[channel]]
            energy = np.square(signal, dtype=np.float64).mean(axis=1)
            target, distractor = (
                rows @ (energy * problem.counts) / (rows @ problem.counts)
                for rows in (is_target, ~is_target)
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                self.scores_[channel] = np.max(target / distractor)
        return top_channels(self.scores_, problem.rules, size)

    def _targets(self, classes: np.ndarray) -> Sequence[int]:
        labels = classes.tolist()
        if self.pos_label is None:
            return [1] if len(labels) == 2 else range(len(labels))
        if self.pos_label not in labels:
            raise ValueError(f"pos_label={self.pos_label!r} is not one of the labels {labels}.")
        return [labels.index(self.pos_label)]
