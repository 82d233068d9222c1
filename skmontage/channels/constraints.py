"""What a designer asks of a montage, and its translation into rules over indices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_scalar

from skmontage.channels.channel import costs_of
from skmontage.channels.montage import Montage
from skmontage.channels.names import find_channels, listing
from skmontage.channels.rules import SLACK, Rule, Rules, pair_rows
from skmontage.messages import OptionError

# No two points of a scalp are this many metres apart.
_WIDER_THAN_A_HEAD = 0.5
# The relative error of adding up a few hundred floats.
_ROUNDING = 1e-14


@dataclass(frozen=True, kw_only=True, repr=False)
class Constraints:
    """Requirements on a montage, for the searches and the integer program alike.

    Parameters
    ----------
    budget : float, optional
        The most that the kept channels may cost together.
    symmetric : bool, default=False
        Keep both channels of a mirror pair or neither. Channels in no pair are free.
    region_min, region_max : mapping of str to int, optional
        The fewest and the most channels to keep in a region: "frontal", "central", "temporal",
        "parietal", "occipital", "left", "right", "midline", a region of the `Montage`, or one
        of `regions`.
    regions : mapping of str to list of str, optional
        Your own regions, as lists of channels.
    min_distance : float, optional
        The least straight-line distance between two kept channels, in metres.

    Examples
    --------
    >>> from skmontage import Constraints
    >>> Constraints(budget=6, symmetric=True, region_min={"occipital": 2})
    Constraints(budget=6, symmetric=True, region_min={'occipital': 2})
    """

    budget: float | None = None
    symmetric: bool = False
    region_min: Mapping[str, int] | None = None
    region_max: Mapping[str, int] | None = None
    regions: Mapping[str, Sequence[str]] | None = None
    min_distance: float | None = None

    def __post_init__(self) -> None:
        check_scalar(self.symmetric, "symmetric", (bool, np.bool_))
        for name in ("budget", "min_distance"):
            limit = getattr(self, name)
            if limit is not None and not check_scalar(limit, name, Real) >= 0:
                raise OptionError(f"`{name}` must be 0 or more, not {limit}.")
        for name in ("region_min", "region_max", "regions"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise TypeError(f"{name} must be a dict keyed by the name of a region.")
        for name in ("region_min", "region_max"):
            for region, count in (getattr(self, name) or {}).items():
                check_scalar(count, f"{name}[{region!r}]", Integral, min_val=0)
        if (self.min_distance or 0) > _WIDER_THAN_A_HEAD:
            raise OptionError(
                f"`min_distance={self.min_distance}` is wider than a head. "
                "Give it in metres: 0.04 for 4 cm."
            )

    def __repr__(self) -> str:
        settings = ((field, getattr(self, field.name)) for field in fields(self))
        changed = (
            f"{field.name}={setting!r}"
            for field, setting in settings
            if setting is not field.default
        )
        return f"Constraints({', '.join(changed)})"


def constrain(
    rules: Rules, constraints: Any, montage: Montage, costs: np.ndarray, names: Sequence[str]
) -> Rules:
    """Add `constraints` to `rules`, whose indices count `names`, the channels of `montage`.

    If `costs` has a row for each of several cases, a budget holds in every one.
    """
    if constraints is None:
        return rules
    if not isinstance(constraints, Constraints):
        raise TypeError(
            f"constraints must be a skmontage.Constraints, not {type(constraints).__name__}. "
            "For example: Constraints(budget=8, symmetric=True)."
        )
    if constraints.budget is not None:
        rules = rules.plus(_budget_rule(constraints.budget, costs))
    if constraints.symmetric:
        pairs = pair_indices(montage, needed_by="`symmetric=True`")
        mirrored = Rule("`symmetric=True`", pair_rows(pairs, len(montage), -1), 0, 0)
        rules = replace(rules.plus(mirrored), couples=tuple(map(tuple, pairs.tolist())))
    if constraints.min_distance:
        rules = rules.plus(_distance_rule(constraints.min_distance, montage, rules.allowed))
    return rules.plus(*_region_rules(constraints, montage, names))


def resolve_costs(costs: Any, montage: Montage, names: Sequence[str]) -> np.ndarray:
    """Turn an estimator's `costs` parameter into one cost a channel: the mean of `cost_cases`."""
    return cost_cases(costs, montage, names).mean(axis=0)


