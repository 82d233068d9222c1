"""Remember the score of every subset tried, and watch the clock."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from skmontage.channels.rules import Subset

# Scores that agree to this many decimals tie: the rest is rounding, and varies by machine.
DECIMALS = 12
# If the first scores are below this, as squared volts are, decimals count from their first digit.
_TINY = 1e-3

# Maps a list of equally large subsets to their scores. Higher is better.
Scorer = Callable[[Sequence[Subset]], np.ndarray]


class OutOfTime(Exception):
    """The time budget is spent."""


class Memo:
    """A scoring function that never scores a subset twice.

    Parameters
    ----------
    scorer : Scorer
    time_limit : float, optional
        Seconds after which `score` raises `OutOfTime`. One batch is always scored.
    batch_size : int
        How many subsets to score between looks at the clock.
    """

    def __init__(
        self, scorer: Scorer, *, time_limit: float | None = None, batch_size: int = 1
    ) -> None:
        self._scorer = scorer
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self._batch_size = batch_size
        self.scores: dict[Subset, float] = {}
        # The same, rounded for comparing.
        self.merits: dict[Subset, float] = {}
        self.decimals = DECIMALS
        self.timed_out = False

    def score(self, subsets: Sequence[Subset], *, overtime: bool = False) -> None:
        """Score those of `subsets` that are new."""
        new = [subset for subset in subsets if subset not in self.scores]
        step = max(len(new), 1) if self._deadline is None else self._batch_size
        for start in range(0, len(new), step):
            if self._is_late() and not overtime:
                self.timed_out = True
                raise OutOfTime
            batch = new[start : start + step]
            scores = self._scorer(batch)
            largest = np.abs(scores[np.isfinite(scores)]).max(initial=0)
            earlier = self.scores.values()
            if 0 < largest < _TINY and not any(0 < abs(score) < np.inf for score in earlier):
                self.decimals = DECIMALS - int(np.log10(largest))
            self.scores.update(zip(batch, scores.tolist(), strict=True))
            self.merits.update(zip(batch, scores.round(self.decimals).tolist(), strict=True))

    def _is_late(self) -> bool:
        return bool(self.scores) and time.monotonic() > (self._deadline or np.inf)
