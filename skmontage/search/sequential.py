"""Searches for the best subset of a size, most of them a channel or a mirror pair at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, islice

import numpy as np

from skmontage.channels.rules import Rules, Subset, to_masks, to_subset
from skmontage.messages import OptionError
from skmontage.search.feasibility import InfeasibleError, find_feasible
from skmontage.search.memo import Memo, OutOfTime, Scorer
from skmontage.search.subsets import SubsetSpace

# The best subset known at each size.
Path = dict[int, Subset]

_MOST_SUBSETS = 1_000_000
_SUBSETS_AT_ONCE = 512


class Walk:
    """The state of one search for the best `size` channels, and each size down to `least`."""

    def __init__(self, memo: Memo, rules: Rules, size: int, least: int) -> None:
        self.memo = memo
        self.rules = rules
        self.size = size
        self.least = least
        self.best: Path = {}
        self.start, self.units = rules.moves()
        self.everything = _union(self.start, sum(self.units, ()))

    def grown(self, size: int) -> Iterator[Subset]:
        """Subsets of `size` that add one unit to a best subset."""
        for unit in self.units:
            parent = self.best.get(size - len(unit))
            if parent is not None and unit[0] not in parent:
                yield _union(parent, unit)

    def shrunk(self, size: int, parents: Iterable[int]) -> Iterator[Subset]:
        """Subsets of `size` that drop one unit from the best subset of a size in `parents`."""
        for parent in (self.best[larger] for larger in parents if larger in self.best):
            for unit in self.units:
                if unit[0] in parent and len(parent) - len(unit) == size:
                    yield _without(parent, unit)

    def offer(self, candidates: Iterable[Subset]) -> bool:
        """Record the best of some equally large candidates, if it beats the best known."""
        subsets = [subset for subset in candidates if subset]
        if self.rules.linear and subsets and len(subsets[0]) <= self.size:
            hopeless = self.rules.exceeded(to_masks(subsets, self.rules.n_channels))
            subsets = [subset for subset, past in zip(subsets, hopeless, strict=True) if not past]
        try:
            self.memo.score(subsets)
        except OutOfTime:
            self._record([subset for subset in subsets if subset in self.memo.scores])
            raise
        return self._record(subsets)

    def _record(self, subsets: list[Subset]) -> bool:
        merits = self.memo.merits
        for subset in sorted(subsets, key=merits.__getitem__, reverse=True):
            rival = self.best.get(len(subset))
            if rival is not None and merits[subset] <= merits[rival]:
                break
            if self._leads_somewhere(subset):
                self.best[len(subset)] = subset
                return True
        return False

    @cached_property
    def _goal(self) -> Rules:
        return self.rules.of_size(self.size)

    def _leads_somewhere(self, subset: Subset) -> bool:
        """Whether adding only, or dropping only, can turn `subset` into a valid answer."""
        if not self.rules.linear:
            return True
        (mask,) = to_masks([subset], self.rules.n_channels)
        if len(subset) == self.size:
            return bool(self.rules.hold(mask))
        bound = {"required": mask} if len(subset) < self.size else {"allowed": mask}
        return find_feasible(replace(self._goal, **bound)) is not None


Strategy = Callable[[Walk], None]


def forward(walk: Walk) -> None:
    """Add the unit that helps most, until the subset is large enough."""
    _seed(walk)
    for size in range(len(walk.start) + 1, walk.size + 1):
        walk.offer(walk.grown(size))


def backward(walk: Walk) -> None:
    """Drop the unit that is missed least, from all channels down to the fewest wanted."""
    walk.offer([walk.everything])
    for size in range(len(walk.everything) - 1, walk.least - 1, -1):
        walk.offer(walk.shrunk(size, parents=(size + 1, size + 2)))


def floating(walk: Walk) -> None:
    """After each addition, drop units while that beats the best smaller subset (Pudil, 1994).

    The walk goes one unit past its goal, so that the last addition can be undone like any other.
    """
    _seed(walk)
    size = len(walk.start)
    while size < walk.size + max(map(len, walk.units), default=0):
        size += 1
        walk.offer(walk.grown(size))
        while smaller := _drop_one(walk, size):
            size = smaller


def floating_with_swaps(walk: Walk) -> None:
    """Float, then at every size exchange a kept unit for another while that helps."""
    floating(walk)
    for size in sorted(walk.best):
        while 0 < size <= walk.size and _swap_one(walk, walk.best[size]):
            pass


def exhaustive(walk: Walk) -> None:
    """Score every subset of the size."""
    space = SubsetSpace(walk.rules, walk.size)
    if space.count > _MOST_SUBSETS:
        raise OptionError(
            f"There are {space.count:,} subsets of {walk.size} channels, too many for "
            "`search='exhaustive'`. Use another search, fewer channels, or a lower `max_channels`."
        )
    subsets = iter(space)
    while chunk := list(islice(subsets, _SUBSETS_AT_ONCE)):
        walk.offer(chunk)


def strategy_of(search: Callable[[Scorer, list[int], int], object]) -> Strategy:
    """Run a user's ``search(score, candidates, size)``. What breaks a rule scores -inf."""

    def strategy(walk: Walk) -> None:
        def score(proposals: Iterable[Iterable[int]]) -> np.ndarray:
            subsets = [tuple(sorted(set(map(int, proposal)))) for proposal in proposals]
            allowed = [subset for subset in subsets if walk.rules.allowed[list(subset)].all()]
            for size in sorted(set(map(len, allowed))):
                walk.offer(subset for subset in allowed if len(subset) == size)
            valid = walk.rules.hold(to_masks(subsets, walk.rules.n_channels))
            scores = np.array([walk.memo.scores.get(subset, -np.inf) for subset in subsets])
            is_final = np.array(list(map(len, subsets))) == walk.size
            return np.where(is_final & ~valid, -np.inf, scores)

        search(score, list(walk.everything), walk.size)
        if walk.size not in map(len, _valid(walk, walk.size)):
            raise OptionError(f"`search` scored no valid subset of {walk.size} channels.")

    return strategy


