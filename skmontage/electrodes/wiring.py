"""Which electrode is measured against which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skmontage.channels.inputs.data import ChannelData
from skmontage.channels.montage import Montage
from skmontage.channels.names import listing
from skmontage.channels.rules import Subset
from skmontage.messages import OptionError

AVERAGE, BIPOLAR = "average", "bipolar"
Lead = tuple[int, Subset]  # an electrode, less the mean of some others


@dataclass(frozen=True)
class Wiring:
    """A device's channels. `reference` is an electrode, a scheme, or None for the recording's."""

    leads: tuple[Lead, ...]
    reference: int | str | None

    @classmethod
    def of(cls, electrodes: Sequence[int], reference: int | str | None) -> Self:
        """Against their average, the last channel follows from the others, and is left out."""
        kept = tuple(sorted(map(int, electrodes)))
        if reference == AVERAGE:
            return cls(tuple((own, kept) for own in kept[:-1]), reference)
        against = () if reference is None else (int(reference),)
        return cls(tuple((own, against) for own in kept if own != reference), *against or [None])

    @classmethod
    def of_pairs(cls, pairs: Sequence[tuple[int, int]]) -> Self:
        return cls(tuple(sorted((int(own), (int(other),)) for own, other in pairs)), BIPOLAR)

    def __len__(self) -> int:
        return len(self.leads)

    @property
    def electrodes(self) -> Subset:
        return tuple(sorted({end for own, against in self.leads for end in (own, *against)}))

    def names(self, cap: Sequence[str]) -> tuple[str, ...]:
        if self.reference == BIPOLAR:
            return tuple(f"{cap[own]}-{cap[other]}" for own, (other,) in self.leads)
        return tuple(cap[own] for own, _ in self.leads)

    def reference_in(self, cap: Sequence[str]) -> str | None:
        return cap[self.reference] if isinstance(self.reference, int) else self.reference

    def only(self, channels: Sequence[int]) -> Self:
        return replace(self, leads=tuple(self.leads[channel] for channel in channels))

    def signals(self, values: np.ndarray) -> np.ndarray:
        """From the whole cap along axis 1 to the device's channels."""
        found = values[:, [own for own, _ in self.leads]]
        for against in {against for _, against in self.leads} - {()}:
            mean = values[:, list(against)].mean(axis=1, keepdims=True)
            if all(sharing := [own == against for _, own in self.leads]):
                found -= mean
            else:
                found[:, sharing] -= mean
        return found

    def data(self, cap: ChannelData) -> ChannelData:
        return ChannelData.of_channels(self.signals(cap.values), self.names(cap.names))


def within_reach(cap: Montage, allowed: np.ndarray, max_length: float | None) -> np.ndarray:
    """Which two of the allowed electrodes may form a channel."""
    reach = np.outer(allowed, allowed) & ~np.eye(len(cap), dtype=bool)
    if max_length is None:
        return reach
    if (unplaced := allowed & np.isnan(cap.positions).any(axis=1)).any():
        raise OptionError(
            f"`max_length` needs positions, and {listing(np.array(cap.names)[unplaced])} has none. "
            "Give `montage`, or `exclude` those."
        )
    return reach & (distances(cap) <= max_length)


def distances(cap: Montage) -> np.ndarray:
    return np.linalg.norm(cap.positions[:, None] - cap.positions, axis=2)
