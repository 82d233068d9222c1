"""Count, list and draw the subsets of one size that the rules allow."""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations, islice
from math import comb

import numpy as np

from skmontage.channels.rules import Rules, Subset, to_subset
from skmontage.search.feasibility import find_feasible

_CHUNK = 4096
# Random draws may fail the rules this many times over before a solver is asked instead.
_DRAWS_PER_SUBSET = 20
_MOST_SOLVES = 500


class SubsetSpace:
    """All subsets of `size` channels that obey `rules`."""

    def __init__(self, rules: Rules, size: int) -> None:
        self.rules = rules
        self.size = size
        self.fixed, units = rules.moves()
        self.singles = [unit[0] for unit in units if len(unit) == 1]
        self.couples = [unit for unit in units if len(unit) == 2]
        free = size - len(self.fixed)
        # How many subsets take each mix of mirror pairs and single channels.
        self.mixes = {
            (n, free - 2 * n): comb(len(self.couples), n) * comb(len(self.singles), free - 2 * n)
            for n in range(free // 2 + 1)
        }

    @property
    def count(self) -> int:
        """How many subsets there are before budget, regions and distances rule some out."""
        return sum(self.mixes.values())

    def __iter__(self) -> Iterator[Subset]:
        proposals = (
            self._joined(couples, singles)
            for n_couples, n_singles in self.mixes
            for couples in combinations(self.couples, n_couples)
            for singles in combinations(self.singles, n_singles)
        )
        while chunk := list(islice(proposals, _CHUNK)):
            yield from self._valid(chunk)

    def draw(self, n_subsets: int, rng: np.random.Generator) -> list[Subset]:
        """Up to `n_subsets` distinct subsets at random; all of them, shuffled, if that is fewer."""
        if self.count <= 4 * n_subsets:
            subsets = list(self)
            return [subsets[index] for index in rng.permutation(len(subsets))[:n_subsets]]
        drawn: dict[Subset, None] = {}
        for _ in range(_DRAWS_PER_SUBSET):
            drawn.update(dict.fromkeys(self._valid(self._proposals(n_subsets, rng))))
            if len(drawn) >= n_subsets:
                return list(drawn)[:n_subsets]
        for _ in range(min(n_subsets - len(drawn), _MOST_SOLVES)):
            mask = find_feasible(self.rules.of_size(self.size), rng.random(self.rules.n_channels))
            if mask is not None:
                drawn[to_subset(mask)] = None
        return list(drawn)

    def neighbours(self, subset: Subset) -> list[Subset]:
        """The subsets that exchange one channel, or one mirror pair, for another."""
        units = [*self.couples, *((single,) for single in self.singles)]
        kept = set(subset)
        return self._valid(
            [
                tuple(sorted(kept.difference(leaving).union(joining)))
                for leaving in units
                if leaving[0] in kept
                for joining in units
                if joining[0] not in kept and len(joining) == len(leaving)
            ]
        )

    def _proposals(self, n_subsets: int, rng: np.random.Generator) -> list[Subset]:
        mixes = list(self.mixes)
        total = self.count
        drawn = rng.choice(len(mixes), n_subsets, p=[self.mixes[mix] / total for mix in mixes])
        return [
            self._joined(
                (self.couples[i] for i in rng.permutation(len(self.couples))[: mixes[mix][0]]),
                (self.singles[i] for i in rng.permutation(len(self.singles))[: mixes[mix][1]]),
            )
            for mix in drawn
        ]

    def _joined(self, couples: Iterable[Subset], singles: Iterable[int]) -> Subset:
        return tuple(sorted(chain(self.fixed, singles, *couples)))

    def _valid(self, subsets: list[Subset]) -> list[Subset]:
        return self.rules.valid(subsets) if self.rules.linear else subsets
