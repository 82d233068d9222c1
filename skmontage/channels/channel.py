"""One channel of a montage, and how its cost and regions follow from its name and position."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.names import find_channels, listing
from skmontage.channels.sites import SITES, recording_sites, side_of
from skmontage.messages import OptionError

SIDES = {-1: "left", 0: "midline", 1: "right"}


class Channel(NamedTuple):
    name: str
    sites: tuple[str, ...] = ()
    position: tuple[float, ...] | None = None
    cost: float = 1.0
    regions: tuple[str, ...] = ()


class Regions(dict[str, list[str]]):
    """The channels in each region, which answers to its name in any case."""

    def __missing__(self, name: str) -> list[str]:
        for region, members in self.items():
            if region.casefold() == str(name).casefold():
                return members
        raise KeyError(name)


def costs_of(stated: Any, names: Sequence[str], sites: Sequence[tuple[str, ...]]) -> list[float]:
    costs = np.array([sum(SITES[site].cost for site in channel) or 1.0 for channel in sites])
    if hasattr(stated, "keys"):
        stated = dict(stated)
        costs[find_channels(stated, names, what="`costs`")] = list(stated.values())
    elif stated is not None:
        if np.shape(stated) != costs.shape:
            raise ValueError(f"costs must be a mapping, or {len(names)} numbers: one a channel.")
        costs[:] = stated
    wrong = [name for name, cost in zip(names, costs, strict=True) if not 0 <= cost < np.inf]
    if wrong:
        raise OptionError(f"`costs` must be finite and not negative. Check {listing(wrong)}.")
    return costs.tolist()


def regions_of(
    custom: Mapping[str, Iterable[str]],
    names: Sequence[str],
    sites: Sequence[tuple[str, ...]],
    sides: np.ndarray,
) -> list[tuple[str, ...]]:
    """Return, for each channel, the regions it is in."""
    regions = [
        ({SITES[site].lobe for site in channel} | {SIDES.get(side)}) - set(custom)
        for channel, side in zip(sites, sides, strict=True)
    ]
    for region, members in custom.items():
        for index in find_channels(members, names, what=f"region {region!r}"):
            regions[index].add(region)
    return [tuple(sorted(filter(None, memberships))) for memberships in regions]


def bipolar(name: str, first: Channel, second: Channel) -> Channel:
    sites = first.sites + second.sites
    ends = [end for end in (first, second) if set(end.sites) <= set(recording_sites(sites))]
    midpoint = np.mean([end.position or (np.nan,) * 3 for end in ends], axis=0)
    regions = {region for end in ends for region in end.regions} - set(SIDES.values())
    if sites:
        regions.add(SIDES[side_of(sites)])
    cost = first.cost + second.cost
    return Channel(name, sites, as_point(midpoint), cost, tuple(sorted(regions)))


def as_point(position: np.ndarray) -> tuple[float, ...] | None:
    return None if np.isnan(position[0]) else tuple(position.tolist())
