"""Searches for the wiring that sets the classes furthest apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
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
        unseen = int(reference is None)
        if reference is not None:
            own = np.arange(rules.n_channels) == reference
            allowed = rules.allowed & (self.reach[reference] | own)
            rules = replace(rules, allowed=allowed, required=rules.required | own)
        if not (wanted := [size - unseen for size in sizes if _can_meet(rules, size - unseen)]):
            return {}
        wiring = Wiring.of(np.flatnonzero(rules.allowed).tolist(), reference)
        scorer, places = self._scorer(wiring), {own: k for k, (own, _) in enumerate(wiring.leads)}

        def score(subsets: Sequence[Subset]) -> np.ndarray:
            channels = [
                tuple(places[own] for own in subset if own != reference) for subset in subsets
            ]
            return scorer(channels) if channels[0] else np.zeros(len(subsets))

        path = search_sizes(STRATEGIES[search], memo := Memo(score), rules, wanted)
        return {
            size + unseen: Found(memo.scores[path[size]], Wiring.of(path[size], reference))
            for size in wanted
            if size in path
        }

    def grown(self, scheme: str, sizes: Sequence[int]) -> dict[int, Found]:
        """From the best pairs, add one electrode at a time: to the average, or as a new pair."""
        rules = self.problem.rules
        found: dict[int, Found] = {}
        pairs = sorted(self._pairs(), reverse=True)
        for size in sorted((own for own in sizes if _can_meet(rules, own)), reverse=True):
            if size not in found:
                seeds = islice(
                    (own for own in pairs if _can_meet(rules, size, own[1])), _MOST_SEEDS
                )
                paths = (self._grow(scheme, *seed, size) for seed in seeds)
                whole = (own for own in paths if size in own)
                tried = list(islice(whole, 1 if scheme == AVERAGE else _SEEDS_OF_PAIRS))
                steps = {count for own in tried for count in own}
                path = {
                    count: max((own[count] for own in tried), key=itemgetter(0)) for count in steps
                }
                # Under constraints, the steps towards a valid montage need not be valid ones.
                is_free = not rules.linear and not rules.required.any()
                found |= {
                    own: path[own] for own in path if own == size or (is_free and own in sizes)
                }
        return found

    def _pairs(self) -> Iterator[tuple[float, tuple[int, int]]]:
        for first in self.problem.candidates.tolist():
            if others := [own for own in np.flatnonzero(self.reach[first]).tolist() if own > first]:
                scores = self._scorer(Wiring.of(others, first))([(k,) for k in range(len(others))])
                yield from zip(scores, ((own, first) for own in others), strict=True)

    def _grow(
        self, scheme: str, score: float, seed: tuple[int, int], size: int
    ) -> dict[int, Found]:
        first = Wiring.of(seed, AVERAGE) if scheme == AVERAGE else Wiring.of_pairs([seed])
        path = {2: Found(score, first)}
        for count in range(3, size + 1):
            steps = self._averages if scheme == AVERAGE else self._branches
            ranked = sorted(steps(path[count - 1].wiring), key=lambda own: -own.separation)
            fit = (
                own for own in ranked if _can_meet(self.problem.rules, size, own.wiring.electrodes)
            )
            if (best := next(fit, None)) is None:
                break
            path[count] = best
        return path

    def _averages(self, wiring: Wiring) -> Iterator[Found]:
        for new in sorted(set(self.problem.candidates.tolist()) - set(wiring.electrodes)):
            wider = Wiring.of([*wiring.electrodes, new], AVERAGE)
            yield Found(self._scorer(wider)([tuple(range(len(wider)))])[0], wider)

    def _branches(self, wiring: Wiring) -> Iterator[Found]:
        kept, pairs = wiring.electrodes, [(own, other) for own, (other,) in wiring.leads]
        for old in kept:
            if new := [own for own in np.flatnonzero(self.reach[old]).tolist() if own not in kept]:
                every = replace(wiring, leads=wiring.leads + Wiring.of(new, old).leads)
                subsets = [(*range(len(pairs)), place) for place in range(len(pairs), len(every))]
                for own, score in zip(new, self._scorer(every)(subsets), strict=True):
                    yield Found(score, Wiring.of_pairs([*pairs, (own, old)]))

    def _scorer(self, wiring: Wiring) -> Scorer:
        """The separation of any subset of a wiring's channels."""
        data = ChannelData.of_channels(self.describe(wiring), map(str, range(len(wiring))))
        every = data.usable
        return Scatter().prepare(replace(self.problem, data=data, rules=Rules(every, ~every)))


def _can_meet(rules: Rules, size: int, kept: Subset = ()) -> bool:
    required = rules.required | np.isin(np.arange(rules.n_channels), kept)
    if (required & ~rules.allowed).any() or not required.sum() <= size <= rules.allowed.sum():
        return False
    return (
        not rules.linear
        or find_feasible(replace(rules, required=required).of_size(size)) is not None
    )