STRATEGIES: dict[str, Strategy] = {
    "forward": forward,
    "backward": backward,
    "floating": floating,
    "swaps": floating_with_swaps,
    "exhaustive": exhaustive,
}


def search_sizes(strategy: Strategy, memo: Memo, rules: Rules, sizes: Sequence[int]) -> Path:
    """The best valid subsets found by aiming at each of `sizes`, and those met on the way.

    When `memo` runs out of time the path ends early, but it is never empty.
    """
    reached: list[Subset] = []
    # Without linear rules, a walk in steps passes through all the sizes.
    in_steps = not rules.linear and strategy in (forward, backward, floating, floating_with_swaps)
    for size in [max(sizes)] if in_steps else sizes:
        walk = Walk(memo, rules, size, min(sizes) if in_steps else size)
        most = rules.n_channels if strategy is backward else size
        try:
            strategy(walk)
        except OutOfTime:
            reached = (reached + _valid(walk, most)) or [_completed(walk)]
            break
        reached += _valid(walk, most)
    if not (memo.timed_out or any(len(subset) <= max(sizes) for subset in reached)):
        # The feasibility check has a solver's tolerance, and the search has none
        raise InfeasibleError("The request is infeasible, by a hair. Raise `budget` a little.")
    path: Path = {}
    for subset in sorted(reached, key=memo.merits.__getitem__, reverse=True):
        path.setdefault(len(subset), subset)
    return dict(sorted(path.items()))


def _seed(walk: Walk) -> None:
    if walk.start:
        walk.offer([walk.start])
    else:
        walk.best[0] = ()


def _drop_one(walk: Walk, size: int) -> int:
    """The size at which dropping a unit set a record, or 0."""
    for smaller in (size - 1, size - 2):
        if walk.offer(walk.shrunk(smaller, parents=[size])):
            return smaller
    return 0


def _swap_one(walk: Walk, subset: Subset) -> bool:
    kept = [unit for unit in walk.units if unit[0] in subset]
    spare = [unit for unit in walk.units if unit[0] not in subset]
    if walk.rules.couples:  # a pair may also trade places with two single channels
        kept, spare = kept + _doubled(kept), spare + _doubled(spare)
    improved = False
    for leaving in kept:
        core = _without(subset, leaving)
        improved |= walk.offer(_union(core, unit) for unit in spare if len(unit) == len(leaving))
    return improved


def _doubled(units: list[Subset]) -> list[Subset]:
    return list(combinations((unit[0] for unit in units if len(unit) == 1), 2))


def _valid(walk: Walk, most: int) -> list[Subset]:
    return walk.rules.valid([subset for subset in walk.best.values() if 0 < len(subset) <= most])


def _completed(walk: Walk) -> Subset:
    """The valid subset that shares most with where an interrupted walk stood."""
    reached = to_masks(list(walk.best.values()), walk.rules.n_channels)
    mask = find_feasible(walk.rules.of_size(walk.size), reached.sum(axis=0).astype(float))
    assert mask is not None  # searches only aim at feasible sizes
    walk.memo.score([to_subset(mask)], overtime=True)
    return to_subset(mask)


def _union(first: Subset, second: Subset) -> Subset:
    """Of two subsets that share no channel."""
    return tuple(sorted(first + second))


def _without(subset: Subset, unit: Subset) -> Subset:
    return tuple(channel for channel in subset if channel not in unit)
