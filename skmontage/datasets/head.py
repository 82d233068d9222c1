"""A spherical head that carries simulated sources to the electrodes."""

from collections.abc import Sequence

import numpy as np

from skmontage.channels.montage import Montage
from skmontage.channels.names import find_channels

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_CAPS = {
    18: _TEN_TWENTY.replace(" Fp2", ""),  # what is left when Fp2 is the reference
    19: _TEN_TWENTY,
    32: "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2",
    64: "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 "
    "FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 T7 C5 C3 C1 Cz C2 C4 C6 T8 "
    "TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10 "
    "PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz",
}

# Distances are in head radii. Sources lie deeper than cortex does, which stands in for the
# blurring by the skull that a homogeneous sphere lacks.
_PLANTED_RADIUS = 0.6
_PLANTED_SCATTER = 0.05
_BACKGROUND_RADII = (0.2, 0.65)
_N_BACKGROUND_SOURCES = 300


class Head:
    """Electrodes on a unit sphere, some with a planted source beneath them.

    With ``planted=None`` the sources go under the channels nearest to ``usual_sites``.
    """

    def __init__(
        self,
        channels: int | Sequence[str],
        planted: Sequence[str] | None,
        usual_sites: Sequence[str],
    ) -> None:
        self.names = _channel_names(channels)
        self.electrodes = _on_unit_sphere(self.names)
        if planted is None:
            closeness = _on_unit_sphere(usual_sites) @ self.electrodes.T
            indices = closeness.argmax(axis=1).tolist()
        else:
            indices = find_channels(planted, self.names, what="planted")
        if not indices:
            raise ValueError("planted is empty; for a study without signal, pass effect=0.")
        self.planted = sorted(set(indices))

    @property
    def planted_names(self) -> list[str]:
        return [self.names[index] for index in self.planted]

    def draw_patterns(self, rng: np.random.Generator) -> np.ndarray:
        """One subject's scalp map of each planted source: (channels, sources), peaking at 1."""
        above = self.electrodes[self.planted]
        directions = _unit(above + rng.normal(scale=_PLANTED_SCATTER, size=above.shape))
        patterns = self._potentials(_PLANTED_RADIUS * directions, directions)
        return patterns / patterns.max(axis=0)

    def draw_mixing(self, rng: np.random.Generator, sensor_share: float) -> np.ndarray:
        """One subject's matrix that turns independent noise into unit-variance background.

        It has the covariance of many random dipoles, plus ``sensor_share`` of the variance
        that belongs to each electrode alone.
        """
        directions, moments = _unit(rng.normal(size=(2, _N_BACKGROUND_SOURCES, 3)))
        radii = rng.uniform(*_BACKGROUND_RADII, size=(_N_BACKGROUND_SOURCES, 1))
        gains = _unit(self._potentials(radii * directions, moments))
        identity = np.eye(len(gains))
        return np.linalg.cholesky((1 - sensor_share) * gains @ gains.T + sensor_share * identity)

    def _potentials(self, locations: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Surface potentials (channels, dipoles) of current dipoles in a homogeneous sphere."""
        electrodes = self.electrodes[:, None]
        offsets = electrodes - locations
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True)
        depths = np.sum(electrodes * offsets, axis=-1, keepdims=True)
        boundary = (electrodes + offsets / distances) / (distances + depths)
        return np.sum((2 * offsets / distances**3 + boundary) * moments, axis=-1)


def _channel_names(channels: int | Sequence[str]) -> list[str]:
    if isinstance(channels, int | np.integer) and channels in _CAPS:
        return _CAPS[int(channels)].split()
    if isinstance(channels, str) or not np.iterable(channels) or not list(channels):
        raise ValueError(
            f"channels must be one of {list(_CAPS)} or a list of 10-05 names, got {channels!r}."
        )
    return [str(name) for name in channels]


def _on_unit_sphere(names: Sequence[str]) -> np.ndarray:
    positions = Montage.from_names(names).positions
    unknown = [name for name, row in zip(names, positions, strict=True) if np.isnan(row).any()]
    if unknown:
        raise ValueError(f"channels must be 10-05 names; there is no position for {unknown}.")
    # The centre comes from a whole cap, since a few electrodes do not determine a sphere.
    cap = Montage.from_names(_CAPS[64].split()).positions
    design = np.column_stack([2 * cap, np.ones(len(cap))])
    centre = np.linalg.lstsq(design, np.sum(cap**2, axis=1))[0][:3]
    return _unit(positions - centre)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
