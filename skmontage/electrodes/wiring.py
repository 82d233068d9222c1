"""Which electrode is measured against which."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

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
    """A device's channels. `reference` is an electrode, a scheme, or None for the recording's.

    With None it is a plain subset of the recorded channels.
    """

    leads: tuple[Lead, ...]
    reference: int | str | None

    @classmethod
    def of(cls, electrodes: Iterable[int], reference: int | str | None = None) -> Self:
        """Against their average, the last channel follows from the others, and is left out."""
        kept = tuple(sorted(map(int, electrodes)))
        if reference is None:
            return cls(tuple((electrode, ()) for electrode in kept), None)
        if reference == AVERAGE:
            return cls(tuple((electrode, kept) for electrode in kept[:-1]), reference)
        reference = int(reference)
        others = [electrode for electrode in kept if electrode != reference]
        return cls(tuple((electrode, (reference,)) for electrode in others), reference)

    @classmethod
    def of_pairs(cls, pairs: Iterable[tuple[int, int]]) -> Self:
        return cls(tuple(sorted((int(first), (int(second),)) for first, second in pairs)), BIPOLAR)

    def __len__(self) -> int:
        return len(self.leads)

    @property
    def measured(self) -> Subset:
        """The electrode that each channel measures."""
        return tuple([electrode for electrode, _ in self.leads])

    @property
    def electrodes(self) -> Subset:
        """Those and their references."""
        return tuple(sorted(set(self.measured).union(*(against for _, against in self.leads))))

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Of a bipolar wiring."""
        return [(first, second) for first, (second,) in self.leads]

    def names(self, cap: Sequence[str]) -> tuple[str, ...]:
        if self.reference == BIPOLAR:
            return tuple(f"{cap[first]}-{cap[second]}" for first, second in self.pairs)
        return tuple(cap[electrode] for electrode in self.measured)

    def reference_in(self, cap: Sequence[str]) -> str | None:
        return cap[self.reference] if isinstance(self.reference, int) else self.reference

    def channels_with(self, electrodes: Collection[int]) -> Subset:
        """The places of the channels that need any of `electrodes`."""
        ends = [{electrode, *against} for electrode, against in self.leads]
        return tuple(place for place, needed in enumerate(ends) if needed.intersection(electrodes))

    def without(self, electrodes: Collection[int]) -> Self:
        """What is left to record. An average is taken again, over the electrodes that remain."""
        if self.reference == AVERAGE:
            return self.of(set(self.electrodes).difference(electrodes), AVERAGE)
        lost = self.channels_with(electrodes)
        leads = [lead for place, lead in enumerate(self.leads) if place not in lost]
        return replace(self, leads=tuple(leads))

    def renumbered(self, places: dict[Any, int]) -> Self:
        """The same channels in the same order, with some electrodes at other places of the cap."""

        def moved(electrode: Any) -> Any:
            return places.get(electrode, electrode)

        leads = [(moved(first), tuple(map(moved, against))) for first, against in self.leads]
        return replace(self, leads=tuple(leads), reference=moved(self.reference))

    def signals(self, values: np.ndarray) -> np.ndarray:
        """From the whole cap along axis 1 to the device's channels."""
        signals = values[:, list(self.measured)]
        references = [against for _, against in self.leads]
        for reference in set(references) - {()}:
            mean = values[:, list(reference)].mean(axis=1, keepdims=True)
            sharing = [against == reference for against in references]
            if all(sharing):  # in place, with no copy
                signals -= mean
            else:
                signals[:, sharing] -= mean
        return signals

    def data(self, cap: ChannelData) -> ChannelData:
        return ChannelData.of_channels(self.signals(cap.values), self.names(cap.names))


def within_reach(cap: Montage, allowed: np.ndarray, max_length: float | None) -> np.ndarray:
    """Which two of the allowed electrodes may form a channel."""
    reach = np.outer(allowed, allowed) & ~np.eye(len(cap), dtype=bool)
    if max_length is None:
        return reach
    unplaced = allowed & np.isnan(cap.positions).any(axis=1)
    if unplaced.any():
        raise OptionError(
            f"`max_length` needs positions, and {listing(np.array(cap.names)[unplaced])} has none. "
            "Give `montage`, or `exclude` those."
        )
    return reach & (distances(cap) <= max_length)


def distances(cap: Montage) -> np.ndarray:
    return np.linalg.norm(cap.positions[:, None] - cap.positions, axis=2)
