"""What can go wrong with a montage, and what that does to a decoder that was trained without it."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.montage import Montage, places_of
from skmontage.channels.names import canonical, listing
from skmontage.channels.rules import Subset
from skmontage.criteria.generic import GenericEngine
from skmontage.criteria.measures import Measure
from skmontage.electrodes.wiring import Wiring
from skmontage.evaluation.data.replayed import Replayed
from skmontage.messages import warn

# A neighbour is at most this many times as far away as the nearest other channel.
_NEIGHBOURHOOD = 1.5

# What a device records under a fault: an engine, and which of its channels stands for each.
Reading = tuple[GenericEngine, Subset]


class Fault(NamedTuple):
    """`level` counts `electrodes`, or is the size of the noise.

    `dead` are the places of the channels that go silent, and `remaining` is what is still recorded.
    """

    kind: str
    level: float
    electrodes: tuple[str, ...] = ()
    dead: Subset = ()
    remaining: Any = None
    moved_to: str | None = None


def drops(
    cap: Montage, wiring: Wiring, max_dropped: int, max_pairs: int, rng: np.random.Generator
) -> Iterator[Fault]:
    """A recorded channel that is bipolar is lost with either of its electrodes."""
    recorded = {channel: cap.names[channel] for channel in wiring.electrodes}
    sites = {
        channel: set(map(canonical, cap.electrodes([name]))) for channel, name in recorded.items()
    }
    for count in range(1, max_dropped + 1):
        cases = list(combinations(cap.electrodes(recorded.values()), count))
        if count == 2 and len(cases) > max_pairs:
            cases = [cases[i] for i in np.sort(rng.choice(len(cases), max_pairs, replace=False))]
        for names in cases:
            fallen = set(map(canonical, names))
            lost = [channel for channel in recorded if sites[channel] & fallen]
            yield Fault("drop", count, names, wiring.channels_with(lost), wiring.without(lost))


def displacements(
    cap: Montage, wiring: Wiring, features: ChannelData, pool: np.ndarray
) -> Iterator[Fault]:
    positions = places_of(cap)
    for channel in wiring.electrodes:
        distances = np.linalg.norm(positions - positions[channel], axis=1)
        others = pool & (distances > 0)
        near = others & (distances <= _NEIGHBOURHOOD * distances[others].min(initial=np.inf))
        names = tuple(cap.electrodes([cap.names[channel]]))
        for spare in np.flatnonzero(near).tolist():
            is_alike = _columns(features, spare) == _columns(features, channel)
            if is_alike and spare not in wiring.electrodes:
                moved = wiring.renumbered({channel: spare})
                yield Fault("displace", 1, names, (), moved, cap.names[spare])


def warn_of_unplaced(cap: Montage, wirings: list[Wiring]) -> None:
    unplaced = np.isnan(places_of(cap)).any(axis=1)
    worn = set().union(*(wiring.electrodes for wiring in wirings))
    names = [cap.names[channel] for channel in sorted(worn) if unplaced[channel]]
    if names:
        warn(
            f"Channels without a position are not displaced: {listing(names)}. Give their "
            "positions with `montage=`.",
            python=" Or set displace=False.",
            stacklevel=4,
        )


def decisions_as_trained(
    faults: list[Fault], readings: list[Reading], place: int, weights: Any, seed: list[int]
) -> list[Any]:
    """What one decoder says under each fault, or else its score. The first reading is intact."""
    engine, channels = readings[0]
    train, test = engine.splits[place]
    engine.check_width(len(channels), channels)
    columns = engine.entries_of(channels)
    columns_of = [np.searchsorted(columns, engine.entries[channel]) for channel in channels]
    model = engine.fit(columns, train)
    seen = engine.take(columns, train)
    mean, spread = np.nanmean(seen, axis=0), np.nanstd(seen, axis=0)
    decisions: list[Any] = []
    for fault, (faulty, stand_ins) in zip(faults, readings, strict=True):
        read = np.empty_like(columns)
        is_dead = np.zeros(len(columns), dtype=bool)
        for channel, stand_in in enumerate(stand_ins):
            read[columns_of[channel]] = faulty.entries[stand_in]
            is_dead[columns_of[channel]] = channel in fault.dead
        values = faulty.take(read, test)
        noise = fault.level if fault.kind == "noise" else 0
        if engine.matrices:
            # A dead channel has its usual power and nothing in common with others, as has noise.
            values *= np.outer(~is_dead, ~is_dead)
            values += np.diag(np.diag(mean) * (is_dead + noise**2))
        elif noise:  # the same draws at every level, so that levels compare
            values += noise * spread * np.random.default_rng(seed).standard_normal(values.shape)
        else:
            values[:, is_dead] = mean[is_dead]
        if isinstance(engine.scorer, Measure | Replayed):
            decisions.append(engine.scorer.response(model, values))
        else:
            weighing = {} if weights is None else {"sample_weight": weights[test]}
            decisions.append(float(engine.scorer(model, values, engine.y[test], **weighing)))
    return decisions


def _columns(features: ChannelData, channel: int) -> list[str | None]:
    """What a channel's columns hold. Only a channel with the same can stand in for it."""
    entries = features.entries[channel]
    return [features.labels[entry][1] if features.labels else None for entry in entries]
