"""What every candidate offers: what it needs, and a way from training rows to a `Wiring`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from skmontage.channels.inputs.data import ChannelData
from skmontage.electrodes.wiring import Wiring
from skmontage.selectors.base import CapSettings, nested
from skmontage.selectors.refitting import Part

USUAL_SIZE = 4  # channels, where a selector has not been given a number

# What features are picked for: some named channels, or the best so many.
Probe = tuple[str, ...] | int


class Needs(NamedTuple):
    """What a candidate asks of an evaluation.

    Attributes
    ----------
    cap : CapSettings
    task : {"auto", "classification", "regression"}
    labels : bool
    usefulness : bool
        It reads a table of usefulness, and no samples.
    signals : bool
        It chooses from the epochs themselves, and not from their features.
    rewires : bool
        It chooses a reference too, so its signals must be as they were recorded.
    classifier : bool
        It is a search that has none of its own.
    amplitudes : bool
        It can compare nothing else.
    checkpoint : bool
    channels_alike : bool
        In a reconstruction, every channel is to count alike.
    """

    cap: CapSettings = CapSettings()
    task: str = "auto"
    labels: bool = True
    usefulness: bool = False
    signals: bool = False
    rewires: bool = False
    classifier: bool = False
    amplitudes: bool = False
    checkpoint: bool = False
    channels_alike: bool = False


class Sample(NamedTuple):
    """What a candidate chooses from: all of these rows, or else `part` of them."""

    data: ChannelData
    y: Any
    groups: np.ndarray | None
    part: Part | None
    weights: np.ndarray | None

    def cut(self) -> "Sample":
        """With no rows but those to choose from."""
        if self.part is None:
            return self
        y, groups, weights = (
            None if values is None else values[self.part.rows]
            for values in (self.y, self.groups, self.weights)
        )
        return Sample(self.data.take(self.part.rows), y, groups, None, weights)


@dataclass(frozen=True, eq=False)
class Candidate(ABC):
    """`chooser` is a selector or some names. `steps` are those that come before it in a Pipeline.

    `features` are its own, by which it would like to be judged.
    """

    chooser: Any
    steps: Any = None
    features: Any = None

    @property
    @abstractmethod
    def needs(self) -> Needs: ...

    @abstractmethod
    def wirings(self, sample: Sample, sizes: Sequence[int] = ()) -> list[Wiring]:
        """The montage at each of `sizes`; or just one, without sizes or a way to set them."""

    def probe(self, size: int | None) -> Probe:
        """What to pick its features for, if it is asked for `size` channels."""
        size = size or getattr(self.chooser, "n_channels", None)
        return size if isinstance(size, int) else USUAL_SIZE

    def parameters(self, name: str) -> dict[str, Any]:
        """Those called `name`, of the selector or of its parts."""
        return nested(self.chooser, name)

    def set(self, **settings: Any) -> Self:
        """The same, with other parameters for the selector."""
        if not settings:
            return self
        return replace(self, chooser=clone(self.chooser).set_params(**settings))
