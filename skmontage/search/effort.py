"""About how many subsets a search will score, so that its bar can tell the time left."""

from collections.abc import Sequence
from math import comb

from skmontage.channels.rules import Rules
from skmontage.search.sequential import STRATEGIES, Strategy


def expected_subsets(strategy: Strategy, rules: Rules, sizes: Sequence[int]) -> int | None:
    """None for a search of the user's own, or under constraints."""
    name = next((name for name, known in STRATEGIES.items() if known is strategy), None)
    if name is None or rules.linear:
        return None
    n_required = int(rules.required.sum())
    n_free = int(rules.allowed.sum()) - n_required
    added = [max(size - n_required, 0) for size in sizes]
    if name == "exhaustive":
        return sum(comb(n_free, count) for count in added)
    if name == "backward":
        return 1 + sum(range(min(added) + 1, n_free + 1))
    # Floating searches go one step further, and may step back. Swaps try each place at each size.
    most = max(added)
    steps = {"forward": most, "floating": 1.5 * (most + 1), "swaps": (most + 2) * (most + 1) / 2}
    return round(steps[name] * (n_free - (most - 1) / 2))
