"""A montage in the making, and what each of the page's tools does to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from skmontage.channels.rules import Subset


class Worn(NamedTuple):
    """Channels by their places in the cap. A `reference` of None is the recording's own."""

    channels: Subset
    reference: int | None = None


@dataclass(frozen=True)
class Draft:
    """The `pinned` channels are kept and the `forbidden` are not. The reference is none of these.

    `costs` has those that differ from the cap's. `alpha` and `lam` are where the sliders stand.
    """

    kept: frozenset[int] = frozenset()
    reference: int | None = None
    pinned: frozenset[int] = frozenset()
    forbidden: frozenset[int] = frozenset()
    costs: Mapping[int, float] = field(default_factory=dict)
    alpha: float = 0.6
    lam: float = 0.5

    @property
    def worn(self) -> Worn:
        return Worn(tuple(sorted(self.kept)), self.reference)

    def keeping(self, channels: Iterable[int]) -> Self:
        """Those channels, as far as the pins, the bans and the reference allow."""
        kept = (self.pinned | set(channels)) - self.forbidden - {self.reference}
        return replace(self, kept=kept)

    def against(self, reference: int | None, names: Sequence[str]) -> Self:
        if reference is not None:
            self._check_allowed(reference, names)
        rewired = replace(self, reference=reference, pinned=self.pinned - {reference})
        return rewired.keeping(self.kept)

    def toggled(self, channel: int, names: Sequence[str]) -> Self:
        self._check_allowed(channel, names)
        if channel in self.pinned:
            raise ValueError(f"{names[channel]} is pinned. To drop it, first unpin it with Pin.")
        if channel == self.reference:
            return self.against(None, names)
        return self.keeping(self.kept ^ {channel})

    def with_pin_toggled(self, channel: int, names: Sequence[str]) -> Self:
        self._check_allowed(channel, names)
        self._check_not_reference(channel, names)
        return replace(self, pinned=self.pinned ^ {channel}).keeping(self.kept)

    def with_ban_toggled(self, channel: int, names: Sequence[str]) -> Self:
        self._check_not_reference(channel, names)
        banned = replace(self, forbidden=self.forbidden ^ {channel}, pinned=self.pinned - {channel})
        return banned.keeping(self.kept)

    def with_reference_toggled(self, channel: int, names: Sequence[str]) -> Self:
        return self.against(None if channel == self.reference else channel, names)

    def _check_allowed(self, channel: int, names: Sequence[str]) -> None:
        if channel in self.forbidden:
            raise ValueError(
                f"{names[channel]} is forbidden. To use it, first allow it again with Forbid."
            )

    def _check_not_reference(self, channel: int, names: Sequence[str]) -> None:
        if channel == self.reference:
            raise ValueError(f"{names[channel]} is the reference. First choose another one.")
