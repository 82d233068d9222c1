"""Can the rules be met, and if not, which of them clash?"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from skmontage.channels.rules import Rule, Rules
from skmontage.messages import OptionError
from skmontage.search.scaling import LongSum, loosened, missed


class InfeasibleError(OptionError):
    """No choice of channels meets the request."""


def find_feasible(rules: Rules, preference: np.ndarray | None = None) -> np.ndarray | None:
    """A mask that obeys `rules`, with the greatest summed `preference`; None if there is none."""
    if (rules.required > rules.allowed).any():
        return None
    if not rules.linear:
        return rules.allowed
    loss = np.zeros(rules.n_channels) if preference is None else -preference
    mask = _solve(loss, rules, [])
    if mask is None:
        return None
    broken = [row for rule in rules.linear for row in missed(rule, mask)]
    # Only a budget can be missed, so once more is enough.
    return _solve(loss, rules, broken) if broken else mask


def _solve(loss: np.ndarray, rules: Rules, exact: list[LongSum]) -> np.ndarray | None:
    parts: list[tuple[np.ndarray, Any, Any]]
    parts = [(rule.rows, rule.lower, rule.upper) for rule in map(loosened, rules.linear)]
    least, most = 1.0 * rules.required, 1.0 * rules.allowed
    for long in exact:  # its carries are further variables
        rows, carrying, limits = long.digits()
        parts.append((np.hstack([_padded(rows, len(least)), carrying]), -np.inf, limits))
        reach = np.full(carrying.shape[1], long.most_carried)
        least, most = np.r_[least, -reach], np.r_[most, reach]
    result = milp(
        _padded(loss, len(least)),
        constraints=[
            LinearConstraint(_padded(rows, len(least)), *bounds)
            for rows, *bounds in parts
            if len(rows)
        ],
        integrality=np.ones(len(least)),
        bounds=Bounds(least, most),
    )
    return None if result.x is None else result.x[: rules.n_channels] > 0.5


def _padded(rows: np.ndarray, width: int) -> np.ndarray:
    return np.hstack([rows, np.zeros((*rows.shape[:-1], width - rows.shape[-1]))])


def require_feasible(rules: Rules) -> None:
    """Raise, naming the clash, unless some choice obeys `rules`."""
    everything = np.ones(rules.n_channels, dtype=bool)

    def can_meet(kept: list[Rule]) -> bool:
        return find_feasible(Rules(everything, ~everything, tuple(kept))) is not None

    if find_feasible(rules) is None:
        raise_clash(as_linear(rules), can_meet)


def feasible_sizes(rules: Rules, most: int) -> list[int]:
    """The sizes up to `most` at which some choice obeys `rules`. Raises if there is none."""
    sizes = range(max(int(rules.required.sum()), 1), most + 1)
    if not rules.linear:
        return list(sizes)
    require_feasible(rules.up_to(most))
    return [size for size in sizes if find_feasible(rules.of_size(size)) is not None]


def as_linear(rules: Rules) -> list[Rule]:
    """All of `rules` as linear rules, so that include and exclude can be blamed too."""
    linear = list(rules.linear)
    if rules.required.any():
        linear.append(Rule("`include`", 1.0 * rules.required[None], lower=rules.required.sum()))
    if not rules.allowed.all():
        linear.append(
            Rule("`exclude` (and bad or flat channels)", 1.0 - rules.allowed[None], upper=0)
        )
    return linear


def raise_clash(
    demands: Sequence[Rule], can_meet: Callable[[list[Rule]], bool], advice: str = ""
) -> NoReturn:
    """Raise with a set of demands that clash, and that stop clashing if any one goes."""
    clash = list(demands)
    for demand in demands:
        rest = [kept for kept in clash if kept is not demand]
        if not can_meet(rest):
            clash = rest
    labels = [demand.label for demand in clash]
    if len(labels) == 1:
        raise InfeasibleError(f"The request is infeasible: no montage meets {labels[0]}.{advice}")
    raise InfeasibleError(
        f"The request is infeasible, because these constraints clash: {'; '.join(labels)}. "
        f"Relax one of them.{advice}"
    )
