"""Find the best subsets for a small part of the fits: successive halving, led by a surrogate."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, cycle

import numpy as np

from skmontage.channels.rules import Subset, to_masks
from skmontage.search.exhaustive import SplitScorer, Standings, quartiles
from skmontage.search.subsets import SubsetSpace
from skmontage.search.surrogate import Surrogate

# Before the final, a test set is thinned to this many rows a class, and reweighted.
TEST_ROWS = 20_000
# The most subsets that the surrogate ranks. A larger space is sampled, then explored locally.
_POOL = 50_000
# The share of the budget that is spent on random subsets, to teach the surrogate.
_EXPLORATION = 0.3
# How many leaders have their neighbours join a sampled pool after each round.
_LEADERS = 10

Cell = tuple[Subset, int]


class Race:
    """Spend `budget` fits on the subsets of `space`, more of them on the more promising.

    Random subsets are first fitted on one split each. Then, in rounds of equal cost, the
    surrogate ranks the whole pool, and the leaders are brought up to 1, 2, 4, ... splits. The
    last `n_finalists` are scored on every split and every test row.
    """

    def __init__(
        self, evaluator: SplitScorer, space: SubsetSpace, full: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.evaluator = evaluator
        self.space = space
        self.full = full
        self.rng = rng
        self.n_splits = len(full)
        self.cap = TEST_ROWS if evaluator.can_thin(TEST_ROWS) else None
        self.pool = dict.fromkeys(space.draw(_POOL, rng))
        self.scores: dict[Cell, np.ndarray] = {}

    def run(self, budget: int, n_finalists: int) -> Standings:
        spare = budget - n_finalists * self.n_splits
        cover = self._cover()
        first = max(int(_EXPLORATION * spare), len(cover))
        order = dict.fromkeys(chain(cover, self.pool))
        self._fit(self._top_up(order, -(-first // len(order)), first), self.cap)

        n_doublings = (self.n_splits - 1).bit_length()
        depths = [min(2**power, self.n_splits) for power in range(n_doublings + 1)]
        for done, depth in enumerate(depths):
            allowance = (spare - len(self.scores)) // (len(depths) - done)
            self._fit(self._top_up(self._ranking(), depth, allowance), self.cap)

        finalists = self._ranking()[:n_finalists]
        cells = [(subset, split) for subset in finalists for split in range(self.n_splits)]
        self._fit([cell for cell in cells if self.cap or cell not in self.scores], None)
        return self._standings(finalists)

    def _cover(self) -> list[Subset]:
        """Subsets that hold every channel between them. The surrogate must see each once."""
        seen: set[int] = set()
        cover = []
        for subset in self.pool:
            if not seen.issuperset(subset):
                seen.update(subset)
                cover.append(subset)
        return cover

    def _top_up(self, ranking: Iterable[Subset], depth: int, allowance: int) -> list[Cell]:
        """Up to `allowance` fits that bring the first of `ranking` to `depth` splits each."""
        cells: list[Cell] = []
        splits = cycle(self.rng.permutation(self.n_splits).tolist())  # all get their share
        for subset in ranking:
            missing = {
                split for split in range(self.n_splits) if (subset, split) not in self.scores
            }
            while len(missing) > max(self.n_splits - depth, 0):
                if len(cells) >= allowance:
                    return cells
                split = next(splits)
                if split in missing:
                    missing.remove(split)
                    cells.append((subset, split))
        return cells

    def _fit(self, cells: list[Cell], cap: int | None) -> None:
        wanted = defaultdict(list)
        for subset, split in cells:
            wanted[split].append(subset)
        for split, scores in self.evaluator.cells(wanted, cap).items():
            fitted = [(subset, split) for subset in wanted[split]]
            self.scores.update(zip(fitted, scores, strict=True))

    def _ranking(self) -> list[Subset]:
        """The pool, best first."""
        surrogate = self._surrogate()
        merits = self._merits(surrogate, list(self.pool))
        while self.space.count > _POOL:  # climb, until the leaders' neighbours are all known
            leaders = sorted(merits, key=merits.__getitem__, reverse=True)[:_LEADERS]
            around = dict.fromkeys(chain.from_iterable(map(self.space.neighbours, leaders)))
            new = [subset for subset in around if subset not in merits]
            if not new:
                break
            merits |= self._merits(surrogate, new)
        ranking = sorted(merits, key=merits.__getitem__, reverse=True)
        self.pool = dict.fromkeys(chain(ranking[:_POOL], (subset for subset, _ in self.scores)))
        return ranking

    def _merits(self, surrogate: Surrogate, subsets: list[Subset]) -> dict[Subset, float]:
        # Rounded, so that a resumed race makes the same choices on any number of threads.
        medians = np.median(self._percent(surrogate, subsets), axis=1).round(6)
        return dict(zip(subsets, medians.tolist(), strict=True))

    def _surrogate(self) -> Surrogate:
        subsets, splits = zip(*self.scores, strict=True)
        scores = np.array([pair[0] for pair in self.scores.values()])
        percent = 100 * scores / self.full[list(splits)]
        masks = to_masks(subsets, self.space.rules.n_channels)
        return Surrogate(masks, np.array(splits), percent, self.n_splits)

    def _observed(self, subsets: list[Subset]) -> np.ndarray:
        """Score and ROC AUC of shape (n_subsets, n_splits, 2); NaN where not fitted."""
        table = np.full((len(subsets), self.n_splits, 2), np.nan)
        rows = {subset: row for row, subset in enumerate(subsets)}
        for (subset, split), pair in self.scores.items():
            if subset in rows:
                table[rows[subset], split] = pair
        return table

    def _percent(self, surrogate: Surrogate, subsets: list[Subset]) -> np.ndarray:
        """The percent of full on each split: measured where it was, else predicted."""
        measured = 100 * self._observed(subsets)[:, :, 0] / self.full
        predicted = surrogate.predict(to_masks(subsets, self.space.rules.n_channels))
        return np.where(np.isnan(measured), predicted, measured)

    def _standings(self, finalists: list[Subset]) -> Standings:
        subsets = sorted({subset for subset, _ in self.scores})
        table = self._observed(subsets)
        n_splits = np.isfinite(table[:, :, 0]).sum(axis=1)
        exact = n_splits == self.n_splits
        if self.cap:
            exact = np.array([subset in finalists for subset in subsets])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "All-NaN slice")  # a classifier without a ROC AUC
            measures = np.nanmedian(table, axis=1)
        percent = quartiles(self._percent(self._surrogate(), subsets))
        return Standings(np.array(subsets), percent, measures, n_splits, ~exact)
