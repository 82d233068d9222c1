"""Other devices that are wired by the same rule as a chosen one: random ones, or given sites."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from skmontage.channels.montage import Montage
from skmontage.channels.rules import Rules
from skmontage.electrodes.selector import CHOOSE, ElectrodeSelector
from skmontage.electrodes.wiring import AVERAGE, BIPOLAR, Wiring, distances, within_reach
from skmontage.search.subsets import SubsetSpace

_ATTEMPTS = 20  # for each draw that is wanted


class Rule(NamedTuple):
    """How a selector may wire its electrodes. By default, as they were recorded."""

    reference: str | None = None
    max_length: float | None = None

    @classmethod
    def of(cls, selector: Any) -> Self:
        if isinstance(selector, ElectrodeSelector):
            return cls(selector.reference, selector.max_length)
        return cls()


def random_wirings(
    rule: Rule,
    like: Wiring,
    size: int,
    cap: Montage,
    pool: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> list[Wiring]:
    """Distinct wirings of `size` channels. A reference that `like` has chosen is drawn too."""
    if like.reference in (None, AVERAGE):
        n_electrodes = size + 1 if like.reference == AVERAGE else size
        subsets = SubsetSpace(Rules(pool, np.zeros_like(pool)), n_electrodes).draw(count, rng)
        return [Wiring.of(subset, like.reference) for subset in subsets]
    reach = within_reach(cap, pool, rule.max_length)
    wirings: dict[Wiring, None] = {}
    for _ in range(_ATTEMPTS * count):
        first: Any = like.reference
        if rule.reference in (CHOOSE, BIPOLAR):
            first = int(rng.choice(np.flatnonzero(pool)))
        wiring = _grown(first, size, like.reference == BIPOLAR, reach, rng)
        if wiring is not None:
            wirings[wiring] = None
        if len(wirings) == count:
            break
    if not wirings and len(like) == size:
        return [like]
    return list(wirings)


def wired_like(like: Wiring, electrodes: Sequence[int], cap: Montage) -> Wiring:
    """Some electrodes against the same reference; or, as pairs, each joined to a near one."""
    if like.reference != BIPOLAR:
        return Wiring.of(electrodes, like.reference)
    from scipy.sparse.csgraph import minimum_spanning_tree

    kept = np.sort(electrodes)
    lengths = np.nan_to_num(distances(cap)[np.ix_(kept, kept)], nan=1.0) + 1  # 0 would mean no link
    firsts, seconds = minimum_spanning_tree(np.triu(lengths, 1)).nonzero()
    return Wiring.of_pairs(list(zip(kept[firsts], kept[seconds], strict=True)))


def _grown(
    first: int, size: int, is_bipolar: bool, reach: np.ndarray, rng: np.random.Generator
) -> Wiring | None:
    """Join electrodes at random to `first`, or to any before them. None if too few are in reach."""
    kept = [first]
    pairs: list[tuple[int, int]] = []
    while len(pairs) < size:
        anchors = kept if is_bipolar else [first]
        free = np.argwhere(reach[anchors] & ~np.isin(range(len(reach)), kept))
        if not len(free):
            return None
        anchor, new = rng.choice(free).tolist()
        pairs.append((new, anchors[anchor]))
        kept.append(new)
    return Wiring.of_pairs(pairs) if is_bipolar else Wiring.of(kept, first)