def cost_cases(costs: Any, montage: Montage, names: Sequence[str]) -> np.ndarray:
    """The costs in each case, such as a subject or a sleep stage: (n_cases, n_channels)."""
    if isinstance(costs, str) and costs in ("auto", "uniform"):
        return np.array([montage.costs if costs == "auto" else np.ones(len(montage))])
    if not hasattr(costs, "keys"):
        raise ValueError(
            f"costs must be 'auto', 'uniform' or a mapping of channel to cost, not {costs!r}."
        )
    cases = [dict(costs)]
    if isinstance(costs, pd.DataFrame) and len(costs):
        cases = [row.dropna().to_dict() for _, row in costs.iterrows()]
    elif cases[0] and all(hasattr(case, "keys") for case in cases[0].values()):
        cases = list(map(dict, cases[0].values()))
    resolved = np.tile(montage.costs, (len(cases), 1))
    for row, case_costs in zip(resolved, cases, strict=True):
        row[find_channels(case_costs, names, what="`costs`")] = list(case_costs.values())
        costs_of(row, names, [()] * len(names))  # which checks them
    return resolved


def pair_indices(montage: Montage, *, needed_by: str | None = None) -> np.ndarray:
    """The montage's mirror pairs as indices, of shape (n_pairs, 2)."""
    if needed_by and not montage.pairs:
        raise OptionError(
            f"{needed_by} needs mirror pairs, and {listing(montage.names)} have none. "
            "Give their positions with `montage=`.",
            python=" 10-05 names as channels= serve too.",
        )
    index = {name: place for place, name in enumerate(montage.names)}
    return np.array([[index[name] for name in pair] for pair in montage.pairs], int).reshape(-1, 2)


def _budget_rule(budget: float, costs: np.ndarray) -> Rule:
    # Costs come in any unit, and a large one must not hide the small ones.
    cheapest = min(costs[costs > 0].tolist(), default=1.0)
    slack = SLACK * cheapest + _ROUNDING * float(budget)
    return Rule(f"`budget={budget}`", np.atleast_2d(costs), upper=budget, slack=slack)


def _distance_rule(distance: float, montage: Montage, allowed: np.ndarray) -> Rule:
    positions = montage.positions
    unplaced = np.isnan(positions).any(axis=1) & allowed
    if unplaced.any():
        raise OptionError(
            f"`min_distance` needs positions, and {listing(np.array(montage.names)[unplaced])} "
            "have none. Give their positions with `montage=`, or `exclude` them."
        )
    near = np.linalg.norm(positions[:, None] - positions, axis=2) < distance - SLACK
    crowded = np.argwhere(np.triu(near & np.outer(allowed, allowed), k=1))
    return Rule(f"`min_distance={distance}`", pair_rows(crowded, len(montage), 1), upper=1)


def _region_rules(
    constraints: Constraints, montage: Montage, names: Sequence[str]
) -> Iterator[Rule]:
    regions = {**montage.regions, **(constraints.regions or {})}

    def members(region: str) -> np.ndarray:
        if region not in regions:
            known = f"The regions are: {', '.join(sorted(regions))}. " if regions else ""
            raise OptionError(
                f"No channel is in a region named {region!r}. {known}A location column in the "
                "file for `montage` defines others.",
                python=f" So does Constraints(regions={{{region!r}: [...]}}).",
            )
        row = np.zeros((1, len(montage)))
        row[0, find_channels(regions[region], names, what=f"region {region!r}")] = 1
        return row

    for region, count in (constraints.region_min or {}).items():
        yield Rule(f"at least {count} in {region}", members(region), lower=count)
    for region, count in (constraints.region_max or {}).items():
        yield Rule(f"at most {count} in {region}", members(region), upper=count)
