"""Electrode positions from MNE: its templates, a DigMontage or an Info."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from skmontage.channels.named_array import Sensors
from skmontage.channels.sensors import KINDS, kind_of_type, main_kind, sensor_of
from skmontage.channels.sites import recording_sites
from skmontage.messages import OptionError

if TYPE_CHECKING:
    from collections.abc import Collection, Sequence

    import mne

_BODY = ("emg", "ecg")


def mne_positions(source: mne.channels.DigMontage | mne.Info) -> dict[str, np.ndarray]:
    """Return each channel's position in MNE's head frame, NaN where it has none."""
    import mne

    if isinstance(source, mne.Info):
        positions = {channel["ch_name"]: channel["loc"][:3] for channel in source["chs"]}
        return {name: xyz if xyz.any() else np.full(3, np.nan) for name, xyz in positions.items()}
    if not isinstance(source, mne.channels.DigMontage):
        raise TypeError(f"Expected an MNE DigMontage or Info, but got {type(source).__name__}.")
    points = source.get_positions()
    if any(points[landmark] is None for landmark in ("nasion", "lpa", "rpa")):
        return dict(points["ch_pos"])
    to_head = mne.channels.compute_native_head_t(source, verbose="error")
    return {
        name: mne.transforms.apply_trans(to_head, xyz) for name, xyz in points["ch_pos"].items()
    }


def mne_sensors(info: mne.Info, bads: Collection[str]) -> Sensors:
    """Return what an Info says of its channels, as plain data."""
    types = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    kind = main_kind(types.values())
    kinds = {name: kind_of_type(channel_type) for name, channel_type in types.items()}
    # Muscles and the heart are data only where nothing records the brain.
    wanted = {kind} if kind in _BODY else set(KINDS).difference(_BODY)
    positions = {name: xyz.tolist() for name, xyz in mne_positions(info).items()}
    unusable = [name for name in kinds if kinds[name] not in wanted or name in bads]
    others = [name for name in kinds if kinds[name] != kind]
    shared = {sensor_of(name): xyz for name, xyz in positions.items()}
    return Sensors(shared | positions, _with_sensors(unusable), _with_sensors(others), kind)


def _with_sensors(signals: list[str]) -> list[str]:
    return list(dict.fromkeys([*signals, *map(sensor_of, signals)]))


@cache
def template(name: str) -> dict[str, np.ndarray]:
    """Return the positions of one of MNE's built-in montages."""
    import mne

    known = mne.channels.get_builtin_montages()
    # MNE renamed its standard_* templates colin27_*; either name works on any version.
    for spelling in (name.replace("standard_", "colin27_"), name.replace("colin27_", "standard_")):
        if spelling in known:
            return mne_positions(mne.channels.make_standard_montage(spelling))
    raise OptionError(
        f"`montage`: MNE has no template {name!r}. Use one of {', '.join(known)}, "
        "or a file of positions.",
        python=" Montage.read(path) reads one.",
    )


def site_positions(channels: Sequence[tuple[str, ...]]) -> np.ndarray:
    """Return the (n, 3) template positions of channels given as their 10-05 sites."""
    positions = np.full((len(channels), 3), np.nan)
    for row, sites in enumerate(channels):
        if sites:
            points = [template("colin27_1005")[site] for site in recording_sites(sites)]
            positions[row] = sum(points) / len(points)
    return positions
