"""Searches for the wiring that sets the classes furthest apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.inputs.problem import Problem
from skmontage.channels.rules import Rules, Subset
from skmontage.criteria import Scatter
from skmontage.electrodes.describer import Describer
from skmontage.electrodes.wiring import AVERAGE, Wiring
from skmontage.search.feasibility import find_feasible
from skmontage.search.memo import Memo, Scorer
from skmontage.search.sequential import STRATEGIES, search_sizes

_MOST_SEEDS = 50
_SEEDS_OF_PAIRS = 4  # pairs must join up, so the best one may lead nowhere


class Found(NamedTuple):
    separation: float
    wiring: Wiring


@dataclass(frozen=True)
class Searches:
    """Sizes count electrodes. Each search returns the best that it finds at each it can meet."""

    problem: Problem
    describe: Describer
    reach: np.ndarray

    def against(
        self, reference: int | None, rules: Rules, sizes: Sequence[int], search: str
    ) -> dict[int, Found]:
        """Against one electrode; or against the recording's reference, which `rules` leave out."""
        n_unseen = 1 if reference is None else 0
        if reference is not None:
            is_reference = np.arange(rules.n_channels) == reference
            allowed = rules.allowed & (self.reach[reference] | is_reference)
            rules = replace(rules, allowed=allowed, required=rules.required | is_reference)
        wanted = [size - n_unseen for size in sizes if _can_meet(rules, size - n_unseen)]
        if not wanted:
            return {}
        whole_cap = Wiring.of(np.flatnonzero(rules.allowed), reference)
        scorer = self._scorer(whole_cap)
        channel_of = {electrode: place for place, electrode in enumerate(whole_cap.measured)}

        def score(subsets: Sequence[Subset]) -> np.ndarray:
            channels = [
                tuple(channel_of[electrode] for electrode in subset if electrode != reference)
                for subset in subsets
            ]
            return scorer(channels) if channels[0] else np.zeros(len(subsets))

        memo = Memo(score)
        path = search_sizes(STRATEGIES[search], memo, rules, wanted)
        return {
            size + n_unseen: Found(memo.scores[path[size]], Wiring.of(path[size], reference))
            for size in wanted
            if size in path
        }

    def grown(self, scheme: str, sizes: Sequence[int]) -> dict[int, Found]:
        """From the best pairs, add one electrode at a time: to the average, or as a new pair."""
        rules = self.problem.rules
        # Under constraints, the steps towards a valid montage need not be valid ones.
        is_free = not rules.linear and not rules.required.any()
        pairs = sorted(self._pairs(), reverse=True)
        best: dict[int, Found] = {}
        for size in sorted(sizes, reverse=True):
            if size in best or not _can_meet(rules, size):
                continue
            seeds = ((score, pair) for score, pair in pairs if _can_meet(rules, size, pair))
            paths = (self._grow(scheme, *seed, size) for seed in islice(seeds, _MOST_SEEDS))
            complete = (path for path in paths if size in path)
            tried = list(islice(complete, 1 if scheme == AVERAGE else _SEEDS_OF_PAIRS))
            for passed in tried[0] if tried else ():
                if passed == size or (is_free and passed in sizes):
                    steps = [path[passed] for path in tried]
                    best[passed] = max(steps, key=lambda step: step.separation)
        return best

    def _pairs(self) -> Iterator[tuple[float, tuple[int, int]]]:
        for first in self.problem.candidates.tolist():
            seconds = [other for other in self._in_reach(first) if other > first]
            if seconds:
                singles = [(place,) for place in range(len(seconds))]
                scores = self._scorer(Wiring.of(seconds, first))(singles)
                yield from zip(scores, ((second, first) for second in seconds), strict=True)

    def _grow(
        self, scheme: str, score: float, seed: tuple[int, int], size: int
    ) -> dict[int, Found]:
        if scheme == AVERAGE:
            first, steps_from = Wiring.of(seed, AVERAGE), self._averages
        else:
            first, steps_from = Wiring.of_pairs([seed]), self._branches
        rules = self.problem.rules
        path = {2: Found(score, first)}
        for count in range(3, size + 1):
            ranked = sorted(steps_from(path[count - 1].wiring), key=lambda step: -step.separation)
            valid = (step for step in ranked if _can_meet(rules, size, step.wiring.electrodes))
            best = next(valid, None)
            if best is None:
                break
            path[count] = best
        return path

    def _averages(self, wiring: Wiring) -> Iterator[Found]:
        for new in sorted(set(self.problem.candidates.tolist()) - set(wiring.electrodes)):
            wider = Wiring.of([*wiring.electrodes, new], AVERAGE)
            yield Found(self._scorer(wider)([tuple(range(len(wider)))])[0], wider)

    def _branches(self, wiring: Wiring) -> Iterator[Found]:
        kept = wiring.electrodes
        for anchor in kept:
            free = [electrode for electrode in self._in_reach(anchor) if electrode not in kept]
            if not free:
                continue
            every = replace(wiring, leads=wiring.leads + Wiring.of(free, anchor).leads)
            subsets = [(*range(len(wiring)), place) for place in range(len(wiring), len(every))]
            for new, score in zip(free, self._scorer(every)(subsets), strict=True):
                yield Found(score, Wiring.of_pairs([*wiring.pairs, (new, anchor)]))

    def _in_reach(self, electrode: int) -> list[int]:
        return np.flatnonzero(self.reach[electrode]).tolist()

    def _scorer(self, wiring: Wiring) -> Scorer:
        """The separation of any subset of a wiring's channels."""
        data = ChannelData.of_channels(self.describe(wiring), map(str, range(len(wiring))))
        rules = Rules(data.usable, ~data.usable)
        return Scatter().prepare(replace(self.problem, data=data, rules=rules))


def _can_meet(rules: Rules, size: int, kept: Subset = ()) -> bool:
    required = rules.required | np.isin(np.arange(rules.n_channels), kept)
    if (required & ~rules.allowed).any() or not required.sum() <= size <= rules.allowed.sum():
        return False
    if not rules.linear:
        return True
    return find_feasible(replace(rules, required=required).of_size(size)) is not None
