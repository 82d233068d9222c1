"""The cheapest cover of every sample, by exact branching. It is quick where covers are small.

With room for m more channels, the sample that lacks most needs one that gives it an m-th of what it
lacks, and few channels do. The search branches on those, and bars each from its later siblings.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skmontage.channels.rules import SLACK, Rules, asymmetry
from skmontage.compiled import kernel

# The budget of nodes for each entry of `rows`, so that giving up costs less than the solver will.
_NODES_AN_ENTRY = 25
_NODES_AT_ONCE = 50_000  # between looks at the clock
_WIDEST_COSTS = 1e5  # beyond this ratio, rounding in a sum could hide a difference in price
_FOUND, _PAUSED, _DONE = range(3)


@dataclass(frozen=True)
class Cover:
    """Find the least ``costs @ z + lam * asymmetry`` such that ``rows @ z >= least``.

    Ties go to the greatest ``worth @ z``, and then to the least ``order @ z``.
    """

    rows: np.ndarray
    least: float
    costs: np.ndarray
    pairs: np.ndarray
    lam: float
    worth: np.ndarray
    order: np.ndarray

    def solve(self, rules: Rules, time_limit: float | None) -> np.ndarray | None:
        """The optimum under `allowed` and `required` alone; or None if it is not proven."""
        free = rules.allowed & ~rules.required
        if not free.any():
            return None
        unit = self.costs[free].min()
        dearest = max(self.costs[free].max(), self.lam)
        if unit <= 0 or dearest > _WIDEST_COSTS * unit or 0 < self.lam < 1e-3 * unit:
            return None
        if (self.rows @ rules.allowed < self.least * (1 - SLACK)).any():
            return None
        # The solver gets the other half of any time limit.
        deadline = time.monotonic() + (np.inf if time_limit is None else time_limit / 2)
        return _Branching(self, rules, unit).run(deadline)


class _Stack(NamedTuple):
    """The state of a depth-first walk. Each array but `barred_at` has a row for each depth."""

    lack: np.ndarray
    neediest: np.ndarray
    chosen: np.ndarray  # the channel that is being tried
    spent: np.ndarray
    gained: np.ndarray
    barred_at: np.ndarray  # for each channel, 1 + the depth that has tried it; or 0


class _Branching:
    """Channels are numbered by falling worth, and prices count in the least cost."""

    def __init__(self, cover: Cover, rules: Rules, unit: float) -> None:
        self.cover = cover
        self.rules = rules
        self.unit = unit
        free = np.flatnonzero(rules.allowed & ~rules.required)
        self.channels = free[np.argsort(-cover.worth[free], kind="stable")]
        self.gives = np.ascontiguousarray(cover.rows[:, self.channels].T)
        self.costs = cover.costs[self.channels] / unit
        self.worth = cover.worth[self.channels]
        self.best, self.price, self.best_worth = rules.required, np.inf, -np.inf

    def run(self, deadline: float) -> np.ndarray | None:
        """First look for a lower price, and then at that price for more worth."""
        cover = self.cover
        lack = cover.least * (1 - SLACK) - cover.rows @ self.rules.required
        self._offer(self._greedy(lack))
        if lack.max() <= 0:
            return self.best
        # Mirror images that cost no more than `lam` are added afterwards, and may bring any worth.
        may_prune = cover.lam < self.unit * (1 - SLACK) or not len(cover.pairs)
        n_nodes = 0
        most_nodes = _NODES_AT_ONCE + _NODES_AN_ENTRY * cover.rows.size
        for among_ties in (False, True):
            stack = self._start(lack)
            state, depth = _PAUSED, 0
            while state != _DONE:
                if n_nodes > most_nodes or time.monotonic() > deadline:
                    return None
                limit = self.price + (SLACK if among_ties else -SLACK)
                floor = self.best_worth - SLACK if among_ties and may_prune else -np.inf
                problem = self.gives, self.costs, self.worth, limit, floor
                state, depth, count = _walk(stack, depth, *problem)
                n_nodes += count
                if state == _FOUND:
                    n_nodes += 100  # about what Python's turn costs
                    self._offer(stack.chosen[: depth + 1].tolist())
        return self.best

    def _start(self, lack: np.ndarray) -> _Stack:
        height = int(min(self.price, len(self.channels))) + 2
        return _Stack(
            np.tile(lack, (height, 1)),
            np.full(height, lack.argmax()),
            np.full(height, -1),
            np.zeros(height),
            np.zeros(height),
            np.zeros(len(self.channels), dtype=int),
        )

    def _greedy(self, lack: np.ndarray) -> list[int]:
        chosen: list[int] = []
        while lack.max() > 0:
            gains = np.minimum(self.gives, lack.clip(0)).sum(axis=1) / self.costs
            gains[chosen] = -1
            chosen.append(int(gains.argmax()))
            lack = lack - self.gives[chosen[-1]]
        return chosen

    def _offer(self, chosen: list[int]) -> None:
        cover = self.cover
        mask = self.rules.required.copy()
        mask[self.channels[chosen]] = True
        partners = cover.pairs[:, ::-1][mask[cover.pairs]]
        saving = cover.lam - cover.costs[partners]
        slack = SLACK * self.unit
        is_useful = cover.worth[partners] > SLACK * (cover.worth @ mask)
        pays = (saving > slack) | ((saving >= -slack) & is_useful)
        mask[partners[pays & self.rules.allowed[partners]]] = True
        added = mask & ~self.rules.required
        price = (cover.costs @ added + cover.lam * asymmetry(mask, cover.pairs)) / self.unit
        worth = cover.worth @ added
        if abs(price - self.price) > SLACK:
            wins = price < self.price
        elif abs(worth - self.best_worth) > SLACK * (cover.worth @ mask):
            wins = worth > self.best_worth
        else:
            wins = cover.order @ mask < cover.order @ self.best
        if wins:
            self.best, self.price, self.best_worth = mask, price, worth


@kernel
def _walk(
    stack: _Stack,
    depth: int,
    gives: np.ndarray,
    costs: np.ndarray,
    worth: np.ndarray,
    limit: float,
    floor: float,
) -> tuple[int, int, int]:
    """Go on to the next cover within the price `limit` that may reach the worth `floor`.

    Returns why it stopped, the depth that it stopped at, and the nodes that it visited.
    """
    lacks, neediest, chosen, spent, gained, barred_at = stack
    for n_nodes in range(_NODES_AT_ONCE):
        lack = lacks[depth]
        room = limit - spent[depth]
        channel = chosen[depth] + 1
        while channel < len(costs) and (
            barred_at[channel]
            or costs[channel] > room
            or gives[channel, neediest[depth]] * room < lack[neediest[depth]] * costs[channel]
        ):
            channel += 1
        if channel == len(costs):
            for tried in range(len(costs)):
                if barred_at[tried] > depth:
                    barred_at[tried] = 0
            if depth == 0:
                return _DONE, 0, n_nodes
            depth -= 1
            continue

        chosen[depth] = channel
        barred_at[channel] = depth + 1
        room -= costs[channel]
        reach = gained[depth + 1] = gained[depth] + worth[channel]
        slots = int(min(room, len(costs)))
        for spare in range(len(costs)):
            if slots == 0:
                break
            if not barred_at[spare]:
                reach += worth[spare]
                slots -= 1
        if reach < floor:
            continue

        supply = gives[channel]
        left = lacks[depth + 1]
        most, place = 0.0, -1
        for sample in range(len(lack)):
            left[sample] = lack[sample] - supply[sample]
            if left[sample] > most:
                most, place = left[sample], sample
                if room < 1:
                    break
        if place < 0:
            return _FOUND, depth, n_nodes
        if room >= 1:
            depth += 1
            spent[depth] = spent[depth - 1] + costs[channel]
            neediest[depth] = place
            chosen[depth] = -1
    return _PAUSED, depth, _NODES_AT_ONCE
